"""Regulation credits, for capability and for performance."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from pjm_settle_transforms.families.declarations import SAME_TIME, Family, LineItem, PriceUse, RuleChange
from pjm_settle_transforms.families.lazy import np
from pjm_settle_transforms.tables.declarations import (
    MINUTES,
    PRICE_PLACES,
    VERSION,
    InputTable,
    Mw,
    Price,
    Ratio,
    Step,
    Template,
    Text,
    Time,
)
from pjm_settle_transforms.tables.portfolio_tables import RESOURCES
from pjm_settle_transforms.tables.staged_tables import OWNER, StagedTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices

# Nothing is paid in an interval whose score is under 0.25.
_LOWEST_PAID_SCORE = 10**PRICE_PLACES // 4
_CAPABILITY, _PERFORMANCE = 0, 1
_SPLIT = RuleChange(
    date(2026, 10, 1), "PJM was to split regulation into an up and a down product, whose rule is not built in"
)

REGULATION = InputTable(
    "regulation",
    "regulation",
    (
        MINUTES,
        Text("resource_id"),
        Mw("mw", called="regulation_mw"),
        Ratio("performance_score"),
        Price("mileage_ratio", low=0, high=10_000, unit="", usual=3),
        VERSION,
    ),
    Step.SERIES,
    key=("resource_id",),
    value="mw",
    if_value_is_empty="missing_hours",
    settles=True,
    needs_no_meter=True,
    template=Template(
        "regulation.csv",
        {
            "datetime_beginning_ept": "2024-07-16 13:00",
            "resource_id": "BATTERY-1",
            "regulation_mw": "10",
            "performance_score": "0.93",
            "mileage_ratio": "3.1",
        },
        "A period with no row has 0 MW. `mileage_ratio` has no default.",
    ),
)

REGULATION_AWARDS = StagedTable(
    "regulation_awards",
    (
        *OWNER,
        Time("interval_start_utc"),
        Mw("mw"),
        Ratio("performance_score"),
        Ratio("mileage_ratio"),
        Price("capability_price"),
        Price("performance_price"),
    ),
)


@dataclass(frozen=True)
class Regulating:
    """The resources that regulate on a day. The other arrays have a line for each of them, by interval."""

    resources: np.ndarray
    mw: np.ndarray
    score: np.ndarray
    mileage_ratio: np.ndarray

    @property
    def paid_mw(self) -> np.ndarray:
        return self.mw * (self.score >= _LOWEST_PAID_SCORE)


def read(day: Day) -> Regulating | None:
    rows = day.rows(REGULATION)
    if not rows.num_rows:
        return None
    day.resources.check_listed(day, rows)
    resources = np.flatnonzero(day.resources.named_in(rows))
    day.depend_on_rows(RESOURCES, day.resources.rows.take(resources))
    ids = [day.resources.ids[n] for n in resources]
    grid = day.grid_by(REGULATION, ids, 1)
    day.depend_on(grid)
    found = Regulating(resources, grid.values("mw"), grid.values("performance_score"), grid.values("mileage_ratio"))

    is_paid = found.paid_mw > 0
    day.price_needs.add_regulation(np.array([is_paid.any(axis=0), (is_paid & (found.mileage_ratio > 0)).any(axis=0)]))
    day.doubt_one_missing_hour("regulation award", grid, ids)
    day.doubt_sizes(REGULATION, grid.rows.take(np.unique(grid.source[is_paid])), "mileage_ratio")
    return found


def stage(day: Day, found: Regulating, prices: DayPrices) -> None:
    final = prices.regulation["rt"]
    names = [day.resources.ids[n] for n in found.resources]
    prices.doubt_hourly(final, np.full(len(names), _CAPABILITY), found.paid_mw * found.score, names)
    awarded = found.mw != 0
    lines, intervals = np.nonzero(awarded)
    (values,) = final.prices.values
    day.staged.add(
        REGULATION_AWARDS,
        len(lines),
        **day.resources.owners(found.resources[lines]),
        interval_start_utc=day.start + intervals,
        mw=found.mw[awarded],
        performance_score=found.score[awarded],
        mileage_ratio=found.mileage_ratio[awarded],
        capability_price=(values[_CAPABILITY, intervals], final.shown[_CAPABILITY, intervals]),
        performance_price=(values[_PERFORMANCE, intervals], final.shown[_PERFORMANCE, intervals]),
    )


FAMILY = Family(
    "regulation",
    "Regulation",
    inputs=(REGULATION,),
    lines=(
        LineItem(
            "regulation_capability",
            "Regulation capability",
            "minus the sum over intervals of MW × score × the capability price / 12, where the score is 0.25 or more",
            "third party",
            "regulation_intervals",
            shows=("mw", "performance_score", "capability_price"),
            cites=(REGULATION.name,),
            pjm_numbers=(2340,),
            needs="regulation awards",
            rule_change=_SPLIT,
            prices=(PriceUse(f"{SAME_TIME} and price.service = 'REG_CCP'"),),
        ),
        LineItem(
            "regulation_performance",
            "Regulation performance",
            "minus the sum over intervals of MW × score × mileage ratio × the performance price / 12, where the score "
            "is 0.25 or more",
            "third party",
            "regulation_intervals",
            shows=("mw", "performance_score", "mileage_ratio", "performance_price"),
            cites=(REGULATION.name,),
            pjm_numbers=(2340,),
            needs="regulation awards",
            rule_change=_SPLIT,
            prices=(PriceUse(f"{SAME_TIME} and price.service = 'REG_PCP'"),),
        ),
    ),
    staged=(REGULATION_AWARDS,),
    read=read,
    stage=stage,
    also_reads=(RESOURCES,),
)
