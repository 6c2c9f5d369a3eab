"""Load reconciliation: a load's final MWh less the MWh that it was settled on, on lines of their own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.phrases import likewise, number
from pjm_settle_transforms.families.declarations import Family, HourlyDeterminant, LineItem, PriceUse
from pjm_settle_transforms.families.lazy import columns, np, precedence
from pjm_settle_transforms.tables.declarations import (
    MW_PLACES,
    VERSION,
    InputTable,
    Mw,
    Node,
    SignedMw,
    Step,
    Template,
    Text,
    Time,
)
from pjm_settle_transforms.tables.portfolio_tables import LOSS_FACTORS, METERS, MW_TABLES
from pjm_settle_transforms.tables.staged_tables import OWNER, StagedTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices

_DETAIL = "reconciliation_hours"
_PRICED_IN_THE_HOUR = (
    "price.market = 'rt' and price.pnode_id = detail.pnode_id and detail.reconciled_mwh != 0 "
    "and epoch_us(price.interval_start_utc) // 3600000000 = epoch_us(detail.interval_start_utc) // 3600000000"
)
# A day's final load is a doubt if it is under a tenth of the meter.
_FAR = 10

RECONCILED_LOADS = InputTable(
    "reconciled_loads",
    "quantities",
    (Text("resource_id"), SignedMw("mw", called="reconciled_mw"), VERSION),
    Step.HOUR,
    key=("resource_id",),
    value="mw",
    known_as="reconciled|reconciliation",
    joined_later=True,
    holds_energy=True,
    settles=True,
    template=Template(
        "reconciled_load.csv",
        {"datetime_beginning_ept": "2024-07-16 13:00", "resource_id": "CITY-LOAD", "reconciled_mw": "105"},
        "A load's final MW, which come about 60 days late, with one row for each hour. Give the whole load and not "
        "the change, with losses if its meter has them. Leave its `meter_mw` as it was first settled.",
    ),
)

FINAL_LOADS = StagedTable(
    "final_loads",
    (*OWNER, Node("pnode_id"), Time("interval_start_utc"), Mw("reconciled_mw"), Mw("final_mw"), Mw("summed_rt_mw")),
)


@dataclass(frozen=True)
class FinalLoad:
    """A day's final load. Each array is by resource and hour."""

    grid: precedence.Grid
    # The final load, de-rated as the meter is.
    final_mw: np.ndarray
    # The sum of the twelve real-time MW on which the hour was settled.
    summed_rt_mw: np.ndarray

    @classmethod
    def of(cls, day: Day) -> FinalLoad:
        grid, quantities = day.resource_grid(RECONCILED_LOADS, PER_HOUR), day.quantities
        return cls(grid, quantities.less_losses(grid.values("mw")), columns.by_hour(quantities.rt_mw).sum(axis=2))

    @property
    def summed_mw(self) -> np.ndarray:
        """Gives twelve times each hour's reconciled MWh. An hour with no row has none."""
        return np.where(self.grid.given, PER_HOUR * self.final_mw - self.summed_rt_mw, 0)


def read(day: Day) -> FinalLoad | None:
    rows = day.rows(RECONCILED_LOADS)
    if not rows.num_rows:
        return None
    day.resources.check_listed(day, rows)
    found = FinalLoad.of(day)
    day.depend_on(found.grid)
    _require_settled_loads(day, found.grid)
    _doubt_missing_hours(day, found.grid)
    _doubt_small_loads(day, found.grid)
    nodes = day.resources.nodes[found.grid.given.any(axis=1)]
    day.price_needs.add_lmps("rt", nodes, np.ones(day.intervals, bool))
    day.price_needs.add_components("rt", day.resources.nodes[found.summed_mw.any(axis=1)])
    return found


