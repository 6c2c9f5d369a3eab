"""Finds the days of a store that wait for rows, and those that have waited too long. Imports nothing heavy."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from pjm_settle_engine.data_miner import feeds
from pjm_settle_engine.store.attempts import unsettled
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.states import day_state
from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import ONE_DAY, day_start, describe_days, moment_of

# The doubts that PJM cures by itself, and the feed that will.
_CURED_BY = {
    doubts.UNVERIFIED_PRICE.code: feeds.VERIFIED.name,
    doubts.UNVERIFIED_LOAD.code: feeds.LOAD.name,
    doubts.ESTIMATED_ZONE_PRICE.code: feeds.SETTLEMENT.name,
}


@dataclass(frozen=True)
class Wait:
    """A day that waits for PJM to post a feed, or for the user's own rows."""

    day: date
    # The feeds that the day waits for. There are none if it waits for the user's own rows.
    feeds: list[str]
    # The day has a version, and waits only for final rows.
    is_provisional: bool


def wait_of(store: Store, day: date) -> Wait | None:
    state = day_state(store, day)
    if state.status == "waiting":
        return Wait(day, state.waits_for, is_provisional=False)
    codes = {doubt.code for doubt in state.doubts if not doubt.accepted}
    cures = [feed for code, feed in _CURED_BY.items() if code in codes]
    return Wait(day, cures, is_provisional=True) if cures and state.status == "provisional" else None


def waits(store: Store, first: date, last: date) -> list[Wait]:
    """Lists the days for which another pull may bring something."""
    return [wait for day in store.known_days(first, last) if (wait := wait_of(store, day)) and wait.feeds]


def overdue(store: Store, now: datetime, patience: timedelta) -> list[date]:
    """Lists the days that, `patience` after their end, still wait for a feed, for verified prices or for the user's
    rows.
    """
    today, settled = now.date(), store.days()
    late = []
    for day in sorted({*unsettled(store), *store.days(today - feeds.REVISED_FOR, today)}):
        wait = wait_of(store, day)
        if wait is None or now < moment_of(day_start(day + ONE_DAY)) + patience:
            continue
        if wait.is_provisional:
            # Verified load and the settlement feeds take weeks as a matter of course.
            is_late = feeds.VERIFIED.name in wait.feeds
        else:
            # Nobody expects the user's rows on days before their first.
            is_late = bool(wait.feeds or (settled and settled[0] < day))
        if is_late:
            late.append(day)
    return late


def describe_overdue(late: Iterable[Wait]) -> str:
    days_of = defaultdict(list)
    for wait in late:
        if wait.feeds:
            what = f"{'final rows of ' if wait.is_provisional else ''}{', '.join(wait.feeds)}"
            cure = "Check Data Miner and PJM_API_KEY, or add the files yourself."
        else:
            what, cure = "your schedules or meter readings", "Add them, with 0 MW if there was nothing."
        days_of[f"waited too long for {what}. {cure}"].append(wait.day)
    return "\n".join(
        f"{describe_days(days, most=50)} {'has' if len(days) == 1 else 'have'} {why}" for why, days in days_of.items()
    )
