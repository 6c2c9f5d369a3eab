"""Day-ahead uplift: a pool-scheduled generator is made whole for its day-ahead schedule."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics.calendar import ONE_DAY, PER_HOUR
from pjm_settle_transforms.families import cost_offers
from pjm_settle_transforms.families.declarations import Family, LineItem
from pjm_settle_transforms.families.lazy import columns, np, precedence
from pjm_settle_transforms.tables.declarations import Flag, Mw, Price, Time
from pjm_settle_transforms.tables.market_tables import OFFERS
from pjm_settle_transforms.tables.portfolio_tables import RESOURCES, SCHEDULES
from pjm_settle_transforms.tables.staged_tables import OWNER, StagedTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices

UPLIFT_SCHEDULES = StagedTable(
    "uplift_schedules",
    (*OWNER, Time("hour_start_utc"), Mw("da_mw"), Price("da_lmp"), Flag("is_start")),
)
UPLIFT_OFFERS, UPLIFT_POINTS = cost_offers.staged_tables("uplift_offers", "uplift_offer_points")


@dataclass(frozen=True)
class Uplift:
    offers: precedence.Grid
    # These two masks are by resource and hour: the hours that are made whole, and the hours that start the unit.
    counted: np.ndarray
    is_start: np.ndarray


def read(day: Day) -> Uplift | None:
    resources = day.resources
    if not resources.pool_scheduled.any():
        return None
    # An hour that make-whole covers is not paid for twice.
    open_hours = ~columns.any_in_hour(day.market.make_whole_covers())
    scheduled = resources.pool_scheduled[:, None] & (day.quantities.da_mw > 0) & open_hours
    if not scheduled.any():
        return None
    offers = day.offers(resources.ids, leaving_out="curve")
    day.depend_on(offers, scheduled)
    unoffered = scheduled & ~offers.given
    if unoffered.any():
        where = day.describe(unoffered, resources.series.label, PER_HOUR)
        day.refuse(f"no offer for {where}, which is pool_scheduled and has day-ahead MW.\n{cost_offers.CURE}")
    counted = scheduled & cost_offers.economic(offers)
    cost_offers.doubt_empty(day, offers, counted, "da_uplift_credit")
    return Uplift(offers, counted, _follows_an_idle_hour(day, at_midnight=counted[:, 0]))


def _follows_an_idle_hour(day: Day, at_midnight: np.ndarray) -> np.ndarray:
    """Marks the hours that follow an hour scheduled at 0 MW. If yesterday has no last row, midnight is no start."""
    follows = np.roll(day.quantities.submitted_mw <= 0, 1, axis=1)
    follows[:, 0] = False
    if at_midnight.any():
        yesterday = day.resource_grid(SCHEDULES, PER_HOUR, day.date - ONE_DAY)
        last = np.zeros(yesterday.given.shape, bool)
        last[:, -1] = at_midnight
        day.depend_on(yesterday, last)
        follows[:, 0] = yesterday.given[:, -1] & (yesterday.values("mw")[:, -1] <= 0)
    return follows


def stage(day: Day, uplift: Uplift, prices: DayPrices) -> None:
    generators, hours = np.nonzero(uplift.counted)
    components = prices.lmps["da"].prices.values
    lines = prices.lines_of(day.resources.nodes[generators])
    day.staged.add(
        UPLIFT_SCHEDULES,
        len(generators),
        **day.resources.owners(generators),
        hour_start_utc=day.hour_starts[hours],
        da_mw=day.quantities.da_mw[uplift.counted],
        da_lmp=components[:, lines, hours].sum(axis=0),
        is_start=uplift.is_start[uplift.counted],
    )
    cost_offers.stage(day, uplift.offers, uplift.counted, UPLIFT_OFFERS, UPLIFT_POINTS)


FAMILY = Family(
    "uplift",
    "Uplift",
    inputs=(),
    lines=(
        LineItem(
            "da_uplift_credit",
            "Day-ahead uplift credit",
            "minus the excess, if any, of the day's offer cost (energy, no-load and starts) over day-ahead MW × LMP",
            "choice",
            "uplift_hours",
            shows=("da_mw", "da_lmp", "energy_cost", "no_load_cost", "start_cost", "revenue"),
            cites=(SCHEDULES.name, "offers"),
            pjm_numbers=(2370,),
            needs="a pool_scheduled generator with its offers",
        ),
    ),
    staged=(UPLIFT_SCHEDULES, UPLIFT_OFFERS, UPLIFT_POINTS),
    read=read,
    stage=stage,
    also_reads=(RESOURCES, SCHEDULES, OFFERS),
)
