"""Settles energy, congestion and loss in both markets, for resources, transactions and both sides of bilaterals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.phrases import likewise
from pjm_settle_transforms.basics.terms import TWO_NODE_KINDS
from pjm_settle_transforms.families.declarations import (
    SAME_NODE_AND_TIME,
    WHERE_DEVIATING,
    WHERE_SCHEDULED,
    Family,
    LineItem,
    PriceUse,
)
from pjm_settle_transforms.families.lazy import columns, np
from pjm_settle_transforms.tables.declarations import Flag, Mw, Node, Text, Time, Whole
from pjm_settle_transforms.tables.portfolio_tables import BILATERALS, MW_TABLES
from pjm_settle_transforms.tables.staged_tables import OWNER, StagedTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices

WITHDRAWS, INJECTS = 1, -1
# A wheel or up-to-congestion also withdraws at its sink.
_DIRECTIONS = {
    "load": WITHDRAWS,
    "decrement": WITHDRAWS,
    "export": WITHDRAWS,
    "seller": WITHDRAWS,
    "generator": INJECTS,
    "storage": INJECTS,
    "increment": INJECTS,
    "import": INJECTS,
    "wheel": INJECTS,
    "up_to_congestion": INJECTS,
    "buyer": INJECTS,
}

# `position_key` only ties these two tables together, where a text id on every interval would be slow.
POSITIONS = StagedTable(
    "positions",
    (Whole("position_key"), *OWNER, Text("kind"), Node("pnode_id"), Whole("direction"), Flag("settles_energy")),
)
POSITION_INTERVALS = StagedTable(
    "position_intervals", (Whole("position_key"), Time("interval_start_utc"), Mw("da_mw"), Mw("rt_mw"))
)
HOURLY_READINGS = StagedTable(
    "hourly_readings",
    (
        *OWNER,
        Time("interval_start_utc"),
        *map(Mw, ("reading_mw", "summed_telemetry_mw", "summed_state_estimator_mw")),
        Text("series"),
        Text("outcome"),
    ),
)


@dataclass(frozen=True)
class Positions:
    """Each field has a line for each position and node: `da_mw` by hour and `rt_mw` by interval."""

    accounts: list[str]
    ids: list[str]
    kinds: list[str]
    directions: list[int]
    nodes: np.ndarray
    da_mw: np.ndarray
    rt_mw: np.ndarray

    def followed_by(self, other: Positions) -> Positions:
        if not other.ids:
            return self
        return Positions(
            self.accounts + other.accounts,
            self.ids + other.ids,
            self.kinds + other.kinds,
            self.directions + other.directions,
            np.concatenate([self.nodes, other.nodes]),
            np.concatenate([self.da_mw, other.da_mw]),
            np.concatenate([self.rt_mw, other.rt_mw]),
        )

    def deviations(self) -> np.ndarray:
        return self.rt_mw - self.da_mw.repeat(PER_HOUR, axis=1)


def read(day: Day) -> Positions | None:
    active = day.quantities.active
    positions = _of_resources(day, np.flatnonzero(active), at_sink=False)
    has_sink = active & day.resources.are(*TWO_NODE_KINDS)
    positions = positions.followed_by(_of_resources(day, np.flatnonzero(has_sink), at_sink=True))
    _doubt_paths(day, has_sink)
    positions = positions.followed_by(_of_bilaterals(day))
    if not positions.ids:
        return None
    day.price_needs.add_lmps("rt", positions.nodes, np.ones(day.intervals, bool))
    day.price_needs.add_lmps("da", positions.nodes, positions.da_mw != 0)
    day.price_needs.add_components("da", positions.nodes[positions.da_mw.any(axis=1) | positions.rt_mw.any(axis=1)])
    day.price_needs.add_components("rt", positions.nodes[positions.deviations().any(axis=1)])
    return positions


def _doubt_paths(day: Day, has_sink: np.ndarray) -> None:
    """Doubts a wheel or up-to-congestion that has MW, and ends at the node where it starts."""
    resources, quantities = day.resources, day.quantities
    goes_nowhere = has_sink & (resources.nodes == resources.sinks)
    if not goes_nowhere.any():
        return

    def say(part: np.ndarray) -> str:
        first, *others = np.flatnonzero(part).tolist()
        return (
            f"{resources.ids[first]} ({columns.place(resources.rows, first)}) has node {resources.nodes[first]} as "
            "both its source and its sink, so it has no congestion or loss."
        ) + likewise([resources.ids[n] for n in others])

    goes_nowhere &= quantities.da_mw.any(axis=1) | quantities.rt_mw.any(axis=1)
    day.doubt_each(doubts.SAME_NODE, resources.ids, goes_nowhere, say, "Correct its pnode_id or sink_pnode_id.")


def _of_resources(day: Day, which: np.ndarray, at_sink: bool) -> Positions:
    resources = day.resources
    kinds = resources.kinds[which].tolist()
    return Positions(
        [resources.accounts[n] for n in which],
        [resources.ids[n] for n in which],
        kinds,
        [WITHDRAWS if at_sink else _DIRECTIONS[kind] for kind in kinds],
        resources.sinks[which] if at_sink else resources.nodes[which],
        day.quantities.da_mw[which],
        day.quantities.rt_mw[which],
    )


def _of_bilaterals(day: Day) -> Positions:
    """Makes a position of each side of each bilateral. A `da` row has its MW in both markets, an `rt` row in one."""

    def side(row: dict, kind: str) -> tuple[str, str, str, int]:
        return row["contract_id"], row[kind], kind, row["pnode_id"]

    sides = sorted({side(row, kind) for row in day.bilaterals.hours for kind in ("seller", "buyer")})
    line_of = {one: n for n, one in enumerate(sides)}
    da_mw, rt_mw = np.zeros((2, len(sides), day.hours), np.int64)
    for row in day.bilaterals.hours:
        hour = (row["interval"] - day.start) // PER_HOUR
        for kind in ("seller", "buyer"):
            line = line_of[side(row, kind)]
            rt_mw[line, hour] += row["mw"]
            if row["market"] == "da" and not day.day_ahead_suspended:
                da_mw[line, hour] = row["mw"]
    return Positions(
        [account for _, account, _, _ in sides],
        [contract for contract, _, _, _ in sides],
        [kind for _, _, kind, _ in sides],
        [_DIRECTIONS[kind] for _, _, kind, _ in sides],
        np.array([node for _, _, _, node in sides], np.int64),
        da_mw,
        rt_mw.repeat(PER_HOUR, axis=1),
    )


def stage(day: Day, positions: Positions, prices: DayPrices) -> None:
    count, lines = len(positions.ids), prices.lines_of(positions.nodes)
    if prices.lmps["rt"].is_hourly is not None:
        prices.doubt_hourly(prices.lmps["rt"], lines, positions.deviations(), positions.ids)
    day.staged.add(
        POSITIONS,
        count,
        position_key=np.arange(count),
        account=positions.accounts,
        position_id=positions.ids,
        kind=positions.kinds,
        pnode_id=positions.nodes,
        direction=positions.directions,
        settles_energy=[kind not in TWO_NODE_KINDS for kind in positions.kinds],
    )
    day.staged.add(
        POSITION_INTERVALS,
        count * day.intervals,
        position_key=np.arange(count, dtype=np.int32).repeat(day.intervals),
        interval_start_utc=np.tile(np.arange(day.start, day.end), count),
        da_mw=positions.da_mw.repeat(PER_HOUR),
        rt_mw=positions.rt_mw.ravel(),
    )
    if shaping := day.quantities.meters.shaping:
        hours, judged = shaping.staged_columns()
        day.staged.add(HOURLY_READINGS, hours, **judged)


def _day_ahead(part: str, number: int) -> LineItem:
    return LineItem(
        f"da_{part}",
        f"Day-ahead {part}",
        f"the sum over hours of the day-ahead withdrawal × the day-ahead {part} price",
        "PJM",
        "settlement_intervals",
        shows=("da_mw", f"da_{part}_price"),
        cites=("schedules", "bilaterals"),
        pjm_numbers=(number,),
        needs="day-ahead schedules or bilaterals",
        prices=(PriceUse(f"{SAME_NODE_AND_TIME} and {WHERE_SCHEDULED}", can_be_capped=part == "energy"),),
    )


def _balancing(part: str, number: int) -> LineItem:
    return LineItem(
        f"balancing_{part}",
        f"Balancing {part}",
        f"the sum over intervals of (real-time - day-ahead withdrawal) × the real-time {part} price / 12",
        "PJM",
        "settlement_intervals",
        shows=("rt_mw", "da_mw", f"rt_{part}_price"),
        cites=("meters", "schedules", "bilaterals"),
        pjm_numbers=(number,),
        needs="schedules, meter data or bilaterals",
        prices=(PriceUse(f"{SAME_NODE_AND_TIME} and {WHERE_DEVIATING}", can_be_capped=part == "energy"),),
    )


FAMILY = Family(
    "energy",
    "Energy",
    inputs=(),
    lines=(
        _day_ahead("energy", 1200),
        _day_ahead("congestion", 1210),
        _day_ahead("loss", 1220),
        _balancing("energy", 1205),
        _balancing("congestion", 1215),
        _balancing("loss", 1225),
    ),
    staged=(POSITIONS, POSITION_INTERVALS, HOURLY_READINGS),
    read=read,
    stage=stage,
    also_reads=(*MW_TABLES, BILATERALS),
)
