"""Gives the SQL for each published table over chosen versions. Imports DuckDB, and nothing else heavy.

A file is hashed before it is read, so no reader can take a damaged day for a sound one.
"""

import json
from collections.abc import Container, Sequence
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from pjm_settle_engine.month_end import tables as month_end
from pjm_settle_engine.month_end.closes import closed_versions
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.querying.balances import balance_rows
from pjm_settle_engine.querying.exports import ORDER
from pjm_settle_engine.querying.line_items import line_items_sql, own_line_items
from pjm_settle_engine.querying.position_results import position_results_sql
from pjm_settle_engine.store import format_2
from pjm_settle_engine.store.format_2 import reading
from pjm_settle_engine.store.layout import CURE, Store, Version
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.queries import DAY_OF_FILE, VERSION_OF_FILE, connection, parquet, rows_as_sql
from pjm_settle_engine.store.states import stale_reason
from pjm_settle_engine.store.tables import RECORDS, TABLES
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import at_most
from pjm_settle_transforms.families.declarations import LineItem

__all__ = ["Views", "connection", "export_query", "parquet", "rows_as_sql"]

_STAMP = {"operating_day": "DATE", "version": "INTEGER"}
# Older versions hold these tables' amounts in narrower decimals, which a newer version's amounts may not fit.
_WIDENED = ("ftr_days",)


class Views:
    """The SQL for each table over some versions of a store."""

    def __init__(self, store: Store, versions: Sequence[Version], check_files: bool = True) -> None:
        self._store, self.versions, self._check_files = store, versions, check_files
        found = [version.readable_manifest() for version in versions]
        self.manifests = [manifest for manifest in found if manifest]
        _require_no([version.damage()[0] for version, manifest in zip(versions, found, strict=True) if not manifest])
        self._pairs = list(zip(versions, self.manifests, strict=True))

    def files(self, name: str, among: Container[Version] | None = None) -> list[Path]:
        """Lists the file of that name in each version that has one, and refuses any that is damaged."""
        holders = [(version, manifest) for version, manifest in self._pairs if name in manifest.files]
        if among is not None:
            holders = [(version, manifest) for version, manifest in holders if version in among]
        if self._check_files:
            _require_no([fault for version, manifest in holders for fault in version.damage([name], manifest)])
        return [version.path / name for version, _ in holders]

    def node_names(self) -> dict[int, str]:
        return {row["pnode_id"]: row["name"] for row in self._nodes()}

    def own_line_items(self) -> list[LineItem]:
        return own_line_items(self.table("own_line_items")) if self.files("own_line_items.parquet") else []

    def table(self, name: str) -> str:
        """Gives a SELECT for a published table."""
        if name == "line_items":
            return line_items_sql(self.own_line_items())
        if name in month_end.TABLES:
            return _month_end_table(self._store, name, None, None, self._check_files)
        if name == "invoice":
            return self._invoice()
        if name == "position_results":
            return position_results_sql(self)
        if name in RECORDS:
            rows = {"versions": self._versions, "doubts": self._doubts, "nodes": self._nodes}[name]()
            return rows_as_sql(_STAMP | RECORDS[name].columns, rows)
        if name not in TABLES:
            raise SettleError(f"There is no table {name!r}. The tables are {', '.join(ORDER)}.")
        return self._computed(name)

    def _computed(self, name: str) -> str:
        """Gives the SQL for one of dbt's tables, from the versions that hold it as a file or serve it as a view."""
        columns, selects = TABLES[name].cast_columns(), []
        if files := self.files(f"{name}.parquet"):
            rows = parquet(files, may_differ=name in _WIDENED)
            selects.append(f"select operating_day, {VERSION_OF_FILE} as version, {columns} from {rows}")
        if name in format_2.VIEWS:
            served = [(version, kept) for version, kept in self._pairs if kept.format == 2 and name in kept.rows]
            for group in reading.joinable(served):
                view = reading.view(name, partial(self.files, among=set(group)))
                selects.append(f"select operating_day, {group[0].number} as version, {columns} from ({view})")
        if not selects:
            return rows_as_sql(_STAMP | TABLES[name].columns, [])
        return f"select * from ({' union all '.join(selects)})"

    def input_tables(self) -> list[str]:
        names = {name for manifest in self.manifests for name in manifest.files}
        return sorted(Path(name).stem for name in names if name.startswith("inputs/") and name.endswith(".parquet"))

    def input_table(self, name: str) -> str:
        """Gives a SELECT for the rows that the versions keep of one of `input_tables`."""
        files = parquet(self.files(f"inputs/{name}.parquet"), may_differ=True)
        kept = f"columns(lambda name: name not in ('filename', '{format_2.FINAL_PERIODS}'))"
        return f"select {DAY_OF_FILE} as operating_day, {VERSION_OF_FILE} as version, {kept} from {files}"

    def _versions(self) -> list[dict[str, Any]]:
        rows = []
        for version, manifest in self._pairs:
            is_latest = version == self._store.latest(version.day)
            stale = stale_reason(self._store, version.day) if is_latest else None
            rows.append(_stamp(version) | _described(manifest) | {"is_latest": is_latest, "stale": stale})
        return rows

    def _doubts(self) -> list[dict[str, Any]]:
        return [_stamp(version) | vars(doubt) for version, manifest in self._pairs for doubt in manifest.doubts]

    def _nodes(self) -> list[dict[str, Any]]:
        return [
            _stamp(version) | {"pnode_id": int(node), "name": name}
            for version in self.versions
            for node, name in version.context().get("node_names", {}).items()
        ]

    def _invoice(self) -> str:
        """Gives the SQL for `invoice`. A close counts only for these versions' days, so like is set against like."""
        days, closes = {version.day for version in self.versions}, closed_versions(self._store)
        closed = [version for versions in closes.values() for version in versions if version.day in days]
        closed_lines = Views(self._store, closed, self._check_files).table("settlement_lines")
        closed_months = ", ".join(f"date '{month}'" for month in closes) or "null"
        return f"""with months as (
                select date_trunc('month', operating_day)::date as operating_day, max(version) as version,
                    count(*) as days_settled, count(*) filter (status = 'provisional') as provisional_days,
                    count(stale) as stale_days
                from ({self.table("versions")}) group by 1
            ), lines as (
                select *, true as is_now from ({self.table("settlement_lines")})
                union all select *, false as is_now from ({closed_lines})
            ), amounts as (
                select date_trunc('month', operating_day)::date as operating_day, account, line_item, on_pjm_bill,
                    coalesce(sum(amount) filter (is_now), 0)::decimal(18, 2) as amount,
                    coalesce(sum(amount) filter (not is_now), 0)::decimal(18, 2) as amount_then
                from lines group by all
            )
            select operating_day, version, strftime(operating_day, '%Y-%m') as month, account, line_item, amount,
                on_pjm_bill, days_settled, day(last_day(operating_day)) as days_in_month, provisional_days, stale_days,
                case when operating_day in ({closed_months}) then amount_then end as closed_amount,
                (amount - closed_amount)::decimal(18, 2) as adjustment
            from amounts join months using (operating_day)"""


