"""Defines the `Working` that every explainer returns, and a few helpers for writing one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pjm_settle.analysis.explain.stored_day import Row
from pjm_settle.basics.figures import rounded
from pjm_settle_transforms.basics.calendar import PER_HOUR

NO_DAY_AHEAD = "The day-ahead market was suspended, so every day-ahead quantity is 0."


@dataclass(frozen=True)
class Line:
    """Names one line of a day."""

    account: str
    position: str
    item: str


@dataclass(frozen=True)
class WorkingStep:
    """The arithmetic of one interval or hour.

    When steps are grouped by hour, the hour shows the mean of their `figures` and the sum of their `amounts`.
    """

    start: int
    figures: Sequence[Decimal | None]
    amounts: Sequence[Fraction]
    # The input rows that the figures came from.
    sources: Sequence[Row]
    # Tells steps of the same time apart, where a position has several services, sides or nodes.
    series: str = ""
    remark: str = ""
    intervals: int = 1


class Note(NamedTuple):
    """A paragraph of an explanation, with any details that are listed under it."""

    text: str
    details: Sequence[str] = ()


@dataclass
class Working:
    """The arithmetic of one line: its formula, its steps, and notes on them."""

    formula: str
    # The headings of each step's figures.
    figures: Sequence[str] = ()
    steps: Sequence[WorkingStep] = ()
    # The sentence to show in place of the steps, if there are none.
    why_no_amount: str = ""
    # The headings of each step's amounts, and of its remark.
    amounts: Sequence[str] = ("Amount",)
    remarks: str = "Price is"
    notes: list[str] = field(default_factory=list)
    # How the meter's readings became the MW, from `meters.add_to`.
    meter_notes: Sequence[Note] = ()
    # A sentence on any step that rests on weaker evidence than the line item's own rule does.
    weaker_evidence: str = ""
    # Why some prices are not the published ones, from `PriceTracer.notes`.
    price_notes: Sequence[Note] = ()
    # For a line that is not simply the sum of its steps: the labelled figures that lead to its amount, and that amount.
    closing: Sequence[tuple[str, str]] = ()
    result: Fraction | None = None
    # True for a share of a pool, which may be rounded up or down so that the shares add up to the pool.
    by_largest_remainder: bool = False
    # The stored amounts are themselves rounded, so their sum may be this far from the exact total.
    rounding_allowance: Fraction = Fraction()
    # Checks of the explainer's own that failed. Any fault means that the line does not add up.
    faults: list[str] = field(default_factory=list)

    def all_notes(self) -> list[Note]:
        return [*(Note(text) for text in self.notes), *self.meter_notes, *self.price_notes]

    def sums(self) -> list[Fraction]:
        """Adds up each column of amounts over the steps."""
        return [sum((step.amounts[n] for step in self.steps), Fraction()) for n in range(len(self.amounts))]

    def total(self) -> Fraction:
        return self.sums()[0] if self.result is None else self.result

    def gives(self, published: Decimal) -> bool:
        """Says whether the total rounds to the published amount."""
        total = self.total()
        if self.by_largest_remainder:
            return abs(total - Fraction(published)) < Fraction(1, 100)
        return published in (rounded(total - self.rounding_allowance, 2), rounded(total + self.rounding_allowance, 2))


def exact_twelfth(stored: Decimal) -> Fraction:
    """Recovers an interval's exact amount, MW × price / 12, from the stored amount.

    MW × price has 9 decimal places and the amount is stored to 12, so rounding 12 × the amount gives the exact product.
    """
    return Fraction(rounded(Fraction(stored) * PER_HOUR, 9)) / PER_HOUR


def sign_in_words(signs: set[int], plus: str, minus: str) -> str:
    """Gives the first words of a formula, such as "minus ", for a position whose rows have these signs."""
    if len(signs) > 1:
        return f"plus ({plus}) or minus ({minus}) "
    return "minus " if signs == {-1} else ""


def place_of(row: Row) -> str:
    return f"{row.source_file} row {row.source_row}"


def span(row_numbers: Iterable[int]) -> str:
    """Writes row numbers as "7", "7,8", or "7..18" for the first and last of three or more."""
    numbers = sorted(row_numbers)
    return f"{numbers[0]}..{numbers[-1]}" if len(numbers) > 2 else ",".join(map(str, numbers))
