"""What an explainer finds, whatever its line item."""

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
    account: str
    position: str
    item: str


@dataclass(frozen=True)
class WorkingStep:
    """One interval or hour. An hour shows the mean of its steps' `figures`, and the sum of their `amounts`."""

    start: int
    figures: Sequence[Decimal | None]
    amounts: Sequence[Fraction]
    sources: Sequence[Row]
    # Which of the position's services, sides or nodes it belongs to.
    series: str = ""
    remark: str = ""
    intervals: int = 1


class Note(NamedTuple):
    """A paragraph of an explanation, with any details that are listed under it."""

    text: str
    details: Sequence[str] = ()


@dataclass
class Working:
    formula: str
    figures: Sequence[str] = ()
    steps: Sequence[WorkingStep] = ()
    # Why there are no steps, if there are none.
    otherwise: str = ""
    amounts: Sequence[str] = ("Amount",)
    remarks: str = "Price is"
    notes: list[str] = field(default_factory=list)
    # Why some prices are not the published ones, from `PriceTracer.notes`.
    price_notes: Sequence[Note] = ()
    # Where the line is more than its steps' sum: the named figures that lead to it, and what it comes to.
    closing: Sequence[tuple[str, str]] = ()
    result: Fraction | None = None
    # A pool's share takes the cent above or below.
    by_largest_remainder: bool = False
    # How far the stored amounts' own rounding can have moved their sum.
    slack: Fraction = Fraction()
    faults: list[str] = field(default_factory=list)

    def all_notes(self) -> list[Note]:
        return [*(Note(text) for text in self.notes), *self.price_notes]

    def sums(self) -> list[Fraction]:
        return [sum((step.amounts[n] for step in self.steps), Fraction()) for n in range(len(self.amounts))]

    def total(self) -> Fraction:
        return self.sums()[0] if self.result is None else self.result

    def gives(self, published: Decimal) -> bool:
        total = self.total()
        if self.by_largest_remainder:
            return abs(total - Fraction(published)) < Fraction(1, 100)
        return published in (rounded(total - self.slack, 2), rounded(total + self.slack, 2))


def exact_twelfth(stored: Decimal) -> Fraction:
    """An interval's amount is stored to 12 places, which is enough to recover MW × price, which has 9."""
    return Fraction(rounded(Fraction(stored) * PER_HOUR, 9)) / PER_HOUR


def sign_in_words(signs: set[int], plus: str, minus: str) -> str:
    """How a formula begins, for a position whose rows have those signs."""
    if len(signs) > 1:
        return f"plus ({plus}) or minus ({minus}) "
    return "minus " if signs == {-1} else ""


def place_of(row: Row) -> str:
    return f"{row.source_file} row {row.source_row}"


def span(row_numbers: Iterable[int]) -> str:
    numbers = sorted(row_numbers)
    return f"{numbers[0]}..{numbers[-1]}" if len(numbers) > 2 else ",".join(map(str, numbers))
