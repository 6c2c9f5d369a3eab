"""What reading a file gives. Imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from pjm_settle_transforms.reading.outcome.problems import PassedOver, Problem
from pjm_settle_transforms.reading.outcome.reply_pages import ReplyPage

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Reading:
    """How some rows were read, in words. What does not apply is empty."""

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
    """A node that rows give by name. They hold `code`, which is negative, until the whole folder can tell its id."""

    code: int
    name: str
    first_row: int
    # If no id is known for it, its rows are bad. Otherwise they are prices at a node that nobody holds.
    is_needed: bool


class KnownNode(NamedTuple):
    """What a price file or PJM's list says of a node. The id may be a `NamedNode`'s code."""

    pnode_id: int
    name: str
    is_zone: bool


@dataclass
class Part:
    """The rows that one file, member or sheet gives to one table."""

    source: str
    table: str
    rows: pa.Table
    how: Reading
    page: ReplyPage | None = None
    # What to say of the rows that have a `Mark`, by its name.
    mark_notes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    named_nodes: list[NamedNode] = field(default_factory=list)
    # The `[[files]]` entries by which it was read.
    entries: list[dict[str, Any]] = field(default_factory=list)


@dataclass
class ReadFile:
    name: str
    parts: list[Part] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    nodes: list[KnownNode] = field(default_factory=list)
    # The sources that are PJM's list of nodes.
    node_lists: list[str] = field(default_factory=list)
    # The patterns of pjm-settle.toml that fitted it, or something in it.
    matched: list[str] = field(default_factory=list)
