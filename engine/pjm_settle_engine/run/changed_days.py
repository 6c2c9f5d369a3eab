"""Finds the days whose results a change to the inputs folder alters, for the sensor to settle again."""

import json
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.catalog.position_days import TERM_TABLES, load_area_days, position_days, term_days
from pjm_settle_engine.files import replacing
from pjm_settle_engine.run.planning import Planner
from pjm_settle_engine.store.attempts import unsettled
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_transforms.basics.calendar import FIRST_DAY
from pjm_settle_transforms.input_rows import is_timed
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.rulebook import Rulebook
from pjm_settle_transforms.tables.portfolio_tables import RESOURCES

# By file name: its hash, and the first and last day that it has rows for, which are None if any day may use it.
Snapshot = dict[str, list[Any]]

_SETTINGS_FILE = "pjm-settle.toml"


def last_changed(path: Path) -> float:
    """Gives the time at which a file was last written or copied, as far as the system records that."""
    try:
        status = path.stat()
    except OSError:
        return 0
    return max(status.st_ctime, status.st_mtime)


def _snapshot(catalog: Catalog) -> Snapshot:
    files = {}
    for entry in catalog.entries:
        days = [str(day) for part in entry.parts for day in part.days()]
        timed = days and all(is_timed(part.table) for part in entry.parts)
        files[entry.name] = [entry.sha256, min(days) if timed else None, max(days) if timed else None]
    return files


def _first_snapshot(catalog: Catalog, store: Store) -> Snapshot:
    """Lists the files that were there when the store last read the folder. The user chose not to settle their other
    days.
    """
    manifests = [version.readable_manifest() for version in store.select()]
    readings = [manifest.inputs_read_at_utc for manifest in manifests if manifest]
    seen_until = datetime.fromisoformat(max(readings)).timestamp() if readings else 0
    return {name: file for name, file in _snapshot(catalog).items() if last_changed(catalog.folder / name) < seen_until}


def load_snapshot(store: Store, name: str) -> Snapshot | None:
    try:
        return json.loads((store.work / "sensor" / f"{name}.json").read_bytes())
    except (OSError, ValueError):
        return None


def save_snapshot(store: Store, name: str, catalog: Catalog, also_keep: str) -> None:
    folder = store.work / "sensor"
    folder.mkdir(parents=True, exist_ok=True)
    for old in folder.glob("*.json"):
        if old.stem != also_keep:
            with suppress(OSError):
                old.unlink()
    with replacing(folder / f"{name}.json") as draft:
        draft.write_text(json.dumps(_snapshot(catalog)))


def affected_days(catalog: Catalog, store: Store, rules: Rulebook, before: Snapshot | None, until: date) -> list[date]:
    """Lists the days whose outcome has changed since `before`. Each day that may have changed is
    prepared and compared.
    """
    catalog.require_sound()
    catalog.require_positions()
    now = _snapshot(catalog)
    if before is None:
        before = _first_snapshot(catalog, store)
    changed = {name for name in now.keys() | before.keys() if now.get(name) != before.get(name)}
    if not changed:
        return []
    files = [snapshot[name] for snapshot in (now, before) for name in changed if name in snapshot]
    spans = [(date.fromisoformat(first), date.fromisoformat(last)) for _, first, last in files if first]
    earliest = min(spans)[0] if len(spans) == len(files) else FIRST_DAY

    tried, plan = unsettled(store), Planner(catalog, store, rules, unattended=True)
    # Any later day may feel a change, through the breaker's state. An earlier day feels it only through what it read,
    # such as an adjacent price, the end of its event, or whether a node is a zone.
    candidates = {*tried, *(day for day in store.days() if day >= earliest or not plan.reads_the_same(day))}
    candidates.update(day for day in position_days(catalog) if any(first <= day <= last for first, last in spans))
    changed_tables = _changed_tables(catalog, changed)
    candidates.update(term_days(catalog, [table for table in TERM_TABLES if table.name in changed_tables]))
    if RESOURCES.name in changed_tables:
        candidates.update(load_area_days(catalog))
    return [day for day in sorted(candidates) if day <= until and _differs(plan(day), store, tried.get(day))]


def _changed_tables(catalog: Catalog, changed: Collection[str]) -> set[str]:
    """Names the tables that have rows in the changed files. A change of settings may alter how any file is read."""
    entries = [entry for entry in catalog.entries if entry.name in changed or _SETTINGS_FILE in changed]
    return {part.table for entry in entries for part in entry.parts}


def _latest_manifest(store: Store, day: date) -> Manifest | None:
    latest = store.latest(day)
    return latest.readable_manifest() if latest else None


def _differs(planned: PreparedDay | Outcome, store: Store, tried: Outcome | None) -> bool:
    if isinstance(planned, PreparedDay):
        manifest = _latest_manifest(store, planned.day)
        return tried is not None or manifest is None or not manifest.rests_on(planned.basis)
    if planned.state == "unchanged":
        return tried is not None
    if tried is None or tried.state != planned.state:
        return True
    if planned.state == "waiting":
        return tried.waits_for != planned.waits_for
    return tried.problems != planned.problems
