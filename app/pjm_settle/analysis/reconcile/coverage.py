"""Decides whether we can recompute a billed line, and says what it would take if we cannot."""

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.comparisons import OurLine
from pjm_settle.analysis.reconcile.statements import BilledRow
from pjm_settle_engine.month_end.mapping import LineMeaning, NumberMapping, number_in
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.querying.balances import has_inputs
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.families.declarations import LineItem

# Statements in our layout must give the results that they gave in the first release. That release compared these
# numbers and names whatever the inputs held, and did not ask a statement by number to list the reserves.
_FIRST_NUMBERS = {"1200", "1205", "1210", "1215", "1220", "1225", "1667", "2667"}
OPTIONAL_BY_NUMBER = {"da_reserve", "balancing_reserve", "reserve_charge"}
_FIRST_ITEMS = OPTIONAL_BY_NUMBER | {
    *("da_energy", "da_congestion", "da_loss", "balancing_energy", "balancing_congestion", "balancing_loss"),
    *("make_whole_credit", "make_whole_charge", "non_performance", "bonus_performance", "contract_payment", "hedge"),
}


def is_switched_on(db: DuckDBPyConnection, store: Store, item: LineItem, period: BillingPeriod) -> bool:
    """Says whether the inputs gave the line item anything to work on in the period, even if it came to zero."""
    return has_inputs(db, Views(store, store.select(period.first, period.last)), item)


class Coverage:
    """Tells the billed rows that we can recompute from those that we cannot."""

    def __init__(
        self,
        db: DuckDBPyConnection,
        store: Store,
        items: dict[str, LineItem],
        mapping: NumberMapping,
        lines: list[OurLine],
    ) -> None:
        self._db, self._store, self._items, self._mapping = db, store, items, mapping
        self._published = {(line.item, line.day) for line in lines}
        self._is_on: dict[tuple[str, BillingPeriod], bool] = {}

    def lacks(self, row: BilledRow, meaning: LineMeaning | None, is_settled: bool) -> str | None:
        """Says what it would take to recompute the row. Gives None if we can recompute it."""
        if meaning is None:
            number = number_in(row.label)
            if number is None:
                return "a row for it in --mapping, if it is one of our line items"
            if not self._mapping.is_built_in:
                return f"a row for {number} in --mapping"
            return f"no rule here; if it is a rate × a quantity, a rate of your own with pjm_number {number}"
        if not is_settled and any(map(self._mapping.is_billed_later, meaning.items)):
            # Someone who has just begun to settle cannot be expected to hold the month before last.
            return f"settling {row.period}, with each load's final MW as reconciled_mw"
        if row.in_pjm_layout and not is_settled:
            # The row must be compared, so that the unsettled period is reported as a problem.
            return None
        if not row.in_pjm_layout and self._has_always_been_compared(meaning):
            return None
        if any(self._switched_on(name, row.period) for name in meaning.items):
            return None
        return "; or ".join(dict.fromkeys(self._items[name].needs for name in sorted(meaning.items)))

    def _has_always_been_compared(self, meaning: LineMeaning) -> bool:
        if meaning.number and self._mapping.is_built_in:
            return meaning.number in _FIRST_NUMBERS
        return meaning.items <= _FIRST_ITEMS

    def _switched_on(self, name: str, period: BillingPeriod) -> bool:
        if (name, period) not in self._is_on:
            has_a_line = any((name, day) in self._published for day in period.days())
            self._is_on[name, period] = has_a_line or is_switched_on(self._db, self._store, self._items[name], period)
        return self._is_on[name, period]
