"""Finds why two versions of a day differ: in their rulebook keys, input rows, events or program.

A row that has only moved to another file or row number is not a change.
"""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.names import node_label
from pjm_settle.analysis.diff.amounts import VersionPair
from pjm_settle.basics.figures import figure
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.calendar import clock, interval_at
from pjm_settle_transforms.basics.phrases import counted, settings_in_words, some
from pjm_settle_transforms.basics.terms import FEED_RANKS
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.declarations import MINUTES, InputTable

# Events are compared as well as inputs, because an event can change with other days' rows, which a version does not
# keep.
EVENTS = ("suspensions", "breaker_events")
_NOT_VALUES = ("operating_day", "version", "source_file", "source_row")


@dataclass(frozen=True)
class ChangedRow:
    """An input row or event that differs between two versions."""

    # What the row is about, such as a resource and a time.
    subject: str
    # Its file and row number. An event has neither.
    place: str
    # If both versions have the row: each column that changed, with its value before and after.
    values: list[tuple[str, str, str]] = field(default_factory=list)
    # If only one version has the row: which, and what the row holds.
    only_in: str = ""

    def change(self, arrow: str = "->") -> str:
        """Says how the row changed, as in "mw 21 -> 16"."""
        return self.only_in or some([f"{name} {before} {arrow} {after}" for name, before, after in self.values], 6)


@dataclass(frozen=True)
class RowChanges:
    """The rows of one table that differ. `count` counts them all."""

    table: str
    count: int
    # The rows that changed most.
    shown: list[ChangedRow]


@dataclass(frozen=True)
class Causes:
    # Each rulebook key that changed, with its value before and after.
    rules: list[tuple[str, str, str]] = field(default_factory=list)
    rows: list[RowChanges] = field(default_factory=list)
    # How pjm-settle itself changed between the two versions, if it did.
    program: str | None = None
    warnings_gone: list[str] = field(default_factory=list)
    warnings_new: list[str] = field(default_factory=list)

    def in_brief(self) -> str:
        """Names up to three causes, for a cell of a table."""
        causes = [key for key, _, _ in self.rules]
        causes += [f"{changes.table} ({counted(changes.count, 'row')})" for changes in self.rows]
        if self.program:
            causes.append("the program")
        return some(causes, 3)


def causes_of(store: Store, pair: VersionPair, limit: int | None = 10) -> Causes:
    """Compares what the two versions rest on. It describes at most `limit` rows of each table."""
    if pair.before is None:
        return Causes()
    before, after = Views(store, [pair.before]), Views(store, [pair.after])
    (old,), (new,) = before.manifests, after.manifests
    program = None
    if old.product_version != new.product_version:
        program = f"pjm-settle changed from {old.product_version} to {new.product_version}"
    elif old.code != new.code:
        program = f"the code of pjm-settle {new.product_version} changed"
    return Causes(
        _rule_changes(settings_in_words(old.settings), settings_in_words(new.settings)),
        _row_changes(before, after, limit),
        program,
        [warning for warning in old.warnings if warning not in new.warnings],
        [warning for warning in new.warnings if warning not in old.warnings],
    )


def _rule_changes(old: dict[str, str], new: dict[str, str]) -> list[tuple[str, str, str]]:
    changed = [key for key in sorted(old | new) if old.get(key) != new.get(key)]
    return [(key, old.get(key, "not set"), new.get(key, "not set")) for key in changed]


@dataclass(frozen=True)
class _Shape:
    """Sorts a stored table's columns by the part that they play in a comparison."""

    # Keys say what a row is about. Two rows with the same keys are compared by their values.
    keys: list[str]
    values: list[str]
    # The value by whose change the rows are ranked, such as the MW or the price.
    size: str | None = None
    nodes: tuple[str, ...] = ()
    # The value to assume for a column that was added after a version was published.
    defaults: dict[str, Any] = field(default_factory=dict)


def _shape(name: str, columns: list[str]) -> _Shape:
    columns = [column for column in columns if column not in _NOT_VALUES]
    if name in EVENTS:
        keys = ["market", "start_utc"]
        return _Shape(keys, [column for column in columns if column not in keys])
    table = INPUT_TABLES[name]
    keys = [_stored_name(table, key) for key in table.key]
    if table.step:
        keys.append("interval_start_utc")
    if MINUTES in table.columns:
        keys.append(MINUTES.name)
    first_decimal = next((column.name for column in table.columns if column.kind == "decimal"), None)
    defaults = {_stored_name(table, column.name): column.default for column in table.columns if column.added_later}
    values = [column for column in columns if column not in keys]
    keys = [key for key in keys if key in columns]
    return _Shape(keys, values, table.value or first_decimal, tuple(table.node_columns), defaults)


