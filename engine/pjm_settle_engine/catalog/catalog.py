"""Reads the inputs folder once, and then serves its rows by table and operating day."""

import hashlib
import os
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_engine.catalog.cache import UNTIMED, CachedPart, Entry
from pjm_settle_engine.catalog.scanning import Scan, StandIns, cache_folder, signatures
from pjm_settle_engine.progress import Progress
from pjm_settle_engine.store.layout import Store, default_store
from pjm_settle_transforms.basics.acceptance import Acceptance
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import at_most
from pjm_settle_transforms.days.inputs import Availability, Inputs, NodeFacts
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.input_rows import no_rows
from pjm_settle_transforms.reading.nodes.node_lookup import name_problems, with_ids
from pjm_settle_transforms.reading.nodes.node_names import WESTERN_HUB, NodeDirectory
from pjm_settle_transforms.reading.outcome.contents import KnownNode
from pjm_settle_transforms.reading.outcome.problems import as_advice
from pjm_settle_transforms.reading.outcome.reply_pages import ReplyPage, missing_pages
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, TO_FILL
from pjm_settle_transforms.tables.columns import distinct, has_value, is_one_of, joined, numbers
from pjm_settle_transforms.tables.declarations import InputTable

__all__ = ["Catalog", "Read", "StandIns", "catalog_in", "passing_catalog", "signatures"]

# A question that a rule puts to the catalog: a method's name, a table and a day. Either of the last two may be empty.
Read = tuple[str, str, str]

# A day's table of more bytes than this in the cache is cut to the nodes that are asked for, and is not kept.
_SMALL_BYTES = 600_000
# Days read their neighbours, so the latest small tables stay in memory.
_KEPT_ROWS, _KEPT_TABLES = 600_000, 32


