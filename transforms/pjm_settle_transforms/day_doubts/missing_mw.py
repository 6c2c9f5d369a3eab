"""The doubts about resources' MW that seem to be missing: a whole resource, its schedule, or some of its hours."""

from datetime import date, timedelta

import numpy as np

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import ONE_DAY, PER_HOUR
from pjm_settle_transforms.basics.terms import METERED_KINDS
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.day_doubts.earlier_days import WEEK
from pjm_settle_transforms.days.inputs import Inputs
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.columns import distinct, lacks_one_hour, place
from pjm_settle_transforms.tables.portfolio_tables import SCHEDULES


def doubt_missing_mw(day: Day) -> None:
    """Raises left_out, no_schedule and missing_hours for the day's resources."""
    _doubt_left_out(day)
    if not day.day_ahead_suspended:
        _doubt_no_schedule(day)
        _doubt_missing_hours(day)


def _scheduled_ids(inputs: Inputs, day: date) -> set[str]:
    return set(distinct(inputs.rows("schedules", day), "resource_id"))


def _doubt_left_out(day: Day) -> None:
    resources = day.resources
    left_out = resources.are(*METERED_KINDS) & ~day.quantities.active
    if not left_out.any():
        return
    is_explained = np.zeros_like(left_out)
    for table in (table for table in INPUT_TABLES.values() if table.needs_no_meter):
        named = left_out & resources.named_in(day.rows(table))
        if named.any():
            day.warn(f"No energy is settled for {resources.names(named)}, which has {table.name} rows only.")
        is_explained |= named

    def say(part: np.ndarray) -> str:
        return (
            f"No day-ahead or meter row on this day names {resources.names(part)}, which "
            f"{place(resources.rows, int(part.argmax()))} lists, so none of its energy is settled."
        )

    cure = "Add its rows, with 0 MW if it was idle, or give it a first_day or last_day in the resources table."
    day.doubt_each(doubts.LEFT_OUT, resources.ids, left_out & ~is_explained, say, cure)


def _doubt_no_schedule(day: Day) -> None:
    resources, quantities = day.resources, day.quantities
    has_schedule = quantities.schedules.given.any(axis=1)
    unscheduled = quantities.active & ~has_schedule
    if has_schedule.any():
        # A generator may well have no award, but a load always buys.
        unscheduled &= resources.are("load")
    if not unscheduled.any():
        return
    earlier: set[str] = set()
    for back in range(1, WEEK + 1):
        earlier |= day.history.once(_scheduled_ids, day.date - timedelta(back))
    had_schedule = np.array([name in earlier for name in resources.ids], bool)
    doubted = unscheduled & had_schedule if has_schedule.any() else had_schedule

    def say(part: np.ndarray) -> str:
        whole = "" if has_schedule.any() else " No other resource has one either."
        return (
            f"There is no day-ahead row for {resources.names(part)}, although the week before has some, so nothing of "
            f"it settles at day-ahead prices.{whole}"
        )

    day.doubt_each(doubts.NO_SCHEDULE, resources.ids, doubted, say)


def _doubt_missing_hours(day: Day) -> None:
    given = day.quantities.schedules.given
    hours_given = given.sum(axis=1)
    is_partial = (hours_given > 0) & (hours_given < day.hours)
    if not is_partial.any():
        return
    doubtful = lacks_one_hour(given) | (is_partial & day.resources.are("load")) | _broken_off(day, is_partial)
    day.doubt_missing_hours("schedule", day.quantities.schedules, day.resources.ids, doubtful[:, None] & ~given)


def _broken_off(day: Day, is_partial: np.ndarray) -> np.ndarray:
    """The generators that had a whole schedule yesterday, and today run on at full tilt after theirs stops."""
    quantities, found = day.quantities, np.zeros(len(is_partial), bool)
    given = quantities.schedules.given
    for n in np.flatnonzero(is_partial & given[:, 0] & ~given[:, -1] & day.resources.generating):
        hours = int(given[n].sum())
        last_mw = quantities.submitted_mw[n, hours - 1]
        runs_on = 2 * quantities.rt_mw[n, hours * PER_HOUR :].min() >= last_mw > 0
        found[n] = given[n, :hours].all() and runs_on
    if found.any():
        found &= day.grid(SCHEDULES, day.resources.series, PER_HOUR, day.date - ONE_DAY).given.all(axis=1)
    return found
