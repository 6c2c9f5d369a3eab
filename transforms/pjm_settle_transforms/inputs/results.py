"""What reading a file gives. Imports nothing heavy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from pjm_settle_transforms.phrases import some

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass
class Problem:
    """Something that stops the run. `message` is the cause and the cure; `examples` are rows and their values."""

    source: str
    message: str
    count: int = 1
    examples: list[tuple[int, str]] = field(default_factory=list)

    def __str__(self) -> str:
        if not self.examples:
            return f"{self.source}: {self.message}"
        rows = [f"row {row} ({value!r})" if value else f"row {row}" for row, value in self.examples]
        return f"{self.source}, {some(rows, total=self.count)}: {self.message}"


class Unreadable(Exception):
    """Ends the reading of one file, member or sheet."""

    def __init__(self, message: str, row: int | None = None, value: str = "") -> None:
        super().__init__(message)
        self.examples = [] if row is None else [(row, value[:80])]


class ReplyPage(NamedTuple):
    """A saved Data Miner reply that holds only some of its query's rows. `start` is 0 where it does not say."""

    query: str
    start: int
    rows: int
    total: int


@dataclass
class Part:
    """The rows that one file, member or sheet gives to one table."""

    source: str
    table: str
    rows: pa.Table
    read_as: str
    page: ReplyPage | None = None


@dataclass
class ReadFile:
    name: str
    parts: list[Part] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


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
