"""States what the statements and the store prove about each difference. Guesses belong in `leads`."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.comparisons import (
    Comparison,
    OurLine,
    Reconciliation,
    changes_between,
    read_lines,
    signed_total,
    total,
)
from pjm_settle.analysis.reconcile.periods import PeriodIndex
from pjm_settle.basics.figures import exact_dollars, figure
from pjm_settle_engine.month_end.closes import read_closes
from pjm_settle_engine.month_end.differing_periods import DifferingPeriod
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.calendar import clock, describe_days
from pjm_settle_transforms.basics.phrases import some

_PERIODS_NAMED = 3


def add_findings(db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
    closes = {close.month: close for close in read_closes(store)}
    stale = {version_status.day for version_status in found.version_statuses if version_status.stale}
    alike = defaultdict(list)
    for comparison in found.comparisons:
        alike[comparison.cell.account, comparison.cell.items].append(comparison)

    index = PeriodIndex(found)

    @cache
    def changes_since_close(month: BillingPeriod) -> list[OurLine]:
        if month not in closes:
            return []
        closed = read_lines(db, store, closes[month].stored_versions(store))
        return changes_between(closed, (line for line in found.lines if line.day in month))

    for comparison in found.problems:
        if not comparison.versions:
            continue
        comparison.findings += _of_adjustments(comparison)
        if not comparison.cell.is_change:
            changes = changes_since_close(month_of(comparison.cell.period.first))
            comparison.findings += _of_the_close(comparison, [line for line in changes if comparison.cell.holds(line)])
            if found.overlaps:
                comparison.findings += _of_its_parts(comparison, alike[comparison.cell.account, comparison.cell.items])
        if found.differing_periods:
            comparison.findings += _of_a_day_in_detail(comparison)
            comparison.period_findings += _of_periods(comparison, *index.largest(comparison, _PERIODS_NAMED))
        if days := stale.intersection(comparison.versions):
            comparison.findings.append(f"Our amount rests on a stale version of {describe_days(days)}.")


def _largest_lines(lines: list[OurLine]) -> str:
    largest = sorted(lines, key=lambda line: (-abs(line.amount), line))
    return some([f"{line.day} {line.position} {exact_dollars(line.amount)}" for line in largest], 4)


def _of_adjustments(comparison: Comparison) -> Iterator[str]:
    """Says what each side is made of, where the amount includes adjustments."""
    if comparison.baseline and comparison.lines:
        yield f"Our amount is our change since {comparison.baseline.name}: {_largest_lines(comparison.lines)}."
    elif comparison.baseline:
        yield f"Our lines have not changed since {comparison.baseline.name}."
    if comparison.stand_ins:
        recorded = exact_dollars(comparison.theirs - signed_total(comparison.rows))
        disputes = some([f"dispute {dispute.number}" for dispute in comparison.stand_ins])
        places = some([row.place for row, _ in comparison.rows], 6)
        adjusted = exact_dollars(signed_total(comparison.rows))
        yield f"The billed amount is {recorded} recorded with {disputes}, plus {adjusted} adjusted ({places})."
    elif len(comparison.rows) > 1 and any(row.adjusts for row, _ in comparison.rows):
        parts = [
            f"{exact_dollars(signed_total([(row, meaning)]))} {'adjusted' if row.adjusts else 'billed'} ({row.place})"
            for row, meaning in sorted(comparison.rows, key=lambda pair: pair[0].billed_in.last)
        ]
        yield f"The billed amount is the sum of {some(parts, 6)}."


def _of_the_close(comparison: Comparison, changes: list[OurLine]) -> Iterator[str]:
    """Says how our amount has changed since the month was closed, and whether that explains the difference."""
    if not changes:
        return
    since = f"{exact_dollars(total(changes))} since the close: {_largest_lines(changes)}."
    if comparison.rows and abs(comparison.difference + total(changes)) <= comparison.tolerance:
        yield f"The billed amount agrees with the month as it was closed. PJM has yet to bill our change of {since}"
    else:
        yield f"Our amount has changed by {since}"


def _of_a_day_in_detail(comparison: Comparison) -> Iterator[str]:
    if comparison.periods and comparison.periods_cancel:
        yield f"The differences of {comparison.periods.differing} periods cancel, so the day's total hides them."
    if comparison.is_part_of_a_day:
        yield "The statement lists only some of the day's periods, and our amount is for those alone."


def _of_periods(comparison: Comparison, periods: list[DifferingPeriod], count: int) -> Iterator[str]:
    """Names the largest of the `count` periods in which a statement in detail differs, and what is wrong in each."""
    for period in periods:
        whose = f" for {period.position}" if period.position != comparison.cell.position else ""
        when = f"{'hour' if period.minutes == 60 else f'{period.minutes} minutes'} from {clock(period.start, True)}"
        yield f"In the {when}{whose}, the difference is {exact_dollars(period.difference)}: {_cause_in_words(period)}."
    if count > len(periods):
        yield f"Those are the largest of the {count:,} periods that differ."


def _cause_in_words(period: DifferingPeriod) -> str:
    if period.billed is None:
        return "the statement has no row for it"
    sides = {"MWh": (period.billed_mwh, period.our_mwh, 0), "price": (period.billed_price, period.our_price, 2)}
    differing = {"mw": ["MWh"], "price": ["price"], "both": ["MWh", "price"], "unknown": []}[period.cause]
    parts = []
    for name, (billed, ours, places) in sides.items():
        if name in differing and billed is not None and ours is not None:
            parts.append(f"the billed {name} is {figure(billed, places)} and ours is {figure(ours, places)}")
        elif name in differing:
            parts.append(f"the {'price' if name == 'MWh' else 'MWh'} agrees, which leaves the {name}")
    has_both = period.billed_mwh is not None and period.billed_price is not None
    return "; ".join(parts) or ("the MWh and the price both agree" if has_both else "the row does not show why")


def _of_its_parts(comparison: Comparison, alike: list[Comparison]) -> Iterator[str]:
    """Says where the difference lies, if the statements also bill the amount by day, week or position."""
    parts = [other for other in alike if other.rows and other.versions and comparison.cell.includes(other.cell)]
    parts = [part for part in parts if part is not comparison]
    differing = sorted((part for part in parts if part.is_problem), key=lambda part: -abs(part.difference))
    if differing:
        names = [f"{part.cell.period} {part.cell.position or ''}".strip() for part in differing]
        amounts = [f"{name} by {exact_dollars(part.difference)}" for name, part in zip(names, differing, strict=True)]
        is_all = abs(comparison.difference - sum(part.difference for part in differing)) <= comparison.tolerance
        share = ", which is the whole difference" if is_all else ""
        yield f"The finer amounts that were given differ in {some(amounts, 4)}{share}."
    elif parts:
        yield "The finer amounts that were given agree, so the difference lies elsewhere."
