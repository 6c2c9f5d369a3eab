"""Sets each billed amount beside the sum of our lines that it stands for."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.line_items import line_items_in, weakest_evidence
from pjm_settle.analysis.common.version_status import status_of
from pjm_settle.analysis.reconcile import comparisons
from pjm_settle.analysis.reconcile.comparisons import (
    CENT,
    Baseline,
    Cell,
    Comparison,
    OurLine,
    Reconciliation,
    Tolerance,
    UncheckedLine,
    changes_between,
    read_lines,
)
from pjm_settle.analysis.reconcile.coverage import OPTIONAL_BY_NUMBER, Coverage
from pjm_settle.analysis.reconcile.known_disputes import stand_in
from pjm_settle.analysis.reconcile.periods import is_compared_by_period
from pjm_settle.analysis.reconcile.scope import Scope
from pjm_settle.analysis.reconcile.statements import Billed, BilledRow
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.disputes import read_disputes
from pjm_settle_engine.month_end.mapping import LineMeaning, line_item_groups, load_mapping
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.calendar import PER_HOUR, day_bounds
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some

_HALF_A_CENT = Decimal("0.005")


class NothingCompared(SettleError):
    """The statements have no line that we can recompute."""


class Matcher:
    """Matches one set of statements. Make a `Matcher`, and call `match` once."""

    def __init__(
        self,
        db: DuckDBPyConnection,
        store: Store,
        billed: Billed,
        mapping: Path | None,
        tolerance: Tolerance | None,
        partial: bool,
    ) -> None:
        self._db, self._store, self._billed, self._tolerance, self._partial = db, store, billed, tolerance, partial
        self._versions = [version for month in billed.months() for version in store.select(month.first, month.last)]
        self._latest = {version.day: version.number for version in self._versions}
        self._lines = read_lines(db, store, self._versions)
        self._items = line_items_in(Views(store, self._versions))
        self._mapping = load_mapping(mapping, self._items)
        self._comparisons: dict[Cell, Comparison] = {}
        self._not_compared: dict[str, list[OurLine]] = defaultdict(list)

    def match(self) -> Reconciliation:
        """Puts each billed row, and then each line of ours, into the comparison that it belongs to."""
        compared, unchecked = self._sort_rows()
        self._groups = line_item_groups(list(self._items), {meaning for _, meaning in compared})
        billed_later = set(filter(self._mapping.is_billed_later, self._items))
        self._scope = Scope(self._billed, compared, self._groups, set(self._latest), self._partial, billed_later)
        for row, meaning in compared:
            self._comparison(self._scope.cell_of(row, meaning)).rows.append((row, meaning))
        overlaps = self._place_lines()
        self._place_changes()
        for comparison in self._comparisons.values():
            self._finish(comparison)
        in_order = sorted(self._comparisons.values(), key=_order)
        days = {day for comparison in in_order for day in comparison.versions}
        version_statuses = [status_of(self._store, version) for version in self._versions if version.day in days]
        return Reconciliation(
            billed=self._billed,
            line_items=self._items,
            versions=self._versions,
            lines=self._lines,
            version_statuses=version_statuses,
            comparisons=in_order,
            unchecked=unchecked,
            not_compared=dict(self._not_compared),
            overlaps=overlaps,
        )

    def _sort_rows(self) -> tuple[list[tuple[BilledRow, LineMeaning]], list[UncheckedLine]]:
        """Splits the billed rows into those that we can recompute and those that we cannot."""
        coverage = Coverage(self._db, self._store, self._items, self._mapping, self._lines)
        meanings = {label: self._mapping.meaning(label) for label in {row.label for row in self._billed.rows}}
        compared = []
        unchecked: dict[str, UncheckedLine] = {}
        for row in self._billed.rows:
            meaning = meanings[row.label]
            needs = coverage.lacks(row, meaning, is_settled=any(day in row.period for day in self._latest))
            if meaning and not needs:
                compared.append((row, meaning))
            else:
                unchecked.setdefault(row.label, UncheckedLine(row.label, row.name, needs or "")).rows.append(row)
        if not self._billed.rows:
            raise NothingCompared("Nothing was compared: the statement has no rows.")
        if not compared and not self._billed.bills:
            lacking = some([f"{line.label} ({line.needs})" for line in unchecked.values()], 6)
            raise NothingCompared(f"Nothing was compared: the statement has no line that we recompute, only {lacking}.")
        return compared, sorted(unchecked.values(), key=lambda line: -abs(line.amount))

    def _comparison(self, cell: Cell) -> Comparison:
        if cell not in self._comparisons:
            self._comparisons[cell] = Comparison(cell)
        return self._comparisons[cell]

    def _billed_amounts_with(
        self, line: OurLine, periods: Iterable[BillingPeriod], is_change: bool
    ) -> list[Comparison]:
        """Finds the billed amounts that include the line, whether they are by day or month, position or account."""
        items = self._groups.get(line.item, (line.item,))
        positions = (line.position, None)
        cells = [Cell(period, line.account, position, items, is_change) for period in periods for position in positions]
        cells += [cell._replace(is_timed=True) for cell in cells if cell.period.is_day]
        return [self._comparisons[cell] for cell in cells if cell in self._comparisons and self._comparisons[cell].rows]

    def _place_lines(self) -> bool:
        """Adds our lines to the amounts that include them. Returns whether any line is part of two amounts."""
        periods = {cell.period for cell in self._comparisons if not cell.is_change}
        periods_of = {day: [period for period in periods if day in period] for day in self._latest}
        overlaps = False
        for lines in self._lines_placed_alike():
            containing = self._billed_amounts_with(lines[0], periods_of[lines[0].day], is_change=False)
            overlaps |= len(containing) > 1
            for comparison in containing:
                comparison.lines += lines
            # Every statement in PJM's layout must list these lines, even if another statement lists them too.
            listing = {comparison.cell for comparison in containing}
            omitting = [cell for cell in self._scope.cells_on_bills(lines[0]) if cell not in listing]
            if omitting or not containing:
                self._place_unlisted(lines, omitting, is_listed_elsewhere=bool(containing))
        return overlaps

    def _lines_placed_alike(self) -> Iterable[list[OurLine]]:
        """Groups the lines that belong to the same amounts, so that each group is placed once.

        A month may have 200,000 lines, and their positions matter only if a statement names positions.
        """
        by_position = any(row.position for row in self._billed.rows)
        groups = defaultdict(list)
        for line in self._lines:
            groups[line.day, line.account, line.item, line.position if by_position else None].append(line)
        return groups.values()

    def _place_unlisted(self, lines: list[OurLine], on_bills: list[Cell], is_listed_elsewhere: bool) -> None:
        """Handles lines that a statement does not list: they become an "only ours" problem, or are left out with a
        reason.
        """
        line = lines[0]
        if line.item in self._scope.billed_later:
            if not is_listed_elsewhere:
                self._place_unbilled_reconciliation(lines)
            return
        if not self._scope.bills_month(line.day):
            return
        reason = self._reason_to_leave_out(line, is_on_a_bill=bool(on_bills))
        if reason is None:
            for cell in on_bills or [self._scope.cell_in_our_layout(line)]:
                self._comparison(cell).lines += lines
        elif not is_listed_elsewhere:
            self._not_compared[reason] += lines

    def _place_unbilled_reconciliation(self, lines: list[OurLine]) -> None:
        """Makes a line of load reconciliation "only ours" only if PJM has billed the month's other such lines."""
        line = lines[0]
        if self._scope.reconciles_load(line.account, line.day) and self._mapping.numbers_of(line.item):
            if self._partial:
                self._not_compared[comparisons.NOT_LISTED] += lines
            else:
                self._comparison(Cell(month_of(line.day), line.account, None, self._groups[line.item])).lines += lines
        elif self._scope.bills_month(line.day):
            is_listed = line.account in self._scope.accounts
            self._not_compared[comparisons.BILLED_LATER if is_listed else comparisons.OTHER_ACCOUNT] += lines

    def _reason_to_leave_out(self, line: OurLine, is_on_a_bill: bool) -> str | None:
        """Says why the statements would never show this line. Gives None if they should have shown it."""
        scope = self._scope
        if line.account not in scope.accounts:
            return comparisons.OTHER_ACCOUNT
        if not is_on_a_bill and not scope.our_layout_covers(line):
            return comparisons.OTHER_DAY
        if not line.on_pjm_bill and (is_on_a_bill or not scope.lists(line)):
            return comparisons.OUTSIDE_PJM
        if (is_on_a_bill or scope.is_by_number) and not self._mapping.numbers_of(line.item):
            return comparisons.NO_NUMBER
        is_optional = not is_on_a_bill and scope.is_by_number and line.item in OPTIONAL_BY_NUMBER
        if is_optional and self._mapping.is_built_in and not scope.lists(line):
            return comparisons.NUMBER_NOT_LISTED
        return comparisons.NOT_LISTED if self._partial else None

    def _place_changes(self) -> None:
        """Finds our side of each adjustment whose period's own statement is neither given nor kept."""
        adjustments = [comparison for comparison in self._comparisons.values() if comparison.cell.is_change]
        disputes = read_disputes(self._store) if adjustments else []
        for period in sorted({comparison.cell.period for comparison in adjustments}):
            usual = self._baseline(period)
            latest = [line for line in self._lines if line.day in period]
            usual_changes = self._changes_since(usual, latest)
            accounts = set()
            for comparison in (comparison for comparison in adjustments if comparison.cell.period == period):
                accounts.add(comparison.cell.account)
                comparison.baseline = stand_in(comparison, disputes, usual)
                if comparison.baseline is None:
                    comparison.cell = comparison.cell._replace(is_change=False)
                    comparison.lines = list(filter(comparison.cell.holds, latest))
                elif comparison.stand_ins:
                    changes = self._changes_since(comparison.baseline, latest)
                    comparison.lines = list(filter(comparison.cell.holds, changes))
            for change in usual_changes:
                containing = self._billed_amounts_with(change, [period], is_change=True)
                for comparison in containing:
                    if comparison.is_adjustment_alone:
                        comparison.lines.append(change)
                is_adjustable = change.on_pjm_bill and change.item not in self._scope.billed_later
                if not containing and is_adjustable and change.account in accounts:
                    self._not_compared[comparisons.NOT_ADJUSTED].append(change)

    def _changes_since(self, baseline: Baseline, latest: list[OurLine]) -> list[OurLine]:
        versions = [self._store.version(day, number) for day, number in baseline.versions.items()]
        return changes_between(read_lines(self._db, self._store, versions), latest)

    def _baseline(self, period: BillingPeriod) -> Baseline:
        close = latest_close(self._store, period.first)
        if close is None:
            return Baseline("version 1", {day: 1 for day in self._latest if day in period})
        closed = close.stored_versions(self._store)
        return Baseline("the close", {version.day: version.number for version in closed if version.day in period})

    def _finish(self, comparison: Comparison) -> None:
        """Fills in the comparison's versions, evidence, PJM numbers and tolerance."""
        days = comparison.cell.period.days()
        comparison.versions = {day: self._latest[day] for day in days if day in self._latest}
        comparison.unsettled = [day for day in days if day not in self._latest]
        with_lines = {line.item for line in comparison.lines} & self._items.keys()
        comparison.evidence = weakest_evidence(self._items[name] for name in with_lines or comparison.cell.items)

        numbers = {meaning.number for _, meaning in comparison.rows if meaning.number}
        is_pjms = any(row.in_pjm_layout for row, _ in comparison.rows)
        is_later = not self._scope.billed_later.isdisjoint(comparison.cell.items)
        if not comparison.rows and (is_later or self._scope.is_a_bills_period(comparison.cell)):
            is_pjms, numbers = True, set(self._mapping.numbers_of(comparison.cell.items[0])[:1])
        comparison.numbers = " ".join(sorted(numbers))

        if isinstance(self._tolerance, Decimal):
            comparison.tolerance = self._tolerance
        elif is_compared_by_period(comparison.cell):
            # The tolerance is then that of each period.
            comparison.allows_rounding = self._tolerance == "rounding"
        elif self._tolerance == "rounding" or is_pjms:
            comparison.tolerance, comparison.allows_rounding = _rounding_allowance(comparison.lines), True
        elif comparison.cell.is_timed:
            # Each of the rows that were added up may have been rounded to the cent.
            allowance = _HALF_A_CENT * sum(row.detail.row_count for row, _ in comparison.rows if row.detail)
            comparison.tolerance, comparison.allows_rounding = max(allowance, CENT), allowance > CENT
        if comparison.stand_ins and not isinstance(self._tolerance, Decimal):
            recorded = sum((dispute.tolerance for dispute in comparison.stand_ins), Decimal())
            comparison.tolerance = max(comparison.tolerance, recorded)


def _rounding_allowance(lines: list[OurLine]) -> Decimal:
    """Allows half a cent for each position and hour, because PJM appears to round each of those."""
    position_days = {(line.position, line.day) for line in lines}
    positions_on = Counter(day for _, day in position_days)
    return max(_HALF_A_CENT * sum(count * _hours_in(day) for day, count in positions_on.items()), CENT)


def _hours_in(day: date) -> int:
    start, end = day_bounds(day)
    return (end - start) // PER_HOUR


def _order(comparison: Comparison) -> tuple:
    """Sorts by period and account, and then in the order of PJM's statement."""
    cell = comparison.cell
    rows = [row.row for row, _ in comparison.rows if row.in_pjm_layout and row.period == row.billed_in]
    return str(cell.period), cell.account, cell.position or "", min(rows, default=0), cell.item
