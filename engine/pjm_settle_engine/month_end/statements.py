"""Kept statements: PJM's monthly bills, from which the balance with PJM is worked out.

A record adds statements, sets statements aside, or does both when a reissued statement replaces an earlier statement.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from pjm_settle_engine.month_end.periods import BillingPeriod, parse_month
from pjm_settle_engine.month_end.records import OutOfDate, Record, Records
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError


class KeptRow(NamedTuple):
    """One amount, as the statement has it."""

    row: int
    # The earlier month that the row adjusts, if the row is an adjustment.
    adjusts: BillingPeriod | None
    position: str | None
    # `label` is PJM's number or our name for the line item. `name` is PJM's wording, if the statement has it.
    label: str
    name: str
    amount: Decimal
    # In PJM's layout, 1 under CHARGES and -1 under CREDITS. In our layout it is None, and the mapping gives the sign.
    sign: int | None


@dataclass(frozen=True)
class Statement:
    """One account's bill for one month, with the adjustments that it makes to earlier months."""

    source: str
    # The name that the statement gives, and our name for that account.
    customer: str
    account: str
    month: BillingPeriod
    invoice: str
    in_pjm_layout: bool
    rows: tuple[KeptRow, ...]
    file_hash: str = ""
    # The number is 0 until the statement is kept. The state is "kept", "set aside" or "replaced by N".
    number: int = 0
    state: str = "kept"

    def __str__(self) -> str:
        return f"statement {self.number} ({self.source})"

    @property
    def is_counted(self) -> bool:
        return self.state == "kept"

    @property
    def bills_its_month(self) -> bool:
        """Is false for a table in our layout that holds only adjustments."""
        return self.in_pjm_layout or any(row.adjusts is None for row in self.rows)

    @property
    def months(self) -> set[BillingPeriod]:
        """Gives the months that the statement bills or adjusts."""
        adjusted = {row.adjusts for row in self.rows if row.adjusts}
        return adjusted | {self.month} if self.bills_its_month else adjusted

    def clashes_with(self, other: "Statement") -> bool:
        """Says whether the two are issues of the same bill, so that counting both would count amounts twice."""
        is_same_bill = (self.account, self.month) == (other.account, other.month)
        return is_same_bill and not self.months.isdisjoint(other.months)

    def is_copy_of(self, other: "Statement") -> bool:
        """Says whether the two bill the same amounts, even if a spreadsheet has saved either file again."""
        return self.clashes_with(other) and self._amounts() == other._amounts()

    def _amounts(self) -> list[tuple[str, str, str, int, Decimal]]:
        return sorted((str(row.adjusts), row.position or "", row.label, row.sign or 0, row.amount) for row in self.rows)


class Reissued(SettleError):
    """A statement differs from the kept statement for its account and month."""

    def __init__(self, new: Statement, earlier: Statement) -> None:
        super().__init__(
            f"{new.source} bills {new.account} for {new.month}, and so does {earlier}, with other amounts. "
            f"Nothing was kept. If PJM reissued the statement, add --replace to set statement {earlier.number} aside."
        )


def _written(statement: Statement) -> Record:
    return {
        "source": statement.source,
        "customer": statement.customer,
        "account": statement.account,
        "month": str(statement.month),
        "invoice": statement.invoice,
        "in_pjm_layout": statement.in_pjm_layout,
        "file_hash": statement.file_hash,
        "rows": [
            row._asdict() | {"adjusts": str(row.adjusts) if row.adjusts else None, "amount": str(row.amount)}
            for row in statement.rows
        ],
    }


def _read_row(row: Record) -> KeptRow:
    adjusts = parse_month(row["adjusts"]) if row["adjusts"] else None
    return KeptRow(row["row"], adjusts, row["position"], row["label"], row["name"], Decimal(row["amount"]), row["sign"])


def statements_in(records: Sequence[Record]) -> list[Statement]:
    statements: list[Statement] = []
    for record in records:
        for added in record["added"]:
            parsed = {"month": parse_month(added["month"]), "rows": tuple(map(_read_row, added["rows"]))}
            statements.append(Statement(**(added | parsed), number=len(statements) + 1))
        for number, state in record["no_longer_counted"].items():
            statements[int(number) - 1] = replace(statements[int(number) - 1], state=state)
    return statements


def read_statements(store: Store) -> list[Statement]:
    """Reads every statement that was ever kept, the oldest first."""
    return statements_in(Records(store, "statements").read())


def counted_statements(store: Store) -> list[Statement]:
    """Reads the statements that have not been set aside or replaced."""
    return [statement for statement in read_statements(store) if statement.is_counted]


def numbered(statements: Sequence[Statement], number: int) -> Statement:
    if not 1 <= number <= len(statements):
        raise SettleError(f"There is no statement {number}. `pjm-settle statements list` lists them.")
    return statements[number - 1]


def statements_mark(statements: Collection[Statement]) -> str:
    """Gives a text that changes whenever a statement is kept or set aside, for a form to send back."""
    return f"{len(statements)}-{sum(statement.is_counted for statement in statements)}"


class Keeping(NamedTuple):
    """What became of a statement that was offered to the store."""

    statement: Statement
    is_new: bool
    replaced: list[Statement]


def keep_statements(
    store: Store, offered: Sequence[Statement], replaces: bool = False, shown: str | None = None
) -> list[Keeping]:
    """Keeps all the statements or none of them. A copy of a kept statement changes nothing.

    A statement that clashes with a kept statement raises `Reissued`, unless it `replaces` it. `shown` is the
    `statements_mark` that the user saw, and nothing is kept if the mark has changed since.
    """
    outcomes: list[Keeping] = []

    def compose(records: list[Record]) -> Record | None:
        outcomes.clear()
        stored = statements_in(records)
        added: list[Statement] = []
        replaced: dict[str, str] = {}
        for statement in offered:
            clashing = [other for other in (*stored, *added) if other.is_counted and other.clashes_with(statement)]
            if copy := next((other for other in clashing if other.is_copy_of(statement)), None):
                outcomes.append(Keeping(copy, False, []))
                continue
            if rival := next((other for other in clashing if other in added), None):
                raise SettleError(
                    f"{rival.source} and {statement.source} both bill {statement.account} for {statement.month}. "
                    "Nothing was kept. Give only the statement that is current."
                )
            if clashing and not replaces:
                raise Reissued(statement, clashing[0])
            added.append(replace(statement, number=len(stored) + len(added) + 1))
            replaced |= {str(other.number): f"replaced by {added[-1].number}" for other in clashing}
            outcomes.append(Keeping(added[-1], True, clashing))
        if not added:
            return None
        if shown not in (None, statements_mark(stored)):
            raise OutOfDate("The kept statements have changed")
        return {"added": [_written(statement) for statement in added], "no_longer_counted": replaced}

    Records(store, "statements").add(compose)
    return outcomes


def set_aside(store: Store, number: int) -> tuple[Statement, bool]:
    """Stops counting a statement. Returns the statement, and False if it had already stopped counting."""

    def compose(records: list[Record]) -> Record | None:
        if not numbered(statements_in(records), number).is_counted:
            return None
        return {"added": [], "no_longer_counted": {str(number): "set aside"}}

    is_new = Records(store, "statements").add(compose)
    return numbered(read_statements(store), number), is_new
