"""Disputes: differences taken up with PJM. Each opening, note and change of state is one record."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.month_end.records import Record, Records, checked_note
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError

STATES = ("open", "sent", "settled", "rejected", "withdrawn")
LIVE_STATES = ("open", "sent")


@dataclass(frozen=True)
class Claim:
    """A difference as it stood when it was disputed. Amounts have our signs."""

    account: str
    period: BillingPeriod
    # This is None if the claim is for the whole account.
    position_id: str | None
    # There are several line items where PJM bills them as one.
    line_items: list[str]
    pjm_numbers: str
    theirs: Decimal
    ours: Decimal
    tolerance: Decimal
    # Where the billed amounts stand, PJM's numbers for those bills, and the last day of the latest of them.
    statements: list[str]
    invoices: list[str]
    billed_through: date
    # By day, the versions that give our amount. For an adjustment, ours is their change from those of the `baseline`.
    versions: dict[date, int]
    baseline: dict[date, int] | None

    @property
    def line_item(self) -> str:
        return "+".join(self.line_items)

    @property
    def difference(self) -> Decimal:
        return self.theirs - self.ours

    @property
    def subject(self) -> tuple[str, BillingPeriod, str | None, str]:
        return self.account, self.period, self.position_id, self.line_item


@dataclass(frozen=True)
class Change:
    at: datetime
    state: str
    note: str


@dataclass(frozen=True)
class Dispute(Claim):
    number: int
    history: list[Change] = field(default_factory=list)

    def __str__(self) -> str:
        return f"dispute {self.number} ({self.state})"

    @property
    def state(self) -> str:
        return self.history[-1].state

    @property
    def opened_at(self) -> datetime:
        return self.history[0].at

    @property
    def changed_at(self) -> datetime:
        return self.history[-1].at


def _written(claim: Claim) -> Record:
    return {
        "account": claim.account,
        "first_day": str(claim.period.first),
        "last_day": str(claim.period.last),
        "position_id": claim.position_id,
        "line_items": claim.line_items,
        "pjm_numbers": claim.pjm_numbers,
        "theirs": str(claim.theirs),
        "ours": str(claim.ours),
        "tolerance": str(claim.tolerance),
        "statements": claim.statements,
        "invoices": claim.invoices,
        "billed_through": str(claim.billed_through),
        "versions": {str(day): number for day, number in claim.versions.items()},
        "baseline": None if claim.baseline is None else {str(day): number for day, number in claim.baseline.items()},
    }


def _by_day(numbers: dict[str, int]) -> dict[date, int]:
    return {date.fromisoformat(day): number for day, number in numbers.items()}


def _opened(number: int, claim: Record) -> Dispute:
    return Dispute(
        account=claim["account"],
        period=BillingPeriod(date.fromisoformat(claim["first_day"]), date.fromisoformat(claim["last_day"])),
        position_id=claim["position_id"],
        line_items=claim["line_items"],
        pjm_numbers=claim["pjm_numbers"],
        theirs=Decimal(claim["theirs"]),
        ours=Decimal(claim["ours"]),
        tolerance=Decimal(claim["tolerance"]),
        statements=claim["statements"],
        invoices=claim["invoices"],
        billed_through=date.fromisoformat(claim["billed_through"]),
        versions=_by_day(claim["versions"]),
        baseline=None if claim["baseline"] is None else _by_day(claim["baseline"]),
        number=number,
    )


def disputes_in(records: Sequence[Record]) -> list[Dispute]:
    disputes: dict[int, Dispute] = {}
    for record in records:
        number = record["dispute"]
        if "claim" in record:
            disputes[number] = _opened(number, record["claim"])
        disputes[number].history.append(
            Change(datetime.fromisoformat(record["at_utc"]), record["state"], record["note"])
        )
    return list(disputes.values())


def read_disputes(store: Store) -> list[Dispute]:
    """Reads every dispute, the oldest first."""
    return disputes_in(Records(store, "disputes").read())


def _numbered(disputes: list[Dispute], number: int) -> Dispute:
    if not 1 <= number <= len(disputes):
        raise SettleError(f"There is no dispute {number}. `pjm-settle dispute` lists them.")
    return disputes[number - 1]


def read_dispute(store: Store, number: int) -> Dispute:
    return _numbered(read_disputes(store), number)


def record_dispute(store: Store, claim: Claim, note: str = "") -> Dispute:
    number = 0

    def compose(records: list[Record]) -> Record:
        nonlocal number
        disputes = disputes_in(records)
        for other in disputes:
            if other.subject == claim.subject and other.state in LIVE_STATES:
                raise SettleError(f"That difference is already {other}. Add a note to it, or withdraw it first.")
        number = len(disputes) + 1
        return {"dispute": number, "state": "open", "note": checked_note(note), "claim": _written(claim)}

    Records(store, "disputes").add(compose)
    return read_dispute(store, number)


def update_dispute(store: Store, number: int, state: str | None = None, note: str = "") -> Dispute:
    """Adds a note, changes the state, or does both. Nothing is recorded if neither is new."""
    if state is not None and state not in STATES:
        raise SettleError(f"{state!r} is not a state of a dispute. They are {', '.join(STATES)}.")
    note = checked_note(note)

    def compose(records: list[Record]) -> Record | None:
        dispute = _numbered(disputes_in(records), number)
        if not note and state in (None, dispute.state):
            return None
        return {"dispute": number, "state": state or dispute.state, "note": note}

    Records(store, "disputes").add(compose)
    return read_dispute(store, number)
