"""Times each kernel against the NumPy, pandas or plain Python that an analyst would write for the same job.

    python benchmarks/kernels.py

Both sides start from the same arrays and must give the same answer. Exits with 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pjm_settle_kernels.breaker import STILL_ACTIVE, find_activations
from pjm_settle_kernels.gaps import IN_EVENT, NOTHING_TO_CARRY, TOO_MANY_GAPS, carry_sources, find_events
from pjm_settle_kernels.supply_stack import NO_ECOMAX, clear_hours

# The baseline and the kernel, ready to call. Each returns the arrays that the two must agree on.
Pair = tuple[Callable[[], list[Any]], Callable[[], list[Any]]]

CENT = 10_000
ROUNDS = 5


def supply_stack(hours: int = 744, units: int = 1_200, sloped: bool = False) -> Pair:
    chance = np.random.default_rng(1)
    rows = hours * units
    mw = chance.integers(1_000, 60_000, (rows, 5)).cumsum(axis=1)
    price = (chance.integers(-2_000, 6_000, (rows, 1)) + chance.integers(1, 3_000, (rows, 5)).cumsum(axis=1)) * CENT
    ecomax = np.where(chance.random(rows) < 0.3, mw[:, -1] * 9 // 10, NO_ECOMAX)
    scheduled = chance.random(rows) < 0.1
    demand = chance.integers(40_000, 120_000, hours) * units
    starts, rank = np.arange(hours + 1) * units, np.tile(np.arange(units), hours)
    points, slopes = np.full(rows, 5, np.int8), np.full(rows, sloped)

    def steps(hour: int) -> int:
        offers = slice(starts[hour], starts[hour + 1])
        widths = np.diff(np.minimum(mw[offers], ecomax[offers, None]), prepend=0)
        fixed = scheduled[offers]
        sizes, prices = widths[~fixed].ravel(), price[offers][~fixed].ravel()
        wanted = max(min(demand[hour], sizes[prices <= 0].sum()), demand[hour] - widths[fixed].sum())
        order = prices.argsort()
        return prices[order[sizes[order].cumsum().searchsorted(wanted)]]

    def ramps(hour: int) -> int:
        offers = slice(starts[hour], starts[hour + 1])
        widths = np.diff(np.minimum(mw[offers], ecomax[offers, None]), prepend=0)
        fixed = scheduled[offers]
        sizes, prices = widths[~fixed], price[offers][~fixed]
        slope = np.diff(mw[offers][~fixed]) / np.diff(prices)
        bends = np.concatenate([prices[:, 0], prices[:, :-1].ravel(), (prices[:, :-1] + sizes[:, 1:] / slope).ravel()])
        order = bends.argsort()
        bends = bends[order]
        slopes_after = np.concatenate([np.zeros(len(sizes)), slope.ravel(), -slope.ravel()])[order].cumsum()
        jumps = np.concatenate([sizes[:, 0], np.zeros(2 * slope.size)])[order]
        offered = (jumps + np.append(0, slopes_after[:-1] * np.diff(bends))).cumsum()
        zero = bends.searchsorted(0, "right") - 1
        nonpositive = offered[zero] - slopes_after[zero] * bends[zero]
        wanted = max(min(demand[hour], nonpositive), demand[hour] - widths[fixed].sum())
        at = offered.searchsorted(wanted) - 1
        return round(min(bends[at] + (wanted - offered[at]) / slopes_after[at], bends[at + 1]) / CENT) * CENT

    return (
        lambda: [[(ramps if sloped else steps)(hour) for hour in range(hours)]],
        lambda: [clear_hours(starts, mw, price, points, slopes, ecomax, scheduled, rank, demand).price],
    )


def gaps(nodes: int = 1_000, intervals: int = 31 * 288) -> Pair:
    """From one row for each published price to the events and the source of every price."""
    chance = np.random.default_rng(2)
    present = (chance.random((nodes, intervals)) > 0.002) & (chance.random(intervals) > 0.01)
    present[:, 100:190] = present[0, 240:249] = False
    present[:, [0, -1]] = True
    interval, node = (column.astype(np.int32) for column in np.nonzero(present.T))

    def with_pandas() -> list[Any]:
        grid = pd.MultiIndex.from_product([range(nodes), range(intervals)], names=["node", "interval"])
        own = pd.Series(interval, pd.MultiIndex.from_arrays([node, interval], names=grid.names)).reindex(grid)
        missing = own.groupby("interval").count() == 0
        suspended = missing.groupby(missing.index // 12).transform("sum") >= 7
        times = grid.get_level_values("interval")
        in_event = suspended.to_numpy()[times]
        by_node = own.groupby("node")
        source = by_node.ffill(limit=12).fillna(by_node.bfill(limit=12)).fillna(NOTHING_TO_CARRY)
        short = own.isna() & ~in_event
        crowded = short.groupby(np.arange(len(short)) // 12).transform("sum") >= 7
        source = source.mask(short & crowded, TOO_MANY_GAPS).mask(in_event, IN_EVENT)
        edges = np.flatnonzero(np.diff(suspended, prepend=False, append=False))
        return [edges.reshape(-1, 2), source.to_numpy().reshape(nodes, intervals)]

    def with_kernels() -> list[Any]:
        published = np.zeros((nodes, intervals), np.bool_)
        published[node, interval] = True
        events = find_events(~published.any(axis=0), 0, 12, 7)
        in_event = np.zeros(intervals, np.bool_)
        for start, end in events:
            in_event[start:end] = True
        return [events, carry_sources(published, in_event, 7)]

    return with_pandas, with_kernels


def breaker(days: int = 3_653) -> Pair:
    """A scarce day every two months. The loop is handed lists, which it reads fastest, at no charge."""
    price = np.random.default_rng(3).exponential(300, (days, 288))
    price[::61] *= 100
    qualifies, calm, day_starts = (price >= 8_000).ravel(), (price < 2_000).ravel(), np.arange(days) * 288
    listed = list(zip(qualifies.reshape(days, -1).tolist(), calm.reshape(days, -1).tolist(), strict=True))

    def with_python() -> list[Any]:
        found: list[list[int]] = []
        period = today = calm_run = 0
        active = False
        for day in listed:
            yesterday, today = today, 0
            for is_high, is_calm in zip(*day, strict=True):
                period += 1
                if active:
                    calm_run = calm_run + 1 if is_calm else 0
                    if calm_run >= 288:
                        found[-1][1], active = period, False
                elif is_high:
                    today += 1
                    if yesterday + today >= 144:
                        found.append([period, STILL_ACTIVE])
                        active, yesterday, today, calm_run = True, 0, 0, 0
        return [found]

    return with_python, lambda: [find_activations(qualifies, calm, day_starts, 144, 288)]


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def race(name: str, pair: Pair, target: int) -> bool:
    for expected, got in zip(*(side() for side in pair), strict=True):
        if not np.array_equal(expected, got):
            raise SystemExit(f"{name}: the kernel and the baseline disagree")
    # In turns, so that a busy machine slows both.
    baseline, kernel = np.min([[seconds(side) for side in pair] for _ in range(ROUNDS)], axis=0)
    met = baseline / kernel >= target
    verdict = f"  target {target}×: {'met' if met else 'MISSED'}"
    print(f"{name:<30}{baseline * 1e3:9.1f} ms{kernel * 1e3:9.2f} ms{baseline / kernel:8.1f}×{verdict}")
    return bool(met)


def first_calls() -> None:
    pairs = {"supply stack": supply_stack(1, 50), "gaps": gaps(2, 288), "breaker": breaker(1)}
    print(", ".join(f"{name} {seconds(kernel):.2f} s" for name, (_, kernel) in pairs.items()))


def main() -> int:
    print(f"{f'Best of {ROUNDS}':<30}{'baseline':>12}{'kernel':>12}{'ratio':>9}")
    met = [
        race("Supply stack, steps (NumPy)", supply_stack(), 5),
        race("Supply stack, slopes (NumPy)", supply_stack(sloped=True), 5),
        race("Gaps (pandas)", gaps(), 5),
        race("Breaker (Python)", breaker(), 50),
    ]
    with tempfile.TemporaryDirectory() as cache:
        for label in ("compiling", "from the cache"):
            print(f"First call, {label}: ", end="", flush=True)
            command = [sys.executable, __file__, "--first-calls"]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(first_calls() if "--first-calls" in sys.argv else main())
