"""The MWh that some input rows hold, by which a person can see a wrong unit."""

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.columns import array, bad_rows, comparable, numbers
from pjm_settle_transforms.tables.declarations import MW_PLACES


def holds_energy(table: str) -> bool:
    return table in ("schedules", "meters", "dispatch", "bilaterals", "metered_load")


def mwh_by_resource(table: str, rows: pa.Table) -> dict[str, float]:
    """By resource, contract or load area. Of several rows for one period, the highest version counts."""
    if not holds_energy(table) or not len(rows):
        return {}
    key = INPUT_TABLES[table].key
    rows = rows.filter(~bad_rows(rows)) if rows["problem"].null_count < len(rows) else rows
    cells = numbers(rows, "interval").astype(np.int64)
    for name in key:
        codes = comparable(rows, name) + 2
        cells = cells * (int(codes.max(initial=0)) + 1) + codes
    counted = np.arange(len(rows))
    if (np.diff(cells) <= 0).any():
        order = (
            np.lexsort((numbers(rows, "version", 1), cells)) if "version" in rows.column_names else np.argsort(cells)
        )
        counted = order[np.diff(cells[order], append=-1) != 0]
    minutes = numbers(rows, "minutes")[counted] if "minutes" in rows.column_names else 60
    names = array(rows, key[0])
    codes = names.indices.to_numpy(zero_copy_only=False)[counted]
    totals = np.bincount(codes, numbers(rows, "mw")[counted] / 10**MW_PLACES * minutes / 60)
    return dict(sorted((names.dictionary[code].as_py(), round(float(totals[code]), 3)) for code in np.unique(codes)))
