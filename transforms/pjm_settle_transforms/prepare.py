"""Prepares one operating day for dbt, or says why it is refused. `check` and `run` both get their verdict here."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import clock, day_bounds, moment_of
from pjm_settle_transforms.basics.doubts import DOUBTS, RaisedDoubt
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.day_doubts.missing_mw import doubt_missing_mw
from pjm_settle_transforms.day_doubts.names import doubt_names
from pjm_settle_transforms.day_doubts.shapes import doubt_shapes
from pjm_settle_transforms.day_doubts.sizes import doubt_sizes
from pjm_settle_transforms.days.resources import ResourcesTable
from pjm_settle_transforms.days.staged import Staged
from pjm_settle_transforms.families import FAMILIES, LINE_ITEMS
from pjm_settle_transforms.families.declarations import Family, RuleChange
from pjm_settle_transforms.input_rows import digest
from pjm_settle_transforms.portfolio.bilaterals import Bilaterals
from pjm_settle_transforms.portfolio.quantities import Quantities
from pjm_settle_transforms.pricing.day_prices import DayPrices
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.pricing.market import Market
from pjm_settle_transforms.rulebook import Rulebook
from pjm_settle_transforms.tables.columns import distinct
from pjm_settle_transforms.tables.market_tables import RT_LMPS

_LINE_ITEM_ROWS = [
    {"line_item": item.name, "on_pjm_bill": item.on_pjm_bill, "funded_by": item.funded_by}
    for item in LINE_ITEMS.values()
]


def _hash(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()


@dataclass(frozen=True)
class Refusal:
    day: date
    problems: list[str]
    # The feeds that PJM has yet to post, if nothing else stands in the way. An unattended run waits for them.
    waits_for: list[str]
    # A row is wrong, and not merely absent.
    has_bad_rows: bool

    @property
    def waiting(self) -> bool:
        return bool(self.waits_for)


@dataclass(frozen=True)
class PreparedDay:
    day: date
    rules: Rulebook
    staged: Staged
    used: dict[str, pa.Table]
    # What the version must keep, besides rows, to be settled again.
    context: dict[str, Any]
    # Each doubt's warning is among these.
    warnings: list[str]
    doubts: list[RaisedDoubt]
    # The markets whose breaker had no price to test, on a day when its cap would have mattered.
    untested_breakers: list[str]
    # The families that found something to settle.
    families: list[str]

    @property
    def status(self) -> str:
        return "firm" if all(doubt.accepted for doubt in self.doubts) else "provisional"

    @property
    def is_empty(self) -> bool:
        return not self.families

    @cached_property
    def basis(self) -> str:
        """A hash of all that the results rest on. File names, row order and other days' rows play no part.

        Published versions hold this hash, so whatever is added to it must add nothing on a day that lacks it.
        """
        events = [table.to_pylist() for table in self.staged.get("events", [])]
        rows = {table: digest(table, used) for table, used in self.used.items()}
        facts = [self.rules.settings(), rows, events, self._activations(), self.status]
        # That something is not final shows in the rows themselves.
        beyond_the_rows = [doubt for doubt in self.doubts if doubt.accepted or DOUBTS[doubt.code].root != "not final"]
        if beyond_the_rows:
            facts.append(sorted({(doubt.code, doubt.accepted) for doubt in beyond_the_rows}))
        # Whom the doubts name stands after a +, because older versions hold only the part before it.
        named = {(one.code, one.accepted, name, one.reason or "") for one in self.doubts for name in one.about or [""]}
        named = {(code, accepted, name, reason) for code, accepted, name, reason in named if name or reason}
        return f"{_hash(facts)}+{_hash(sorted(named))}" if named else _hash(facts)

    def _activations(self) -> list[dict[str, Any]]:
        activations = [row for table in self.staged.get("activations", []) for row in table.to_pylist()]
        for row in activations:
            # A release on a later day changes nothing on this one.
            if row["end_utc"] and row["end_utc"] >= moment_of(day_bounds(self.day)[1]):
                row["end_utc"] = None
        return activations


class Preparer:
    """Prepares any days of one set of inputs under one rulebook. No day depends on which others are prepared."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._resources = ResourcesTable(history.inputs)

    def __call__(self, when: date) -> PreparedDay | Refusal:
        day = Day(when, self._history)
        try:
            return self._prepare(day)
        finally:
            # Its parts refer back to it, which would keep a day's rows in memory long after the day.
            vars(day).clear()

    def _prepare(self, day: Day) -> PreparedDay | Refusal:
        needs_real_time = day.inputs.needs_real_time() or day.day_ahead_suspended
        if needs_real_time:
            _check_span(day)
        is_spanned, waits_for = not day.problems, day.waits_for
        # Read even so, that one round of repairs will do.
        self._read_portfolio(day)
        if not is_spanned:
            return Refusal(day.date, day.problems, waits_for, day.has_bad_rows)

        day.market = Market(day, needs_real_time)
        day.prices = DayPrices(day)
        for family in FAMILIES:
            if (holdings := family.read(day)) is not None:
                day.holdings[family.name] = holdings
        day.prices.work_out()
        if day.problems:
            return Refusal(day.date, day.problems, day.waits_for, day.has_bad_rows)

        day.market.stage()
        day.prices.stage()
        day.staged.add_rows("line_items", _LINE_ITEM_ROWS)
        for family in FAMILIES:
            if family.name in day.holdings:
                family.stage(day, day.holdings[family.name])
        used = day.used_rows()
        _doubt_the_day(day, used)
        return _prepared(day, used)

    def _read_portfolio(self, day: Day) -> None:
        day.resources = self._resources.on(day.date)
        day.refuse_bad_rows(*day.resources.conflicts)
        day.quantities = Quantities(day)
        day.bilaterals = Bilaterals(day)


