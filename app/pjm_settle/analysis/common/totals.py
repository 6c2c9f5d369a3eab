"""Money by account and line item, for the report and the workbench, and every line for the report's drill-down."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from duckdb import DuckDBPyConnection

from pjm_settle.basics.family_display import KINDS, kind_of

_NOTHING = Decimal("0.00")


@dataclass
class Totals:
    """One account's amounts by line item. Off the bill are contracts, and own line items with no PJM number."""

    name: str
    on_bill: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    off_bill: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))

    def add(self, item: str, on_pjm_bill: bool, amount: Decimal) -> None:
        amounts = self.on_bill if on_pjm_bill else self.off_bill
        amounts[item] += amount

    def billed_kinds(self) -> list[str]:
        present = {kind_of(item) for item in self.on_bill}
        return [kind for kind in KINDS if kind in present]

    @property
    def has_few_kinds(self) -> bool:
        """Whether a column for each fits on a page beside the sums."""
        return len(self.billed_kinds()) <= 4

    def billed_for(self, kind: str) -> Decimal:
        return sum((amount for item, amount in self.on_bill.items() if kind_of(item) == kind), _NOTHING)

    @property
    def bill(self) -> Decimal:
        return sum(self.on_bill.values(), _NOTHING)

    @property
    def outside(self) -> Decimal:
        return sum(self.off_bill.values(), _NOTHING)

    @property
    def net(self) -> Decimal:
        return self.bill + self.outside


def account_totals(db: DuckDBPyConnection) -> tuple[list[Totals], Totals]:
    """Each account's, in order, and all accounts', from the view `settlement_lines`."""
    accounts: dict[str, Totals] = {}
    overall = Totals("All accounts")
    query = "select account, line_item, on_pjm_bill, sum(amount) from settlement_lines group by all order by all"
    for account, item, on_pjm_bill, amount in db.execute(query).fetchall():
        accounts.setdefault(account, Totals(account)).add(item, on_pjm_bill, amount)
        overall.add(item, on_pjm_bill, amount)
    return list(accounts.values()), overall
