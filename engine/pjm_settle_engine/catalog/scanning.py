"""Lists the inputs folder, and reads into the cache each file that is new or has changed."""

import hashlib
import os
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from pjm_settle_engine.catalog import cache
from pjm_settle_engine.catalog.cache import Entry
from pjm_settle_engine.files import clear_drafts, require_folder, sha256_of
from pjm_settle_engine.installation import code_hash
from pjm_settle_engine.progress import Counted, Progress
from pjm_settle_engine.store.layout import is_store
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.opening.folder import is_hidden, list_folder, why_not_read
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, Settings
from pjm_settle_transforms.reading.settings.toml_file import load_settings

# File times are coarse, so a file changed this close to its reading may show no sign of it, and is hashed again.
_RACY_NS = 2_000_000_000
# Windows keeps no time of last change. There a file can be overwritten and keep its size and all its times, so it is
# always hashed again.
_HAS_CHANGE_TIMES = os.name == "posix"
_KEEP_UNUSED_SECONDS = 3600

# Changes to try without making them: by a name in the folder, the file to read in its place, or None for no file.
# A stand-in has the suffix of the name that it stands in for, and one for pjm-settle.toml has that very name.
StandIns = Mapping[str, Path | None]


def _settings_of(folder: Path, stand_ins: StandIns) -> tuple[Settings, list[str]]:
    """Gives the folder's settings, and a message if they cannot be read."""
    path = stand_ins.get(FILE_NAME, folder / FILE_NAME)
    try:
        return load_settings(path.parent) if path else Settings(), []
    except SettleError as error:
        return Settings(), [str(error)]


def _files_of(
    folder: Path, settings: Settings, stand_ins: StandIns
) -> tuple[dict[str, tuple[int, ...]], dict[str, str]]:
    """Gives the signature of each file to read, and the reason why each other file is passed over."""
    listing = list_folder(require_folder(folder), skip=is_store)
    why_not = dict.fromkeys(listing.to_read, "") | listing.passed_over
    for name, stand_in in stand_ins.items():
        if stand_in is None:
            why_not.pop(folder / name, None)
        elif name != FILE_NAME and not any(map(is_hidden, name.split("/"))):
            why_not[folder / name] = why_not_read(stand_in)
    files, passed_over = {}, {}
    for path, why in why_not.items():
        name = path.relative_to(folder).as_posix()
        if why:
            passed_over[name] = why
        elif settings.of_file(name).is_skipped:
            passed_over[name] = f"skipped by {FILE_NAME}"
        else:
            files[name] = _signature(stand_ins.get(name) or path)
    return files, passed_over


def signatures(folder: Path) -> dict[str, tuple[int, ...]]:
    """Gives each input file's signature, which changes whenever its content does. A signature starts with a time."""
    files, _ = _files_of(folder, _settings_of(folder, {})[0], {})
    return files | _settings_signature(folder)


def _settings_signature(folder: Path) -> dict[str, tuple[int, ...]]:
    return {FILE_NAME: _signature(folder / FILE_NAME)} if (folder / FILE_NAME).exists() else {}


def _signature(path: Path) -> tuple[int, ...]:
    try:
        stat = path.stat()
    except OSError:
        return (0, 0, 0, 0)
    # On Windows, st_ctime is when the file was made.
    changed = stat.st_ctime_ns if _HAS_CHANGE_TIMES else max(stat.st_ctime_ns, stat.st_mtime_ns)
    return (changed, stat.st_mtime_ns, stat.st_size, stat.st_ino)


def _hash(path: Path) -> str:
    # The reader refuses a file that cannot be opened or is past the limit, so no time is spent on it here.
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= limits.FILE_BYTES:
            return sha256_of(path)
    return ""


def _key(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:32]


def cache_folder(root: Path, inputs: Path) -> Path:
    return root / _key(str(inputs.resolve()))


