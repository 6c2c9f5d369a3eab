"""The bilaterals that count on a day. PJM settles their energy; their contract payments are outside it."""

from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.basics.terms import MARKETS
from pjm_settle_transforms.days.precedence import Grid, Series
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.tables.columns import (
    UNREADABLE,
    distinct,
    has_value,
    lacks_one_hour,
    numbered,
    numbers,
    place,
    positions_in,
    texts,
)
from pjm_settle_transforms.tables.portfolio_tables import BILATERALS


class Bilaterals:
    def __init__(self, day: DayReader) -> None:
        # The row of each contract, market and hour that has one.
        self.hours: list[dict[str, Any]] = []
        rows = day.rows(BILATERALS)
        if not rows.num_rows:
            return
        contracts = distinct(rows, "contract_id")

        def series_of(rows: pa.Table) -> np.ndarray:
            contract = positions_in(rows, "contract_id", numbered(contracts))
            market = positions_in(rows, "market", numbered(MARKETS))
            return np.where((contract >= 0) & (market >= 0), contract * len(MARKETS) + market, UNREADABLE)

        series = Series(len(contracts) * len(MARKETS), lambda n: contracts[n // len(MARKETS)], series_of)
        grid = day.grid(BILATERALS, series, PER_HOUR)
        counts = ~_moved_to_the_other_market(day, grid)
        day.depend_on(grid, counts)
        winners = grid.rows.take(grid.source[grid.sound & counts])
        self.hours = winners.to_pylist()

        given = grid.given.reshape(len(contracts), len(MARKETS), day.hours)
        has_hour = given.sum(axis=1) > 0
        missing = np.zeros_like(given)
        # A contract's hours may be spread over both markets, and its missing hour is reported once.
        missing[np.arange(len(contracts)), given.sum(axis=2).argmax(axis=1)] = (
            lacks_one_hour(has_hour)[:, None] & ~has_hour
        )
        ids = [contract for contract in contracts for _ in MARKETS]
        day.doubt_missing_hours("bilateral", grid, ids, missing.reshape(grid.given.shape))
        day.doubt_sizes(BILATERALS, winners, "contract_price")
        _doubt_unpriced_hours(day, winners)


def _doubt_unpriced_hours(day: DayReader, rows: pa.Table) -> None:
    """Doubts a contract that has a price in some hours of the day, and MW without a price in others."""
    ids, is_priced = np.array(texts(rows, "contract_id")), has_value(rows, "contract_price")
    unpriced = ~is_priced & (numbers(rows, "mw") != 0) & np.isin(ids, ids[is_priced])

    def say(which: np.ndarray) -> str:
        return (
            f"{some(sorted(set(ids[which].tolist())))} has a contract_price in some hours, and none in "
            f"{counted(which.sum(), 'other')}, such as {place(rows, int(which.argmax()))}. Nothing is paid for those."
        )

    day.doubt_each(doubts.LEFT_OUT, ids.tolist(), unpriced, say, "Fill in each contract_price, with 0 if it is free.")


def _moved_to_the_other_market(day: DayReader, grid: Grid) -> np.ndarray:
    """Marks the cells that a higher version has replaced with a row in the other market.

    A contract may truly have MW in both markets in one hour. It shows that by giving both rows the same version.
    """
    moved = np.zeros(grid.source.shape, bool)
    if day.inputs.holds_only_winners:
        return moved
    latest = grid.values("version")
    da_lines = np.arange(0, grid.series.count, len(MARKETS))
    unequal = grid.given[da_lines] & grid.given[da_lines + 1] & (latest[da_lines] != latest[da_lines + 1])
    if not unequal.any():
        return moved

    versions: dict[tuple[int, int], set[int]] = {}
    for line, row in zip(grid.series.of_rows(grid.rows).tolist(), grid.rows.to_pylist(), strict=True):
        versions.setdefault((line, (row["interval"] - day.start) // PER_HOUR), set()).add(row["version"])
    for contract, hour in np.argwhere(unequal).tolist():
        da, rt = int(da_lines[contract]), int(da_lines[contract]) + 1
        if versions[da, hour].isdisjoint(versions[rt, hour]):
            moved[da if latest[da, hour] < latest[rt, hour] else rt, hour] = True
    if moved.any():
        day.warn(
            f"A higher version moves {day.describe(moved, grid.series.label, PER_HOUR)} to the other market, and "
            f"replaces rows such as {place(grid.rows, grid.source[moved][0])}. To keep both, give both that version."
        )
    return moved
