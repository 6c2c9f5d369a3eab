"""Closes a month: checks that every day is firm, and records which versions were booked."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from pjm_settle.analysis.common.totals import Totals, combined, totals_of_manifests
from pjm_settle_engine.month_end.closes import Close, close_mark, latest_close, read_closes, record_close
from pjm_settle_engine.month_end.disputes import LIVE_STATES, Dispute, read_disputes
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.states import DayState, day_states
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError


def reservations(store: Store, month: date | BillingPeriod) -> list[str]:
    """Lists the reasons that the month is not ready to close. The list is empty if every day is firm."""
    return _reservations(day_states(store, _as_month(month).days()))


def mark_of(states: list[DayState]) -> str:
    """Gives the `close_mark` of closing on these days as they stand."""
    return close_mark([state.version for state in states if state.version], _reservations(states))


@dataclass(frozen=True)
class Booking:
    """What a close booked. The amounts are None if a version that it rests on cannot be read."""

    close: Close
    totals: Totals | None
    # The change in the net since the month's close before, if there was one.
    change: Decimal | None


def bookings(store: Store, month: BillingPeriod) -> list[Booking]:
    """Lists the month's closes, the oldest first, each with its totals."""
    booked: list[Booking] = []
    for close in (close for close in read_closes(store) if close.month == month):
        try:
            totals = combined(totals_of_manifests(version.manifest() for version in close.stored_versions(store)))
        except SettleError:
            totals = None
        before = booked[-1].totals if booked else None
        booked.append(Booking(close, totals, totals.net - before.net if totals and before else None))
    return booked


def live_disputes(store: Store, month: BillingPeriod) -> list[Dispute]:
    """Lists the open and sent disputes about this month or an earlier month."""
    return [
        dispute
        for dispute in read_disputes(store)
        if dispute.state in LIVE_STATES and dispute.period.first <= month.last
    ]


def close_month(
    store: Store, month: date | BillingPeriod, anyway: bool = False, note: str = "", shown: str | None = None
) -> tuple[Close, bool]:
    """Closes the month on each day's latest version. Unless `anyway`, a day that is not firm stops the close.

    Returns the close, and whether it is new. Closing again on the same versions records nothing. `shown` is the
    mark of the days as the user saw them, from `mark_of`.
    """
    month = _as_month(month)
    states = day_states(store, month.days())
    versions = [state.version for state in states if state.version]
    if not versions:
        raise SettleError(f"No day of {month} has been settled in {store.path}, so there is nothing to close.")
    for version in versions:
        version.require_intact()
    held_back = _reservations(states)
    # If the days have changed since they were shown, `record_close` refuses them for that reason.
    if held_back and not anyway and shown in (None, mark_of(states)):
        cure = "Mend those days and `run` them again, or close the month as it is with --anyway."
        raise SettleError("\n".join([f"{month} was not closed:", *(f"  {reason}" for reason in held_back), cure]))
    is_new = record_close(store, month, versions, held_back, note, shown)
    close = latest_close(store, month.first)
    assert close is not None
    return close, is_new


def _as_month(month: date | BillingPeriod) -> BillingPeriod:
    return month_of(month) if isinstance(month, date) else month


def _reservations(states: list[DayState]) -> list[str]:
    """Gives a sentence for each status other than firm, with the days that have that status."""
    days_of = defaultdict(list)
    for state in states:
        if state.status != "firm":
            days_of[_status_in_words(state)].append(state.day)
    return [f"{describe_days(days, most=31)}: {words}" for words, days in days_of.items()]


def _status_in_words(state: DayState) -> str:
    if state.status == "provisional":
        codes = sorted({doubt.code for doubt in state.doubts if not doubt.accepted})
        return f"provisional ({', '.join(codes)})" if codes else "provisional"
    if state.version is None and state.status != "not settled":
        return f"not settled ({state.status})"
    return state.status
