"""What reading one file gives: its rows by table, how they were read, and its problems. Imports nothing heavy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from pjm_settle_transforms.reading.outcome.problems import PassedOver, Problem
from pjm_settle_transforms.reading.outcome.reply_pages import ReplyPage

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Reading:
    """Says in words how a part's rows were read, for `check` and the workbench. A field that does
    not apply is empty.
    """

    layout: str
    unit: str = ""
    step: str = ""
    time_zone: str = ""
    used: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # A renamed column was taken as MW, although nothing but its new name says so.
    unit_is_assumed: bool = False


class NamedNode(NamedTuple):
    """A node that a file gives by name. Its rows hold the negative `code` until `node_lookup` finds the node's id."""

    code: int
    name: str
    first_row: int
    # Whether the rows are bad if no id is found. It is false in a price file that gives every node by name, because
    # such a file prices many nodes that the user does not hold.
    is_needed: bool


class KnownNode(NamedTuple):
    """What a price file or PJM's list of nodes says about a node. The id may be a `NamedNode`'s code."""

    pnode_id: int
    name: str
    is_zone: bool


@dataclass(frozen=True)
class Part:
    """The rows that one file, member or sheet gives to one table."""

    # The file, with its member or sheet after a colon.
    source: str
    table: str
    rows: pa.Table
    how: Reading
    page: ReplyPage | None = None
    # For each `Mark`'s name, what a doubt should say about the rows that have the mark.
    mark_notes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    named_nodes: list[NamedNode] = field(default_factory=list)
    # The `[[files]]` entries by which the rows were read.
    entries: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class ReadFile:
    """All that one file gave. A zip file or a workbook may give parts and problems together."""

    name: str
    parts: list[Part] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    nodes: list[KnownNode] = field(default_factory=list)
    # The sources that are PJM's list of nodes.
    node_lists: list[str] = field(default_factory=list)
    # The `match` patterns in pjm-settle.toml that fitted the file, or a member or sheet inside it.
    matched: list[str] = field(default_factory=list)
    # Only for a preview: the first rows of each source, as they were found.
    first_rows: dict[str, Sequence[Sequence[str]]] = field(default_factory=dict)
