"""Hedges, which settle outside PJM against an index price."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import PER_HOUR, clock, is_on_peak
from pjm_settle_transforms.columns import array, is_one_of, numbers
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.findings import bad_rows, describe_bad_rows
from pjm_settle_transforms.phrases import EXAMPLES
from pjm_settle_transforms.precedence import conflict
from pjm_settle_transforms.pricing.products import STEP
from pjm_settle_transforms.staged import Staged

_TERMS = ("side", "index", "pnode_id", "strike_price", "mw")


@dataclass(frozen=True)
class Hedges:
    """The hedges that have MW on a day, and the hours in which each does."""

    rows: pa.Table
    hours: np.ndarray

    @property
    def nodes(self) -> np.ndarray:
        return numbers(self.rows, "pnode_id")

    def periods(self, market: str) -> tuple[np.ndarray, np.ndarray]:
        """The hedge and the number of each period that has this index: hours day-ahead, intervals in real time."""
        hours = self.hours & is_one_of(self.rows, "index", market)[:, None]
        hedge, period = np.nonzero(hours.repeat(PER_HOUR // STEP[market], axis=1))
        return hedge, period


def hedges(day: Day) -> Hedges:
    rows = day.inputs.rows("hedges")
    if not rows.num_rows:
        return Hedges(rows, np.zeros((0, day.hours), bool))
    today = np.datetime64(day.date)
    current = (rows.column("first_day").to_numpy() <= today) & (today <= rows.column("last_day").to_numpy())
    bad = bad_rows(rows)
    # A bad hedge may be bad because its days are the wrong way round.
    backwards = (rows.column("last_day").to_numpy() <= today) & (today <= rows.column("first_day").to_numpy())
    if (bad & (current | backwards)).any():
        day.reject(*describe_bad_rows(rows, np.flatnonzero(bad & (current | backwards))))
    rows = rows.filter(current & ~bad)
    day.keep("hedges", rows)
    hours = _hours(day, rows) & (numbers(rows, "mw") != 0)[:, None]
    return Hedges(rows.filter(hours.any(axis=1)), hours[hours.any(axis=1)])


def _hours(day: Day, rows: pa.Table) -> np.ndarray:
    """Each row's hours. One account's rows for one contract must agree where they overlap, and then count once."""
    on_peak = np.array([is_on_peak(hour) for hour in range(day.start, day.end, PER_HOUR)])
    spans = {"all": np.ones(day.hours, bool), "on_peak": on_peak, "off_peak": ~on_peak}
    hours, clashes = np.zeros((rows.num_rows, day.hours), bool), []
    earlier: dict[tuple[str, str], list[tuple[int, dict[str, Any]]]] = {}
    for n, hedge in enumerate(rows.to_pylist()):
        hours[n] = spans[hedge["hours"]]
        same_contract = earlier.setdefault((hedge["contract_id"], hedge["account"]), [])
        for other, theirs in same_contract:
            shared = np.flatnonzero(hours[n] & hours[other])
            hours[n, shared] = False
            if len(shared) and any(hedge[term] != theirs[term] for term in _TERMS):
                when = clock(day.start + shared[0] * PER_HOUR, with_day=True)
                clashes.append(conflict(rows, other, rows, n, f"{hedge['contract_id']} at {when}"))
        if hours[n].any():
            same_contract.append((n, hedge))
    day.reject(*(f"{clash}. Remove one, or give each its own contract_id." for clash in clashes[:EXAMPLES]))
    return hours


def stage_hedges(day: Day, hedged: Hedges, staged: Staged) -> None:
    for market, step in STEP.items() if hedged.rows.num_rows else ():
        hedge, period = hedged.periods(market)
        rows = hedged.rows.take(hedge)
        staged.add(
            "contract_periods",
            len(hedge),
            account=array(rows, "account"),
            position_id=array(rows, "contract_id"),
            line_item="hedge",
            side=array(rows, "side"),
            market=market,
            interval_start_utc=day.start + period * step,
            pnode_id=numbers(rows, "pnode_id"),
            mw=numbers(rows, "mw"),
            contract_price=numbers(rows, "strike_price"),
        )
