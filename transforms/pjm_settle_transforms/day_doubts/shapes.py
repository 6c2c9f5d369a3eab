"""The doubts about a day's shape: running totals, zeros that were never read, and MW with their sign reversed."""

import numpy as np

from pjm_settle_transforms.basics.calendar import PER_HOUR, delivery_year
from pjm_settle_transforms.basics.terms import METERED_KINDS, VIRTUAL_KINDS
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.day_doubts.earlier_days import WEEK, DayMw, earlier_days
from pjm_settle_transforms.day_doubts.mw_evidence import MW, at_night, doubt_mw, in_mw, meter_of
from pjm_settle_transforms.families.capacity.tables import COMMITMENTS
from pjm_settle_transforms.tables.columns import any_in_hour, any_in_line, by_hour, numbers, stretches
from pjm_settle_transforms.tables.portfolio_tables import METERS, SCHEDULES

_DAY_HOURS = 24
# A register rises in at least this many hours of a day. A solar plant's does so even in December.
_RISING_HOURS = 4
_SILENT_HOURS = 6
# A load that read 0 for this many hours running in the week before is known to switch off.
_KNOWN_PAUSE_HOURS = 3
# The most that a plant at rest takes: a share of its size, or, where its size is unknown, a steady or an uneven draw.
_REST_SHARE, _REST_STEADY_MW, _REST_UNEVEN_MW = 0.15, 15 * MW, 2 * MW
_NEGATE = "Correct the sign, or give the file negate = true in pjm-settle.toml."


def doubt_shapes(day: Day) -> None:
    """Raises implausible_mw for each resource whose day has a shape that no resource of its kind has."""
    _doubt_running_totals(day)
    _doubt_silent_loads(day)
    _doubt_negative_loads(day)
    _doubt_negative_virtuals(day)
    _doubt_reversed_generators(day)


def _doubt_running_totals(day: Day) -> None:
    quantities, mw = day.quantities, day.quantities.gross_mw
    is_metered = quantities.active & day.resources.are(*METERED_KINDS)
    suspects = np.flatnonzero(is_metered & (mw[:, -1] > mw[:, 0]) & (mw[:, 0] >= 0))
    suspects = suspects[(np.diff(mw[suspects], axis=1) >= 0).all(axis=1)]
    today = by_hour(mw[suspects]).mean(axis=2)
    rises = (np.diff(today, axis=1) > 0).sum(axis=1)
    # A slow start-up that was scheduled is no register.
    total = today.sum(axis=1)
    is_suspect = (rises >= _RISING_HOURS) & (4 * np.abs(total - quantities.submitted_mw[suspects].sum(axis=1)) > total)
    suspects, today, rises = suspects[is_suspect], today[is_suspect], rises[is_suspect]
    if not len(suspects):
        return
    (yesterday,) = earlier_days(day, METERS, suspects, 1)
    doubted = np.zeros(len(mw), bool)
    for line, n in enumerate(suspects):
        before = yesterday.hourly[line][~np.isnan(yesterday.hourly[line])]
        steps = np.diff(before, append=today[line, 0])
        if len(before) and (steps >= 0).all() and (steps > 0).sum() >= min(_RISING_HOURS, len(before)):
            # A plant that starts from 0 may rise for some hours on each side of midnight, but not all day.
            is_a_start = before[0] <= 0 and steps[-1] > 0 and 2 * rises[line] <= day.hours
            doubted[n] = not is_a_start
    doubt_mw(
        day,
        doubted,
        lambda n: (
            f"{meter_of(day, n)} only ever rises, since the day before and from {in_mw(mw[n, 0])} to "
            f"{in_mw(mw[n, -1])} MW on this day, as a register's running total does."
        ),
        "Give each period's own energy, which is its reading less the reading before.",
    )


def _doubt_silent_loads(day: Day) -> None:
    quantities = day.quantities
    is_load = quantities.active & day.resources.are("load")
    is_zero = (quantities.gross_mw == 0) & is_load[:, None]
    if not is_zero.any():
        return
    scheduled = _long_runs(~any_in_hour(~is_zero) & (quantities.submitted_mw > 0)).repeat(PER_HOUR, axis=1)
    unusual = _unusual_zeros(day, is_zero & ~any_in_line(scheduled)[:, None])
    for silent, why in ((scheduled, "it is scheduled then"), (unusual, "it drew power on the days before")):

        def evidence(n: int, silent: np.ndarray = silent, why: str = why) -> str:
            return f"{day.describe(silent[n][None], lambda _: f'{meter_of(day, n)} reads 0')}, although {why}."

        cure = (
            "If the readings were not in yet, replace the zeros. If the load was off, accept this doubt for its days."
        )
        doubt_mw(day, any_in_line(silent), evidence, cure)


