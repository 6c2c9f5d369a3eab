"""Works out what the statements cover: which amount a billed row belongs to, and where a line of ours should appear.

A statement in PJM's layout covers the account and period in its heading. A statement in our layout has no heading, so
its rows show what it covers. They also show its *grain*: by day or by month, and by position or by account.
"""

from collections import defaultdict
from datetime import date

from pjm_settle.analysis.reconcile.comparisons import Cell, OurLine
from pjm_settle.analysis.reconcile.statements import Billed, BilledRow
from pjm_settle_engine.month_end.mapping import LineMeaning
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of

# The rows whose grain is meant: those of an account's group of line items, those of an account, or all rows.
_GrainKey = tuple[str, tuple[str, ...]] | tuple[str] | tuple[()]


class Scope:
    """`compared` has the rows that we can recompute, and `groups` has each line item's group, from `matching`.

    `billed_later` has the line items of load reconciliation.
    """

    def __init__(
        self,
        billed: Billed,
        compared: list[tuple[BilledRow, LineMeaning]],
        groups: dict[str, tuple[str, ...]],
        settled: set[date],
        partial: bool,
        billed_later: set[str],
    ) -> None:
        self._groups, self._settled, self._partial, self.billed_later = groups, settled, partial, billed_later
        self.accounts = {row.account for row in billed.rows} | {bill.account for bill in billed.bills}
        self._bills = {(bill.account, bill.period) for bill in billed.bills}
        self._kept = {(row.account, row.period) for row in billed.rows if row.is_kept and not row.adjusts}
        regular = [row for row in billed.rows if not row.adjusts]
        periods = {row.period for row in regular} | {bill.period for bill in billed.bills}
        self._months = {day.replace(day=1) for period in periods for day in (period.first, period.last)}
        self._read_our_layout([row for row in regular if not row.in_pjm_layout])

        self._listed: set[tuple[str, BillingPeriod, tuple[str, ...]]] = set()
        self._by_day: set[_GrainKey] = set()
        self._by_position: set[_GrainKey] = set()
        self._has_rows: set[_GrainKey] = set()
        self._adjusted: set[tuple[str, BillingPeriod, tuple[str, ...]]] = set()
        for row, meaning in compared:
            self._note(row, groups[min(meaning.items)])
        self.is_by_number = all(meaning.number for row, meaning in compared if not row.in_pjm_layout)

    def _read_our_layout(self, rows: list[BilledRow]) -> None:
        """Records which accounts, months and days the rows in our layout cover."""
        self._our_accounts = {row.account for row in rows}
        # The period of each month that has monthly amounts, by its first day. --through may have cut it short.
        self._monthly: dict[date, BillingPeriod] = {}
        self._monthly_accounts: set[tuple[str, date]] = set()
        self._listed_days: dict[tuple[str, date], set[date]] = defaultdict(set)
        # In each month, a statement by day covers the days from the first that it lists to the last.
        self._spans: dict[date, BillingPeriod] = {}
        for row in rows:
            day, month = row.period.first, row.period.first.replace(day=1)
            if row.is_daily:
                span = self._spans.get(month, row.period)
                self._spans[month] = BillingPeriod(min(span.first, day), max(span.last, day))
                if not row.is_timed:
                    self._listed_days[row.account, month].add(day)
            else:
                self._monthly[month] = row.period
                self._monthly_accounts.add((row.account, month))

    def _note(self, row: BilledRow, items: tuple[str, ...]) -> None:
        """Records that a row's line items are listed or adjusted, and at what grain."""
        if row.adjusts:
            self._adjusted.add((row.account, row.adjusts, items))
            return
        if not row.is_timed:
            self._listed.add((row.account, row.period, items))
        if not row.in_pjm_layout:
            keys = _grain_keys(row.account, items)
            self._has_rows.update(keys)
            if row.is_daily:
                self._by_day.update(keys)
            if row.position:
                self._by_position.update(keys)

    def cell_of(self, row: BilledRow, meaning: LineMeaning) -> Cell:
        """Says which amount a billed row is part of."""
        items, period = self._groups[min(meaning.items)], row.period
        month = month_of(period.first)
        if row.is_timed:
            return Cell(period, row.account, row.position, items, is_timed=True)
        if row.adjusts and not self.billed_later.isdisjoint(items):
            # The month's own statement never has these lines, so the later statements bill the whole amount.
            return Cell(period, row.account, None, items)
        if (row.account, month, items) in self._adjusted and self._is_given_only_by_day(row.account, month):
            # An adjustment does not say which days it is for, so the month is compared as a whole.
            return Cell(month, row.account, None, items)
        if row.adjusts and not self._is_given(row.account, period, items):
            return Cell(period, row.account, row.position, items, is_change=True)
        is_adjusted = (row.account, period, items) in self._adjusted
        return Cell(period, row.account, None if is_adjusted else row.position, items)

    def _has_a_statement(self, account: str, period: BillingPeriod) -> bool:
        is_monthly = (account, period.first) in self._monthly_accounts and self._monthly[period.first] == period
        return is_monthly or (account, period) in self._bills

    def _is_given(self, account: str, period: BillingPeriod, items: tuple[str, ...]) -> bool:
        """Says whether the period's own statement was given. An extract must also list these line items."""
        if (account, period) in self._kept:
            return True
        return (account, period, items) in self._listed if self._partial else self._has_a_statement(account, period)

    def _is_given_only_by_day(self, account: str, month: BillingPeriod) -> bool:
        """Says whether the statements list every settled day of the month, but have no amount for the month."""
        listed = self._listed_days.get((account, month.first))
        if not listed or self._partial or self._has_a_statement(account, month):
            return False
        return all(day in listed for day in self._settled if day in month)

    def bills_month(self, day: date) -> bool:
        """Says whether the statements bill the day's month. A month that they only adjust does not count."""
        return day.replace(day=1) in self._months

    def reconciles_load(self, account: str, day: date) -> bool:
        """Says whether a later statement bills any line of load reconciliation for the day's month."""
        return any((account, month_of(day), self._groups[item]) in self._adjusted for item in self.billed_later)

    def is_a_bills_period(self, cell: Cell) -> bool:
        return (cell.account, cell.period) in self._bills

    def cells_on_bills(self, line: OurLine) -> list[Cell]:
        """Lists the amount that should include the line, on each statement in PJM's layout that covers it."""
        periods = [period for account, period in self._bills if account == line.account and line.day in period]
        return [Cell(period, line.account, None, self._groups[line.item]) for period in periods]

    def _monthly_period(self, line: OurLine) -> BillingPeriod | None:
        month = line.day.replace(day=1)
        period = self._monthly.get(month)
        is_monthly = (line.account, month) in self._monthly_accounts or month not in self._spans
        return period if period and is_monthly and line.day in period else None

    def our_layout_covers(self, line: OurLine) -> bool:
        span = self._spans.get(line.day.replace(day=1))
        is_in_a_period = bool(span and line.day in span) or self._monthly_period(line) is not None
        return is_in_a_period and line.account in self._our_accounts

    def lists(self, line: OurLine) -> bool:
        """Says whether a statement in our layout has this line item for this account, in any period."""
        return (line.account, self._groups[line.item]) in self._has_rows

    def cell_in_our_layout(self, line: OurLine) -> Cell:
        """Says where a statement in our layout should have shown the line, at the grain of its most similar rows."""
        items = self._groups[line.item]
        key = next((key for key in _grain_keys(line.account, items) if key in self._has_rows), ())
        period = None if key in self._by_day else self._monthly_period(line)
        position = line.position if key in self._by_position else None
        return Cell(period or BillingPeriod(line.day, line.day), line.account, position, items)


def _grain_keys(account: str, items: tuple[str, ...]) -> list[_GrainKey]:
    """Lists the rows from which to take a grain, the most similar first."""
    return [(account, items), (account,), ()]
