"""x"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from pjm_settle_transforms.reading.outcome.problems import Problem


class ReplyPage(NamedTuple):
    """A saved Data Miner reply that holds only some of its query's rows. `start` is 0 where it does not say."""

    query: str
    start: int
    rows: int
    total: int


def missing_pages(pages: Iterable[tuple[str, ReplyPage]]) -> list[Problem]:
    """Given every source in the folder that is a page, the queries that lack some: a hole is not a suspension."""
    queries: dict[tuple[str, int], dict[str, ReplyPage]] = defaultdict(dict)
    for source, page in pages:
        queries[page.query, page.total][source] = page
    problems = []
    for (_, total), sources in queries.items():
        covered = sum(page.rows for page in sources.values() if not page.start)
        for page in sorted(page for page in sources.values() if page.start):
            if page.start <= covered + 1:
                covered = max(covered, page.start + page.rows - 1)
        if covered < total:
            message = (
                f"this is one page of a Data Miner reply of {total:,} rows, and the inputs lack the page that starts "
                f"at row {covered + 1:,}. Save every page, or download the feed as CSV."
            )
            problems.append(Problem(min(sources), message))
    return problems