def _stored_name(table: InputTable, name: str) -> str:
    """Gives the name under which a version stores a column of an input table."""
    if name == "version":
        return "row_version"
    return f"{name}_utc" if table.column(name).kind == "time" else name


def _row_changes(before: Views, after: Views, limit: int | None) -> list[RowChanges]:
    """Compares the events, and each input table whose file's hash differs between the versions."""
    selects = {}
    for table in sorted({*before.input_tables(), *after.input_tables()}):
        old_hash, new_hash = (side.manifests[0].files.get(f"inputs/{table}.parquet") for side in (before, after))
        if old_hash != new_hash:
            old = before.input_table(table) if old_hash else f"{after.input_table(table)} limit 0"
            new = after.input_table(table) if new_hash else f"{before.input_table(table)} limit 0"
            selects[table] = (old, new)
    selects |= {table: (before.table(table), after.table(table)) for table in EVENTS}
    names = before.node_names() | after.node_names()
    with connection() as db:
        found = [_compare(db, table, old, new, names, limit) for table, (old, new) in selects.items()]
    return [changes for changes in found if changes.count]


def _compare(
    db: DuckDBPyConnection, table: str, old: str, new: str, node_names: dict[int, str], limit: int | None
) -> RowChanges:
    """Pairs off the rows that differ between two SQL queries, and describes the largest changes."""
    # An older version may lack a column, so each side gains the other side's columns, empty.
    old, new = _with_columns_of(old, new), _with_columns_of(new, old)
    shape = _shape(table, db.sql(new).columns)
    defaults = {name: value for name, value in shape.defaults.items() if value is not None and name in shape.values}
    if defaults:
        filled = ", ".join(f'coalesce("{name}", {quoted(str(value))}) as "{name}"' for name, value in defaults.items())
        old, new = (f"select * replace ({filled}) from ({side})" for side in (old, new))

    paired_by = [*shape.keys, "nth"]
    order = [f'coalesce(a."{name}", b."{name}")' for name in paired_by]
    if shape.size:
        order.insert(0, f'abs(a."{shape.size}" - b."{shape.size}") desc nulls last')
    rows = db.sql(
        f"""select count(*) over (), case when a.nth is not null then a end, case when b.nth is not null then b end
        from ({_only_in(old, new, shape)}) as a full join ({_only_in(new, old, shape)}) as b on {_same(paired_by)}
        order by {", ".join(order)}
        {"" if limit is None else f"limit {max(limit, 1)}"}"""
    ).fetchall()
    shown = [_describe(shape, old_row, new_row, node_names) for _, old_row, new_row in rows]
    return RowChanges(table, rows[0][0] if rows else 0, shown)


def _with_columns_of(rows: str, others: str) -> str:
    return f"({rows}) union all by name (select * from ({others}) limit 0)"


def _same(columns: list[str]) -> str:
    return " and ".join(f'a."{name}" is not distinct from b."{name}"' for name in columns)


def _only_in(these: str, others: str, shape: _Shape) -> str:
    """Selects the rows that `others` lacks. Rows with the same key are numbered, so that they pair off one to one."""
    keys, values = (", ".join(f'a."{name}"' for name in names) for names in (shape.keys, shape.values))
    return f"""select a.*, row_number() over (partition by {keys} order by {values}) as nth
        from ({these}) as a anti join ({others}) as b on {_same(shape.keys + shape.values)}"""


def _describe(shape: _Shape, old: dict | None, new: dict | None, node_names: dict[int, str]) -> ChangedRow:
    def text(row: dict, name: str) -> str:
        if name in shape.nodes and row[name] is not None:
            return node_label(row[name], node_names)
        return _text(name, row[name])

    row = new or old or {}
    about = []
    for name in shape.keys:
        if name in shape.nodes:
            about.append(f"node {text(row, name)}")
        elif name == MINUTES.name:
            about.append(f"({row[name]} min)")
        elif row[name] is not None:
            about.append(text(row, name))
    subject = " ".join(about)
    place = f"{row['source_file']} row {row['source_row']}" if "source_file" in row else ""
    if old and new:
        changed = [name for name in shape.values if old[name] != new[name]]
        return ChangedRow(subject, place, [(name, text(old, name), text(new, name)) for name in changed])
    telling = [shape.size] if shape.size else [name for name in shape.values if row[name]]
    held = some([f"{name} {text(row, name)}" for name in telling], 3)
    return ChangedRow(subject, place, only_in=f"{'only after' if new else 'only before'}: {held}")


def _text(name: str, value: Any) -> str:
    if value is None:
        return "empty"
    if isinstance(value, datetime):
        return clock(interval_at(value), with_day=True)
    if isinstance(value, Decimal):
        return figure(value)
    if isinstance(value, bool):
        return str(value).lower()
    return FEED_RANKS[value] if name == "feed" else str(value)
