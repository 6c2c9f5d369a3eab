"""The inputs folder, read once and then served by table and operating day."""

import hashlib
import os
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa

from pjm_settle_engine import cache
from pjm_settle_engine.cache import UNTIMED, CachedPart, Entry
from pjm_settle_engine.files import clear_drafts, require_folder, sha256_of
from pjm_settle_engine.installation import code_hash
from pjm_settle_engine.store.layout import Store, default_store, is_store
from pjm_settle_transforms.columns import has_value, joined, no_rows, numbers, spanning
from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.inputs.folder import data_files
from pjm_settle_transforms.inputs.market_tables import METERED_LOAD
from pjm_settle_transforms.inputs.results import ReplyPage, missing_pages
from pjm_settle_transforms.phrases import at_most
from pjm_settle_transforms.source import Availability, Inputs

Progress = Callable[[str], None]

# The tables that give a user something to settle.
OWN_TABLES = (*(name for name, table in INPUT_TABLES.items() if table.settles), METERED_LOAD.name)
# File times are coarse, so a file changed this close to its reading may show no sign of it, and is hashed again.
_RACY_NS = 2_000_000_000
_KEEP_UNUSED_SECONDS = 3600
# A day's table of more bytes than this in the cache is cut to the nodes that are asked for, and is not kept.
_SMALL_BYTES = 600_000
# Days read their neighbours, so the latest small tables stay in memory.
_KEPT_ROWS, _KEPT_TABLES = 600_000, 32
_HASH_LIMIT_BYTES = 1 << 33


def signatures(folder: Path) -> dict[str, tuple[int, ...]]:
    """Each data file's name in the folder, and what changes whenever its content does."""
    require_folder(folder)
    return {path.relative_to(folder).as_posix(): _signature(path) for path in data_files(folder, skip=is_store)}


def _signature(path: Path) -> tuple[int, ...]:
    try:
        stat = path.stat()
    except OSError:
        return (0, 0, 0, 0)
    return (stat.st_ctime_ns, stat.st_mtime_ns, stat.st_size, stat.st_ino)


def _hash(path: Path) -> str:
    # The reader refuses what cannot be hashed here.
    with suppress(OSError):
        if path.is_file() and path.stat().st_size < _HASH_LIMIT_BYTES:
            return sha256_of(path)
    return ""


def _key(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:32]


