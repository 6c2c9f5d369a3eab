"""Closes a month: checks that every day is firm, and records which versions were booked."""

from collections import defaultdict
from datetime import date

from pjm_settle_engine.month_end.closes import Close, latest_close, record_close
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.states import DayState, day_states
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError


def reservations(store: Store, month: date | BillingPeriod) -> list[str]:
    """Lists the reasons that the month is not ready to close. The list is empty if every day is firm."""
    return _reservations(day_states(store, _as_month(month).days()))


def close_month(store: Store, month: date | BillingPeriod, anyway: bool = False, note: str = "") -> tuple[Close, bool]:
    """Closes the month on each day's latest version. Unless `anyway`, a day that is not firm stops the close.

    Returns the close, and whether it is new. Closing again on the same versions records nothing.
    """
    month = _as_month(month)
    states = day_states(store, month.days())
    versions = [state.version for state in states if state.version]
    if not versions:
        raise SettleError(f"No day of {month} has been settled in {store.path}, so there is nothing to close.")
    for version in versions:
        version.require_intact()
    held_back = _reservations(states)
    if held_back and not anyway:
        cure = "Mend those days and `run` them again, or close the month as it is with --anyway."
        raise SettleError("\n".join([f"{month} was not closed:", *(f"  {reason}" for reason in held_back), cure]))
    is_new = record_close(store, month, versions, held_back, note)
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
