"""Sets an explainer's working beside the published amount, checks that they agree, and groups the steps by hour."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pjm_settle.analysis.common.version_status import VersionStatus
from pjm_settle.analysis.explain.working import Working, WorkingStep
from pjm_settle.basics.figures import exact_dollars, places_of, rounded
from pjm_settle_transforms.basics.calendar import PER_HOUR, clock, moment_of
from pjm_settle_transforms.families.declarations import EVIDENCE, LineItem

# Decimal places: of an amount, of a mean, and the most that a total may need to show which way it rounds.
_PLACES, _MEAN_PLACES, _MOST_PLACES = 6, 3, 12


class Figure(NamedTuple):
    """A number in a row of an explanation, such as the MW or the price."""

    value: Decimal | None
    # True if the period's intervals have different values, and `value` is their mean.
    is_mean: bool = False


class Citation(NamedTuple):
    """The rows of one input file that a period rests on."""

    table: str
    file: str
    rows: tuple[int, ...]


@dataclass(frozen=True)
class ExplainedPeriod:
    """One row of an explanation. `Working.figures` and `Working.amounts` hold the headings of its numbers."""

    start: datetime
    clock: str
    series: str
    minutes: int
    figures: list[Figure]
    amounts: list[Decimal]
    remark: str
    citations: list[Citation]


@dataclass(frozen=True)
class Explanation:
    day: date
    account: str
    position: str
    line_item: LineItem
    # The published amount. A line of zero is not published, but can still be explained.
    amount: Decimal
    working: Working
    version_status: VersionStatus

    @property
    def adds_up(self) -> bool:
        """Says whether the working comes to the published amount. If it does not, the store is damaged or we have a
        bug.
        """
        return self.working.gives(self.amount) and not self.working.faults

    @property
    def sums(self) -> list[Decimal]:
        return [rounded(total, _PLACES) for total in self.working.sums()]

    @property
    def evidence_sentence(self) -> str:
        """Names the line item and PJM's number for it, and says what our rule rests on."""
        item = self.line_item
        numbers = [f"{n} (unconfirmed)" if n in item.unconfirmed_numbers else str(n) for n in item.pjm_numbers]
        billed = f", PJM's line {', '.join(numbers)}" if numbers else ""
        mark = f"The rule's mark is [{item.evidence}]: it rests on {EVIDENCE[item.evidence]}."
        return f"{item.title}{billed}. {mark} {self.working.weaker_evidence}".rstrip()

    @property
    def conclusion(self) -> str:
        """Says what the working comes to, and whether that is the published amount."""
        total, published = exact_dollars(self._total()), exact_dollars(self.amount)
        if not self.adds_up:
            found = f"THIS DOES NOT ADD UP. The detail comes to {total}, and {published} was published."
            return " ".join([found, *self.working.faults])
        if total == published:
            return f"That comes to {total}, the published amount."
        rounds = "the pool's largest-remainder rounding makes" if self.working.by_largest_remainder else "rounds to"
        return f"That comes to {total}, which {rounds} {published}, the published amount."

    def _total(self) -> Decimal:
        """Gives the working's total, to enough places to show which way it rounds."""
        total = self.working.total()
        for places in range(_PLACES, _MOST_PLACES + 1):
            if rounded(rounded(total, places), 2) == self.amount:
                return rounded(total, places)
        return rounded(total, _PLACES)

    def periods(self, by_interval: bool = False) -> list[ExplainedPeriod]:
        """Groups the steps into a row for each hour and series, or for each interval and series."""
        grouped = defaultdict(list)
        for step in self.working.steps:
            start = step.start if by_interval else step.start - step.start % PER_HOUR
            grouped[start, step.series].append(step)
        return [_period(start, series, grouped[start, series]) for start, series in sorted(grouped)]


def _period(start: int, series: str, steps: list[WorkingStep]) -> ExplainedPeriod:
    figure_columns = zip(*(step.figures for step in steps), strict=True)
    amount_columns = zip(*(step.amounts for step in steps), strict=True)
    return ExplainedPeriod(
        start=moment_of(start),
        clock=clock(start),
        series=series,
        minutes=5 * sum(step.intervals for step in steps),
        figures=[_figure(values) for values in figure_columns],
        amounts=[rounded(sum(parts, Fraction()), _PLACES) for parts in amount_columns],
        remark=_remark(steps),
        citations=_citations(steps),
    )


def _figure(cells: Sequence[Decimal | None]) -> Figure:
    values = [Decimal(cell) for cell in cells if cell is not None]
    if len(set(values)) > 1:
        places = max(_MEAN_PLACES, *map(places_of, values))
        return Figure(rounded(sum(map(Fraction, values), Fraction()) / len(values), places), is_mean=True)
    return Figure(values[0] if values else None)


def _remark(steps: list[WorkingStep]) -> str:
    """Gives the remark that the steps share, or else counts each remark: "11 published; 1 carried"."""
    counts = Counter(step.remark for step in steps)
    if len(counts) == 1:
        return steps[0].remark
    return "; ".join(f"{count} {remark}" for remark, count in counts.items() if remark)


def _citations(steps: list[WorkingStep]) -> list[Citation]:
    numbers = defaultdict(set)
    for step in steps:
        for row in step.sources:
            numbers[row.table, row.source_file].add(row.source_row)
    return [Citation(table, file, tuple(sorted(rows))) for (table, file), rows in numbers.items()]
