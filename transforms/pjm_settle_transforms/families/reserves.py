"""Reserve awards, and the reserve prices that they need."""

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import PER_HOUR
from pjm_settle_transforms.columns import UNREADABLE, distinct, numbered, positions_in, text_column
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.families.resources import Resources
from pjm_settle_transforms.precedence import Series
from pjm_settle_transforms.pricing.market import Market
from pjm_settle_transforms.pricing.products import RESERVES, STEP, Reserves, reserve_of
from pjm_settle_transforms.pricing.staging import reserve_columns, stage_prices
from pjm_settle_transforms.staged import Staged, interval_columns


def stage_reserves(day: Day, resources: Resources, market: Market, staged: Staged) -> None:
    tables = {name: day.inputs.rows(f"{name}_reserve_awards", day.date) for name in STEP}
    if not any(rows.num_rows for rows in tables.values()):
        return
    for rows in tables.values():
        resources.check_listed(day, rows)
    holders = sorted({name for rows in tables.values() for name in distinct(rows, "resource_id")} & {*resources.ids})
    listed = np.array([resources.keys[name] for name in holders], np.intp)
    day.keep("resources", resources.rows.take(listed))

    def series_of(rows: pa.Table) -> np.ndarray:
        holder, reserve = positions_in(rows, "resource_id", numbered(holders)), reserve_of(rows)
        return np.where(holder < 0, holder, np.where(reserve < 0, UNREADABLE, holder * len(RESERVES) + reserve))

    def label(n: int) -> str:
        return " ".join([holders[n // len(RESERVES)], *RESERVES[n % len(RESERVES)]])

    series = Series(len(holders) * len(RESERVES), label, series_of)
    grids = {name: day.grid(f"{name}_reserve_awards", series, step) for name, step in STEP.items()}
    for grid in grids.values():
        day.use(grid)
    hourly_mw, rt_mw = grids["da"].values("mw") * (not market.day_ahead_suspended), grids["rt"].values("mw")
    da_mw = hourly_mw.repeat(PER_HOUR, axis=1)

    def by_reserve(mask: np.ndarray) -> np.ndarray:
        return mask.reshape(-1, len(RESERVES), mask.shape[1]).sum(axis=0) > 0

    product = Reserves()
    for name, final in market.price(product, by_reserve(hourly_mw != 0), by_reserve(rt_mw != da_mw)).items():
        stage_prices(staged, product, name, final)
    awarded = (da_mw != 0) | (rt_mw != 0)
    series_number, intervals = np.nonzero(awarded)
    holder = series_number // len(RESERVES)
    staged.add(
        "reserve_awards",
        len(holder),
        account=pa.array([resources.accounts[n] for n in listed], pa.string()).dictionary_encode().take(holder),
        position_id=text_column(holder, holders),
        **reserve_columns(series_number),
        **interval_columns(day.start + intervals),
        da_mw=da_mw[awarded],
        rt_mw=rt_mw[awarded],
    )
