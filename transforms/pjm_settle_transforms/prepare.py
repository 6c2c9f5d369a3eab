"""Prepares one operating day for dbt, or says why it is refused. `check` and `run` both get their verdict here."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import pyarrow as pa

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import clock, day_bounds, moment_of
from pjm_settle_transforms.basics.doubts import DOUBTS, RaisedDoubt
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.day import Day, read_portfolio
from pjm_settle_transforms.day_doubts.missing_mw import doubt_missing_mw
from pjm_settle_transforms.day_doubts.names import doubt_names
from pjm_settle_transforms.day_doubts.outdated_rules import doubt_outdated_rules
from pjm_settle_transforms.day_doubts.shapes import doubt_shapes
from pjm_settle_transforms.day_doubts.sizes import doubt_sizes
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.days.resources import ResourcesTable
from pjm_settle_transforms.days.staged import Staged
from pjm_settle_transforms.families import FAMILIES, LINE_ITEMS
from pjm_settle_transforms.input_rows import digest
from pjm_settle_transforms.pricing.day_prices import DayPrices
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.pricing.timeline import Timeline
from pjm_settle_transforms.rulebook import Rulebook
from pjm_settle_transforms.tables.columns import distinct
from pjm_settle_transforms.tables.market_tables import RT_LMPS
from pjm_settle_transforms.tables.staged_tables import DAY_LINE_ITEMS

_LINE_ITEM_ROWS = [
    {"line_item": item.name, "on_pjm_bill": item.on_pjm_bill, "funded_by": item.funded_by}
    for item in LINE_ITEMS.values()
]


def _sources_of(used: dict[str, pa.Table]) -> set[str]:
    return {source for rows in used.values() for source in distinct(rows, "file")}


def _hash(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()


@dataclass(frozen=True)
class Refusal:
    """A day that cannot be settled, and every reason why."""

    day: date
    problems: list[str]
    # The feeds that PJM has yet to post, if nothing else stands in the way. An unattended run waits for them.
    waits_for: list[str]
    # At least one problem is a row that is wrong, as against a row that is missing.
    has_bad_rows: bool

    @property
    def waiting(self) -> bool:
        return bool(self.waits_for)


@dataclass(frozen=True)
class PreparedDay:
    """A day that is ready for dbt. `used` holds the input rows that it rests on, by table."""

    day: date
    rules: Rulebook
    staged: Staged
    used: dict[str, pa.Table]
    # What the version must keep, besides rows, to be settled again.
    context: dict[str, Any]
    # The warnings include one for each doubt.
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

    @property
    def sources(self) -> set[str]:
        """Names the files, members and sheets that gave the day a row."""
        return _sources_of(self.used)

    @cached_property
    def basis(self) -> str:
        """Hashes everything that the day's results rest on. File names, row order and other days' rows play no part.

        Published versions hold this hash. So a new fact must leave the hash of a day without that fact as it was.
        """
        events = [table.to_pylist() for table in self.staged.get("events", [])]
        rows = {table: digest(table, used) for table, used in self.used.items()}
        facts = [self.rules.settings(), rows, events, self._activations(), self.status]
        # The row hashes already cover the "not final" doubts, unless the user has accepted one.
        beyond_the_rows = [doubt for doubt in self.doubts if doubt.accepted or DOUBTS[doubt.code].root != "not final"]
        if beyond_the_rows:
            facts.append(sorted({(doubt.code, doubt.accepted) for doubt in beyond_the_rows}))
        # The ids that the doubts name are hashed apart, after a +, because older versions hold only the first hash.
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
        history, resources = self._history, self._resources.on(when)
        reader = DayReader(when, history.inputs, history.rules, resources)
        needs_real_time = history.inputs.needs_real_time() or reader.day_ahead_suspended
        if needs_real_time:
            _check_span(reader, history.timeline)
        if reader.problems:
            waits_for = reader.waits_for
            # The portfolio is read even so, so that the user can mend every problem in one round.
            read_portfolio(reader)
            return Refusal(when, reader.problems, waits_for, reader.has_bad_rows)
        day = Day(when, history, resources, needs_real_time)
        try:
            return self._prepare(day)
        finally:
            # The day's parts refer back to it, which would keep its rows in memory until the next garbage collection.
            vars(day).clear()

    def _prepare(self, day: Day) -> PreparedDay | Refusal:
        holdings = [(family, found) for family in FAMILIES if (found := family.read(day)) is not None]
        prices = DayPrices(day, day.market, day.price_needs, day.generation())
        if day.problems:
            return Refusal(day.date, day.problems, day.waits_for, day.has_bad_rows)

        day.market.stage()
        prices.stage()
        day.staged.add_rows(DAY_LINE_ITEMS, _LINE_ITEM_ROWS)
        for family, found in holdings:
            family.stage(day, found, prices)
        used, families = day.used_rows(), [family.name for family, _ in holdings]
        _doubt_the_day(day, used, has_lines=bool(families))
        return _prepared(day, prices, used, families)


def _check_span(day: DayReader, timeline: Timeline) -> None:
    """Refuses a day that real-time prices do not span. It waits if they have yet to be published or downloaded."""
    first, last = timeline.first, timeline.last
    if first == last:
        problem = "the inputs hold no real-time prices.\nAdd rt_fivemin_hrl_lmps or rt_hrl_lmps, or run `pull`."
    elif last < day.end:
        problem = (
            f"real-time prices end at {clock(last, with_day=True)}, before the day does.\n"
            "They are not out yet, or the download was cut short. Download them again."
        )
    elif first > day.start:
        problem = (
            f"real-time prices begin at {clock(first, with_day=True)}, after the day does.\n"
            "Download them from the day's first interval, which is at midnight Eastern time."
        )
    else:
        return
    begins_within_the_day = day.start < first < day.end <= last
    if begins_within_the_day:
        day.refuse(problem)
    else:
        day.wait_for(str(RT_LMPS.feed), problem)


def _doubt_the_day(day: Day, used: dict[str, pa.Table], has_lines: bool) -> None:
    doubt_missing_mw(day)
    doubt_shapes(day)
    doubt_sizes(day, used)
    doubt_names(day, used)
    doubt_outdated_rules(day)
    loads = day.quantities.rt_mw[day.resources.are("load")]
    if day.rules.whole_market and loads.sum() <= 0:
        day.warn("No load is metered, so nobody is charged for make-whole or reserves.")
    if unread := day.inputs.unread_tables(day.date):
        day.doubt(doubts.UNREAD_TABLE, f"{some(unread)} was not read, although it has numbers and times on this day.")
    if not has_lines:
        day.doubt(
            doubts.LEFT_OUT,
            "The inputs hold no schedule, meter reading or contract for this day, so it has no lines.",
            cure="Add the day's files, or leave the day out of the run.",
        )


def _prepared(day: Day, prices: DayPrices, used: dict[str, pa.Table], families: list[str]) -> PreparedDay:
    sources = _sources_of(used)
    for warning in day.inputs.warnings(sources):
        day.warn(warning)
    if out_of_reach := day.rules.breaker.why_out_of_reach():
        day.warn(out_of_reach)
    context = day.market.context() | {
        "node_names": prices.node_names(),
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
        prices.untested_breakers_that_matter(),
        families,
    )
