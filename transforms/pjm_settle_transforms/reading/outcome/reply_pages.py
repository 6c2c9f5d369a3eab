"""Finds the pages that are missing from a saved Data Miner reply. Imports nothing heavy."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from pjm_settle_transforms.reading.outcome.problems import Problem


class ReplyPage(NamedTuple):
    """A saved Data Miner reply that holds only some of its query's rows. `start` is 0 if the reply does not say."""

    query: str
    start: int
    rows: int
    total: int


def missing_pages(pages: Iterable[tuple[str, ReplyPage]]) -> list[Problem]:
    """Reports each query that lacks a page, given every page in the folder with its source's name.

    Without this check, the prices of a missing page would be settled as a market suspension.
    """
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
