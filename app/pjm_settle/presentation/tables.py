"""Declares the columns of each table that more than one face shows, so that a column has one title everywhere.

A face picks the columns that it has room for. Files and data frames take them all. A table that only one page or
command shows is declared beside that page or command. Imports nothing heavy.
"""

from decimal import Decimal
from operator import attrgetter
from typing import TYPE_CHECKING

from pjm_settle.basics.text import eastern
from pjm_settle.presentation.columns import Column, Style, Table
from pjm_settle_transforms.basics.calendar import clock, moment_of

if TYPE_CHECKING:
    from pjm_settle.analysis.reconcile import Comparison


def _field(name: str, title: str, style: Style = "text") -> Column:
    """Declares a column whose cell is the row's attribute of the same name."""
    return Column(name, title, attrgetter(name), style)


class TotalsTable(Table):
    """Totals by account. A row is a `Totals`."""

    ACCOUNT = Column("account", "Account", attrgetter("name"), "name")
    BILL = Column("pjm_bill", "PJM bill", attrgetter("bill"), "money")
    OUTSIDE = Column("contracts", "Outside PJM", attrgetter("outside"), "money")
    NET = _field("net", "Net", "money")


class AccountChangeTable(Table):
    """How each account's totals changed between versions. A row is an `AccountChange`."""

    ACCOUNT = _field("account", "Account", "name")
    BILL_BEFORE = _field("bill_before", "PJM bill before", "money")
    BILL_AFTER = _field("bill_after", "PJM bill after", "money")
    BILL_CHANGE = _field("bill_change", "Change in the bill", "money")
    OUTSIDE_CHANGE = _field("outside_change", "Change outside PJM", "money")
    NET_CHANGE = _field("net_change", "Net change", "money")


class ChangedLineTable(Table):
    """The lines that differ between versions. A row is a `ChangedLine`."""

    DAY = _field("operating_day", "Day", "name")
    VERSION_BEFORE = _field("version_before", "Version before", "number")
    VERSION_AFTER = _field("version_after", "Version after", "number")
    ACCOUNT = _field("account", "Account", "name")
    POSITION = _field("position_id", "Position", "name")
    LINE_ITEM = _field("line_item", "Line item", "name")
    ON_PJM_BILL = _field("on_pjm_bill", "On the PJM bill")
    BEFORE = _field("amount_before", "Before", "money")
    AFTER = _field("amount_after", "After", "money")
    CHANGE = _field("change", "Change", "money")


def _difference(comparison: "Comparison") -> Decimal | None:
    """With no day settled we have no amount, so the whole billed amount must not be shown as a difference."""
    return comparison.difference if comparison.versions else None


def _compared_with(comparison: "Comparison") -> str:
    return f"our change since {comparison.baseline.name}" if comparison.baseline else "our latest lines"


class ComparisonTable(Table):
    """Billed amounts beside ours. A row is a `Comparison`. A side that has no rows or lines is empty, not 0."""

    RESULT = _field("result", "Result", "state")
    MONTH = Column("month", "Month", lambda row: f"{row.cell.period.first:%Y-%m}")
    DAY = Column("operating_day", "Day", lambda row: row.cell.period.first if row.cell.period.is_day else None)
    ACCOUNT = Column("account", "Account", attrgetter("cell.account"), "name")
    POSITION = Column("position_id", "Position", attrgetter("cell.position"), "name")
    LINE_ITEM = Column("line_item", "Line item", attrgetter("cell.item"), "name")
    PJM_NUMBER = Column("pjm_number", "PJM number", attrgetter("numbers"))
    BILLED = Column("theirs", "Billed", lambda row: row.theirs if row.rows else None, "exact money")
    OURS = Column("ours", "Ours", lambda row: row.ours if row.lines else None, "exact money")
    DIFFERENCE = Column("difference", "Difference", _difference, "exact money")
    STATEMENT_ROWS = Column("statement_rows", "Rows", lambda row: " ".join(str(billed.row) for billed, _ in row.rows))
    LEADS = Column("leads", "Leads", lambda row: "; ".join(row.leads), "prose")
    PERIOD = Column("period", "Period", lambda row: str(row.cell.period))
    COMPARED_WITH = Column("compared_with", "Compared with", _compared_with)
    TOLERANCE = _field("tolerance", "Tolerance", "exact money")
    EVIDENCE = _field("evidence", "Rule")
    DISPUTES = Column("disputes", "Dispute", lambda row: "; ".join(map(str, row.disputes)))
    FINDINGS = Column("findings", "Findings", lambda row: " ".join(row.all_findings), "prose")
    POSSIBLE_CAUSES = Column(
        "would_explain_it", "Would explain it", lambda row: "; ".join(row.possible_causes), "prose"
    )


