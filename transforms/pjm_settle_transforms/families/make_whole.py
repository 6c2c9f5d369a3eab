"""Makes generators whole when they run while a suspension prices energy at $0 or on the supply curve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import ONE_DAY, PER_HOUR
from pjm_settle_transforms.families import cost_offers
from pjm_settle_transforms.families.declarations import Family, LineItem
from pjm_settle_transforms.families.lazy import columns, np, pa, precedence
from pjm_settle_transforms.tables.declarations import (
    MINUTES,
    VERSION,
    Date,
    Dollars,
    InputTable,
    Mw,
    SignedMw,
    Step,
    Template,
    Text,
    Time,
)
from pjm_settle_transforms.tables.market_tables import OFFERS
from pjm_settle_transforms.tables.portfolio_tables import MW_TABLES
from pjm_settle_transforms.tables.staged_tables import StagedTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices

DISPATCH = InputTable(
    "dispatch",
    "quantities",
    (MINUTES, Text("resource_id"), SignedMw("mw", called="dispatch_mw"), VERSION),
    Step.SERIES,
    key=("resource_id",),
    value="mw",
    known_as="dispatch(ed)?",
    holds_energy=True,
)
VERIFIED_COSTS = InputTable(
    "verified_costs",
    "verified costs",
    (Date("day", called="operating_day"), Text("resource_id"), Dollars("verified_cost"), VERSION),
    days=("day",),
    key=("resource_id", "day"),
    value="verified_cost",
    template=Template(
        "verified_costs.csv",
        {"operating_day": "2024-07-16", "resource_id": "UNIT-7", "verified_cost": "80000"},
        "Dollars for the day's make-whole intervals.",
    ),
)

COVERED_INTERVALS = StagedTable(
    "covered_intervals",
    (
        Text("position_id"),
        Time("interval_start_utc"),
        Time("hour_start_utc"),
        Mw("dispatch_mw"),
        Mw("previous_meter_mw"),
    ),
)
COST_OFFERS, OFFER_POINTS = cost_offers.staged_tables("cost_offers", "offer_points")
STAGED_COSTS = StagedTable("verified_costs", (Text("resource_id"), Dollars("verified_cost")))


@dataclass(frozen=True)
class MakeWhole:
    """What make-whole covers on a day. The masks and the MW are by resource and interval."""

    offers: precedence.Grid
    covered: np.ndarray
    # Each of these two is a pair: the MW, and a mask of the cells in which the MW are known.
    dispatch_mw: tuple[np.ndarray, np.ndarray]
    previous_mw: tuple[np.ndarray, np.ndarray]
    verified_costs: pa.Table


def read(day: Day) -> MakeWhole | None:
    resources, meter_mw = day.resources, day.quantities.rt_mw
    # A row for an unlisted resource is an error even on a day that has no use for it.
    resources.check_listed(day, day.rows(DISPATCH))
    resources.check_listed(day, day.rows(VERIFIED_COSTS), must_be_in_force=False)
    generators, covers = day.quantities.active & resources.generating, day.market.make_whole_covers()
    if not generators.any() or not covers.any():
        return None

    covered = generators[:, None] & covers
    offers = day.offers(resources.ids, leaving_out="curve")
    day.depend_on(offers, columns.any_in_hour(covered))
    unoffered = covered & (meter_mw > 0) & ~offers.given.repeat(PER_HOUR, axis=1)
    if unoffered.any():
        where = day.describe(unoffered, resources.series.label)
        day.refuse(
            f"no cost-based offer for {where}, when it produced at a price that make-whole covers.\n{cost_offers.CURE}"
        )
    covered &= cost_offers.economic(offers).repeat(PER_HOUR, axis=1)

    producing = covered & (meter_mw > 0)
    dispatch_mw = (np.zeros_like(meter_mw), np.zeros_like(producing))
    if day.rules.suspension.make_whole_mw == "lesser_of_dispatch_and_actual":
        dispatch_mw = (_dispatch(day, producing), producing)
        producing = producing & (dispatch_mw[0] > 0)
    cost_offers.doubt_empty(day, offers, columns.any_in_hour(producing), "make_whole_credit")
    previous_mw = _previous_readings(day, at_midnight=producing[:, 0])
    return MakeWhole(offers, covered, dispatch_mw, previous_mw, _verified_costs(day, covered.any(axis=1)))


def _dispatch(day: Day, needed: np.ndarray) -> np.ndarray:
    grid = day.resource_grid(DISPATCH, 1)
    day.depend_on(grid, needed)
    missing = needed & ~grid.given
    if missing.any():
        day.refuse(
            f"no dispatch_mw for {day.describe(missing, grid.series.label)}.\nThis rulebook makes it whole for "
            "the lesser of dispatch and meter. Add dispatch_mw, or set suspension.make_whole_mw=actual."
        )
    return grid.values("mw")


def _previous_readings(day: Day, at_midnight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gives the reading before each interval, which tells whether the unit started, and marks where there is one."""
    previous = np.roll(day.quantities.rt_mw, 1, axis=1)
    was_metered = np.ones(previous.shape, bool)
    was_metered[:, 0] = False
    # Yesterday is read only where it matters.
    if at_midnight.any():
        yesterday = day.quantities.meters_on(day.date - ONE_DAY)
        last = np.zeros(yesterday.given.shape, bool)
        last[:, -1] = at_midnight
        yesterday.depend_on(last)
        previous[:, 0] = yesterday.mw[:, -1]
        was_metered[:, 0] = yesterday.given[:, -1] & at_midnight
    return previous, was_metered


