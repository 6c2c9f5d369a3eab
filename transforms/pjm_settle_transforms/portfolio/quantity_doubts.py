"""The doubts about resources' MW: schedules that seem to be missing, and readings that cannot be right."""

from datetime import date, timedelta

import numpy as np

from pjm_settle_transforms import doubts
from pjm_settle_transforms.calendar import ONE_DAY, PER_HOUR
from pjm_settle_transforms.columns import distinct, lacks_one_hour, stretches
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.inputs.declarations import MW_PLACES
from pjm_settle_transforms.source import Inputs
from pjm_settle_transforms.terms import METERED_KINDS, VIRTUAL_KINDS

_MW = 10**MW_PLACES
_LARGEST_MW = {"generator": 5_000, "load": 200_000}
_DAYS_LOOKED_BACK = 7
_DEAD_HOURS = 6
_CODES = (-999, -999.9, -999.99, -999.999, -9999, -99999, -999999, 9999, 9999.9, 9999.99, 9999.999, 99999, 999999)
# Registers of 16 and 24 bits, all ones.
_OVERFLOWS = (32767, -32768, 65535, 16777.215)
_ERROR_CODES = np.round(np.array(_CODES + _OVERFLOWS) * _MW).astype(np.int64)


def doubt_quantities(day: Day) -> None:
    _doubt_left_out(day)
    if not day.day_ahead_suspended:
        _doubt_no_schedule(day)
        _doubt_missing_hours(day)
    _doubt_totals(day)
    _doubt_peaks(day)
    _doubt_dead_meters(day)


def _scheduled_ids(inputs: Inputs, day: date) -> set[str]:
    return set(distinct(inputs.rows("schedules", day), "resource_id"))


def _doubt_left_out(day: Day) -> None:
    resources = day.resources
    left_out = resources.are(*METERED_KINDS) & ~day.quantities.active
    if not left_out.any():
        return
    # Regulation needs no meter.
    regulates = np.isin(resources.ids, distinct(day.inputs.rows("regulation", day.date), "resource_id"))
    if (left_out & regulates).any():
        day.warn(f"No energy is settled for {resources.names(left_out & regulates)}, which has regulation rows only.")
    if (left_out & ~regulates).any():
        day.doubt(
            doubts.LEFT_OUT, f"Left out, with no day-ahead or meter rows: {resources.names(left_out & ~regulates)}."
        )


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
    for back in range(1, _DAYS_LOOKED_BACK + 1):
        earlier |= day.history.once(_scheduled_ids, day.date - timedelta(back))
    had_schedule = np.array([name in earlier for name in resources.ids], bool)
    settles = "so all of it settles at real-time prices"
    if not has_schedule.any() and had_schedule.any():
        day.doubt(doubts.NO_SCHEDULE, f"No resource has a day-ahead row, though the week before has some, {settles}.")
    elif (unscheduled & had_schedule).any():
        names = resources.names(unscheduled & had_schedule)
        day.doubt(doubts.NO_SCHEDULE, f"{names} has no day-ahead row, though the week before has some, {settles}.")


def _doubt_missing_hours(day: Day) -> None:
    given = day.quantities.schedules.given
    hours_given = given.sum(axis=1)
    is_partial = (hours_given > 0) & (hours_given < day.hours)
    if not is_partial.any():
        return
    doubtful = lacks_one_hour(given) | (is_partial & day.resources.are("load")) | _broken_off(day, is_partial)
    if doubtful.any():
        where = day.describe(doubtful[:, None] & ~given, day.resources.series.label, PER_HOUR)
        day.doubt(doubts.MISSING_HOURS, f"The schedule was taken as 0 MW for {where}.")


def _broken_off(day: Day, is_partial: np.ndarray) -> np.ndarray:
    """The generators that had a whole schedule yesterday, and today run on at full tilt after theirs stops."""
    quantities, found = day.quantities, np.zeros(len(is_partial), bool)
    given = quantities.schedules.given
    for n in np.flatnonzero(is_partial & given[:, 0] & ~given[:, -1] & day.resources.are("generator")):
        hours = int(given[n].sum())
        last_mw = quantities.submitted_mw[n, hours - 1]
        runs_on = 2 * quantities.rt_mw[n, hours * PER_HOUR :].min() >= last_mw > 0
        found[n] = given[n, :hours].all() and runs_on
    if found.any():
        found &= day.grid("schedules", day.resources.series, PER_HOUR, day.date - ONE_DAY).given.all(axis=1)
    return found


