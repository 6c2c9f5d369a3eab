"""Bilaterals, which PJM settles as energy positions, and their contract payments, which it does not."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import PER_HOUR
from pjm_settle_transforms.columns import UNREADABLE, distinct, numbered, positions_in
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.families.energy import Positions
from pjm_settle_transforms.precedence import Series
from pjm_settle_transforms.pricing.products import STEP

_MARKETS = list(STEP)


def bilaterals(day: Day) -> tuple[Positions, list[dict[str, Any]]]:
    """Both sides of each bilateral as positions, and the hours that have a contract payment."""
    contracts = distinct(day.inputs.rows("bilaterals", day.date), "contract_id")

    def series_of(rows: pa.Table) -> np.ndarray:
        contract = positions_in(rows, "contract_id", numbered(contracts))
        market = positions_in(rows, "market", numbered(_MARKETS))
        return np.where((contract >= 0) & (market >= 0), contract * 2 + market, UNREADABLE)

    grid = day.grid("bilaterals", Series(2 * len(contracts), lambda n: contracts[n // 2], series_of), PER_HOUR)
    day.use(grid)
    hourly: dict[tuple, np.ndarray] = defaultdict(lambda: np.zeros((2, day.hours), np.int64))
    payments = []
    for row in grid.rows.take(grid.source[grid.sound]).to_pylist() if contracts else []:
        for kind, side in (("seller", "sell"), ("buyer", "buy")):
            position = hourly[row["contract_id"], row[kind], kind, row["pnode_id"]]
            position[_MARKETS.index(row["market"]), (row["interval"] - day.start) // PER_HOUR] = row["mw"]
            if row["contract_price"] is not None:
                payments.append(
                    {"account": row[kind], "position_id": row["contract_id"], "line_item": "contract_payment"}
                    | {"side": side, "market": None, "interval_start_utc": row["interval"], "pnode_id": None}
                    | {"mw": row["mw"], "contract_price": row["contract_price"]}
                )
    ids, accounts, kinds, nodes = ([key[n] for key in sorted(hourly)] for n in range(4))
    mw = np.array([hourly[key] for key in sorted(hourly)], np.int64).reshape(-1, 2, day.hours)
    rt_mw = mw.sum(axis=1).repeat(PER_HOUR, axis=1)
    return Positions(accounts, ids, kinds, np.array(nodes, np.int64), mw[:, 0], rt_mw), payments
