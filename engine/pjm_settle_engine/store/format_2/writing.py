"""Writes a version's files: its input rows, the rows from which its views are served, and its tables."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa

from pjm_settle_engine.store.format_2 import FINAL_PERIODS, OTHER_PRICES, STAGED
from pjm_settle_engine.store.format_2.encoding import write_table
from pjm_settle_engine.store.layout import CONTEXT
from pjm_settle_transforms.basics.calendar import INTERVAL_SECONDS, day_bounds
from pjm_settle_transforms.basics.terms import MARKETS
from pjm_settle_transforms.input_rows import as_stored
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.tables.columns import array, has_value, is_one_of, joined, numbers


def write_kept_rows(prepared: PreparedDay, folder: Path) -> dict[str, int]:
    """Writes the day's input rows and the rows behind its two views, and gives each view's number of rows."""
    (folder / "inputs").mkdir(parents=True)
    (folder / CONTEXT).write_text(json.dumps(prepared.context), encoding="utf-8")
    final_periods, others = split_prices(prepared)
    for table, rows in prepared.used.items():
        stored = as_stored(rows)
        if table in final_periods:
            stored = stored.append_column(FINAL_PERIODS, pa.array(final_periods[table]))
        write_table(stored, folder / "inputs" / f"{table}.parquet")
    if others:
        write_table(joined(others), folder / f"{OTHER_PRICES}.parquet")
    staged = prepared.staged
    for table in STAGED:
        if table in staged:
            write_table(joined(staged[table]), folder / f"{table}.parquet")
    counts = {"prices": staged.count("node_prices"), "settlement_intervals": staged.count("position_intervals")}
    return {name: count for name, count in counts.items() if count}


def split_prices(prepared: PreparedDay) -> tuple[dict[str, np.ndarray], list[pa.Table]]:
    """Counts the periods for which each kept LMP row is the final price, and gives the final prices that are left."""
    final_periods = {}
    for market in MARKETS:
        if f"{market}_lmps" in prepared.used:
            final_periods[f"{market}_lmps"] = np.zeros(prepared.used[f"{market}_lmps"].num_rows, np.int8)
    others = []
    # Each market's prices are staged as one table.
    for prices in prepared.staged.get("node_prices", []):
        market = prices.column("market")[0].as_py()
        table = f"{market}_lmps"
        is_given = np.zeros(prices.num_rows, bool)
        if table in prepared.used:
            periods, is_given = _match(prepared.used[table], prices, market, day_bounds(prepared.day))
            final_periods[table] += periods
        if not is_given.all():
            others.append(prices.filter(~is_given))
    return final_periods, others


def _match(kept: pa.Table, prices: pa.Table, market: str, bounds: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Counts the final prices that each kept row gives exactly, and marks those prices. A row gives all its periods or
    none.
    """
    periods = numbers(kept, "minutes", 5) // 5 if market == "rt" else np.ones(kept.num_rows, np.int8)
    row = _row_of_each_price(kept, periods, prices, bounds)
    is_same = (row >= 0) & is_one_of(prices, "reason", "published") & ~numbers(prices, "capped")
    energy, congestion, loss = (_millionths(prices, name) for name in ("energy", "congestion", "loss"))
    lmp = energy + congestion + loss
    is_same &= has_value(prices, "published_lmp") & (_millionths(prices, "published_lmp") == lmp)
    for name, final in (("lmp", lmp), ("congestion", congestion), ("loss", loss)):
        # No price equals the smallest integer, so an empty cell matches nothing.
        is_same &= numbers(kept, name, np.iinfo(np.int64).min)[row] == final
    is_final = np.bincount(row[is_same], minlength=kept.num_rows) == periods
    return np.where(is_final, periods, 0).astype(np.int8), is_same & is_final[row]


def _row_of_each_price(kept: pa.Table, periods: np.ndarray, prices: pa.Table, bounds: tuple[int, int]) -> np.ndarray:
    """Finds for each final price a kept row at its node that covers its time, or -1."""
    start, end = bounds
    price_nodes, kept_nodes = numbers(prices, "pnode_id"), numbers(kept, "pnode_id")
    price_times = array(prices, "interval_start_utc").view(pa.int64()).to_numpy() // (INTERVAL_SECONDS * 1_000_000)
    kept_times = numbers(kept, "interval")
    # On an ordinary day the two tables are alike, row for row.
    if np.array_equal(price_nodes, kept_nodes) and np.array_equal(price_times, kept_times):
        return np.arange(kept.num_rows)
    nodes = np.unique(np.concatenate([price_nodes, kept_nodes]))
    row_at = np.full((len(nodes), end - start), -1)
    lines = np.searchsorted(nodes, kept_nodes)
    # A five-minute row beats an hourly one, so it is placed last.
    for offset in reversed(range(periods.max())):
        rows = np.flatnonzero((offset < periods) & (start <= kept_times) & (kept_times + offset < end))
        row_at[lines[rows], kept_times[rows] + offset - start] = rows
    return np.asarray(row_at[np.searchsorted(nodes, price_nodes), price_times - start])


def _millionths(prices: pa.Table, name: str) -> np.ndarray:
    return array(prices, name).view(pa.int64()).fill_null(0).to_numpy()