def _verified_costs(day: Day, made_whole: np.ndarray) -> pa.Table:
    resources, rows = day.resources, day.rows(VERIFIED_COSTS)
    owners = resources.of_rows(rows)
    wanted = np.isin(owners, np.flatnonzero(made_whole)) | (owners == columns.UNREADABLE)
    costs = day.pick_latest(rows.filter(wanted), VERIFIED_COSTS.key)
    day.depend_on_rows(VERIFIED_COSTS, costs)
    day.doubt_each(
        doubts.PENDING_COST,
        resources.ids,
        made_whole & ~resources.named_in(costs),
        lambda part: (
            f"Cost verification is pending for {resources.names(part)}, so it is made whole on its offer cost."
        ),
    )
    return costs


def stage(day: Day, found: MakeWhole, _prices: DayPrices) -> None:
    covered = found.covered
    generators, intervals = np.nonzero(covered)
    day.staged.add(
        COVERED_INTERVALS,
        len(generators),
        position_id=day.resources.owners(generators)["position_id"],
        interval_start_utc=day.start + intervals,
        hour_start_utc=columns.hour_of(day.start + intervals),
        dispatch_mw=(found.dispatch_mw[0][covered], found.dispatch_mw[1][covered]),
        previous_meter_mw=(found.previous_mw[0][covered], found.previous_mw[1][covered]),
    )
    cost_offers.stage(day, found.offers, columns.any_in_hour(covered), COST_OFFERS, OFFER_POINTS)
    day.staged.add(
        STAGED_COSTS,
        found.verified_costs.num_rows,
        resource_id=columns.array(found.verified_costs, "resource_id"),
        verified_cost=columns.array(found.verified_costs, "verified_cost"),
    )


FAMILY = Family(
    "make_whole",
    "Make-whole",
    inputs=(DISPATCH, VERIFIED_COSTS),
    lines=(
        LineItem(
            "make_whole_credit",
            "Suspension make-whole",
            "minus the excess, if any, of allowed cost over revenue, in the intervals that make-whole covers",
            "choice",
            "cost_verification",
            shows=("offer_cost", "verified_cost", "allowed_cost", "revenue"),
            cites=("meters", DISPATCH.name, "offers", VERIFIED_COSTS.name),
            funded_by="make_whole_charge",
            needs="cost-based offers, on a day with a suspension",
        ),
        LineItem(
            "make_whole_charge",
            "Share of make-whole",
            "the day's make-whole credits × this load's metered MWh / all loads' metered MWh",
            "choice",
            "pool_shares",
            shows=("pool", "metered_mwh", "total_mwh"),
            cites=("meters",),
            needs="every participant, and --whole-market",
        ),
    ),
    staged=(COVERED_INTERVALS, COST_OFFERS, OFFER_POINTS, STAGED_COSTS),
    read=read,
    stage=stage,
    also_reads=(*MW_TABLES, OFFERS),
)