class Catalog(Inputs):
    def __init__(self, folder: Path, cache_root: Path, progress: Progress = lambda _: None) -> None:
        self.folder = folder
        self.read_at = datetime.now(UTC)
        self._cache = cache_root / _key(str(folder.resolve()))
        self.entries = self._scan(progress)
        self._blocks: dict[tuple[str, str], list[tuple[Entry, CachedPart]]] = defaultdict(list)
        self._hash_of = {part.source: (entry.name, entry.sha256) for entry in self.entries for part in entry.parts}
        self._kept: dict[tuple[str, str], pa.Table] = {}
        for entry in self.entries:
            for part in entry.parts:
                for day in part.blocks:
                    self._blocks[part.table, day].append((entry, part))

    def _scan(self, progress: Progress) -> list[Entry]:
        files = signatures(self.folder)
        self._cache.mkdir(parents=True, exist_ok=True)
        code = code_hash("transforms", "kernels", "engine/cache.py")
        paths = {name: self._cache / _key(name, signature, code) for name, signature in files.items()}
        entries = {name: self._remembered(name, path, files[name]) for name, path in paths.items()}
        unread = [name for name, entry in entries.items() if entry is None]
        for n, entry in enumerate(self._read({name: (paths[name], files[name]) for name in unread}), 1):
            entries[entry.name] = entry
            progress(f"Reading files: {n:,} of {len(unread):,}")
        self._forget_all_but(set(paths.values()))
        return [entry for entry in entries.values() if entry]

    def _forget_all_but(self, in_use: set[Path]) -> None:
        clear_drafts(self._cache)
        for path in set(self._cache.iterdir()) - in_use:
            # A run that began before a file changed may still be reading its entry.
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _KEEP_UNUSED_SECONDS:
                    path.unlink()

    def _remembered(self, name: str, path: Path, signature: tuple[int, ...]) -> Entry | None:
        entry = cache.load(path)
        try:
            if entry and path.stat().st_mtime_ns - signature[0] < _RACY_NS:
                checked = time.time_ns()
                if _hash(self.folder / name) != entry.sha256:
                    return None
                os.utime(path, ns=(checked, checked))
        except OSError:
            return None
        # Trouble with a whole file may have been the machine's, so it is not remembered.
        return entry if entry and not entry.problems else None

    def _read(self, files: dict[str, tuple[Path, tuple[int, ...]]]) -> Iterator[Entry]:
        if not files:
            return
        # Imported here because pandera takes a second that a run with no new file need not spend.
        from pjm_settle_transforms.inputs.files import THREADED_BYTES, read_files

        began, pool = time.time_ns(), ThreadPoolExecutor(1)
        try:
            large = [name for name, (_, signature) in files.items() if signature[2] > THREADED_BYTES]
            hashes = {name: pool.submit(_hash, self.folder / name) for name in large}
            for read in read_files([(self.folder / name, name) for name in files]):
                path, signature = files[read.name]
                sha256 = hashes[read.name].result() if read.name in hashes else _hash(self.folder / read.name)
                if _signature(self.folder / read.name) != signature:
                    raise SettleError(f"{read.name} changed while it was being read. Run again once it is saved.")
                entry = cache.save(path, read, sha256)
                os.utime(path, ns=(began, began))
                yield entry
        finally:
            pool.shutdown(cancel_futures=True)

    @property
    def parts(self) -> list[CachedPart]:
        return [part for entry in self.entries for part in entry.parts]

    def problems(self) -> list[str]:
        """What stops a run, because the days that it touches cannot be told."""
        problems = [problem for entry in self.entries for problem in entry.problems]
        problems += map(str, missing_pages((part.source, ReplyPage(*part.page)) for part in self.parts if part.page))
        if not self.entries:
            problems.append(f"{self.folder} holds no data files. `pjm-settle init` writes templates to fill in.")
        return problems

    def faults(self) -> list[str]:
        """The bad rows, which refuse only the days that would use them."""
        return [fault for part in self.parts for fault in part.faults]

    def why_unsound(self) -> str:
        """Nothing if the folder can be used. Otherwise all that is wrong, so that one round of repairs will do."""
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
        if key not in self._blocks:
            return no_rows(table)
        if key in self._kept:
            return self._kept[key]
        whole = sum(part.blocks[key[1]][1] for _, part in self._blocks[key]) < _SMALL_BYTES
        blocks = (self._block(entry, part, key[1]) for entry, part in self._blocks[key])
        rows = joined([block if whole or nodes is None else _at_nodes(block, nodes) for block in blocks])
        if whole or day is None:
            self._keep(key, rows)
        return rows

    def _keep(self, key: tuple[str, str], rows: pa.Table) -> None:
        self._kept[key] = rows
        timed = [other for other in self._kept if other[1] != UNTIMED]
        while len(timed) > _KEPT_TABLES or sum(self._kept[other].num_rows for other in timed) > _KEPT_ROWS:
            del self._kept[timed.pop(0)]

    def _block(self, entry: Entry, part: CachedPart, day: str) -> pa.Table:
        rows = entry.block(part, day)
        if rows is None:
            path = self.folder / entry.name
            if _hash(path) != entry.sha256:
                raise SettleError(f"{entry.name} changed during the run. Run again.")
            (again,) = self._read({entry.name: (entry.path, _signature(path))})
            rows = again.block(again.parts[entry.parts.index(part)], day)
        return rows

    def days(self, table: str) -> list[date]:
        return sorted(date.fromisoformat(day) for name, day in self._blocks if name == table and day != UNTIMED)

    def own_days(self) -> list[date]:
        """The days on which the user's own quantities have rows, or FTRs are held and have day-ahead prices."""
        has_areas = has_value(self.rows("resources"), "load_area").any()
        days = {day for table in OWN_TABLES if table != METERED_LOAD.name or has_areas for day in self.days(table)}
        if not self.needs_real_time():
            ftrs = self.rows("ftrs")
            days.update(day for day in self.days("da_lmps") if spanning(ftrs, "first_day", "last_day", day).num_rows)
        return sorted(days)

    def availability(self) -> Availability:
        published, declared = [run for part in self.parts for run in part.published], self.declared("rt")
        runs = published + declared
        return Availability((min(a for a, _ in runs), max(b for _, b in runs)) if runs else (0, 0), published, declared)


def _at_nodes(rows: pa.Table, nodes: np.ndarray) -> pa.Table:
    wanted = np.isin(numbers(rows, "pnode_id"), nodes) | ~has_value(rows, "pnode_id")
    return rows if wanted.all() else rows.filter(wanted)


def catalog_in(store: Store, folder: Path, progress: Progress = lambda _: None) -> Catalog:
    return Catalog(folder, store.work / "cache", progress)


@contextmanager
def passing_catalog(folder: Path, store: Path | None, progress: Progress = lambda _: None) -> Iterator[Catalog]:
    """A catalog for a command that publishes nothing. It borrows a store's cache of this folder, if there is one."""
    borrowed = (store or default_store()) / ".work" / "cache"
    if os.access(borrowed / _key(str(folder.resolve())), os.W_OK):
        yield Catalog(folder, borrowed, progress)
        return
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        yield Catalog(folder, Path(scratch), progress)