def _month_end_table(store: Store, name: str, first: date | None, last: date | None, check_files: bool = True) -> str:
    """Gives the SQL for the closes, disputes or balances whose period has any day from `first` to `last`."""
    if name != "balances":
        return month_end.select(store, name, first, last)
    wanted = BillingPeriod(first or date.min, last or date.max)
    return month_end.as_sql(name, list(balance_rows(store, wanted, partial(Views, store, check_files=check_files))))


def _require_no(damage: list[str]) -> None:
    if damage:
        raise SettleError("\n".join([*at_most(damage), CURE]))


def _stamp(version: Version) -> dict[str, Any]:
    return {"operating_day": version.day, "version": version.number}


def _described(manifest: Manifest) -> dict[str, Any]:
    return {
        "status": manifest.status,
        "warnings": " | ".join(manifest.warnings),
        "rulebook": manifest.rulebook,
        "whole_market": manifest.settings["whole_market"],
        "rulebook_settings": json.dumps(manifest.settings, separators=(",", ":"), ensure_ascii=False),
        "product_version": manifest.product_version,
        "input_hashes": json.dumps(manifest.input_hashes, separators=(",", ":"), ensure_ascii=False),
        "published_at_utc": datetime.fromisoformat(manifest.published_at_utc).replace(microsecond=0),
    }


def surviving(store: Store, versions: Sequence[Version]) -> list[Version]:
    """Leaves out the lost versions that later versions have replaced. Nothing relies on them, and
    `verify` names them.
    """
    return [version for version in versions if not version.is_lost or version == store.latest(version.day)]


def every_version(store: Store, first: date | None = None, last: date | None = None) -> str:
    """Gives the SQL for the table `versions`. A replaced version that cannot be read has the status `damaged`."""
    readable, damaged = [], []
    for version in store.history(first, last):
        if version == store.latest(version.day) or version.readable_manifest():
            readable.append(version)
        else:
            damaged.append(_stamp(version) | {"status": "damaged", "is_latest": False})
    columns = _STAMP | RECORDS["versions"].columns
    return f"{Views(store, readable).table('versions')} union all {rows_as_sql(columns, damaged)}"


def export_query(store: Store, name: str, first: date | None, last: date | None, number: int | None) -> str:
    """Gives the SQL that exports a table in order. It has each day's latest version, and `versions` has them all."""
    if name == "versions" and number is None:
        return f"select * from ({every_version(store, first, last)}) order by {ORDER[name]}"
    if name in month_end.TABLES:
        return f"select * from ({_month_end_table(store, name, first, last)}) order by {ORDER[name]}"
    versions = store.select(first, last, number)
    if number is not None and not versions:
        raise SettleError(f"None of those days has a version {number}. `pjm-settle export versions` lists them.")
    return f"select * from ({Views(store, versions).table(name)}) order by {ORDER[name]}"
