"""Replaces the codes of nodes that were given by name with their ids, once the whole folder has been read."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.nodes.node_names import NodeDirectory
from pjm_settle_transforms.reading.outcome.contents import NamedNode
from pjm_settle_transforms.reading.outcome.problems import Problem
from pjm_settle_transforms.tables.columns import TEXT, numbers, replace_column


def _why_unusable(ids: list[int]) -> str:
    """Says why a name that fits these ids cannot be used."""
    if ids:
        return f"the name fits several nodes: {some(list(map(str, ids)), 20)}. Give the id of the node that you mean."
    return (
        "no node of that name is known. Give its pnode_id, or add PJM's pnode list, or a price file that has both "
        "its id and its name."
    )


def name_problems(source: str, named: Sequence[NamedNode], directory: NodeDirectory) -> list[Problem]:
    """Reports the needed names in one source that fit no node, or several."""
    examples_by_cause: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for node in sorted(named, key=lambda node: node.first_row):
        ids = directory.ids_of(node.name)
        if len(ids) != 1 and node.is_needed:
            examples_by_cause[_why_unusable(ids)].append((node.first_row, node.name))
    return [Problem(source, cause, len(examples), examples) for cause, examples in examples_by_cause.items()]


def _as_bad(rows: pa.Table, causes: pa.Array, names: pa.Array) -> pa.Table:
    """Gives a fault to each row whose cause is not null. A row that was bad already keeps its first fault."""
    for name, texts in (("problem", causes), ("found", names)):
        column = pc.coalesce(rows[name].cast(pa.string()), texts).combine_chunks()
        rows = replace_column(rows, name, column.cast(TEXT))
    return rows


def with_ids(table: str, rows: pa.Table, named: Sequence[NamedNode], directory: NodeDirectory) -> pa.Table:
    """Returns the rows with an id in place of each name's code. A name that does not fit one id makes its rows bad."""
    named = sorted(named)
    ids_by_name = [directory.ids_of(node.name) for node in named]
    codes = np.array([node.code for node in named])
    only_ids = np.array([ids[0] if len(ids) == 1 else -1 for ids in ids_by_name])
    causes = pa.array([None if len(ids) == 1 else _why_unusable(ids) for ids in ids_by_name], pa.string())
    for column in INPUT_TABLES[table].node_columns:
        given = numbers(rows, column)
        by_name = given < 0
        name_of_row = np.searchsorted(codes, np.where(by_name, given, codes[0]))
        ids = np.where(by_name, only_ids[name_of_row], given)
        rows = replace_column(rows, column, pa.array(ids, mask=(ids < 0) | rows[column].is_null().to_numpy()))
        if not (ids < 0).any():
            continue
        at = pa.array(name_of_row, mask=ids >= 0)
        rows = _as_bad(rows, causes.take(at), pa.array([node.name for node in named]).take(at))
        # A price whose name fits no id is dropped. A price whose name fits several ids becomes a bad price at each.
        is_unplaced_price = (ids < 0) & ~np.array([node.is_needed for node in named])[name_of_row]
        pieces = [rows.filter(~is_unplaced_price)]
        for n in np.unique(name_of_row[is_unplaced_price]):
            prices = rows.filter(is_unplaced_price & (name_of_row == n)) if ids_by_name[n] else rows[:0]
            pieces += [replace_column(prices, column, pa.array(np.full(len(prices), node))) for node in ids_by_name[n]]
        rows = pa.concat_tables(pieces).combine_chunks()
    return rows
