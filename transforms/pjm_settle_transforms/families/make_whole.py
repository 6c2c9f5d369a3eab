"""What make-whole needs: each generator's covered intervals, its cost-based offers and its verified cost."""

import numpy as np

from pjm_settle_transforms.calendar import ONE_DAY, PER_HOUR
from pjm_settle_transforms.columns import any_in_hour, array, is_one_of, numbers
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.families.meters import Meters
from pjm_settle_transforms.families.resources import Resources, first_of_each
from pjm_settle_transforms.findings import bad_rows, describe_bad_rows
from pjm_settle_transforms.phrases import some
from pjm_settle_transforms.precedence import Grid
from pjm_settle_transforms.pricing.supply_curve import offer_points, offers_grid
from pjm_settle_transforms.staged import Staged, interval_columns

_COSTS = ("no_load_cost", "hot_start_cost", "inter_start_cost", "cold_start_cost")


def stage_make_whole(
    day: Day, resources: Resources, meters: Meters, active: np.ndarray, covers: np.ndarray, staged: Staged
) -> None:
    """`active` lists the resources that are positions, in the order of their position keys."""
    key_of = np.full(len(resources.ids), -1)
    key_of[active] = np.arange(len(active))
    covered = ((key_of >= 0) & (resources.kinds == "generator"))[:, None] & covers
    if not covered.any():
        return
    offers = offers_grid(day, resources.ids, leaving_out="curve")
    hours = any_in_hour(covered)
    day.use(offers, hours)
    producing = covered & (meters.mw > 0)
    if (unoffered := producing & ~offers.given.repeat(PER_HOUR, axis=1)).any():
        day.refuse(
            f"no cost-based offer for {day.describe(unoffered, resources.series.label)}, when it produced at a price "
            "that make-whole covers.\nAdd its offers, laid out like energy_market_offers, with its id as unit_code."
        )
    hours &= offers.sound & offers.spread(is_one_of(offers.rows, "status", "economic"), False)
    covered &= hours.repeat(PER_HOUR, axis=1)
    producing &= covered

    dispatch = None
    if day.rules.suspension.make_whole_mw == "lesser_of_dispatch_and_actual":
        dispatched = _dispatch(day, resources, producing)
        dispatch = (dispatched[covered], producing[covered])
        producing &= dispatched > 0
    previous, was_metered = _previous_readings(day, resources, meters, producing[:, 0])
    generators, intervals = np.nonzero(covered)
    staged.add(
        "covered_intervals",
        len(generators),
        position_key=key_of[generators],
        **interval_columns(day.start + intervals),
        dispatch_mw=dispatch,
        previous_meter_mw=(previous[covered], was_metered[covered]),
    )
    _stage_offers(day, offers, hours, key_of, staged)
    _stage_verified_costs(day, resources, np.flatnonzero(hours.any(axis=1)), staged)


def _dispatch(day: Day, resources: Resources, needed: np.ndarray) -> np.ndarray:
    grid = day.grid("dispatch", resources.series, 1)
    day.use(grid, needed)
    if (missing := needed & ~grid.given).any():
        day.refuse(
            f"no dispatch_mw for {day.describe(missing, resources.series.label)}.\nThis rulebook makes it whole for "
            "the lesser of dispatch and meter. Add dispatch_mw, or set suspension.make_whole_mw=actual."
        )
    return grid.values("mw")


def _previous_readings(
    day: Day, resources: Resources, meters: Meters, at_midnight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The reading before each interval, which tells a start. Yesterday is read only where it matters."""
    previous, was_metered = np.roll(meters.mw, 1, axis=1), np.ones(meters.mw.shape, bool)
    was_metered[:, 0] = False
    if at_midnight.any():
        yesterday = Meters(day, resources, day.date - ONE_DAY)
        last = np.zeros(yesterday.given.shape, bool)
        last[:, -1] = at_midnight
        yesterday.rely_on(last)
        previous[:, 0], was_metered[:, 0] = yesterday.mw[:, -1], yesterday.given[:, -1] & at_midnight
    return previous, was_metered


def _stage_offers(day: Day, offers: Grid, hours: np.ndarray, key_of: np.ndarray, staged: Staged) -> None:
    generators, hour = np.nonzero(hours)
    which, keys, starts = offers.source[hours], key_of[generators], day.start + hour * PER_HOUR
    staged.add(
        "cost_offers",
        len(which),
        position_key=keys,
        hour_start_utc=starts,
        sloped=numbers(offers.rows, "sloped", False)[which],
        start_state=array(offers.rows, "start_state").take(which),
        **{name: numbers(offers.rows, name)[which] for name in _COSTS},
    )
    mw, price, points = offer_points(offers.rows, which)
    offer, point = real = np.nonzero(np.arange(mw.shape[1]) < points[:, None])
    staged.add(
        "offer_points",
        len(offer),
        position_key=keys[offer],
        hour_start_utc=starts[offer],
        point=point + 1,
        mw=mw[real],
        price=price[real],
    )


def _stage_verified_costs(day: Day, resources: Resources, generators: np.ndarray, staged: Staged) -> None:
    rows = day.inputs.rows("verified_costs")
    owners = resources.of_rows(rows)
    today = rows.column("day").to_numpy() == np.datetime64(day.date)
    wanted = today & (np.isin(owners, generators) | (owners < 0))
    if (bad := wanted & bad_rows(rows)).any():
        day.reject(*describe_bad_rows(rows, np.flatnonzero(bad)))
    chosen, conflicts = first_of_each(rows, ("resource_id",), np.flatnonzero(wanted & ~bad & (owners >= 0)))
    day.reject(*conflicts)
    which = np.array(sorted(chosen.values()), np.intp)
    day.keep("verified_costs", rows.take(which))
    costs = numbers(rows, "verified_cost")[which]
    staged.add("verified_costs", len(which), resource_id=array(rows, "resource_id").take(which), verified_cost=costs)
    if pending := [resources.ids[n] for n in np.setdiff1d(generators, owners[which])]:
        day.warn(
            f"Cost verification is pending for {some(pending, most=5)}: the offer cost stands in until you supply "
            "verified costs and run the day again.",
            provisional=True,
        )
