"""Disputes: differences taken up with PJM. Each opening, note and change of state is one record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal

from pjm_settle_engine.month_end.differing_periods import DifferingPeriod
from pjm_settle_engine.month_end.periods import BillingPeriod, parse_period
from pjm_settle_engine.month_end.records import OutOfDate, Record, Records, checked_note
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError

STATES = ("open", "sent", "settled", "rejected", "withdrawn")
LIVE_STATES = ("open", "sent")


@dataclass(frozen=True)
class Claim:
    """A difference between what PJM billed and our amount. A dispute records the claim as it stood when it was opened.

    Amounts have our signs.
    """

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
    # The parts of `theirs`, by the period of the statement that billed each, and which of those statements were kept.
    billed_by: dict[BillingPeriod, Decimal] = field(default_factory=dict, kw_only=True)
    kept: list[BillingPeriod] = field(default_factory=list, kw_only=True)
    # The hours or intervals in which a statement in detail differed from those versions.
    periods: list[DifferingPeriod] = field(default_factory=list, kw_only=True)

    @property
    def line_item(self) -> str:
        return "+".join(self.line_items)

    @property
    def difference(self) -> Decimal:
        return self.theirs - self.ours

    @property
    def subject(self) -> tuple[str, BillingPeriod, str | None, str]:
        return self.account, self.period, self.position_id, self.line_item

    @property
    def is_outstanding(self) -> bool:
        return abs(self.difference) > self.tolerance

    def billed_with(self, at_hand: Mapping[BillingPeriod, Decimal]) -> dict[BillingPeriod, Decimal]:
        """Brings `billed_by` up to date with the amounts of the statements `at_hand`, counting each statement once.

        A recorded amount stands in for a statement that is not at hand, unless it is an adjustment whose statement was
        kept and has since been set aside.
        """
        amounts = dict(at_hand)
        for period, amount in (self.billed_by or self._billed_as_one()).items():
            if period in self.kept and period != self.period:
                continue
            inside = [other for other in at_hand if period.holds(other)]
            starts_at_hand = any(other.first == period.first for other in inside)
            if not (starts_at_hand and any(other.last == period.last for other in inside)):
                amounts = {other: part for other, part in amounts.items() if other not in inside} | {period: amount}
        return amounts

    def _billed_as_one(self) -> dict[BillingPeriod, Decimal]:
        """Earlier releases recorded only the sum, which covers every statement up to `billed_through`."""
        first = self.period.first if self.baseline is None else self.period.last + timedelta(days=1)
        return {BillingPeriod(min(first, self.billed_through), self.billed_through): self.theirs}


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
        "billed_by": {str(period): str(amount) for period, amount in claim.billed_by.items()},
        "kept": [str(period) for period in claim.kept],
        "periods": [period.written() for period in claim.periods],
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
        billed_by={parse_period(period): Decimal(amount) for period, amount in claim.get("billed_by", {}).items()},
        kept=[parse_period(period) for period in claim.get("kept", [])],
        periods=[DifferingPeriod.read(period) for period in claim.get("periods", [])],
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


def claim_mark(claim: Claim, disputes: Sequence[Dispute]) -> str:
    """Gives a text that identifies a claim's amounts and counts its earlier disputes, for a form to send back."""
    return f"{claim.theirs:.6f} {claim.ours:.6f} {sum(other.subject == claim.subject for other in disputes)}"


def record_dispute(store: Store, claim: Claim, note: str = "", shown: str | None = None) -> Dispute:
    """Opens a dispute. `shown` is the `claim_mark` that the user saw, and any other claim is refused."""
    number = 0

    def compose(records: list[Record]) -> Record:
        nonlocal number
        disputes = disputes_in(records)
        for other in disputes:
            if other.subject == claim.subject and other.state in LIVE_STATES:
                raise SettleError(f"That difference is already {other}. Add a note to it, or withdraw it first.")
        if shown not in (None, claim_mark(claim, disputes)):
            raise OutOfDate("This difference has changed, or has been disputed,")
        number = len(disputes) + 1
        return {"dispute": number, "state": "open", "note": checked_note(note), "claim": _written(claim)}

    Records(store, "disputes").add(compose)
    return read_dispute(store, number)


def update_dispute(
    store: Store, number: int, state: str | None = None, note: str = "", changes_shown: int | None = None
) -> Dispute:
    """Adds a note, changes the state, or does both. Nothing is recorded if neither is new.

    `changes_shown` is the length of the history that the user saw. If the history has grown since, the update is
    refused, unless the next change was this same update, sent twice.
    """
    if state is not None and state not in STATES:
        raise SettleError(f"{state!r} is not a state of a dispute. They are {', '.join(STATES)}.")
    note = checked_note(note)

    def compose(records: list[Record]) -> Record | None:
        dispute = _numbered(disputes_in(records), number)
        if changes_shown not in (None, len(dispute.history)):
            following = dispute.history[changes_shown:][:1]
            if following and following[0].note == note and state in (None, following[0].state):
                return None
            raise OutOfDate(f"Dispute {number}, which is now {dispute.state}, has changed")
        if not note and state in (None, dispute.state):
            return None
        return {"dispute": number, "state": state or dispute.state, "note": note}

    Records(store, "disputes").add(compose)
    return read_dispute(store, number)