class Catalog(Inputs):
    def __init__(
        self,
        folder: Path,
        cache_root: Path,
        progress: Progress = lambda _: None,
        backwards: bool = False,
        stand_ins: StandIns | None = None,
    ) -> None:
        """A second process that fills the same cache reads `backwards`, so that the two processes
        meet in the middle. With `stand_ins`, this is the folder as it would be after a change.
        """
        self.folder = folder
        self.read_at = datetime.now(UTC)
        self._scan = Scan(folder, cache_root, progress, backwards, stand_ins or {})
        self.entries, self.settings = self._scan.entries, self._scan.settings
        self._blocks: dict[tuple[str, str], list[tuple[Entry, CachedPart]]] = defaultdict(list)
        self._hash_of = {part.source: (entry.name, entry.sha256) for entry in self.entries for part in entry.parts}
        self._kept: dict[tuple[str, str], pa.Table] = {}
        self._reads: set[Read] | None = None
        self._answers: dict[Read, str] = {}
        for entry in self.entries:
            for part in entry.parts:
                for day in part.blocks:
                    self._blocks[part.table, day].append((entry, part))

    def is_current(self) -> bool:
        """Tells whether the folder still holds just the files that were read, and none has changed."""
        return signatures(self.folder) == self._scan.signatures

    @contextmanager
    def recording_reads(self) -> Iterator[set[Read]]:
        """Collects what is asked of the catalog meanwhile. A recording that is already under way hears none of it."""
        outer, self._reads = self._reads, set()
        try:
            yield self._reads
        finally:
            self._reads = outer

    def count_as_read(self, reads: Iterable[Read]) -> None:
        """Adds questions to the recording that is under way, if there is one."""
        if self._reads is not None:
            self._reads.update(reads)

    def answer_to(self, read: Read) -> str:
        """Gives a hash that changes whenever the answer to a recorded question can have changed."""
        method, table, day = read
        if (method, table, day) not in self._answers:
            with self.recording_reads():
                answer = repr(self._rests_on(method, table, day)).encode(errors="replace")
            self._answers[method, table, day] = hashlib.sha256(answer).hexdigest()
        return self._answers[method, table, day]

    def _rests_on(self, method: str, table: str, day: str) -> object:
        if method == "rows":
            # A file that names its nodes gets their ids from the other files.
            return [
                (entry.name, entry.sha256, part.entries, part.named_nodes and self.answer_to(("nodes", "", "")))
                for entry, part in self._blocks.get((table, day), [])
            ]
        if method == "days":
            return self.days(table)
        if method == "nodes":
            return sorted(self._nodes.items()), sorted(set(self._known_nodes))
        return self.unread_tables(date.fromisoformat(day)) if method == "unread_tables" else self.availability()

    @cached_property
    def parts(self) -> list[CachedPart]:
        return [part for entry in self.entries for part in entry.parts]

    def passed_over(self) -> dict[str, str]:
        """Says why each file, member and sheet that is no input was passed over. Hidden files are not listed."""
        inside = {source: why for entry in self.entries for source, why, _ in entry.passed_over}
        return dict(sorted((self._scan.passed_over | inside).items()))

    def suggestion_for(self, entry: Entry) -> dict[str, Any] | None:
        """Gives the `[[files]]` entry to suggest for a file. If the folder has one resource, the entry names that
        resource.
        """
        added = (entry.suggested or {}).get("add", {})
        resources = distinct(self.rows("resources"), "resource_id") if added.get("resource_id") == TO_FILL else []
        if entry.suggested and len(resources) == 1:
            return entry.suggested | {"add": added | {"resource_id": resources[0]}}
        return entry.suggested

    def problems_of(self, entry: Entry) -> list[str]:
        better = self.suggestion_for(entry)
        if not entry.suggested or not better:
            return entry.problems
        return [problem.replace(as_advice(entry.suggested), as_advice(better)) for problem in entry.problems]

    def _unmatched(self, changes_values: bool) -> list[str]:
        """Describes the `[[files]]` entries that fit no file. An entry that would change a file's amounts stops the
        run.
        """
        matched = {pattern for entry in self.entries for pattern in entry.matched}
        unread = [entry.name for entry in self.entries if entry.problems]
        return [
            f"{FILE_NAME}: match = {entry.match!r} fits no file. Give the path from the top of the inputs folder, "
            "or remove the entry."
            for entry in self.settings.files
            if entry.changes_values == changes_values
            and entry.match not in matched
            and not any(entry.fits_file(name) for name in (*self._scan.passed_over, *unread))
        ]

    def _name_problems(self, part: CachedPart) -> list[str]:
        return list(map(str, name_problems(part.source, part.named_nodes, self._directory))) if part.named_nodes else []

    def problems(self) -> list[str]:
        """Lists the problems that stop a run, because nobody can tell which days they touch."""
        problems = [problem for entry in self.entries for problem in self.problems_of(entry)]
        problems += map(str, missing_pages((part.source, ReplyPage(*part.page)) for part in self.parts if part.page))
        problems += [problem for part in self.parts if _is_for_any_day(part) for problem in self._name_problems(part)]
        problems += self._unmatched(changes_values=True)
        if not problems and not self.parts:
            problems.append(f"{self.folder} holds no data files. `pjm-settle init` writes templates to fill in.")
        return problems

    def faults_of(self, part: CachedPart) -> list[str]:
        return part.faults + ([] if _is_for_any_day(part) else self._name_problems(part))

    def faults(self) -> list[str]:
        """Describes the bad rows. A bad row refuses only the days that would use it."""
        return list(dict.fromkeys(fault for part in self.parts for fault in self.faults_of(part)))

    def warnings(self, sources: Collection[str]) -> list[str]:
        own = (warning for part in self.parts if part.source in sources for warning in part.warnings)
        return [*dict.fromkeys(own), *self._unmatched(changes_values=False)]

    def accepted_doubts(self) -> Collection[str | Acceptance]:
        return self.settings.accept

    def settings_used(self, sources: Collection[str]) -> list[dict[str, Any]]:
        used = [entry for part in self.parts if part.source in sources for entry in part.entries]
        return [entry.as_dict() for entry in self.settings.files if entry.as_dict() in used]

    def unread_tables(self, day: date) -> list[str]:
        self.count_as_read([("unread_tables", "", str(day))])
        return [source for entry in self.entries for source, _, days in entry.passed_over if str(day) in days]

    def note(self, source: str, mark: str) -> str:
        notes = (part.mark_notes.get(mark) for part in self.parts if part.source == source)
        return "; ".join(dict.fromkeys(filter(None, notes)))

    @cached_property
    def _known_nodes(self) -> list[KnownNode]:
        # A month of daily files lists the same nodes thirty times.
        distinct_lists = {tuple(entry.nodes_block[1:]): entry for entry in self.entries if entry.nodes_block}
        return [
            node
            for entry in distinct_lists.values()
            for node in entry.nodes() or self._scan.read_again(entry).nodes() or []
        ]

    @cached_property
    def _directory(self) -> NodeDirectory:
        return NodeDirectory(self._known_nodes)

    @cached_property
    def _nodes(self) -> dict[int, NodeFacts]:
        nodes: dict[int, NodeFacts] = {}
        for node in (WESTERN_HUB, *self._known_nodes):
            ids = [node.pnode_id] if node.pnode_id >= 0 else self._directory.ids_of(node.name)
            if len(ids) == 1:
                before = nodes.get(ids[0], NodeFacts(""))
                name = node.name if node.name and node.pnode_id >= 0 else before.name or node.name
                nodes[ids[0]] = NodeFacts(name, node.is_zone or before.is_zone)
        return nodes

    def nodes(self) -> Mapping[int, NodeFacts]:
        self.count_as_read([("nodes", "", "")])
        return self._nodes

    def why_unsound(self) -> str:
        """Gives "" if the folder can be used. If not, it lists all that is wrong, so that one round
        of repairs will do.
        """
        return "\n".join(at_most(self.problems() + self.faults())) if self.problems() else ""

    def require_sound(self) -> None:
        if why := self.why_unsound():
            raise SettleError(why)

    def require_positions(self) -> None:
        if not any(part.rows for part in self.parts if INPUT_TABLES[part.table].position):
            raise SettleError(
                f"{self.folder} has no resources table and no contracts or FTRs, so there is nothing to settle. "
                "Add a file with the columns resource_id, account, kind and pnode_id; `pjm-settle init` writes one to "
                "fill in."
            )

    def hashes(self, sources: set[str]) -> dict[str, str]:
        return dict(self._hash_of[source] for source in sorted(sources))

    def rows(self, table: str, day: date | None = None, nodes: np.ndarray | None = None) -> pa.Table:
        key = (table, str(day or UNTIMED))
        self.count_as_read([("rows", *key)])
        if key not in self._blocks:
            return no_rows(table)
        if key in self._kept:
            return self._kept[key]
        whole = sum(part.blocks[key[1]][1] for _, part in self._blocks[key]) < _SMALL_BYTES
        blocks = (self.block(entry, part, key[1]) for entry, part in self._blocks[key])
        rows = joined([block if whole or nodes is None else _at_nodes(block, nodes) for block in blocks])
        if whole or day is None:
            self._keep(key, rows)
        return rows

    def _keep(self, key: tuple[str, str], rows: pa.Table) -> None:
        self._kept[key] = rows
        timed = [other for other in self._kept if other[1] != UNTIMED]
        while len(timed) > _KEPT_TABLES or sum(self._kept[other].num_rows for other in timed) > _KEPT_ROWS:
            del self._kept[timed.pop(0)]

    def block(self, entry: Entry, part: CachedPart, day: str) -> pa.Table:
        """Gives one part's rows for a day, or for UNTIMED. A damaged cache entry is read again from its file."""
        rows = entry.block(part, day)
        if rows is None:
            again = self._scan.read_again(entry)
            rows = again.block(again.parts[entry.parts.index(part)], day)
        return with_ids(part.table, rows, part.named_nodes, self._directory) if part.named_nodes else rows

    def days(self, table: str) -> list[date]:
        self.count_as_read([("days", table, "")])
        return sorted(date.fromisoformat(day) for name, day in self._blocks if name == table and day != UNTIMED)

    def needs_real_time(self) -> bool:
        tables = [table for table in INPUT_TABLES.values() if table.position]
        if not any(self.rows(table.name).num_rows for table in tables if table.is_day_ahead_only):
            return True
        return any(self._settles_in_real_time(table) for table in tables if not table.is_day_ahead_only)

    def _settles_in_real_time(self, table: InputTable) -> bool:
        if table.step:
            return bool(self.days(table.name))
        rows = self.rows(table.name)
        return bool(is_one_of(rows, table.market_column, "rt").any() if table.market_column else rows.num_rows)

    def availability(self) -> Availability:
        self.count_as_read([("availability", "", "")])
        published, declared = [run for part in self.parts for run in part.published], self.declared("rt")
        runs = published + declared
        return Availability((min(a for a, _ in runs), max(b for _, b in runs)) if runs else (0, 0), published, declared)


def _is_for_any_day(part: CachedPart) -> bool:
    return not INPUT_TABLES[part.table].step and not INPUT_TABLES[part.table].days


def _at_nodes(rows: pa.Table, nodes: np.ndarray) -> pa.Table:
    wanted = np.isin(numbers(rows, "pnode_id"), nodes) | ~has_value(rows, "pnode_id")
    return rows if wanted.all() else rows.filter(wanted)


def catalog_in(
    store: Store, folder: Path, progress: Progress = lambda _: None, stand_ins: StandIns | None = None
) -> Catalog:
    return Catalog(folder, store.work / "cache", progress, stand_ins=stand_ins)


@contextmanager
def passing_catalog(folder: Path, store: Path | None, progress: Progress = lambda _: None) -> Iterator[Catalog]:
    """Gives a catalog for a command that publishes nothing. It uses a store's cache of the folder, if there is one."""
    borrowed = (store or default_store()) / ".work" / "cache"
    if os.access(cache_folder(borrowed, folder), os.W_OK):
        yield Catalog(folder, borrowed, progress)
        return
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        yield Catalog(folder, Path(scratch), progress)
