"""Adds up the MWh in input rows. `check` and the workbench show the totals, so that a wrong unit stands out."""

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.columns import array, bad_rows, comparable, numbers
from pjm_settle_transforms.tables.declarations import MW_PLACES


def holds_energy(table: str) -> bool:
    return INPUT_TABLES[table].holds_energy


def resource_in(table: str, label: str) -> str:
    """Gives the resource, contract or load area that a key of `mwh_by_resource` is for."""
    return label.rpartition(" ")[0] if INPUT_TABLES[table].second_value else label


def _latest_versions(rows: pa.Table, key: tuple[str, ...]) -> np.ndarray:
    """Finds the position of the row with the highest version, for each key and interval."""
    slots = numbers(rows, "interval").astype(np.int64)
    for name in key:
        codes = comparable(rows, name) + 2
        slots = slots * (int(codes.max(initial=0)) + 1) + codes
    if (np.diff(slots) > 0).all():
        return np.arange(len(rows))
    has_versions = "version" in rows.column_names
    order = np.lexsort((numbers(rows, "version", 1), slots)) if has_versions else np.argsort(slots)
    is_last_of_its_slot = np.diff(slots[order], append=-1) != 0
    return order[is_last_of_its_slot]


def mwh_by_resource(table: str, rows: pa.Table) -> dict[str, float]:
    """Totals the MWh of each resource, contract or load area. Bad rows and superseded versions are left out.

    A meter with two channels has a total for each, such as "BATTERY injection".
    """
    if not holds_energy(table) or not len(rows):
        return {}
    declared = INPUT_TABLES[table]
    key = declared.key
    rows = rows.filter(~bad_rows(rows)) if rows["problem"].null_count < len(rows) else rows
    counted = _latest_versions(rows, key)
    minutes = numbers(rows, "minutes")[counted] if "minutes" in rows.column_names else declared.row_minutes
    names = array(rows, key[0])
    codes = names.indices.to_numpy(zero_copy_only=False)[counted]
    suffixes = {"mw": ""}
    if declared.second_value:
        suffixes = {column.name: f" {column.name.removesuffix('_mw')}" for column in declared.values}
    found: dict[str, float] = {}
    for column, suffix in suffixes.items():
        totals = np.bincount(codes, numbers(rows, column)[counted] / 10**MW_PLACES * minutes / 60)
        found |= {names.dictionary[code].as_py() + suffix: round(float(totals[code]), 3) for code in np.unique(codes)}
    return dict(sorted(found.items()))