class Scan:
    """One reading of the folder. `entries` has each file that can affect a day, pjm-settle.toml among them."""

    def __init__(
        self, folder: Path, cache_root: Path, progress: Progress, backwards: bool, stand_ins: StandIns
    ) -> None:
        self.folder, self._backwards, self._stand_ins = folder, backwards, stand_ins
        self._cache = cache_folder(cache_root, folder)
        # The settings are hashed before they are read, so that an edit from here on shows as a change.
        settings_hash = _hash(self._path(FILE_NAME))
        settings_file = _settings_signature(folder)
        self.settings, wrong = _settings_of(folder, stand_ins)
        files, self.passed_over = _files_of(folder, self.settings, stand_ins)
        self.signatures = files | settings_file
        # With settings that cannot be read, the files' own errors would mislead.
        self.entries = [] if wrong else self._scan(files, progress)
        if settings_hash or wrong:
            self.entries.append(Entry(self._cache, FILE_NAME, settings_hash, wrong, []))

    def _path(self, name: str) -> Path:
        return self._stand_ins.get(name) or self.folder / name

    def _scan(self, files: dict[str, tuple[int, ...]], progress: Progress) -> list[Entry]:
        self._cache.mkdir(parents=True, exist_ok=True)
        code = code_hash("transforms", "kernels", "engine/catalog/cache.py")
        paths = {
            name: self._cache / _key(name, signature, code, self.settings.of_file(name).entries)
            for name, signature in files.items()
        }
        entries = {name: self._remembered(name, path, files[name]) for name, path in paths.items()}
        unread = [name for name, entry in entries.items() if entry is None]
        if self._backwards:
            unread.reverse()
        for n, entry in enumerate(self._read({name: (paths[name], files[name]) for name in unread}), 1):
            entries[entry.name] = entry
            progress(Counted.of("Reading files", n, len(unread)))
        if not self._stand_ins:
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
            if entry and (not _HAS_CHANGE_TIMES or path.stat().st_mtime_ns - signature[0] < _RACY_NS):
                checked = time.time_ns()
                if _hash(self._path(name)) != entry.sha256:
                    return None
                os.utime(path, ns=(checked, checked))
        except OSError:
            return None
        # Trouble with a whole file may have been the machine's, so it is not remembered.
        return entry if entry and not entry.problems else None

    def _read(self, files: dict[str, tuple[Path, tuple[int, ...]]], again: bool = False) -> Iterator[Entry]:
        if not files:
            return
        # Imported here because pandera takes a second that a run with no new file need not spend.
        from pjm_settle_transforms.reading.files import THREADED_BYTES, read_files

        began, pool = time.time_ns(), ThreadPoolExecutor(1)
        hashes: dict[str, Future[str]] = {}
        saved_meanwhile: list[Entry] = []

        def still_unread() -> Iterator[tuple[Path, str]]:
            for name, (path, signature) in files.items():
                if not again and (entry := self._remembered(name, path, signature)):
                    saved_meanwhile.append(entry)
                    continue
                if signature[2] > THREADED_BYTES:
                    hashes[name] = pool.submit(_hash, self._path(name))
                yield self._path(name), name

        try:
            for read in read_files(still_unread(), self.settings):
                path, signature = files[read.name]
                sha256 = hashes[read.name].result() if read.name in hashes else _hash(self._path(read.name))
                if _signature(self._path(read.name)) != signature:
                    raise SettleError(f"{read.name} changed while it was being read. Run again once it is saved.")
                entry = cache.save(path, read, sha256)
                os.utime(path, ns=(began, began))
                yield entry
            yield from saved_meanwhile
        finally:
            pool.shutdown(cancel_futures=True)

    def read_again(self, entry: Entry) -> Entry:
        """Reads a file again, because its entry in the cache has been removed or damaged."""
        path = self._path(entry.name)
        if _hash(path) != entry.sha256:
            raise SettleError(f"{entry.name} changed during the run. Run again.")
        (again,) = self._read({entry.name: (entry.path, _signature(path))}, again=True)
        return again
