"""Finds input rows that have disappeared since a day's last version. Most often, a file has been moved."""

from datetime import date

import pyarrow as pa

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.store.layout import Version
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.stored_inputs import kept_columns, kept_tables
from pjm_settle_transforms.basics.calendar import day_of, interval_at
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.tables.columns import distinct, joined


def describe_missing_rows(catalog: Catalog, latest: Version, manifest: Manifest, prepared: PreparedDay) -> str | None:
    """Describes the rows that have disappeared, or gives None. A row that is merely no longer needed is not missing."""
    gone_files = _gone_files(catalog, manifest)
    missing = []
    for table in kept_tables(manifest):
        if table not in prepared.used and not _rows_now(catalog, latest, table).num_rows:
            missing.append(f"every row of {table}")
        elif names := _lost_names(catalog, latest, prepared, table, bool(gone_files)):
            missing.append(f"every row of {table} for {some(names)}")
    if not missing:
        return None
    files = f" It read {some(gone_files)}, which the folder no longer holds." if gone_files else ""
    return f"The inputs have lost rows that the version before used: {'; '.join(missing)}.{files}"


def _gone_files(catalog: Catalog, manifest: Manifest) -> list[str]:
    """Names the files that the version read and the folder no longer holds. A renamed or edited file is not gone."""
    names, hashes = {entry.name for entry in catalog.entries}, {entry.sha256 for entry in catalog.entries}
    return [name for name, sha256 in manifest.input_hashes.items() if name not in names and sha256 not in hashes]


def _lost_names(catalog: Catalog, latest: Version, prepared: PreparedDay, table: str, file_is_gone: bool) -> list[str]:
    """Names the resources that have lost all their rows. A contract or FTR counts only if a file has gone too."""
    declared = INPUT_TABLES[table]
    if "resource_id" in declared.key:
        column = "resource_id"
    elif declared.position and file_is_gone:
        column = declared.position
    else:
        return []
    lost = set(distinct(kept_columns(latest, table, [column]), column))
    if table in prepared.used:
        lost -= set(distinct(prepared.used[table], column))
    if lost:
        lost -= set(distinct(_rows_now(catalog, latest, table), column))
    return sorted(lost)


def _rows_now(catalog: Catalog, latest: Version, table: str) -> pa.Table:
    """Gives the table's rows in today's inputs, on the days from which the version took any."""
    if not INPUT_TABLES[table].step:
        return catalog.rows(table)
    return joined([catalog.rows(table, day) for day in _days_used(latest, table)])


def _days_used(latest: Version, table: str) -> list[date]:
    times = kept_columns(latest, table, ["interval_start_utc"]).column(0).unique().to_pylist()
    return sorted({day_of(interval_at(time)) for time in times})
