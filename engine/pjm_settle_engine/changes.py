"""Which days a change to the inputs folder affects."""

import json
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

from pjm_settle_engine.catalog import Catalog
from pjm_settle_engine.outcomes import Outcome
from pjm_settle_engine.settling import Planner
from pjm_settle_engine.store.attempts import unsettled
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.stored_inputs import rulebook_of
from pjm_settle_transforms.calendar import FIRST_DAY, ONE_DAY, day_bounds, day_of
from pjm_settle_transforms.inputs.tables import is_timed
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.pricing.timeline import Timeline
from pjm_settle_transforms.rulebook import Rulebook

# By file name: its hash, and the first and last day that it has rows for, which are None if any day may use it.
Snapshot = dict[str, list[Any]]


def snapshot(catalog: Catalog) -> Snapshot:
    files = {}
    for entry in catalog.entries:
        days = [str(day) for part in entry.parts for day in part.days()]
        timed = days and all(is_timed(part.table) for part in entry.parts)
        files[entry.name] = [entry.sha256, min(days) if timed else None, max(days) if timed else None]
    return files


def first_snapshot(catalog: Catalog, store: Store) -> Snapshot:
    """The files that were there when the store last read the folder. Their unsettled days were left so on purpose."""
    readings = [version.manifest().inputs_read_at_utc for version in store.select()]
    seen_until = datetime.fromisoformat(max(readings)).timestamp() if readings else 0
    return {n: file for n, file in snapshot(catalog).items() if (catalog.folder / n).stat().st_ctime < seen_until}


def load_snapshot(text: str | None) -> Snapshot | None:
    try:
        return json.loads(text or "")
    except ValueError:
        return None


def affected_days(
    catalog: Catalog, store: Store, rules: Rulebook, before: Snapshot, between: tuple[date, date]
) -> list[date]:
    """The days whose outcome the changes since `before` alter. Each candidate is prepared, and compared."""
    now = snapshot(catalog)
    changed = [file for a, b in ((now, before), (before, now)) for name, file in a.items() if b.get(name) != file]
    if not changed:
        return []
    timed = [(date.fromisoformat(first), date.fromisoformat(last)) for _, first, last in changed if first]
    earliest = _reach_back(catalog, store, rules, min(a for a, _ in timed)) if len(timed) == len(changed) else FIRST_DAY
    tried = unsettled(store)
    new = [day for day in catalog.own_days() if any(first <= day <= last for first, last in timed)]
    # Any later day may feel a change, through the breaker's state or the stop-loss.
    candidates = sorted(d for d in {*store.days(), *tried, *new} if max(earliest, between[0]) <= d <= between[1])
    plan = Planner(catalog, store, rules, unattended=True)
    return [day for day in candidates if _differs(plan(day), store, tried.get(day))]


def _reach_back(catalog: Catalog, store: Store, rules: Rulebook, day: date) -> date:
    """The day before, or before the start of an event that may run into this day or have done so until now."""
    start = day_bounds(day - ONE_DAY)[0]
    books: Iterable[Rulebook] = {rules, *map(rulebook_of, store.select(day - ONE_DAY, day))}
    timelines = [Timeline(catalog.availability(), book.suspension) for book in books]
    starts = [event.start for timeline in timelines for event in timeline.events(start, day_bounds(day)[1])]
    day = day_of(min([start, *starts]))
    while (version := store.latest(day)) and "suspensions" in version.manifest().rows:
        day -= ONE_DAY
    return day - ONE_DAY


def _differs(planned: PreparedDay | Outcome, store: Store, tried: Outcome | None) -> bool:
    if isinstance(planned, PreparedDay):
        latest = store.latest(planned.day)
        return tried is not None or latest is None or latest.manifest().basis != planned.basis
    if planned.state == "unchanged":
        return tried is not None
    if planned.state == "waiting":
        return tried is None or tried.state != "waiting"
    return tried is None or (tried.state, tried.problems) != (planned.state, planned.problems)
