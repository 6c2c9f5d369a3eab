"""Bilaterals, which PJM settles as energy positions, and the payments and hedges that it does not."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle.transforms.calendar import PER_HOUR, clock, is_on_peak
from pjm_settle.transforms.columns import UNREADABLE, distinct, numbered, positions_in
from pjm_settle.transforms.day import Day
from pjm_settle.transforms.findings import bad_rows, describe_bad_rows
from pjm_settle.transforms.grid import Series, conflict
from pjm_settle.transforms.positions.energy import Positions
from pjm_settle.transforms.pricing.products import STEP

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


def hedges(day: Day) -> list[dict[str, Any]]:
    """Each period in which a hedge has MW: hours for a day-ahead index, intervals for a real-time one."""
    rows = day.inputs.rows("hedges")
    if not rows.num_rows:
        return []
    today = np.datetime64(day.date)
    current = (rows.column("first_day").to_numpy() <= today) & (today <= rows.column("last_day").to_numpy())
    bad = bad_rows(rows)
    # A bad hedge may be bad because its days are the wrong way round.
    backwards = (rows.column("last_day").to_numpy() <= today) & (today <= rows.column("first_day").to_numpy())
    if (bad & (current | backwards)).any():
        day.reject(*describe_bad_rows(rows, np.flatnonzero(bad & (current | backwards))))
    which = np.flatnonzero(current & ~bad)
    day.keep("hedges", rows.take(which))
    taken: dict[tuple[str, str, int], tuple[int, dict[str, Any]]] = {}
    clashes: dict[tuple[int, int], str] = {}
    periods = []
    for n, hedge in zip(which.tolist(), rows.take(which).to_pylist(), strict=True):
        terms = {key: hedge[key] for key in ("side", "index", "pnode_id", "strike_price", "mw")}
        for hour in range(day.start, day.end, PER_HOUR):
            if hedge["hours"] != "all" and is_on_peak(hour) != (hedge["hours"] == "on_peak"):
                continue
            other, other_terms = taken.setdefault((hedge["contract_id"], hedge["account"], hour), (n, terms))
            if other_terms != terms:
                clashes.setdefault((other, n), f"{hedge['contract_id']} at {clock(hour, with_day=True)}")
            elif other == n and hedge["mw"]:
                periods += [
                    {"account": hedge["account"], "position_id": hedge["contract_id"], "line_item": "hedge"}
                    | {"side": hedge["side"], "market": hedge["index"], "interval_start_utc": start}
                    | {"pnode_id": hedge["pnode_id"], "mw": hedge["mw"], "contract_price": hedge["strike_price"]}
                    for start in range(hour, hour + PER_HOUR, STEP[hedge["index"]])
                ]
    for (other, n), subject in list(clashes.items())[:3]:
        day.reject(f"{conflict(rows, other, rows, n, subject)}. Remove one, or give each its own contract_id.")
    return periods
