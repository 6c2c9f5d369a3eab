"""The classes with which an input table is declared. Imports nothing heavy.

A table's declaration is the one place that names its columns. Recognising and parsing its files, its pandera schema,
its template, the manual's column list, `diff`'s keys and the nodes to pull all follow from the declaration.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntFlag, auto
from functools import partial
from typing import Any, Literal

MW_PLACES = 3
PRICE_PLACES = 6
RATIO_PLACES = 12

# These limits are far above anything PJM has seen, and low enough that no sum or product overflows.
MAX_MW = 1_000_000
MAX_PRICE = 1_000_000
MAX_DOLLARS = 100_000_000_000
# A rate of this many times its usual size is a doubt.
TOO_LARGE = 100

Kind = Literal["text", "choice", "node", "decimal", "day", "time", "flag", "whole", "small", "delivery_year"]


@dataclass(frozen=True)
class Column:
    """One column of an input table or a staged table. `Text`, `Mw`, `Price` and the others below each make one kind."""

    name: str
    kind: Kind
    # The column's heading in files, where that is not its name.
    called: str = ""
    # An optional column may be empty or absent. If a column has a default, an empty cell means that default.
    optional: bool = False
    default: str | int | bool | None = None
    choices: tuple[str, ...] = ()
    # The column holds a code, such as a zone, whose letter case does not matter.
    upper_case: bool = False
    # A decimal is held as an integer of this many places, and must lie from `low` to `high`.
    places: int = 0
    low: float = 0
    high: float = 0
    # The unit of a decimal: MW, $, $/MWh, $/MW-day, share and so on. A unit that a file states is converted to this
    # one, or refused if it measures something else.
    unit: str = ""
    # A rate's usual size. A hundred times as much is a doubt, and so is `least` or less, unless it is 0.
    usual: float | None = None
    least: float = 0
    # The column was added after a release, so some stored versions lack it. While the column is empty or holds its
    # default it is left out of a day's hash, so that those days get no new version.
    added_later: bool = False

    @property
    def heading(self) -> str:
        return self.called or self.name

    @property
    def is_required(self) -> bool:
        return not self.optional and self.default is None


Text = partial(Column, kind="text")
Choice = partial(Column, kind="choice")
Node = partial(Column, kind="node")
Date = partial(Column, kind="day")
Time = partial(Column, kind="time")
Flag = partial(Column, kind="flag")
Whole = partial(Column, kind="whole")
Mw = partial(Column, kind="decimal", places=MW_PLACES, low=0, high=MAX_MW, unit="MW")
# Storage charges, and loads with generation behind the meter export.
SignedMw = partial(Mw, low=-MAX_MW)
Price = partial(Column, kind="decimal", places=PRICE_PLACES, low=-MAX_PRICE, high=MAX_PRICE, unit="$/MWh")
Dollars = partial(Price, low=0, high=MAX_DOLLARS, unit="$")
Ratio = partial(Price, low=0, high=1, unit="share")

# A correction is a row with a higher version.
VERSION = Whole("version", default=1)
LATER_VERSION = Whole("version", default=1, added_later=True)
# How long a row lasts: 5, 15, 30 or 60. It starts on a multiple of its length.
MINUTES = Column("minutes", "small")


class Step(Enum):
    """Says how long the rows of a timed table may last."""

    SERIES = "five minutes to an hour, by the series' stamps"
    DAY_AHEAD = "an hour, which five-minute rows may repeat"
    HOUR = "an hour"
    FIVE_MINUTES = "five minutes, unless the file says otherwise"


class Mark(IntFlag):
    """Records what reading had to assume about a row. The marks stand in the column `marks`, and may raise doubts."""

    # Only the gaps between the time stamps said how long the row lasts.
    LENGTH_GUESSED = auto()
    UNCERTAIN_STEP = auto()
    # The feed was told from the columns, and not from a name.
    FEED_GUESSED = auto()
    # The file has the unverified feed's columns, and a verified one's name.
    FEED_MISNAMED = auto()
    ODD_OFFSET = auto()
    # Another row is the same except in an ignored column, and the two count once.
    COLLAPSED = auto()
    ESTIMATED_READ = auto()
    # Congestion or loss was absent, and is 0.
    NO_COMPONENTS = auto()
    # An optional column took its default, and the file has an ignored column that may be that very column.
    IGNORED_COLUMN = auto()
    # As typed, before any change of unit, the reading was a meter's error code.
    ERROR_CODE = auto()
    # pjm-settle.toml prefers the row's file, so the row wins a tie.
    PREFERRED = auto()
    # Something else that the file says, such as a heading's unit or a column hour_ending, speaks against the row.
    CONTRADICTED = auto()
    # The reading is positive, and its heading or a column beside it says which way the power flowed.
    SAYS_INJECTION = auto()
    SAYS_WITHDRAWAL = auto()
    # The row's value was empty. It holds 0, and any row that has a value beats it.
    EMPTY_VALUE = auto()


@dataclass(frozen=True)
class RowRule:
    """A rule across the columns of a row. `broken` takes a pandas frame, and marks the rows that break the rule."""

    message: str
    broken: Callable[[Any], Any]
    # The message quotes the columns in `shown`. The value in the column `voids` is dropped from a row that breaks the
    # rule.
    shown: tuple[str, ...]
    voids: str | None = None


@dataclass(frozen=True)
class Template:
    """The example file that `init` writes for a layout. The keys of `example` are the file's header."""

    file: str
    example: dict[str, str]
    note: str