class PeriodTable(Table):
    """The hours or intervals in which a statement in detail differs. A row is a `DifferingPeriod`."""

    START = Column("interval_start", "From", lambda row: moment_of(row.start))
    MINUTES = _field("minutes", "Minutes", "number")
    ACCOUNT = _field("account", "Account", "name")
    POSITION = Column("position_id", "Position", attrgetter("position"), "name")
    LINE_ITEM = _field("line_item", "Line item", "name")
    BILLED_MWH = _field("billed_mwh", "Billed MWh", "number")
    OUR_MWH = _field("our_mwh", "Our MWh", "number")
    BILLED_PRICE = _field("billed_price", "Billed price", "exact money")
    OUR_PRICE = _field("our_price", "Our price", "exact money")
    BILLED = Column("theirs", "Billed", attrgetter("billed"), "exact money")
    OURS = _field("ours", "Ours", "exact money")
    DIFFERENCE = _field("difference", "Difference", "exact money")
    CAUSE = _field("cause", "Cause")
    PLACE = Column("statement_row", "Row", attrgetter("place"), "name")

    @classmethod
    def on_the_eastern_clock(cls) -> list[Column]:
        """Gives the columns for a reader, who thinks in Eastern time."""
        return [cls.START.showing(lambda row: clock(row.start, with_day=True)), *cls.columns()[1:]]


class UncheckedTable(Table):
    """Billed lines that we cannot recompute. A row is an `UncheckedLine`."""

    LINE = Column("line_item", "Billed line", lambda row: f"{row.label} {row.name}".strip(), "name")
    ROWS = Column("rows", "Rows", lambda row: len(row.rows), "number")
    AMOUNT = _field("amount", "As billed", "exact money")
    NEEDS = _field("needs", "What it would take", "prose")


class NotComparedTable(Table):
    """Our lines that the statements do not cover. A row is a reason, and the lines that it leaves out."""

    REASON = Column("reason", "Why", lambda row: row[0], "name")
    LINES = Column("lines", "Lines", lambda row: len(row[1]), "number")
    AMOUNT = Column("amount", "Amount", lambda row: sum(line.amount for line in row[1]), "money")


class DisputeTable(Table):
    """The list of disputes. A row is a `Dispute`."""

    NUMBER = _field("number", "Dispute")
    STATE = _field("state", "State", "state")
    ACCOUNT = _field("account", "Account", "name")
    PERIOD = Column("period", "Period", lambda row: str(row.period))
    LINE_ITEM = _field("line_item", "Line item", "name")
    BILLED = _field("theirs", "Billed", "exact money")
    OURS = _field("ours", "Ours", "exact money")
    DIFFERENCE = _field("difference", "Difference", "exact money")
    CHANGED = Column("changed_at", "Last changed", lambda row: eastern(row.changed_at))


class StatementTable(Table):
    """The statements that the store keeps, or once kept. A row is a `Statement`."""

    NUMBER = _field("number", "Statement")
    STATE = _field("state", "State")
    CUSTOMER = _field("customer", "Customer", "name")
    ACCOUNT = _field("account", "Account", "name")
    PERIOD = Column("period", "Period", lambda row: str(row.month))
    ADJUSTS = Column("adjusts", "Adjusts", lambda row: " ".join(map(str, sorted(row.months - {row.month}))), "name")
    INVOICE = _field("invoice", "Invoice")
    FILE = _field("source", "File", "name")


class JournalTable(Table):
    """Entries to post to a ledger. A row is an `Entry`."""

    DATE = _field("date", "Date")
    ACCOUNT = _field("account", "Account", "name")
    LEDGER_ACCOUNT = _field("ledger_account", "Ledger account", "name")
    DEBIT = _field("debit", "Debit", "money")
    CREDIT = _field("credit", "Credit", "money")
    MEMO = _field("memo", "Memo", "prose")


class DisputeHistoryTable(Table):
    """The changes to a dispute. A row is an entry of `Dispute.history`."""

    WHEN = Column("at", "When", lambda row: eastern(row.at))
    STATE = _field("state", "State", "state")
    NOTE = _field("note", "Note", "prose")
