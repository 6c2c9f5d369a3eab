"""Defines the result of a reconciliation: each billed amount beside ours, and what was left out on either side."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_DOWN, Decimal, InvalidOperation
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.version_status import VersionStatus
from pjm_settle.analysis.reconcile.statements import Billed, BilledRow
from pjm_settle_engine.month_end.disputes import Dispute
from pjm_settle_engine.month_end.mapping import LineMeaning
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families.declarations import LineItem

if TYPE_CHECKING:
    import pyarrow as pa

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
BILLED_LATER = "billed about two months later"
NOT_ADJUSTED = "changed, but not adjusted on the statement"


def parse_tolerance(text: str) -> Tolerance:
    """Reads the --tolerance option: an amount of dollars, or "rounding"."""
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
    """A row of the published table settlement_lines."""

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
    """Lists each line whose amount changed, with the change as its amount."""
    changes = {(line.day, line.account, line.position, line.item): line for line in after}
    for line in before:
        key = (line.day, line.account, line.position, line.item)
        now = changes.get(key, line._replace(amount=Decimal()))
        changes[key] = now._replace(amount=now.amount - line.amount)
    return [line for line in changes.values() if line.amount]


class Cell(NamedTuple):
    """Says what one billed amount is for. With no position, the amount is for the whole account."""

    period: BillingPeriod
    account: str
    position: str | None
    # Line items that PJM bills under one number are compared together.
    items: tuple[str, ...]
    # True for an adjustment whose period's own statement was not given. It is compared with the change in our lines.
    is_change: bool = False
    # True for a day of a statement in detail, which is compared apart from that day's amount on any other statement.
    is_timed: bool = False

    @property
    def item(self) -> str:
        return "+".join(self.items)

    def holds(self, line: OurLine) -> bool:
        """Says whether one of our lines is part of this amount."""
        is_its_position = self.position in (None, line.position)
        return line.account == self.account and is_its_position and line.item in self.items and line.day in self.period

    def includes(self, part: "Cell") -> bool:
        """Says whether another billed amount is this one, or is this one at a finer grain."""
        is_within = self.period.holds(part.period) and self.position in (None, part.position)
        is_same_line = (self.account, self.items) == (part.account, part.items)
        return is_within and is_same_line and not part.is_change and part.is_timed >= self.is_timed


class PeriodTotals(NamedTuple):
    """Sums up a day that was compared period by period."""

    minutes: int
    compared: int
    differing: int
    # The sum of the differing periods' differences, and the sum of their absolute values.
    net: Decimal
    gross: Decimal
    # Our amount for the listed periods, if an extract leaves out some periods in which we have an amount.
    ours_if_extract: Decimal | None


@dataclass(frozen=True)
class Baseline:
    """The versions from which the change in our lines is counted: a dispute's, the close's, or else version 1."""

    name: str
    versions: dict[date, int]


@dataclass
class Comparison:
    """One billed amount beside ours. `matching` fills in the rows and lines, and the later steps add the rest."""

    cell: Cell
    rows: list[tuple[BilledRow, LineMeaning]] = field(default_factory=list)
    # If there is a `baseline`, each line's amount is its change since then.
    lines: list[OurLine] = field(default_factory=list)
    baseline: Baseline | None = None
    # The latest version of each day of the period, and the days that have no version.
    versions: dict[date, int] = field(default_factory=dict)
    unsettled: Sequence[date] = ()
    tolerance: Decimal = CENT
    allows_rounding: bool = False
    # PJM's numbers for the line items, with spaces between them.
    numbers: str = ""
    # The weakest of the marks that say what the line items' rules rest on.
    evidence: str = ""
    # The disputes about this amount, and those of them that PJM's later adjustments settle.
    disputes: list[Dispute] = field(default_factory=list)
    settles: list[Dispute] = field(default_factory=list)
    # The disputes whose recorded amounts stand in for the period's own statement, and, if there are any, all that was
    # billed, by the period of the statement that billed it.
    stand_ins: list[Dispute] = field(default_factory=list)
    billed_with_stand_ins: dict[BillingPeriod, Decimal] = field(default_factory=dict)
    # For a day of energy, congestion or loss on a statement in detail, the periods decide whether the day agrees.
    periods: PeriodTotals | None = None
    # Findings are proved by the numbers. Leads and possible causes are only places to look.
    findings: list[str] = field(default_factory=list)
    # The findings that name single periods. A face that lists the periods in a table leaves these out.
    period_findings: list[str] = field(default_factory=list)
    leads: list[str] = field(default_factory=list)
    possible_causes: list[str] = field(default_factory=list)

    @property
    def key(self) -> str:
        """Identifies the amount in an address. The same amount has the same key in every reconciliation."""
        # Users have saved these addresses, so the text that is hashed must stay as it is.
        period, account, position, items, is_change, is_timed = self.cell
        text = f"Cell({period=}, {account=}, {position=}, {items=}, {is_change=})" + (" timed" if is_timed else "")
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    # The sums can be cached, because nothing asks for them until matching has ended.
    @cached_property
    def theirs(self) -> Decimal:
        """Gives the billed amount, with a charge positive."""
        return sum(self.billed_by.values(), Decimal())

    @property
    def billed_by(self) -> dict[BillingPeriod, Decimal]:
        """Gives the parts of the billed amount, by the period of the statement that billed each."""
        return self.billed_with_stand_ins or totals_by_statement(self.rows)

    @property
    def is_adjustment_alone(self) -> bool:
        """Says whether nothing tells what PJM first billed, so that the difference may not be the whole balance."""
        return self.cell.is_change and not self.stand_ins

    @property
    def is_incomplete(self) -> bool:
        """Says whether unsettled days may be the cause of the difference, which is then no overcharge."""
        return self.result in (NOT_SETTLED, PART_SETTLED)

    @property
    def all_findings(self) -> list[str]:
        return self.findings + self.period_findings

    @property
    def periods_cancel(self) -> bool:
        """Says whether some periods differ, but by amounts that add up to nothing."""
        return self.periods is not None and self.periods.differing > 1 and abs(self.periods.net) <= self.tolerance

    @property
    def is_part_of_a_day(self) -> bool:
        return self.periods is not None and self.periods.ours_if_extract is not None

    @cached_property
    def ours(self) -> Decimal:
        if self.periods and self.periods.ours_if_extract is not None:
            return self.periods.ours_if_extract
        return total(self.lines)

    @property
    def size(self) -> Decimal:
        """Measures the problem in dollars. Periods that cancel each other count in full."""
        return self.periods.gross if self.periods else abs(self.difference)

    @property
    def difference(self) -> Decimal:
        return self.theirs - self.ours

    @property
    def result(self) -> str:
        if not self.versions:
            return NOT_SETTLED
        agrees = self.periods.differing == 0 if self.periods else abs(self.difference) <= self.tolerance
        if agrees:
            return SETTLES_DISPUTE if self.stand_ins and self.settles else AGREES
        if not self.rows:
            return "only ours"
        if self.unsettled:
            return PART_SETTLED
        return "differs" if self.lines else "only theirs"

    @property
    def is_problem(self) -> bool:
        return self.result not in (AGREES, SETTLES_DISPUTE)

    def rows_after(self, dispute: Dispute) -> list[tuple[BilledRow, LineMeaning]]:
        """Lists the adjustments that were billed after every statement that the dispute is about."""
        return [pair for pair in self.rows if pair[0].adjusts and pair[0].billed_in.last > dispute.billed_through]


def signed_total(rows: Iterable[tuple[BilledRow, LineMeaning]]) -> Decimal:
    """Adds up billed rows with our signs: a charge is positive, and a credit negative."""
    return sum((row.amount * (row.sign or meaning.sign) for row, meaning in rows), Decimal())


def totals_by_statement(rows: Iterable[tuple[BilledRow, LineMeaning]]) -> dict[BillingPeriod, Decimal]:
    totals: dict[BillingPeriod, Decimal] = {}
    for row, meaning in rows:
        totals[row.billed_in] = totals.get(row.billed_in, Decimal()) + signed_total([(row, meaning)])
    return totals


@dataclass
class UncheckedLine:
    """A billed line item that we cannot recompute. `needs` says what checking it would take."""

    label: str
    name: str
    needs: str
    rows: list[BilledRow] = field(default_factory=list)

    @property
    def amount(self) -> Decimal:
        """Adds up the rows with the statement's own signs."""
        return sum((row.amount for row in self.rows), Decimal())


