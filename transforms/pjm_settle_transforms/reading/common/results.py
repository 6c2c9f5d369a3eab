"""What reading a file gives. Imports nothing heavy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.common.settings import FILE_NAME, TO_FILL, entry_text

if TYPE_CHECKING:
    import pyarrow as pa

# What to put in place of each "?" that a suggested entry adds.
_ANSWERS = {
    "unit": "the unit of the readings: MW, MWh, kW or kWh",
    "market": "da for day-ahead prices, or rt for real-time ones",
    "resource_id": "the id that the resources table gives this generator or load",
}


def _questions(entry: dict[str, Any]) -> list[str]:
    """Says in a sentence what each "?" of a suggested entry asks."""
    asked = {
        key: [name for name, value in entry.get(key, {}).items() if value == TO_FILL]
        for key in ("keep", "rename", "add")
    }
    questions = [f"Under keep, give your own {name} as the file spells it." for name in asked["keep"]]
    if asked["rename"]:
        questions.append(
            "Under rename, give a column the name of the one that the file lacks, and remove the others. A column of "
            "times is datetime_beginning_ept or datetime_ending_ept, by whether a time begins or ends its interval."
        )
    return questions + [
        f"Under add, give {_ANSWERS.get(name, f'the {name} that holds for every row')}." for name in asked["add"]
    ]


def as_advice(entry: dict[str, Any]) -> str:
    """A suggested `[[files]]` entry, after a line that says what to do with it."""
    if questions := _questions(entry):
        lead = f"Or fill in each {TO_FILL} of the entry below. {' '.join(questions)} Then put it in {FILE_NAME}:"
    else:
        lead = f"Or check this entry, and put it in {FILE_NAME}:"
    return f"{lead}\n{entry_text(entry)}"


@dataclass
class Problem:
    """Something that stops the run. `message` is the cause and the cure; `examples` are rows and their values."""

    source: str
    message: str
    count: int = 1
    examples: list[tuple[int, str]] = field(default_factory=list)
    # The `[[files]]` entry that would most likely cure it.
    suggested: dict[str, Any] | None = None

    def __str__(self) -> str:
        rows = [f"row {row} ({value!r})" if value else f"row {row}" for row, value in self.examples]
        text = f"{self.source}{f', {some(rows, total=self.count)}' if rows else ''}: {self.message}"
        return f"{text}\n{as_advice(self.suggested)}" if self.suggested else text


@dataclass
class PassedOver(Problem):
    """A file, member or sheet that is no input, and so stops nothing. `message` says why."""

    # If it looks like a table of times and numbers, the days that it has times on.
    days: list[str] = field(default_factory=list)


class Unreadable(Exception):
    """Ends the reading of one file, member or sheet. `suggested` is a `[[files]]` entry, but for its `match`."""

    def __init__(
        self, message: str, row: int | None = None, value: str = "", suggested: dict[str, Any] | None = None
    ) -> None:
        super().__init__(message)
        self.examples = [] if row is None else [(row, value[:80])]
        self.suggested = suggested

    def at(self, source: str) -> Problem:
        return Problem(source, str(self), 1, self.examples, self.suggested and {"match": source, **self.suggested})


class NotAnInput(Unreadable):
    """It is known for something else, such as a statement."""

    def at(self, source: str) -> Problem:
        return PassedOver(source, str(self))


class ReplyPage(NamedTuple):
    """A saved Data Miner reply that holds only some of its query's rows. `start` is 0 where it does not say."""

    query: str
    start: int
    rows: int
    total: int


@dataclass(frozen=True)
class Reading:
    """How some rows were read, in words. What does not apply is empty."""

    layout: str
    unit: str = ""
    step: str = ""
    time_zone: str = ""
    used: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # A renamed column was taken as MW, although nothing but its new name says so.
    unit_is_assumed: bool = False


class NamedNode(NamedTuple):
    """A node that rows give by name. They hold `code`, which is negative, until the whole folder can tell its id."""

    code: int
    name: str
    first_row: int
    # If no id is known for it, its rows are bad. Otherwise they are prices at a node that nobody holds.
    is_needed: bool


class KnownNode(NamedTuple):
    """What a price file or PJM's list says of a node. The id may be a `NamedNode`'s code."""

    pnode_id: int
    name: str
    is_zone: bool


@dataclass
class Part:
    """The rows that one file, member or sheet gives to one table."""

    source: str
    table: str
    rows: pa.Table
    how: Reading
    page: ReplyPage | None = None
    # What to say of the rows that have a `Mark`, by its name.
    mark_notes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    named_nodes: list[NamedNode] = field(default_factory=list)
    # The `[[files]]` entries by which it was read.
    entries: list[dict[str, Any]] = field(default_factory=list)


@dataclass
class ReadFile:
    name: str
    parts: list[Part] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    nodes: list[KnownNode] = field(default_factory=list)
    # The sources that are PJM's list of nodes.
    node_lists: list[str] = field(default_factory=list)
    # The patterns of pjm-settle.toml that fitted it, or something in it.
    matched: list[str] = field(default_factory=list)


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
