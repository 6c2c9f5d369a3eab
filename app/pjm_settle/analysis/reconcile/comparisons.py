"""What a reconciliation holds: each billed amount beside ours, and what was left out on either side."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_DOWN, Decimal, InvalidOperation
from functools import cached_property
from typing import Literal, NamedTuple

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.version_status import VersionStatus
from pjm_settle.analysis.reconcile.mapping import LineMeaning
from pjm_settle.analysis.reconcile.statements import Billed, BilledRow
from pjm_settle_engine.month_end.disputes import Dispute
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families.declarations import LineItem

Tolerance = Decimal | Literal["rounding"]
CENT = Decimal("0.01")
AGREES, SETTLES_DISPUTE, NOT_SETTLED, PART_SETTLED = "agrees", "settles dispute", "not settled", "part settled"

# Why a line of ours was not compared.
OTHER_ACCOUNT = "account is not on the statement"
OTHER_DAY = "day is outside the statement"
NO_NUMBER = "no PJM number in the mapping"
NOT_LISTED = "not listed (--partial)"
NUMBER_NOT_LISTED = "the statement does not list its number"
OUTSIDE_PJM = "settled outside PJM"
NOT_ADJUSTED = "changed, but not adjusted on the statement"


def parse_tolerance(text: str) -> Tolerance:
    if text.strip().lower() == "rounding":
        return "rounding"
    try:
        amount = Decimal(text.removeprefix("$"))
        if 0 <= amount < 10**12 and amount == round(amount, 6):
            return amount
    except InvalidOperation:
        pass
    raise SettleError("Give the tolerance in dollars, 0 or more, like 0.05, or as rounding.")


class OurLine(NamedTuple):
    day: date
    version: int
    account: str
    position: str
    item: str
    amount: Decimal
    on_pjm_bill: bool


def read_lines(
    db: DuckDBPyConnection, store: Store, versions: Sequence[Version], account: str | None = None
) -> list[OurLine]:
    columns = "operating_day, version, account, position_id, line_item, amount, on_pjm_bill"
    whose = "true" if account is None else f"account = {quoted(account)}"
    rows = db.sql(f"select {columns} from ({Views(store, versions).table('settlement_lines')}) where {whose}")
    return [OurLine(*row) for row in rows.fetchall()]


def total(lines: Iterable[OurLine]) -> Decimal:
    return sum((line.amount for line in lines), Decimal())


def changes_between(before: Iterable[OurLine], after: Iterable[OurLine]) -> list[OurLine]:
    """Each line that changed, with the change as its amount."""
    changes = {(line.day, line.account, line.position, line.item): line for line in after}
    for line in before:
        key = (line.day, line.account, line.position, line.item)
        now = changes.get(key, line._replace(amount=Decimal()))
        changes[key] = now._replace(amount=now.amount - line.amount)
    return [line for line in changes.values() if line.amount]


class Cell(NamedTuple):
    """What one amount is for. Without a position it is for the whole account."""

    period: BillingPeriod
    account: str
    position: str | None
    # Line items that PJM bills as one are compared as one.
    items: tuple[str, ...]
    # An adjustment whose period's own statement was not given, and which so stands against our change.
    is_change: bool = False

    @property
    def item(self) -> str:
        return "+".join(self.items)

    def holds(self, line: OurLine) -> bool:
        is_its_position = self.position in (None, line.position)
        return line.account == self.account and is_its_position and line.item in self.items and line.day in self.period


@dataclass(frozen=True)
class Baseline:
    """What our change in a month is counted from."""

    name: str
    versions: dict[date, int]


@dataclass
class Comparison:
    cell: Cell
    rows: list[tuple[BilledRow, LineMeaning]] = field(default_factory=list)
    # Against a `baseline`, each line's amount is its change.
    lines: list[OurLine] = field(default_factory=list)
    baseline: Baseline | None = None
    # The latest version of each of its days, and the days that have none.
    versions: dict[date, int] = field(default_factory=dict)
    unsettled: Sequence[date] = ()
    tolerance: Decimal = CENT
    allows_rounding: bool = False
    numbers: str = ""
    # The weakest mark of its line items' rules.
    evidence: str = ""
    # The disputes about it, and those that its later adjustments settle.
    disputes: list[Dispute] = field(default_factory=list)
    settles: list[Dispute] = field(default_factory=list)
    # Findings follow from the numbers. Leads and what-ifs are only places to look.
    findings: list[str] = field(default_factory=list)
    leads: list[str] = field(default_factory=list)
    possible_causes: list[str] = field(default_factory=list)

    @property
    def key(self) -> str:
        """The same for the same amount in any reconciliation."""
        return hashlib.sha256(repr(self.cell).encode()).hexdigest()[:12]

    # Matching is over before either sum is asked for.
    @cached_property
    def theirs(self) -> Decimal:
        return signed_total(self.rows)

    @cached_property
    def ours(self) -> Decimal:
        return total(self.lines)

    @property
    def difference(self) -> Decimal:
        return self.theirs - self.ours

    @property
    def result(self) -> str:
        if not self.versions:
            return NOT_SETTLED
        if abs(self.difference) <= self.tolerance:
            return AGREES
        if self.cell.is_change and any(self.rows_after(dispute) == self.rows for dispute in self.settles):
            return SETTLES_DISPUTE
        if not self.rows:
            return "only ours"
        if self.unsettled:
            return PART_SETTLED
        return "differs" if self.lines else "only theirs"

    @property
    def is_problem(self) -> bool:
        return self.result not in (AGREES, SETTLES_DISPUTE)

    def rows_after(self, dispute: Dispute) -> list[tuple[BilledRow, LineMeaning]]:
        """Its adjustments that were billed later than anything that the dispute is about."""
        return [pair for pair in self.rows if pair[0].adjusts and pair[0].billed_in.last > dispute.billed_through]


def signed_total(rows: Iterable[tuple[BilledRow, LineMeaning]]) -> Decimal:
    """With a charge positive."""
    return sum((row.amount * (row.sign or meaning.sign) for row, meaning in rows), Decimal())


@dataclass
class UncheckedLine:
    """A billed line that we cannot recompute, and what it would take."""

    label: str
    name: str
    needs: str
    rows: list[BilledRow] = field(default_factory=list)

    @property
    def amount(self) -> Decimal:
        """As billed."""
        return sum((row.amount for row in self.rows), Decimal())


@dataclass
class Reconciliation:
    billed: Billed
    line_items: dict[str, LineItem]
    # The latest version of each day of the months billed or adjusted, with their lines.
    versions: list[Version]
    lines: list[OurLine]
    # Of those days that were compared.
    version_statuses: list[VersionStatus]
    comparisons: list[Comparison]
    unchecked: list[UncheckedLine]
    not_compared: dict[str, list[OurLine]]
    # Whether one of our lines falls under two of the billed amounts, such as a day's and its month's.
    overlaps: bool

    @property
    def problems(self) -> list[Comparison]:
        """The largest first."""
        problems = [one for one in self.comparisons if one.is_problem]
        return sorted(problems, key=lambda one: -abs(one.difference))

    @property
    def agreed(self) -> list[Comparison]:
        """Lists the comparisons that are not problems: those that agree, and those that settle a dispute."""
        return [one for one in self.comparisons if not one.is_problem]

    @property
    def unsettled(self) -> list[date]:
        return sorted({day for one in self.comparisons for day in one.unsettled})

    @property
    def dollars_billed(self) -> Decimal:
        """By absolute value, as `dollars_checked` is."""
        return sum((abs(row.amount) for row in self.billed.rows), Decimal())

    @property
    def dollars_checked(self) -> Decimal:
        checked = [one for one in self.comparisons if one.result not in (NOT_SETTLED, PART_SETTLED)]
        return sum((abs(row.amount) for one in checked for row, _ in one.rows), Decimal())

    @property
    def share_checked(self) -> Decimal:
        return self.dollars_checked / self.dollars_billed if self.dollars_billed else Decimal(1)

    @property
    def percent_checked(self) -> Decimal:
        """Gives the share as a percentage, rounded down so that 100.00 means every dollar."""
        return (self.share_checked * 100).quantize(CENT, ROUND_DOWN)