@dataclass
class Reconciliation:
    billed: Billed
    line_items: dict[str, LineItem]
    # The latest version of each day in the months that are billed or adjusted, and those versions' lines.
    versions: list[Version]
    lines: list[OurLine]
    # The status of each version that was compared.
    version_statuses: list[VersionStatus]
    comparisons: list[Comparison]
    unchecked: list[UncheckedLine]
    # Our lines that the statements do not cover, by reason.
    not_compared: dict[str, list[OurLine]]
    # True if a line of ours is part of two billed amounts, such as a day's and its month's. The differences then cannot
    # be added up.
    overlaps: bool
    # The periods that differ, if any amount was compared period by period. `periods.py` has the columns.
    differing_periods: "pa.Table | None" = None
    # Sentences about the statements as a whole, such as advice on load reconciliation.
    advice: list[str] = field(default_factory=list)

    @property
    def problems(self) -> list[Comparison]:
        """Lists the comparisons that need attention, the largest difference first."""
        problems = [comparison for comparison in self.comparisons if comparison.is_problem]
        return sorted(problems, key=lambda comparison: -comparison.size)

    @property
    def agreed(self) -> list[Comparison]:
        """Lists the comparisons that are not problems: those that agree, and those that settle a dispute."""
        return [comparison for comparison in self.comparisons if not comparison.is_problem]

    @property
    def unsettled(self) -> list[date]:
        return sorted({day for comparison in self.comparisons for day in comparison.unsettled})

    @property
    def dollars_billed(self) -> Decimal:
        """Adds up the billed rows by absolute value, so that charges and credits do not cancel."""
        return sum((abs(row.amount) for row in self.billed.rows), Decimal())

    @property
    def dollars_checked(self) -> Decimal:
        """Adds up, by absolute value, the billed rows that were compared with a fully settled period."""
        checked = [comparison for comparison in self.comparisons if not comparison.is_incomplete]
        return sum((abs(row.amount) for comparison in checked for row, _ in comparison.rows), Decimal())

    @property
    def share_checked(self) -> Decimal:
        return self.dollars_checked / self.dollars_billed if self.dollars_billed else Decimal(1)

    @property
    def percent_checked(self) -> Decimal:
        """Gives the share as a percentage, rounded down so that 100.00 means every dollar."""
        return (self.share_checked * 100).quantize(CENT, ROUND_DOWN)
