"""Closes: which version of each day stood when a month was booked. A month's latest close is the one that counts."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from pjm_settle_engine.month_end.periods import BillingPeriod, parse_month
from pjm_settle_engine.month_end.records import OutOfDate, Record, Records, checked_note
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_transforms.basics.errors import SettleError


@dataclass(frozen=True)
class Close:
    month: BillingPeriod
    # 1 for the month's first close.
    number: int
    closed_at: datetime
    # By day, the version's number, and the hash of its lines. A day that was not settled has neither.
    versions: dict[date, int]
    results: dict[date, str]
    # The reasons against closing, if the month was closed anyway.
    reservations: list[str]
    note: str

    def version_of(self, store: Store, day: date) -> Version | None:
        """Gives the day's version at this close, or None if the day was not settled then."""
        if day not in self.versions:
            return None
        for version in store.versions(day):
            if version.number == self.versions[day] and version.manifest().results == self.results[day]:
                return version
        raise SettleError(
            f"{day} version {self.versions[day]}, on which {self.month} was closed, is missing or has been replaced. "
            "Restore it from a backup."
        )

    def stored_versions(self, store: Store) -> list[Version]:
        return [version for day in self.versions if (version := self.version_of(store, day))]


def closes_in(records: Sequence[Record]) -> list[Close]:
    closes: list[Close] = []
    for record in records:
        month = parse_month(record["month"])
        days = {date.fromisoformat(day): stood for day, stood in record["days"].items()}
        closes.append(
            Close(
                month,
                number=1 + sum(earlier.month == month for earlier in closes),
                closed_at=datetime.fromisoformat(record["at_utc"]),
                versions={day: stood["version"] for day, stood in days.items()},
                results={day: stood["results"] for day, stood in days.items()},
                reservations=record["reservations"],
                note=record["note"],
            )
        )
    return closes


def read_closes(store: Store) -> list[Close]:
    """Reads every close, the oldest first."""
    return closes_in(Records(store, "closes").read())


def latest_close(store: Store, day: date) -> Close | None:
    """Gives the latest close of the month that holds `day`."""
    return next((close for close in reversed(read_closes(store)) if day in close.month), None)


def closed_versions(store: Store) -> dict[date, list[Version]]:
    """Gives the versions of each closed month's latest close, by the month's first day."""
    latest = {close.month.first: close for close in read_closes(store)}
    return {first: close.stored_versions(store) for first, close in latest.items()}


def close_mark(versions: Sequence[Version], reservations: Sequence[str]) -> str:
    """Gives a text that identifies what a close would record, for a form to send back."""
    return hashlib.sha256("\n".join([*map(str, versions), *reservations]).encode()).hexdigest()[:16]


def record_close(
    store: Store,
    month: BillingPeriod,
    versions: Sequence[Version],
    reservations: Sequence[str],
    note: str,
    shown: str | None = None,
) -> bool:
    """Closes a month, and gives True. If it is already closed on those versions or later ones, nothing is recorded.

    `shown` is the `close_mark` of what the user saw. The close is refused if it would record anything else.
    """
    days = {
        str(version.day): {"version": version.number, "results": version.manifest().results} for version in versions
    }

    def compose(records: list[Record]) -> Record | None:
        if shown not in (None, close_mark(versions, reservations)):
            raise OutOfDate(f"The days of {month} have changed")
        earlier = [close for close in closes_in(records) if close.month == month]
        if earlier and all(version.number <= earlier[-1].versions.get(version.day, 0) for version in versions):
            return None
        return {"month": str(month), "days": days, "reservations": list(reservations), "note": checked_note(note)}

    return Records(store, "closes").add(compose)
