"""Settles day-ahead and balancing reserves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.terms import LOCALES, RESERVES, SERVICES
from pjm_settle_transforms.families.declarations import (
    SAME_TIME,
    WHERE_DEVIATING,
    WHERE_SCHEDULED,
    Family,
    LineItem,
    PriceUse,
)
from pjm_settle_transforms.families.lazy import columns, np, pa, precedence
from pjm_settle_transforms.tables.declarations import (
    MINUTES,
    VERSION,
    Choice,
    InputTable,
    Mw,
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


def _awards(market: str, step: Step, template: Template | None = None) -> InputTable:
    return InputTable(
        f"{market}_reserve_awards",
        "reserve awards",
        (
            MINUTES,
            Text("resource_id"),
            Choice("locale", choices=LOCALES),
            Choice("service", choices=SERVICES),
            Mw("mw", called=f"{market}_reserve_mw"),
            VERSION,
        ),
        step,
        key=("resource_id", "locale", "service"),
        value="mw",
        settles=True,
        template=template,
    )


DA_AWARDS = _awards(
    "da",
    Step.DAY_AHEAD,
    Template(
        "reserve_awards.csv",
        {
            "datetime_beginning_ept": "2024-07-16 13:00",
            "resource_id": "UNIT-7",
            "locale": "PJM_RTO",
            "service": "SR",
            "da_reserve_mw": "10",
            "rt_reserve_mw": "12",
        },
        "`locale` is PJM_RTO or MAD. `service` is SR, PR or 30MIN.",
    ),
)
RT_AWARDS = _awards("rt", Step.SERIES)

RESERVE_AWARDS = StagedTable(
    "reserve_awards",
    (
        *OWNER,
        Text("locale"),
        Text("service"),
        Time("interval_start_utc"),
        Time("hour_start_utc"),
        Mw("da_mw"),
        Mw("rt_mw"),
    ),
)


@dataclass(frozen=True)
class Awards:
    """Each array has a line for each pair of a resource and a reserve product. The MW are by interval."""

    series: precedence.Series
    holders: np.ndarray
    reserves: np.ndarray
    da_mw: np.ndarray
    rt_mw: np.ndarray


def read(day: Day) -> Awards | None:
    resources, names = day.resources, set()
    for table in (DA_AWARDS, RT_AWARDS):
        resources.check_listed(day, day.rows(table))
        names.update(columns.distinct(day.rows(table), "resource_id"))
    if not day.rows(DA_AWARDS).num_rows and not day.rows(RT_AWARDS).num_rows:
        return None
    holders = sorted(names.intersection(resources.ids))
    numbers = np.array([resources.keys[name] for name in holders], np.intp)
    day.depend_on_rows(RESOURCES, resources.rows.take(numbers))

    series = _each_holders_reserves(holders)
    day_ahead, real_time = day.grid(DA_AWARDS, series, PER_HOUR), day.grid(RT_AWARDS, series, 1)
    day.depend_on(day_ahead)
    day.depend_on(real_time)
    hourly_mw, rt_mw = day_ahead.values("mw"), real_time.values("mw")
    if day.day_ahead_suspended:
        hourly_mw[:] = 0
    da_mw = hourly_mw.repeat(PER_HOUR, axis=1)
    _doubt_missing_rows(day, day_ahead, real_time, da_mw, [holder for holder in holders for _ in RESERVES])

    def by_reserve(mask: np.ndarray) -> np.ndarray:
        return np.asarray(mask.reshape(len(holders), len(RESERVES), mask.shape[1]).any(axis=0))

    day.price_needs.add_reserves(by_reserve(hourly_mw != 0), by_reserve(rt_mw != da_mw))
    holder, reserve = np.divmod(np.arange(series.count), len(RESERVES))
    return Awards(series, numbers[holder], reserve, da_mw, rt_mw)


def _each_holders_reserves(holders: list[str]) -> precedence.Series:
    def line_of(rows: pa.Table) -> np.ndarray:
        holder = columns.positions_in(rows, "resource_id", columns.numbered(holders))
        reserve = columns.reserve_of(rows)
        line = np.where(reserve < 0, columns.UNREADABLE, holder * len(RESERVES) + reserve)
        return np.where(holder < 0, holder, line)

    def label(line: int) -> str:
        holder, reserve = divmod(line, len(RESERVES))
        return " ".join([holders[holder], *RESERVES[reserve]])

    return precedence.Series(len(holders) * len(RESERVES), label, line_of)


def _doubt_missing_rows(
    day: Day, day_ahead: precedence.Grid, real_time: precedence.Grid, da_mw: np.ndarray, ids: list[str]
) -> None:
    def say(part: np.ndarray) -> str:
        return (
            f"The day-ahead award in {day.files(day_ahead, columns.any_in_line(part))} has no rt_reserve_mw for "
            f"{day.describe(part, day_ahead.series.label)}, so it was bought back at the real-time price."
        )

    bought_back = (da_mw != 0) & ~real_time.given
    cure = "Add the real-time award, with 0 MW where the resource held none."
    day.doubt_each(doubts.MISSING_HOURS, ids, bought_back, say, cure)
    given = columns.any_in_hour(real_time.given)
    lacks_one = columns.lacks_one_hour(given) & ~bought_back.any(axis=1)
    day.doubt_missing_hours("real-time award", real_time, ids, lacks_one[:, None] & ~given)
    if not day.day_ahead_suspended:
        day.doubt_one_missing_hour("day-ahead award", day_ahead, ids)


def stage(day: Day, awards: Awards, prices: DayPrices) -> None:
    deviations, ids = awards.rt_mw - awards.da_mw, [day.resources.ids[n] for n in awards.holders]
    prices.doubt_hourly(prices.reserves["rt"], awards.reserves, deviations, ids, awards.series.label)
    awarded = (awards.da_mw != 0) | (awards.rt_mw != 0)
    lines, intervals = np.nonzero(awarded)
    day.staged.add(
        RESERVE_AWARDS,
        len(lines),
        **day.resources.owners(awards.holders[lines]),
        **columns.reserve_columns(awards.reserves[lines]),
        interval_start_utc=day.start + intervals,
        hour_start_utc=columns.hour_of(day.start + intervals),
        da_mw=awards.da_mw[awarded],
        rt_mw=awards.rt_mw[awarded],
    )


_SAME_RESERVE = f"{SAME_TIME} and price.locale = detail.locale and price.service = detail.service"
_OTHER_RESERVE_NUMBERS = (2361, 2362, 2366, 2367, 2368)

FAMILY = Family(
    "reserves",
    "Reserves",
    inputs=(DA_AWARDS, RT_AWARDS),
    lines=(
        LineItem(
            "da_reserve",
            "Day-ahead reserves",
            "minus the sum over hours of day-ahead MW × the day-ahead reserve price",
            "PJM",
            "reserve_intervals",
            shows=("da_mw", "da_price"),
            cites=(DA_AWARDS.name,),
            pjm_numbers=(2360, *_OTHER_RESERVE_NUMBERS),
            unconfirmed_numbers=_OTHER_RESERVE_NUMBERS,
            funded_by="reserve_charge",
            needs="reserve awards",
            prices=(PriceUse(f"{_SAME_RESERVE} and {WHERE_SCHEDULED}"),),
        ),
        LineItem(
            "balancing_reserve",
            "Balancing reserves",
            "minus the sum over intervals of (real-time - day-ahead MW) × the real-time reserve price / 12",
            "PJM",
            "reserve_intervals",
            shows=("rt_mw", "da_mw", "rt_price"),
            cites=(RT_AWARDS.name, DA_AWARDS.name),
            pjm_numbers=(2360, *_OTHER_RESERVE_NUMBERS),
            unconfirmed_numbers=_OTHER_RESERVE_NUMBERS,
            funded_by="reserve_charge",
            needs="reserve awards",
            prices=(PriceUse(f"{_SAME_RESERVE} and {WHERE_DEVIATING}"),),
        ),
        LineItem(
            "reserve_charge",
            "Share of reserves",
            "the day's reserve lines × this load's metered MWh / all loads' metered MWh",
            "choice",
            "pool_shares",
            shows=("pool", "metered_mwh", "total_mwh"),
            cites=("meters",),
            pjm_numbers=(1360,),
            needs="every participant, and --whole-market",
        ),
    ),
    staged=(RESERVE_AWARDS,),
    read=read,
    stage=stage,
    also_reads=(RESOURCES,),
)
