"""Puts ids in place of the codes that rows hold for nodes given by name, once the whole folder has been read."""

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


def _why_not(ids: list[int]) -> str:
    if ids:
        return f"the name fits several nodes: {some(list(map(str, ids)), 20)}. Give the id of the one that is meant."
    return (
        "no node of that name is known. Give its pnode_id, or add PJM's pnode list, or a price file that has both "
        "its id and its name."
    )


def name_problems(source: str, named: Sequence[NamedNode], directory: NodeDirectory) -> list[Problem]:
    problems: dict[str, Problem] = {}
    for node in sorted(named, key=lambda node: node.first_row):
        ids = directory.ids_of(node.name)
        if len(ids) != 1 and node.is_needed:
            problem = problems.setdefault(_why_not(ids), Problem(source, _why_not(ids), 0))
            problem.count += 1
            problem.examples.append((node.first_row, node.name))
    return list(problems.values())


def _as_bad(rows: pa.Table, causes: pa.Array, names: pa.Array) -> pa.Table:
    """A row that was bad already keeps its problem."""
    for name, texts in (("problem", causes), ("found", names)):
        column = pc.coalesce(rows[name].cast(pa.string()), texts).combine_chunks()
        rows = replace_column(rows, name, column.cast(TEXT))
    return rows


def with_ids(table: str, rows: pa.Table, named: Sequence[NamedNode], directory: NodeDirectory) -> pa.Table:
    named = sorted(named)
    fits = [directory.ids_of(node.name) for node in named]
    codes = np.array([node.code for node in named])
    only_ids = np.array([ids[0] if len(ids) == 1 else -1 for ids in fits])
    causes = pa.array([None if len(ids) == 1 else _why_not(ids) for ids in fits], pa.string())
    for column in INPUT_TABLES[table].node_columns:
        given = numbers(rows, column)
        by_name = given < 0
        which = np.searchsorted(codes, np.where(by_name, given, codes[0]))
        ids = np.where(by_name, only_ids[which], given)
        rows = replace_column(rows, column, pa.array(ids, mask=(ids < 0) | rows[column].is_null().to_numpy()))
        if not (ids < 0).any():
            continue
        at = pa.array(which, mask=ids >= 0)
        rows = _as_bad(rows, causes.take(at), pa.array([node.name for node in named]).take(at))
        # A price at a name of no known id is nobody's. One at a name of several is a bad price of each.
        is_a_price = (ids < 0) & ~np.array([node.is_needed for node in named])[which]
        pieces = [rows.filter(~is_a_price)]
        for n in np.unique(which[is_a_price]):
            own = rows.filter(is_a_price & (which == n)) if fits[n] else rows[:0]
            pieces += [replace_column(own, column, pa.array(np.full(len(own), node))) for node in fits[n]]
        rows = pa.concat_tables(pieces).combine_chunks()
    return rows