@dataclass(frozen=True, eq=False)
class InputTable:
    """Declares a table that is read from the user's files or from PJM's."""

    name: str
    # The kind of file that the table comes from. Tables that share a layout are told apart by which of their `value`
    # columns a row fills.
    layout: str
    columns: tuple[Column, ...]
    # A table with a step is timed. Each of its rows has an `interval`, and so belongs to one operating day.
    step: Step | None = None
    # In a table with no step, these columns give the days that a row applies to. If a table has neither, a bad row
    # could touch any day, and so stops the run.
    days: tuple[str, ...] = ()
    # The columns that, with the time, identify a row. Two rows with the same key compete, and one wins.
    key: tuple[str, ...] = ()
    # A row of a file that leaves this column empty adds no row to the table.
    value: str | None = None
    # A second column of values. A row that fills either of the two adds a row to the table.
    second_value: str | None = None
    # The words by which other people's headings and file names speak of the value, joined by `|`.
    known_as: str = ""
    # The table joined its layout after a release, so the heading of its value was once ignored. That heading must not
    # change how the rest of a file is read.
    joined_later: bool = False
    # The values are power that flowed or was scheduled. `check` adds up their MWh, so that a wrong unit stands out.
    holds_energy: bool = False
    # Where a missing row means $0, a row that gives everything but its value raises the doubt of this code.
    if_value_is_empty: str | None = None
    # The column that names a position, and the columns that name the accounts that hold the position.
    position: str | None = None
    accounts: tuple[str, ...] = ()
    # The Data Miner feed to name when its rows are missing. The user's own tables have none.
    feed: str | None = None
    # A day on which this timed table has rows is a day to settle.
    settles: bool = False
    # A row that has a value in this column gives its resource a line on every day of its term.
    settles_if_given: str | None = None
    # A resource that has only these rows on a day is not missing its meter.
    needs_no_meter: bool = False
    # The table's positions settle at day-ahead prices alone, so a folder that holds no other position needs no
    # real-time prices.
    is_day_ahead_only: bool = False
    # The column that says which market's prices a row settles at, where one market is enough.
    market_column: str | None = None
    rules: tuple[RowRule, ...] = ()
    template: Template | None = None

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def values(self) -> list[Column]:
        """Lists the columns of which a file's row must fill one, to add a row to the table."""
        return [self.column(name) for name in (self.value, self.second_value) if name]

    @property
    def row_minutes(self) -> int:
        """Says how long each row lasts, in a timed table that has no `minutes` column."""
        return 5 if self.step is Step.FIVE_MINUTES else 60

    @property
    def node_columns(self) -> list[str]:
        return [column.name for column in self.columns if column.kind == "node"]


TERM = (Date("first_day"), Date("last_day"))
TERM_RUNS_FORWARD = RowRule(
    "last_day is before first_day. Correct one.",
    lambda frame: frame["last_day"] < frame["first_day"],
    ("first_day", "last_day"),
    "last_day",
)
