"""Remembers what each input file was read as, so that a file is parsed and validated once.

An entry is one file: a block of rows for each table and operating day, one of nodes, a JSON summary, then the summary's
checksum and length. Nothing depends on it: an entry that is missing or damaged is made again.
"""

import json
import os
import struct
import zlib
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_engine.files import replacing
from pjm_settle_transforms.basics.calendar import PER_HOUR, day_of, day_start, days_between
from pjm_settle_transforms.days.findings import describe_bad_rows
from pjm_settle_transforms.input_rows import is_timed
from pjm_settle_transforms.reading.outcome.contents import KnownNode, NamedNode, Part, ReadFile, Reading
from pjm_settle_transforms.tables.columns import TEXT, bad_rows, numbers, stretches

_TRAILER = struct.Struct("<IQ")
_COMPRESS_FROM_ROWS = 2_000
UNTIMED = ""


@dataclass(frozen=True)
class CachedPart:
    """Describes the rows that one file, member or sheet gave to one table, and where the cache holds them."""

    source: str
    table: str
    how: Reading
    rows: int
    bad_rows: int
    faults: list[str]
    # The offset, length and checksum of each day's rows, or of UNTIMED.
    blocks: dict[str, list[int]]
    # The intervals that have a real-time LMP, at any node.
    published: list[tuple[int, int]]
    page: list[Any] | None
    # The rest are copied from what reading gave.
    mark_notes: dict[str, str]
    warnings: list[str]
    named_nodes: list[NamedNode]
    entries: list[dict[str, Any]]

    def days(self) -> list[date]:
        return [date.fromisoformat(day) for day in self.blocks if day != UNTIMED]


@dataclass(frozen=True)
class Entry:
    """What one input file was read as. `path` is its entry in the cache."""

    path: Path
    name: str
    sha256: str
    problems: list[str]
    parts: list[CachedPart]
    # The `[[files]]` entry that would most likely cure its problems.
    suggested: dict[str, Any] | None = None
    # Each member or sheet that is no input, why, and the days on which it has times beside numbers.
    passed_over: list[tuple[str, str, list[str]]] = field(default_factory=list)
    node_lists: list[str] = field(default_factory=list)
    matched: list[str] = field(default_factory=list)
    # The offset, length and checksum of the file's list of nodes.
    nodes_block: list[int] | None = None

    def _bytes(self, offset: int, length: int, checksum: int) -> bytes | None:
        try:
            with self.path.open("rb") as file:
                file.seek(offset)
                block = file.read(length)
        except FileNotFoundError:
            return None
        return block if zlib.crc32(block) == checksum else None

    def block(self, part: CachedPart, day: str) -> pa.Table | None:
        """Reads a part's rows for one day, or gives None if the entry has been removed or damaged."""
        block = self._bytes(*part.blocks[day])
        return None if block is None else with_file(pa.ipc.open_stream(block).read_all(), part.source)

    def nodes(self) -> list[KnownNode] | None:
        """Reads the nodes that the file names, or gives None if the entry has been removed or damaged."""
        block = self._bytes(*self.nodes_block) if self.nodes_block else b"[]"
        return None if block is None else [KnownNode(*node) for node in json.loads(block)]


def with_file(rows: pa.Table, source: str) -> pa.Table:
    """Adds the column `file`, which says where each row came from."""
    file = pa.DictionaryArray.from_arrays(np.zeros(rows.num_rows, np.int32), pa.array([source]))
    return rows.append_column(pa.field("file", TEXT), file)


def load(path: Path) -> Entry | None:
    """Reads an entry's summary, or gives None if the entry is missing or damaged."""
    try:
        with path.open("rb") as file:
            end = file.seek(-_TRAILER.size, os.SEEK_END)
            checksum, length = _TRAILER.unpack(file.read())
            file.seek(max(end - length, 0))
            summary = file.read(min(length, end))
    except OSError:
        return None
    if not summary or zlib.crc32(summary) != checksum:
        return None
    content = json.loads(summary)
    for part in content["parts"]:
        part["how"], part["named_nodes"] = Reading(**part["how"]), [NamedNode(*node) for node in part["named_nodes"]]
    return Entry(path, **content | {"parts": [CachedPart(**part) for part in content["parts"]]})


def save(path: Path, read: ReadFile, sha256: str) -> Entry:
    parts = []
    with replacing(path, clears_drafts=False) as draft, draft.open("wb") as file:
        for part in read.parts:
            rows, blocks = part.rows.combine_chunks(), {}
            for day, day_rows in _by_day(part.table, rows):
                block = _serialized(day_rows)
                blocks[day] = [file.tell(), block.size, zlib.crc32(block)]
                file.write(block)
            parts.append(_summary(part, rows, blocks))
        nodes = json.dumps(sorted(read.nodes)).encode()
        entry = Entry(
            path,
            read.name,
            sha256,
            [str(problem) for problem in read.problems],
            parts,
            next((problem.suggested for problem in read.problems if problem.suggested), None),
            [(passed.source, passed.message, passed.days) for passed in read.passed_over],
            read.node_lists,
            read.matched,
            [file.tell(), len(nodes), zlib.crc32(nodes)] if read.nodes else None,
        )
        file.write(nodes)
        summary = json.dumps({key: value for key, value in vars(entry).items() if key != "path"}, default=vars).encode()
        file.write(summary + _TRAILER.pack(zlib.crc32(summary), len(summary)))
    return entry


def _serialized(rows: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4" if rows.num_rows >= _COMPRESS_FROM_ROWS else None)
    with pa.ipc.new_stream(sink, rows.schema, options=options) as writer:
        writer.write_table(rows)
    return sink.getvalue()


def _by_day(table: str, rows: pa.Table) -> list[tuple[str, pa.Table]]:
    if not rows.num_rows or not is_timed(table):
        return [(UNTIMED, rows)] if rows.num_rows else []
    intervals = numbers(rows, "interval")
    days = days_between(day_of(intervals.min()), day_of(intervals.max()))
    if len(days) == 1:
        return [(str(days[0]), rows)]
    if (np.diff(intervals) < 0).any():
        order = np.argsort(intervals, kind="stable")
        rows, intervals = rows.take(order), intervals[order]
    edges = [*np.searchsorted(intervals, [day_start(day) for day in days]).tolist(), rows.num_rows]
    return [(str(day), rows.slice(a, b - a)) for day, a, b in zip(days, edges, edges[1:], strict=False) if b > a]


def _summary(part: Part, rows: pa.Table, blocks: dict[str, list[int]]) -> CachedPart:
    bad_count = rows.num_rows - rows.column("problem").null_count
    faults = describe_bad_rows(with_file(rows, part.source), np.flatnonzero(bad_rows(rows))) if bad_count else []
    published = _published(rows) if part.table == "rt_lmps" and rows.num_rows else []
    page = list(part.page) if part.page else None
    return CachedPart(
        *(part.source, part.table, part.how, rows.num_rows, bad_count, faults, blocks, published, page),
        *(part.mark_notes, part.warnings, part.named_nodes, part.entries),
    )


def _published(rows: pa.Table) -> list[tuple[int, int]]:
    intervals, hourly = numbers(rows, "interval"), numbers(rows, "minutes", 5) == 60
    first = int(intervals.min()) // PER_HOUR * PER_HOUR
    present = np.zeros((int(intervals.max()) - first) // PER_HOUR * PER_HOUR + PER_HOUR, bool)
    present[intervals - first] = True
    present.reshape(-1, PER_HOUR)[(intervals[hourly] - first) // PER_HOUR] = True
    return stretches(present, first)