def _doubt_totals(day: Day) -> None:
    resources, quantities = day.resources, day.quantities
    is_metered = resources.are(*METERED_KINDS)
    metered, scheduled = quantities.gross_mw.sum(axis=1), quantities.submitted_mw.sum(axis=1) * PER_HOUR

    # Storage nets to nearly nothing over a day, so what flows either way is compared.
    flowed, planned = np.abs(quantities.gross_mw).sum(axis=1), np.abs(quantities.submitted_mw).sum(axis=1) * PER_HOUR
    smaller, larger = np.minimum(flowed, planned), np.maximum(flowed, planned)
    far_apart = is_metered & (smaller > 0) & (larger >= 100 * smaller)
    if far_apart.any():
        n = int(far_apart.argmax())
        day.doubt(
            doubts.IMPLAUSIBLE_MW,
            f"Meter and schedule differ a hundredfold for {resources.names(far_apart)}: {resources.ids[n]} has "
            f"{flowed[n] / _MW / PER_HOUR:,.3f} MWh metered and {planned[n] / _MW / PER_HOUR:,.3f} scheduled.",
        )

    negative = resources.are("load") & ((metered < 0) | (scheduled < 0))
    negative |= resources.are(*VIRTUAL_KINDS) & (quantities.da_mw.sum(axis=1) < 0)
    only_produces = (scheduled > 0) & (quantities.submitted_mw >= 0).all(axis=1)
    negative |= resources.are("generator") & only_produces & (metered < 0)
    if negative.any():
        day.doubt(
            doubts.IMPLAUSIBLE_MW,
            f"The day's MWh are negative for {resources.names(negative)}. What a kind normally does is positive.",
        )


def _doubt_peaks(day: Day) -> None:
    resources, quantities = day.resources, day.quantities
    readings = quantities.gross_mw
    peak_reading = np.maximum(readings.max(axis=1), -readings.min(axis=1))
    peak = np.maximum(peak_reading, np.abs(quantities.da_mw).max(axis=1))
    for kind, largest in _LARGEST_MW.items():
        too_large = resources.are(kind) & (peak > largest * _MW)
        if too_large.any():
            day.doubt(
                doubts.IMPLAUSIBLE_MW, f"{resources.names(too_large)} passes {largest:,} MW, which no {kind} does."
            )

    coded = np.zeros(readings.shape, bool)
    for n in np.flatnonzero(peak_reading >= np.abs(_ERROR_CODES).min()):
        is_code = np.isin(readings[n], _ERROR_CODES)
        others = readings[n, ~is_code]
        # A large load passes through such a value honestly, between readings like it.
        for code in np.unique(readings[n, is_code]):
            if not (np.abs(others - code) < abs(code) // 4).any():
                coded[n] |= readings[n] == code
    if coded.any():
        where = day.describe(coded, resources.series.label)
        day.doubt(doubts.IMPLAUSIBLE_MW, f"The reading is an error code, {readings[coded][0] / _MW:g}, for {where}.")


def _doubt_dead_meters(day: Day) -> None:
    quantities = day.quantities
    loads = np.flatnonzero(day.resources.are("load") & quantities.active)
    has_power = quantities.gross_mw[loads].reshape(len(loads), day.hours, PER_HOUR).any(axis=2)
    silent = ~has_power & (quantities.submitted_mw[loads] > 0)
    dead = np.zeros(quantities.submitted_mw.shape, bool)
    for n in np.flatnonzero(silent.sum(axis=1) >= _DEAD_HOURS):
        for first, last in stretches(silent[n]):
            dead[loads[n], first:last] = last - first >= _DEAD_HOURS
    if dead.any():
        where = day.describe(dead, day.resources.series.label, PER_HOUR)
        day.doubt(doubts.IMPLAUSIBLE_MW, f"The meter reads 0 in scheduled hours for {where}.")
