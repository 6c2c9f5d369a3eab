"""Stages generators' cost-based offers for dbt. Make-whole and day-ahead uplift both rest on these offers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.families.lazy import columns, np, precedence
from pjm_settle_transforms.tables.declarations import Flag, Mw, Price, Text, Time, Whole
from pjm_settle_transforms.tables.market_tables import OFFER_COSTS
from pjm_settle_transforms.tables.staged_tables import StagedTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day

CURE = "Add its offers, laid out like energy_market_offers, with its id as unit_code."


def staged_tables(offers: str, points: str) -> tuple[StagedTable, StagedTable]:
    whose_and_when = (Text("position_id"), Time("hour_start_utc"))
    return (
        StagedTable(offers, (*whose_and_when, Flag("sloped"), Text("start_state"), *map(Price, OFFER_COSTS))),
        StagedTable(points, (*whose_and_when, Whole("point"), Mw("mw"), Price("price"))),
    )


def economic(offers: precedence.Grid) -> np.ndarray:
    """Marks the cells that have a sound offer whose status is economic."""
    return offers.sound & offers.spread(columns.is_one_of(offers.rows, "status", "economic"), False)


def doubt_empty(day: Day, offers: precedence.Grid, running: np.ndarray, line_item: str) -> None:
    """Doubts the offers with no points, in the hours of `running`, whose energy would cost the generator nothing."""

    def say(part: np.ndarray) -> str:
        row, where = columns.place(offers.rows, offers.source[part][0]), day.describe(part, ids.__getitem__, PER_HOUR)
        return f"The offer in {row} has no MW and prices, so {line_item} takes energy to cost $0 for {where}."

    ids = day.resources.ids
    day.doubt_each(doubts.EMPTY_OFFER, ids, running & (offers.values("points") == 0), say)


def stage(
    day: Day,
    offers: precedence.Grid,
    hours: np.ndarray,
    offers_table: StagedTable,
    points_table: StagedTable,
) -> None:
    """Stages the offers of the mask `hours`, which is by resource and hour, and their points."""
    generators, hour = np.nonzero(hours)
    which, starts = offers.source[hours], day.hour_starts[hour]
    ids = day.resources.owners(generators)["position_id"]
    day.staged.add(
        offers_table,
        len(which),
        position_id=ids,
        hour_start_utc=starts,
        **{name: columns.array(offers.rows, name).take(which) for name in ("sloped", "start_state", *OFFER_COSTS)},
    )
    mw, price, point_counts = columns.offer_points(offers.rows, which)
    is_a_point = np.arange(mw.shape[1]) < point_counts[:, None]
    offer, point = np.nonzero(is_a_point)
    day.staged.add(
        points_table,
        len(offer),
        position_id=ids.take(offer),
        hour_start_utc=starts[offer],
        point=point + 1,
        mw=mw[is_a_point],
        price=price[is_a_point],
    )
