"""Finds the resources that are in force on a day. Every row of the user's own MW must name one of them."""

from __future__ import annotations

from datetime import date

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import EXAMPLES, some
from pjm_settle_transforms.basics.terms import GENERATING_KINDS
from pjm_settle_transforms.days.findings import Findings
from pjm_settle_transforms.days.inputs import Inputs
from pjm_settle_transforms.days.precedence import Series, latest_of_each
from pjm_settle_transforms.tables.columns import (
    NOT_LISTED,
    array,
    has_value,
    numbered,
    numbers,
    place,
    positions_in,
    spanning,
    texts,
)
from pjm_settle_transforms.tables.portfolio_tables import RESOURCES


class Resources:
    """One day's resources, sorted by id. A resource's number is its place in each of these lists and arrays."""

    def __init__(self, table: ResourcesTable, in_force: pa.Table) -> None:
        self.rows, self.conflicts = latest_of_each(in_force, RESOURCES.key)
        self._table = table
        self.ids, self.accounts = texts(self.rows, "resource_id"), texts(self.rows, "account")
        self.areas, self.zones = texts(self.rows, "load_area"), texts(self.rows, "zone")
        self.regions = [region.upper() for region in texts(self.rows, "region")]
        self.kinds = np.array(texts(self.rows, "kind"), str)
        self.nodes, self.sinks = numbers(self.rows, "pnode_id"), numbers(self.rows, "sink_pnode_id")
        self.includes_losses = numbers(self.rows, "includes_losses", False) & self.are("load")
        # Marks the generators and the storage, which every rule treats alike.
        self.generating = self.are(*GENERATING_KINDS)
        self.pool_scheduled = numbers(self.rows, "pool_scheduled", False) & self.generating
        self.keys = numbered(self.ids)
        self.series = Series(len(self.ids), self.ids.__getitem__, self.of_rows)

    def are(self, *kinds: str) -> np.ndarray:
        """Marks the resources that are of any of the kinds."""
        return np.isin(self.kinds, kinds)

    def of_rows(self, rows: pa.Table) -> np.ndarray:
        """Gives the number of the resource that each row names, or NOT_LISTED or UNREADABLE."""
        return positions_in(rows, "resource_id", self.keys)

    def named_in(self, rows: pa.Table) -> np.ndarray:
        """Marks the resources that any of the rows names."""
        return np.isin(np.arange(len(self.ids)), self.of_rows(rows))

    def rows_on(self, when: date, which: np.ndarray) -> pa.Table:
        """Gives the rows that were in force on another day, for the resources of the mask `which`."""
        then = self._table.on(when).rows
        return then.filter(np.isin(self.of_rows(then), np.flatnonzero(which)))

    def names(self, mask: np.ndarray) -> str:
        """Lists the first few resources of a mask, for a message."""
        return some([self.ids[n] for n in np.flatnonzero(mask)], most=5)

    def owners(self, which: np.ndarray) -> dict[str, pa.Array]:
        """Makes the staged columns `account` and `position_id` for rows that belong to the numbered resources."""
        return {
            "account": array(self.rows, "account").take(which),
            "position_id": array(self.rows, "resource_id").take(which),
        }

    def check_listed(self, findings: Findings, rows: pa.Table, must_be_in_force: bool = True) -> None:
        """Refuses the day if any of the rows names a resource that has no row in force."""
        if not rows.num_rows:
            return
        strays = np.flatnonzero(self.of_rows(rows) == NOT_LISTED)
        names = array(rows, "resource_id")
        firsts = strays[np.sort(np.unique(names.indices.take(strays), return_index=True)[1])]
        is_listed = np.array([names[n].as_py() in self._table.ids for n in firsts], bool)

        def examples(which: np.ndarray) -> str:
            return some([f"{names[n].as_py()!r} ({place(rows, n)})" for n in which[:EXAMPLES]], total=len(which))

        if not is_listed.all():
            findings.refuse_bad_rows(
                f"the resources table does not list {examples(firsts[~is_listed])}.\n"
                "Correct the resource_id, or add the resource to that table."
            )
        if must_be_in_force and is_listed.any():
            findings.refuse_bad_rows(
                f"the resources table has no row in force for {examples(firsts[is_listed])}.\n"
                "Correct its first_day or last_day, or remove its MW for this day."
            )


class ResourcesTable:
    """The whole resources table. If no row of it has a date, every day shares one `Resources`."""

    def __init__(self, inputs: Inputs) -> None:
        self._rows = inputs.rows(RESOURCES.name)
        self.ids = set(texts(self._rows, "resource_id"))
        is_dated = has_value(self._rows, "first_day") | has_value(self._rows, "last_day")
        self._is_dated = bool(is_dated.any())
        self._undated = Resources(self, self._rows.filter(~is_dated))
        if self._undated.conflicts:
            # Rows without dates clash on every day.
            raise SettleError(self._undated.conflicts[0])

    def on(self, day: date) -> Resources:
        if not self._is_dated:
            return self._undated
        return Resources(self, spanning(self._rows, "first_day", "last_day", day))
