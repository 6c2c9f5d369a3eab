"""The resources table, which every row of the user's own quantities refers to."""

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.columns import NOT_LISTED, array, numbered, numbers, positions_in
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.findings import place
from pjm_settle_transforms.phrases import EXAMPLES, some
from pjm_settle_transforms.precedence import Series, conflict
from pjm_settle_transforms.source import Inputs


def first_of_each(rows: pa.Table, key: tuple[str, ...], which: np.ndarray | None = None) -> tuple[dict, list[str]]:
    """The row number for each key of a small table, and its conflicts. A higher `version` wins; equals collapse."""
    which = np.arange(rows.num_rows) if which is None else which
    values = rows.drop_columns(["file", "row", "problem", "found"]).take(which).to_pylist()
    chosen: dict[tuple, tuple[int, dict]] = {}
    conflicts = []
    for n, row in sorted(zip(which.tolist(), values, strict=True), key=lambda pair: -(pair[1].get("version") or 0)):
        name = tuple(row[column] for column in key)
        other, other_row = chosen.setdefault(name, (n, row))
        if row != other_row and row.get("version") == other_row.get("version"):
            conflicts.append(conflict(rows, other, rows, n, str(name[0])))
    messages = [f"{some(conflicts)}. Remove the wrong row."] if conflicts else []
    return {name: n for name, (n, _) in chosen.items()}, messages


class Resources:
    def __init__(self, inputs: Inputs) -> None:
        rows = inputs.rows("resources")
        chosen, conflicts = first_of_each(rows, ("resource_id",))
        if conflicts:
            raise SettleError(conflicts[0])
        self.rows = rows.take(np.array([chosen[key] for key in sorted(chosen)], np.intp))
        self.ids, self.accounts, self.areas = (
            array(self.rows, name).to_pylist() for name in ("resource_id", "account", "load_area")
        )
        self.kinds = np.array(array(self.rows, "kind").to_pylist(), str)
        self.nodes = numbers(self.rows, "pnode_id")
        self.keys = numbered(self.ids)
        self.series = Series(len(self.ids), self.ids.__getitem__, self.of_rows)

    def of_rows(self, rows: pa.Table) -> np.ndarray:
        return positions_in(rows, "resource_id", self.keys)

    def check_listed(self, day: Day, rows: pa.Table) -> None:
        """Refuse the day if any of these rows names a resource that the resources table does not."""
        unlisted = np.flatnonzero(self.of_rows(rows) == NOT_LISTED if rows.num_rows else False)
        if len(unlisted):
            names = array(rows, "resource_id")
            firsts = unlisted[np.sort(np.unique(names.indices.take(unlisted), return_index=True)[1])]
            examples = [f"{names[n].as_py()!r} ({place(rows, n)})" for n in firsts[:EXAMPLES]]
            day.reject(
                f"the resources table does not list {some(examples, total=len(firsts))}.\n"
                "Correct the resource_id, or add the resource to that table."
            )