def _long_runs(by_hours: np.ndarray) -> np.ndarray:
    """Keeps the runs of six hours or more in a mask by resource and hour."""
    long = np.zeros(by_hours.shape, bool)
    for n in np.flatnonzero(by_hours.sum(axis=1) >= _SILENT_HOURS):
        for first, last in stretches(by_hours[n]):
            long[n, first:last] = last - first >= _SILENT_HOURS
    return long


def _unusual_zeros(day: Day, is_zero: np.ndarray) -> np.ndarray:
    """The long runs of zeros, by resource and interval, for which a load's earlier days give no precedent."""
    unusual = np.zeros(is_zero.shape, bool)
    suspects = np.flatnonzero(is_zero[:, 0] | (is_zero.sum(axis=1) >= _SILENT_HOURS * PER_HOUR))
    if not len(suspects):
        return unusual
    # The zeros may have begun up to a week ago, and are judged by the week before they began.
    days = earlier_days(day, METERS, suspects, 2 * WEEK)
    hourly, highest = np.hstack([one.hourly for one in days]), np.column_stack([one.highest for one in days])
    for line, n in enumerate(suspects):
        unusual[n] = _first_pause(day.quantities.gross_mw[n], hourly[line])
        if is_zero[n].all() and _drew_power_daily(highest[line]):
            unusual[n] = True
    unusual[_planned_shutdowns(day, unusual)] = False
    return unusual


def _first_pause(today: np.ndarray, earlier_hours: np.ndarray) -> np.ndarray:
    """Today's intervals in long runs of zeros, if the load did not pause in the week before the first run began."""
    earlier = len(earlier_hours) * PER_HOUR
    mw, paused = np.append(earlier_hours.repeat(PER_HOUR), today), np.zeros(len(today), bool)
    runs = [(a, b) for a, b in stretches(mw == 0) if b > earlier and b - a >= _SILENT_HOURS * PER_HOUR]
    week_length = WEEK * _DAY_HOURS * PER_HOUR
    if not runs or runs[0][0] < earlier - week_length:
        return paused
    week = mw[max(runs[0][0] - week_length, 0) : runs[0][0]]
    has_paused = any(b - a >= _KNOWN_PAUSE_HOURS * PER_HOUR for a, b in stretches(week == 0))
    if has_paused or (week > 0).sum() < (_DAY_HOURS - 1) * PER_HOUR:
        return paused
    for first, last in runs:
        paused[max(first - earlier, 0) : last - earlier] = True
    # Solar panels that have covered the whole load before may do so for longer on a bright day.
    is_solar = (week <= 0).any() and not at_night(any_in_hour(paused)[None]).any()
    return paused & (not is_solar)


def _drew_power_daily(highest: np.ndarray) -> bool:
    """Whether a load drew power on each of the seven days before its days of zeros began."""
    last_week = np.trim_zeros(highest, "b")[-WEEK:]
    return len(last_week) == WEEK and bool((last_week > 0).all())


def _planned_shutdowns(day: Day, silent: np.ndarray) -> np.ndarray:
    """The loads that usually buy day-ahead, and scheduled 0 MW for every one of their silent hours."""
    schedules, mw = day.quantities.schedules, day.quantities.submitted_mw
    is_foreseen = ~any_in_hour(silent) | (schedules.given & (mw == 0))
    loads = np.flatnonzero(silent.any(axis=1) & is_foreseen.all(axis=1))
    if not len(loads):
        return loads
    bought = [one.highest > 0 for one in earlier_days(day, SCHEDULES, loads, WEEK + 1)]
    return loads[np.any([*bought, (mw[loads] > 0).any(axis=1)], axis=0)]


def _doubt_negative_loads(day: Day) -> None:
    quantities, is_load = day.quantities, day.resources.are("load")
    metered, scheduled = quantities.gross_mw.sum(axis=1), quantities.submitted_mw.sum(axis=1)
    if not (is_load & ((metered < 0) | (scheduled < 0))).any():
        return
    # A site with solar panels may send back more than it takes, but still draws power at night.
    draws_at_night = at_night(by_hour(quantities.gross_mw).sum(axis=2)).sum(axis=1) > 0
    doubt_mw(
        day,
        is_load & (metered < 0) & ~draws_at_night,
        lambda n: (
            f"{meter_of(day, n)} comes to {in_mw(metered[n] / PER_HOUR)} MWh, and draws no power at night. "
            "A load's MW are positive while it draws power."
        ),
        _NEGATE,
    )
    at_night_scheduled = at_night(quantities.submitted_mw).sum(axis=1)
    sends_back = draws_at_night & (quantities.gross_mw.min(axis=1) < 0)
    is_solar = (at_night_scheduled > 0) | ((at_night_scheduled == 0) & sends_back)
    _doubt_negative_schedules(day, is_load & (scheduled < 0) & ~is_solar, "A load's MW are positive while it buys.")


