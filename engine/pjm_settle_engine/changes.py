"""Which days of an inputs folder have something to settle, and which of them a change to it affects."""

import json
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from pjm_settle_engine.catalog import Catalog
from pjm_settle_engine.files import replacing
from pjm_settle_engine.outcomes import Outcome
from pjm_settle_engine.planning import Planner
from pjm_settle_engine.store.attempts import unsettled
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_transforms.calendar import FIRST_DAY, delivery_year
from pjm_settle_transforms.columns import day_number, day_numbers, has_value, numbers
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.families.capacity import COMMITMENTS
from pjm_settle_transforms.inputs.declarations import InputTable
from pjm_settle_transforms.inputs.market_tables import DA_LMPS, METERED_LOAD, RT_LMPS
from pjm_settle_transforms.inputs.portfolio_tables import RESOURCES
from pjm_settle_transforms.inputs.tables import is_timed
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.rulebook import Rulebook

# By file name: its hash, and the first and last day that it has rows for, which are None if any day may use it.
Snapshot = dict[str, list[Any]]

_SETTINGS_FILE = "pjm-settle.toml"
# The tables whose rows give a position lines on every day of a term: FTRs, hedges, daily MW and capacity credits.
_TERM_TABLES = [
    table
    for table in INPUT_TABLES.values()
    if table is COMMITMENTS or (len(table.days) == 2 and (table.position or "resource_id" in table.key))
]


def position_days(catalog: Catalog) -> list[date]:
    """The days on which the user has quantities, and those days of a term that have prices."""
    days = {day for table in INPUT_TABLES.values() if table.settles for day in catalog.days(table.name)}
    return sorted(days.union(_load_area_days(catalog), _term_days(catalog, _TERM_TABLES)))


def _load_area_days(catalog: Catalog) -> list[date]:
    """Lists the days of PJM's metered load, if a resource takes its readings from a load area."""
    return catalog.days(METERED_LOAD.name) if has_value(catalog.rows(RESOURCES.name), "load_area").any() else []


def _term_days(catalog: Catalog, tables: Iterable[InputTable]) -> set[date]:
    priced = {*catalog.days(DA_LMPS.name), *catalog.days(RT_LMPS.name)}
    days = set()
    for table in tables:
        if (rows := catalog.rows(table.name)).num_rows:
            days |= _days_in_terms(table, rows, priced)
    return days


def _days_in_terms(table: InputTable, rows: pa.Table, days: Collection[date]) -> set[date]:
    if table is COMMITMENTS:
        paid_years = set(numbers(rows, "delivery_year")[has_value(rows, "clearing_price")].tolist())
        return {day for day in days if delivery_year(day) in paid_years}
    firsts, lasts = (day_numbers(rows, column) for column in table.days)
    return {day for day in days if ((firsts <= day_number(day)) & (day_number(day) <= lasts)).any()}


def last_changed(path: Path) -> float:
    """On Windows st_ctime is the file's creation. Elsewhere it shows a copy that kept an old st_mtime."""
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
    """The files that were there when the store last read the folder. Their unsettled days were left so on purpose."""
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
    """The days whose outcome the changes since `before` alter. Each candidate is prepared, and compared."""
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
    candidates.update(_term_days(catalog, [table for table in _TERM_TABLES if table.name in changed_tables]))
    if RESOURCES.name in changed_tables:
        candidates.update(_load_area_days(catalog))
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
