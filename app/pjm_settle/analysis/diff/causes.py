"""Why two versions of a day differ: rulebook keys, input rows, and events. Files and row numbers never count."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.wording import figure
from pjm_settle_engine.store.layout import Manifest, Store, Version
from pjm_settle_engine.store.views import Views
from pjm_settle_transforms.calendar import clock, interval_at
from pjm_settle_transforms.phrases import settings_in_words, some
from pjm_settle_transforms.terms import FEED_RANKS

# The columns that say what a row is about. The others are its values.
_KEYS = ("resource_id", "unit_code", "contract_id", "fuel_type", "locale", "service", "market", "day", "delivery_year")
_TIMES = ("interval_start_utc", "minutes", "start_utc")
_MORE_KEYS = {
    "da_lmps": ("pnode_id",),
    "rt_lmps": ("pnode_id",),
    "metered_load": ("load_area",),
    "hedges": ("account", "hours"),
    "offers": ("use",),
}
_NOT_VALUES = ("operating_day", "version", "source_file", "source_row")
_SIZES = ("mw", "lmp", "price", "verified_cost", "balancing_ratio")
_LABELS = {"pnode_id": "node {}", "minutes": "({} min)"}
# These can change with other days' rows, which a version does not keep.
EVENTS = ("suspensions", "breaker_events")


@dataclass(frozen=True)
class RowChanges:
    table: str
    count: int
    # The largest few: what the row is about, how it changed, and where it stands.
    shown: list[tuple[str, str, str]]


def rule_changes(before: Manifest, after: Manifest) -> list[tuple[str, str, str]]:
    old, new = settings_in_words(before.settings), settings_in_words(after.settings)
    changes = [(key, old.get(key, "not set"), new.get(key, "not set")) for key in sorted(old | new)]
    return [change for change in changes if change[1] != change[2]]


def program_change(before: Manifest, after: Manifest) -> str | None:
    if before.product_version != after.product_version:
        return f"pjm-settle changed from {before.product_version} to {after.product_version}"
    return f"the code of pjm-settle {after.product_version} changed" if before.code != after.code else None


def row_changes(
    db: DuckDBPyConnection, store: Store, before: Version, after: Version, limit: int | None
) -> list[RowChanges]:
    sides = [Views(store, [version]) for version in (before, after)]
    found = []
    for table in (*sorted({*sides[0].input_tables(), *sides[1].input_tables()}), *EVENTS):
        file = f"{table}.parquet" if table in EVENTS else f"inputs/{table}.parquet"
        if len({side.manifests[0].files.get(file) for side in sides}) > 1:
            old, new = (
                (side.table(table) if table in EVENTS else side.input_table(table)) if side.files(file) else None
                for side in sides
            )
            found.append(_compare(db, table, old or f"{new} limit 0", new or f"{old} limit 0", limit))
    return [changes for changes in found if changes.count]


def _compare(db: DuckDBPyConnection, table: str, old: str, new: str, limit: int | None) -> RowChanges:
    shared = set(db.sql(old).columns)
    columns = [name for name in db.sql(new).columns if name in shared and name not in _NOT_VALUES]
    keys = [name for name in (*_KEYS, *_MORE_KEYS.get(table, ()), *_TIMES) if name in columns]
    size = next((f'abs(a."{name}" - b."{name}") desc nulls last, ' for name in _SIZES if name in columns), "")

    def same(names: list[str]) -> str:
        return " and ".join(f'a."{name}" is not distinct from b."{name}"' for name in names)

    def listed(names: list[str]) -> str:
        return ", ".join(f'a."{name}"' for name in names)

    def only(these: str, others: str) -> str:
        # Numbered, so that rows with one key pair off and do not multiply.
        return f"""select a.*, row_number() over (partition by {listed(keys)} order by {listed(columns)}) as nth
            from ({these}) as a anti join ({others}) as b on {same(columns)}"""

    rows = db.sql(
        f"""select count(*) over (), case when a.nth is not null then a end, case when b.nth is not null then b end
        from ({only(old, new)}) as a full join ({only(new, old)}) as b on {same([*keys, "nth"])}
        order by {size}{", ".join(f'coalesce(a."{name}", b."{name}")' for name in [*keys, "nth"])}
        {"" if limit is None else f"limit {max(limit, 1)}"}"""
    ).fetchall()
    values = [name for name in columns if name not in keys]
    return RowChanges(table, rows[0][0] if rows else 0, [_describe(keys, values, a, b) for _, a, b in rows])


def _text(name: str, value: Any) -> str:
    if isinstance(value, datetime):
        return clock(interval_at(value), with_day=True)
    if isinstance(value, Decimal):
        return figure(value)
    if name == "feed":
        return FEED_RANKS[value]
    return "empty" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _describe(keys: list[str], values: list[str], old: dict | None, new: dict | None) -> tuple[str, str, str]:
    row = new or old or {}
    about = [_LABELS.get(name, "{}").format(_text(name, row[name])) for name in keys]
    if old and new:
        changed = [name for name in values if old[name] != new[name]]
        change = some([f"{name} {_text(name, old[name])} -> {_text(name, new[name])}" for name in changed], 6)
    else:
        telling = [name for name in values if name in _SIZES] or [name for name in values if row[name]]
        held = some([f"{name} {_text(name, row[name])}" for name in telling], 3)
        change = f"{'only after' if new else 'only before'}: {held}"
    return " ".join(about), change, f"{row['source_file']} row {row['source_row']}" if "source_file" in row else ""
