"""The day's energy positions: whose they are, where they settle, and their MW in each market."""

from dataclasses import dataclass

import numpy as np

from pjm_settle_transforms.calendar import PER_HOUR
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.families.meters import Meters
from pjm_settle_transforms.families.resources import Resources
from pjm_settle_transforms.phrases import some
from pjm_settle_transforms.pricing.market import Final
from pjm_settle_transforms.staged import Staged
from pjm_settle_transforms.terms import COMPONENTS


@dataclass(frozen=True)
class Positions:
    """A line for each position: `da_mw` by hour and `rt_mw` by interval."""

    accounts: list[str]
    ids: list[str]
    kinds: list[str]
    nodes: np.ndarray
    da_mw: np.ndarray
    rt_mw: np.ndarray

    def __add__(self, other: "Positions") -> "Positions":
        if not other.ids:
            return self
        return Positions(
            self.accounts + other.accounts,
            self.ids + other.ids,
            self.kinds + other.kinds,
            np.concatenate([self.nodes, other.nodes]),
            np.concatenate([self.da_mw, other.da_mw]),
            np.concatenate([self.rt_mw, other.rt_mw]),
        )


def resource_positions(day: Day, resources: Resources, meters: Meters) -> tuple[Positions, np.ndarray]:
    """The resources that have rows on the day, and their numbers in `resources`."""
    schedules = day.grid("schedules", resources.series, PER_HOUR)
    for rows in (schedules.rows, meters.own.rows):
        resources.check_listed(day, rows)
    day.use(schedules)
    physical = np.isin(resources.kinds, ("generator", "load"))
    scheduled, metered = schedules.given.any(axis=1), meters.given.any(axis=1)
    active = scheduled | (metered & physical)
    meters.require(np.broadcast_to((active & physical)[:, None], meters.given.shape))

    def names(mask: np.ndarray) -> str:
        return some([resources.ids[n] for n in np.flatnonzero(mask)], most=5)

    if (physical & ~active).any():
        day.warn(f"Left out, with no day-ahead or meter rows: {names(physical & ~active)}.")
    if (ignored := ~physical & meters.mw.any(axis=1)).any():
        day.warn(f"Increments and decrements have 0 MW in real time, so the meter rows of {names(ignored)} are unused.")
    which = np.flatnonzero(active)
    positions = Positions(
        [resources.accounts[n] for n in which],
        [resources.ids[n] for n in which],
        resources.kinds[which].tolist(),
        resources.nodes[which],
        schedules.values("mw")[which],
        (meters.mw * physical[:, None])[which],
    )
    return positions, which


def stage_positions(
    day: Day, staged: Staged, positions: Positions, prices: dict[str, Final], series: np.ndarray
) -> None:
    """`series` is the line of each position's node in `prices`.

    Each interval is staged beside its prices, because a join on node and time would hold a whole batch in memory.
    """
    count = len(positions.ids)
    staged.add(
        "positions",
        count,
        position_key=np.arange(count),
        account=positions.accounts,
        position_id=positions.ids,
        kind=positions.kinds,
        pnode_id=positions.nodes,
    )
    at_node = {}
    for market, final in prices.items():
        shown = final.shown[series].repeat(final.prices.step)
        for component, layer in zip(COMPONENTS, final.prices.values, strict=True):
            at_node[f"{market}_{component}_price"] = (layer[series].repeat(final.prices.step), shown)
    staged.add(
        "position_intervals",
        count * day.intervals,
        position_key=np.arange(count, dtype=np.int32).repeat(day.intervals),
        interval_start_utc=np.tile(np.arange(day.start, day.end), count),
        da_mw=positions.da_mw.repeat(PER_HOUR),
        rt_mw=positions.rt_mw.ravel(),
        **at_node,
    )
