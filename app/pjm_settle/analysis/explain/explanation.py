"""A finished explanation: an explainer's working beside the published amount, with its steps grouped by hour."""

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

_PLACES, _MEAN_PLACES, _MOST_PLACES = 6, 3, 12


class Figure(NamedTuple):
    value: Decimal | None
    # The period's intervals differ, and this is their mean.
    is_mean: bool = False


class Citation(NamedTuple):
    table: str
    file: str
    rows: tuple[int, ...]


@dataclass(frozen=True)
class ExplainedPeriod:
    """One row of an explanation. `figures` and `amounts` stand under the working's headings of those names."""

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
    # As published. A line of zero is not published, but has an explanation.
    amount: Decimal
    working: Working
    version_status: VersionStatus

    @property
    def adds_up(self) -> bool:
        return self.working.gives(self.amount) and not self.working.faults

    @property
    def sums(self) -> list[Decimal]:
        return [rounded(total, _PLACES) for total in self.working.sums()]

    @property
    def evidence_sentence(self) -> str:
        item = self.line_item
        numbers = [f"{n} (unconfirmed)" if n in item.unconfirmed_numbers else str(n) for n in item.pjm_numbers]
        billed = f", PJM's line {', '.join(numbers)}" if numbers else ""
        return f"{item.title}{billed}. The rule's mark is [{item.evidence}]: it rests on {EVIDENCE[item.evidence]}."

    @property
    def conclusion(self) -> str:
        total, published = exact_dollars(self._total()), exact_dollars(self.amount)
        if not self.adds_up:
            found = f"THIS DOES NOT ADD UP. The detail comes to {total}, and {published} was published."
            return " ".join([found, *self.working.faults])
        if total == published:
            return f"That comes to {total}, the published amount."
        rounds = "the pool's largest-remainder rounding makes" if self.working.by_largest_remainder else "rounds to"
        return f"That comes to {total}, which {rounds} {published}, the published amount."

    def _total(self) -> Decimal:
        """To enough places to show which way it rounds."""
        total = self.working.total()
        for places in range(_PLACES, _MOST_PLACES + 1):
            if rounded(rounded(total, places), 2) == self.amount:
                return rounded(total, places)
        return rounded(total, _PLACES)

    def periods(self, by_interval: bool = False) -> list[ExplainedPeriod]:
        grouped = defaultdict(list)
        for step in self.working.steps:
            start = step.start if by_interval else step.start - step.start % PER_HOUR
            grouped[start, step.series].append(step)
        return [_period(start, series, grouped[start, series]) for start, series in sorted(grouped)]


def _period(start: int, series: str, steps: list[WorkingStep]) -> ExplainedPeriod:
    return ExplainedPeriod(
        start=moment_of(start),
        clock=clock(start),
        series=series,
        minutes=5 * sum(step.intervals for step in steps),
        figures=[_figure(values) for values in zip(*(step.figures for step in steps), strict=True)],
        amounts=[rounded(sum(parts, Fraction()), _PLACES) for parts in zip(*(s.amounts for s in steps), strict=True)],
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