def _doubt_negative_virtuals(day: Day) -> None:
    negative = day.resources.are(*VIRTUAL_KINDS) & (day.quantities.da_mw.sum(axis=1) < 0)
    _doubt_negative_schedules(day, negative, "A virtual trade's MW are positive, and its kind gives the direction.")


def _doubt_negative_schedules(day: Day, doubted: np.ndarray, rule: str) -> None:
    def evidence(n: int) -> str:
        files, total = day.files(day.quantities.schedules, [n]), day.quantities.submitted_mw[n].sum()
        return f"The schedule of {day.resources.ids[n]} ({files}) comes to {in_mw(total)} MWh. {rule}"

    doubt_mw(day, doubted, evidence, _NEGATE)


def _doubt_reversed_generators(day: Day) -> None:
    """Storage is not judged, because it takes more than it gives on most days."""
    mw = day.quantities.gross_mw
    suspects = np.flatnonzero(day.resources.are("generator") & (mw.sum(axis=1) < 0))
    today = DayMw.of(mw[suspects], np.ones((len(suspects), day.intervals), bool))
    only_takes = ~_gives_and_takes(today, -today.lowest)
    suspects, today = suspects[only_takes], today.take(only_takes)
    if not len(suspects):
        return
    week, schedules = earlier_days(day, METERS, suspects), day.quantities.submitted_mw[suspects]
    taken = np.maximum(-today.hourly, 0)
    most = taken.max(axis=1)
    is_battery = np.any([_gives_and_takes(one, most) for one in week], axis=0)
    follows_the_sun = _follows_the_sun(taken)
    is_scheduled_to_take = (4 * schedules.min(axis=1) <= -most) & ~follows_the_sun

    size = np.fmax.reduce([schedules.max(axis=1), _committed_mw(day)[suspects], *(one.highest for one in week)])
    is_steady = most <= 3 * np.median(taken, axis=1)
    is_small = (most <= np.where(is_steady, _REST_STEADY_MW, _REST_UNEVEN_MW)) & ~follows_the_sun
    # What a reversed meter shows as output is only the plant's own use, which says nothing of its size.
    is_at_rest = np.where(2 * size >= most, most <= _REST_SHARE * size, is_small)

    doubted = np.zeros(len(mw), bool)
    doubted[suspects] = ~is_battery & ~is_scheduled_to_take & ~is_at_rest
    doubt_mw(
        day,
        doubted,
        lambda n: (
            f"{meter_of(day, n)} takes {in_mw(-np.minimum(mw[n], 0).sum() / PER_HOUR)} MWh, at up to "
            f"{in_mw(-mw[n].min())} MW, and gives {in_mw(np.maximum(mw[n], 0).sum() / PER_HOUR)} MWh. That is not how "
            "a plant at rest draws power, and a generator's MW are positive while it produces."
        ),
        f"{_NEGATE} If it is a battery, give it the kind storage.",
    )


def _gives_and_takes(mw: DayMw, size: np.ndarray) -> np.ndarray:
    """Whether each resource both gives and takes a fifth of `size` or more within the day, as a battery does."""
    return np.asarray((5 * mw.highest >= size) & (-5 * mw.lowest >= size))


def _follows_the_sun(by_hours: np.ndarray) -> np.ndarray:
    """Whether each line rises and falls over at least seven hours of daylight, and is next to nothing at night."""
    most = by_hours.max(axis=1, keepdims=True)
    is_lit = 50 * by_hours > most
    is_dim = is_lit & (4 * by_hours < 3 * most)
    return np.asarray((is_lit.sum(axis=1) >= 7) & (is_dim.sum(axis=1) >= 2) & ~at_night(is_lit).any(axis=1))


def _committed_mw(day: Day) -> np.ndarray:
    """Each resource's largest committed UCAP, in this delivery year or an earlier one."""
    rows = day.inputs.rows(COMMITMENTS.name)
    owners, committed = day.resources.of_rows(rows), np.zeros(len(day.resources.ids), np.int64)
    counts = (owners >= 0) & (numbers(rows, "delivery_year") <= delivery_year(day.date))
    np.maximum.at(committed, owners[counts], numbers(rows, "ucap_mw")[counts])
    return committed