def _require_settled_loads(day: Day, grid: precedence.Grid) -> None:
    """Refuses final load for a resource that is not a load, or that has no meter to be reconciled with."""
    resources, has_rows = day.resources, grid.given.any(axis=1)
    is_load = resources.are("load")
    for n in np.flatnonzero(has_rows & ~is_load)[:1]:
        day.refuse_bad_rows(
            f"{columns.place(grid.rows, grid.source[n, grid.given[n]][0])} gives reconciled_mw for "
            f"{resources.ids[n]}, which is not a load.\nOnly a load is reconciled. To correct another kind of "
            "resource, give its meter_mw a higher version."
        )
    if (unmetered := has_rows & is_load & ~day.quantities.active).any():
        day.refuse(
            f"no meter data for {resources.names(unmetered)}, which has reconciled_mw in {day.files(grid, unmetered)}."
            "\nAdd the meter_mw on which PJM first settled it, with 0 if that was nothing."
        )


def _doubt_missing_hours(day: Day, grid: precedence.Grid) -> None:
    def say(part: np.ndarray) -> str:
        where, files = day.describe(part, grid.series.label, PER_HOUR), day.files(grid, columns.any_in_line(part))
        return f"The final load in {files} has no row for {where}, so nothing is reconciled then."

    missing = columns.any_in_line(grid.given)[:, None] & ~grid.given
    cure = "Add the missing hours' reconciled_mw, which is the meter's own MW where nothing changed."
    day.doubt_each(doubts.MISSING_HOURS, day.resources.ids, missing, say, cure)


def _doubt_small_loads(day: Day, grid: precedence.Grid) -> None:
    """Doubts a final load that is next to nothing beside its meter, or has the other sign."""
    metered = columns.by_hour(day.quantities.gross_mw).mean(axis=2) * grid.given
    final_total, metered_total = grid.values("mw").sum(axis=1), metered.sum(axis=1)
    # A site with solar panels may net to so little that any change is large beside it.
    mostly_draws = 2 * metered_total > np.abs(metered).sum(axis=1)

    def say(part: np.ndarray) -> str:
        first, *others = np.flatnonzero(part).tolist()
        final, meter = (number(total[first] / 10**MW_PLACES, MW_PLACES) for total in (final_total, metered_total))
        return (
            f"The final load of {day.resources.ids[first]} ({day.files(grid, [first])}) comes to {final} MWh, and its "
            f"meter to {meter} MWh in the same hours."
        ) + likewise([day.resources.ids[n] for n in others])

    cure = "Give the whole final load as reconciled_mw, and not the change. Check its sign and its unit too."
    is_small = mostly_draws & (_FAR * final_total < metered_total)
    day.doubt_each(doubts.IMPLAUSIBLE_MW, day.resources.ids, is_small, say, cure)


def stage(day: Day, found: FinalLoad, _prices: DayPrices) -> None:
    given = found.grid.given
    loads, hours = np.nonzero(given)
    day.staged.add(
        FINAL_LOADS,
        len(loads),
        **day.resources.owners(loads),
        pnode_id=day.resources.nodes[loads],
        interval_start_utc=day.hour_starts[hours],
        reconciled_mw=found.grid.values("mw")[given],
        final_mw=found.final_mw[given],
        summed_rt_mw=found.summed_rt_mw[given],
    )


def _line_item(part: str, pjm_number: int) -> LineItem:
    return LineItem(
        f"reconciliation_{part}",
        f"Load reconciliation {part}",
        f"the sum over hours of (final load - the mean real-time MW) × the mean real-time {part} price",
        "third party",
        _DETAIL,
        shows=("final_mw", "rt_mw", "reconciled_mwh", f"rt_{part}_price"),
        cites=(RECONCILED_LOADS.name, METERS.name, LOSS_FACTORS.name),
        pjm_numbers=(pjm_number,),
        needs="a load's reconciled_mw",
        prices=(PriceUse(_PRICED_IN_THE_HOUR, can_be_capped=part == "energy"),),
    )


RECONCILED_MWH = HourlyDeterminant(
    "reconciled_mwh",
    "a load's final MWh less the real-time MWh that it was settled on, of either sign",
    lambda day: FinalLoad.of(day).summed_mw,
    _DETAIL,
    reads=(RECONCILED_LOADS,),
)

FAMILY = Family(
    "load_reconciliation",
    "Load reconciliation",
    inputs=(RECONCILED_LOADS,),
    lines=(_line_item("energy", 1400), _line_item("congestion", 1410), _line_item("loss", 1420)),
    staged=(FINAL_LOADS,),
    read=read,
    stage=stage,
    also_reads=MW_TABLES,
)
