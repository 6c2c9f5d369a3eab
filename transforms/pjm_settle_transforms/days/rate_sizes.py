"""Doubts a rate or price of the user's own that is far from its usual size."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.phrases import likewise, number
from pjm_settle_transforms.days.findings import Findings
from pjm_settle_transforms.tables import columns
from pjm_settle_transforms.tables.declarations import TOO_LARGE, InputTable


def doubt_column(
    findings: Findings, table: InputTable, rows: pa.Table, name: str, owners: Sequence[str] | None = None
) -> None:
    """Raises implausible_rate for the values of a column that are far from the size that the column declares.

    `owners` gives each row's position, where the table has no column for that. A value of 0 is never doubted.
    """
    column = table.column(name)
    assert column.usual is not None
    least = column.least
    values = columns.numbers(rows, name) / 10**column.places
    sizes = np.abs(values)
    too_large, too_small = sizes >= TOO_LARGE * column.usual, (sizes > 0) & (sizes <= least)
    if not too_large.any() and not too_small.any():
        return
    ids = columns.texts(rows, table.position or table.key[0]) if owners is None else owners
    if table.step:
        # A price that follows the market may pass near 0 in some hours, but not in all of them.
        too_small &= ~np.isin(ids, np.array(ids)[sizes > least])
    for doubted, how in ((too_large, "large"), (too_small, "small")):

        def say(some_rows: np.ndarray, how: str = how) -> str:
            first, *others = np.flatnonzero(some_rows).tolist()
            return (
                f"{columns.place(rows, first)} gives the {column.heading} of {ids[first]} as {number(values[first])}, "
                f"which is far too {how} for a figure that is usually about {number(column.usual or 0)}."
            ) + likewise(sorted({ids[n] for n in others} - {ids[first]}))

        cure = f"Give {column.heading} in {column.unit}." if column.unit else f"Correct the {column.heading}."
        findings.doubt_each(doubts.IMPLAUSIBLE_RATE, ids, doubted, say, cure)
