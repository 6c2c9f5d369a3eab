"""Prepares one operating day for dbt, or says why it is refused."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import INTERVAL_SECONDS, clock, day_bounds
from pjm_settle_transforms.columns import any_in_hour, digest
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.families.bilaterals import bilaterals
from pjm_settle_transforms.families.capacity import commitments_of, stage_assessments
from pjm_settle_transforms.families.energy import Positions, resource_positions, stage_positions
from pjm_settle_transforms.families.hedges import Hedges, hedges, stage_hedges
from pjm_settle_transforms.families.make_whole import stage_make_whole
from pjm_settle_transforms.families.meters import Meters
from pjm_settle_transforms.families.reserves import stage_reserves
from pjm_settle_transforms.families.resources import Resources
from pjm_settle_transforms.pricing import supply_curve
from pjm_settle_transforms.pricing.market import History, Market
from pjm_settle_transforms.pricing.products import STEP, Energy
from pjm_settle_transforms.pricing.staging import stage_prices
from pjm_settle_transforms.rulebook import Rulebook
from pjm_settle_transforms.staged import Staged


@dataclass(frozen=True)
class Refusal:
    day: date
    problems: list[str]
    # Its real-time prices are not out yet, which an unattended run waits for.
    waiting: bool
    # A row is wrong, and not merely absent.
    has_bad_rows: bool


@dataclass(frozen=True)
class PreparedDay:
    day: date
    rules: Rulebook
    staged: Staged
    used: dict[str, pa.Table]
    context: dict[str, Any]
    warnings: list[str]
    status: str
    untested_breakers: list[str]

    @property
    def is_empty(self) -> bool:
        return _is_empty(self.staged)

    @cached_property
    def basis(self) -> str:
        """A hash of all that the results rest on. File names, row order and other days' rows play no part."""
        end = day_bounds(self.day)[1]
        events = [table.to_pylist() for table in self.staged.get("events", [])]
        # A release on a later day changes nothing on this one.
        activations = [
            row
            | {
                "end_utc": row["end_utc"]
                if row["end_utc"] and row["end_utc"].timestamp() < end * INTERVAL_SECONDS
                else None
            }
            for table in self.staged.get("activations", [])
            for row in table.to_pylist()
        ]
        rows = {table: digest(used) for table, used in self.used.items()}
        facts = [self.rules.settings(), rows, events, activations, self.status]
        return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()


class Preparer:
    """Prepares any days of one set of inputs under one rulebook. No day depends on which others are prepared."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._resources = Resources(history.inputs)

    def __call__(self, when: date) -> PreparedDay | Refusal:
        history, resources = self._history, self._resources
        day, staged = Day(when, history.inputs, history.rules), Staged(when)
        waiting = _check_span(day, history)
        meters = Meters(day, resources)
        own, active = resource_positions(day, resources, meters)
        day.keep("resources", resources.rows.take(active))
        _check_listed(day, resources)
        contracted, payments = bilaterals(day)
        hedged = hedges(day)
        if not history.timeline.covers(day.start, day.end):
            return Refusal(when, day.problems, waiting, day.has_bad_rows)

        market, positions = Market(day, history), own + contracted
        if market.day_ahead_suspended:
            positions.da_mw[:] = 0
        staged.add_rows("contract_periods", payments)
        stage_hedges(day, hedged, staged)
        _stage_energy(day, market, positions, hedged, staged)
        stage_reserves(day, resources, market, staged)
        stage_make_whole(day, resources, meters, active, market.make_whole_covers(), staged)
        stage_assessments(day, resources, meters, active, staged)
        if day.problems:
            return Refusal(when, day.problems, False, day.has_bad_rows)

        market.stage(staged)
        suspension = day.rules.suspension
        staged.add("settings", 1, whole_market=day.rules.whole_market, make_whole_mw=suspension.make_whole_mw)
        if day.rules.whole_market and _total_mw(positions, "load").sum() <= 0:
            day.warn("No load is metered, so nobody is charged for make-whole or reserves.")
        if _is_empty(staged):
            day.warn("The inputs hold no schedule, meter reading or contract for this day, so it has no lines.")
        used, context, status = day.used_rows(), market.context(), "provisional" if day.provisional else "firm"
        return PreparedDay(when, day.rules, staged, used, context, day.warnings, status, market.untested())


def _is_empty(staged: Staged) -> bool:
    return not staged.keys() & {"positions", "contract_periods", "reserve_awards"}


def _check_span(day: Day, history: History) -> bool:
    """Refuse a day that real-time prices do not span. True if they have yet to be published or downloaded."""
    first, last = history.timeline.first, history.timeline.last
    if first == last:
        day.refuse("the inputs hold no real-time prices.\nAdd rt_fivemin_hrl_lmps or rt_hrl_lmps, or run `pull`.")
    elif last < day.end:
        day.refuse(
            f"real-time prices end at {clock(last, with_day=True)}, before the day does.\n"
            "They are not out yet, or the download was cut short. Download them again."
        )
    elif first > day.start:
        day.refuse(
            f"real-time prices begin at {clock(first, with_day=True)}, after the day does.\n"
            "Download them from the day's first interval, which is at midnight Eastern time."
        )
    return last < day.end or first >= day.end


def _check_listed(day: Day, resources: Resources) -> None:
    """A row for an unlisted resource is an error even in a table that this day has no use for."""
    for table in ("dispatch", "excused"):
        resources.check_listed(day, day.inputs.rows(table, day.date))
    resources.check_listed(day, commitments_of(day))
    costs = day.inputs.rows("verified_costs")
    if costs.num_rows:
        resources.check_listed(day, costs.filter(costs.column("day").to_numpy() == np.datetime64(day.date)))


def _total_mw(positions: Positions, kind: str) -> np.ndarray:
    return positions.rt_mw[np.array(positions.kinds, str) == kind].sum(axis=0)


def _stage_energy(day: Day, market: Market, positions: Positions, hedged: Hedges, staged: Staged) -> None:
    product = Energy(np.union1d(positions.nodes, hedged.nodes))
    needed = {name: np.zeros((len(product.nodes), day.intervals // step), bool) for name, step in STEP.items()}
    node_of = np.searchsorted(product.nodes, positions.nodes)
    needed["rt"][node_of] = True
    np.logical_or.at(needed["da"], node_of, positions.da_mw != 0)
    for name in STEP if len(hedged.nodes) else ():
        hedge, period = hedged.periods(name)
        needed[name][np.searchsorted(product.nodes, hedged.nodes)[hedge], period] = True

    curve = None
    if (on_curve := any_in_hour(market.priced_by("supply_curve"))).any():
        whole = day.rules.whole_market and "generator" in positions.kinds
        curve = supply_curve.clear(day, on_curve, _total_mw(positions, "generator") if whole else None, staged)
    prices = market.price(product, needed["da"], needed["rt"], curve)
    stage_positions(day, staged, positions, prices, node_of)
    for name, final in prices.items():
        stage_prices(staged, product, name, final)