def _check_span(day: Day) -> None:
    """Refuse a day that real-time prices do not span. It waits if they have yet to be published or downloaded."""
    first, last, feed = day.history.timeline.first, day.history.timeline.last, str(RT_LMPS.feed)
    if first == last:
        day.wait_for(
            feed, "the inputs hold no real-time prices.\nAdd rt_fivemin_hrl_lmps or rt_hrl_lmps, or run `pull`."
        )
    elif last < day.end:
        day.wait_for(
            feed,
            f"real-time prices end at {clock(last, with_day=True)}, before the day does.\n"
            "They are not out yet, or the download was cut short. Download them again.",
        )
    elif first > day.start:
        problem = (
            f"real-time prices begin at {clock(first, with_day=True)}, after the day does.\n"
            "Download them from the day's first interval, which is at midnight Eastern time."
        )
        if first >= day.end:
            day.wait_for(feed, problem)
        else:
            day.refuse(problem)


def _doubt_the_day(day: Day, used: dict[str, pa.Table]) -> None:
    doubt_missing_mw(day)
    doubt_shapes(day)
    doubt_sizes(day, used)
    doubt_names(day, used)
    _doubt_outdated_rules(day)
    loads = day.quantities.rt_mw[day.resources.are("load")]
    if day.rules.whole_market and loads.sum() <= 0:
        day.warn("No load is metered, so nobody is charged for make-whole or reserves.")
    if unread := day.inputs.unread_tables(day.date):
        day.doubt(doubts.UNREAD_TABLE, f"{some(unread)} was not read, although it has numbers and times on this day.")
    if not day.holdings:
        day.doubt(
            doubts.LEFT_OUT,
            "The inputs hold no schedule, meter reading or contract for this day, so it has no lines.",
            cure="Add the day's files, or leave the day out of the run.",
        )


def _doubt_outdated_rules(day: Day) -> None:
    for family in FAMILIES:
        for change in dict.fromkeys(line.rule_change for line in family.lines):
            if change and not change.is_modelled and day.date >= change.first_day:
                _doubt_outdated_rule(day, family, change)


def _doubt_outdated_rule(day: Day, family: Family, change: RuleChange) -> None:
    """Doubt the positions that a family has staged, and so settles by a rule which PJM has since changed."""
    tables = [part for table in family.staged for part in day.staged.get(table.name, [])]
    ids = sorted(
        {name for rows in tables if "position_id" in rows.column_names for name in distinct(rows, "position_id")}
    )
    items = " and ".join(line.name for line in family.lines if line.rule_change == change)

    def say(part: np.ndarray) -> str:
        names = some([ids[n] for n in np.flatnonzero(part)], most=5)
        return f"{change.sentence} So the {items} of {names} were settled by the older rule."

    day.doubt_each(doubts.RULE_OUTDATED, ids, np.ones(len(ids), bool), say)


def _prepared(day: Day, used: dict[str, pa.Table]) -> PreparedDay:
    sources = {source for rows in used.values() for source in distinct(rows, "file")}
    for warning in day.inputs.warnings(sources):
        day.warn(warning)
    context = day.market.context() | {
        "node_names": day.prices.node_names(),
        "accept": day.accepted.used(),
        "file_settings": day.inputs.settings_used(sources),
    }
    return PreparedDay(
        day.date,
        day.rules,
        day.staged,
        used,
        context,
        day.warnings,
        day.doubts,
        day.prices.untested_breakers_that_matter(),
        list(day.holdings),
    )
