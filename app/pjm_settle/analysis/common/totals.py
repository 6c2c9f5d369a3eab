"""Adds up amounts by account. The run's summary, the report, the workbench and `compare` all take their totals here.

A total has two parts. The *bill* is what PJM bills. *Outside* is what is settled outside PJM: contracts, and the
user's own line items that have no PJM number. Imports nothing heavy.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING

from pjm_settle.basics.family_display import FAMILY_NAMES, family_of
from pjm_settle_engine.store.manifests import Manifest

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

ALL_ACCOUNTS = "All accounts"
_ZERO = Decimal("0.00")
# A manifest records each account's two sums without their line items, so the sums are filed under this name.
_ANY_ITEM = ""
# The most families that fit across a page, each in a column of its own, beside the sums.
_FEW_FAMILIES = 4


@dataclass
class Totals:
    """The amounts of an account, or of a group of accounts, by line item."""

    name: str = ""
    on_bill: dict[str, Decimal] = field(default_factory=dict)
    off_bill: dict[str, Decimal] = field(default_factory=dict)

    def add(self, item: str, on_pjm_bill: bool, amount: Decimal) -> None:
        amounts = self.on_bill if on_pjm_bill else self.off_bill
        amounts[item] = amounts.get(item, _ZERO) + amount

    def add_all(self, other: Totals, sign: int = 1) -> None:
        """Adds every amount of `other`, or subtracts them all if `sign` is -1."""
        for on_pjm_bill, amounts in ((True, other.on_bill), (False, other.off_bill)):
            for item, amount in amounts.items():
                self.add(item, on_pjm_bill, sign * amount)

    @property
    def bill(self) -> Decimal:
        return sum(self.on_bill.values(), _ZERO)

    @property
    def outside(self) -> Decimal:
        return sum(self.off_bill.values(), _ZERO)

    @property
    def net(self) -> Decimal:
        return self.bill + self.outside

    def billed_for(self, family: str) -> Decimal:
        """Adds up a family's line items on the PJM bill."""
        return _family_sum(self.on_bill, family)

    def net_for(self, family: str) -> Decimal:
        """Adds up a family's line items, on the bill and outside it."""
        return _family_sum(self.on_bill, family) + _family_sum(self.off_bill, family)

    def billed_families(self) -> list[str]:
        """Lists the families that have a line item on the PJM bill, in the bill's order."""
        present = {family_of(item) for item in self.on_bill}
        return [family for family in FAMILY_NAMES if family in present]

    @property
    def has_few_families(self) -> bool:
        return len(self.billed_families()) <= _FEW_FAMILIES


def _family_sum(amounts: dict[str, Decimal], family: str) -> Decimal:
    return sum((amount for item, amount in amounts.items() if family_of(item) == family), _ZERO)


def combined(parts: Iterable[Totals], name: str = ALL_ACCOUNTS) -> Totals:
    whole = Totals(name)
    for part in parts:
        whole.add_all(part)
    return whole


def totals_by_account(amounts: Iterable[tuple[str, str, bool, Decimal]]) -> list[Totals]:
    """Adds up rows of (account, line item, on the PJM bill, amount). The accounts come in alphabetical order."""
    accounts: dict[str, Totals] = defaultdict(Totals)
    for account, item, on_pjm_bill, amount in amounts:
        accounts[account].name = account
        accounts[account].add(item, on_pjm_bill, amount)
    return [accounts[name] for name in sorted(accounts)]


def totals_of_lines(db: DuckDBPyConnection, lines: str) -> list[Totals]:
    """Adds up each account's rows of `lines`, an SQL query with the columns of the table settlement_lines."""
    query = f"select account, line_item, on_pjm_bill, sum(amount) from ({lines}) group by all order by all"
    return totals_by_account(db.execute(query).fetchall())


def totals_of_manifests(manifests: Iterable[Manifest]) -> list[Totals]:
    """Adds up each account's bill and outside amounts without reading a table. The result has no line items."""
    amounts = []
    for manifest in manifests:
        for account, (bill, outside) in manifest.totals.items():
            amounts += [(account, _ANY_ITEM, True, Decimal(bill)), (account, _ANY_ITEM, False, Decimal(outside))]
    return totals_by_account(amounts)
