"""Writes a file whole or not at all, hashes files, and flushes them to disk. Every write and rename
goes through here.
"""

import hashlib
import os
import re
import shutil
import socket
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from pjm_settle_transforms.basics.errors import SettleError

# File times are coarse, so a file changed this recently may change again and show no sign of it.
_COARSE_NS = 2_000_000_000
_RENAME_WAITS = (0.05, 0.1, 0.2, 0.5, 1, 2)
# A draft's name holds the machine and the process that is writing it.
_DRAFT_NAME = r"\.[0-9a-f]{8}-\d{1,9}-\w+\.tmp"
_ABANDONED_AFTER_SECONDS = 24 * 3600


def require_folder(inputs: Path) -> Path:
    if not inputs.is_dir():
        raise SettleError(f"{inputs} is not a folder. Give the one that holds your PJM downloads and your own files.")
    return inputs


@contextmanager
def replacing(path: Path, clears_drafts: bool = True) -> Iterator[Path]:
    """Gives a hidden file to write, which becomes `path` in one step if nothing goes wrong.

    It first clears the drafts that killed processes left beside `path`. A caller that writes many files to one folder
    turns that off, and calls `clear_drafts` once.
    """
    if clears_drafts:
        clear_drafts(path.parent)
    draft = path.with_name(_new_draft_name())
    try:
        yield draft
        put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def new_draft_folder(parent: Path) -> Path:
    """Makes a hidden folder for the caller to remove. If the caller is killed, the next draft in `parent` clears it."""
    clear_drafts(parent)
    draft = parent / _new_draft_name()
    draft.mkdir()
    return draft


def _new_draft_name() -> str:
    return f".{_machine()}-{os.getpid()}-{uuid.uuid4().hex}.tmp"


def write_durably(path: Path, content: bytes) -> None:
    """Writes a small file whole or not at all, even across a power cut."""
    clear_drafts(path.parent)
    put_in_place(write_draft(path, content), path)


def write_draft(path: Path, content: bytes) -> Path:
    """Writes the content to disk under a hidden name beside `path`, for `put_in_place` to rename."""
    draft = path.with_name(_new_draft_name())
    try:
        draft.write_bytes(content)
        flush(draft)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    return draft


def put_in_place(draft: Path, path: Path) -> None:
    """Renames a draft over `path` in one step. The draft is gone afterwards, even if that fails."""
    try:
        patiently(draft.replace, path)
    finally:
        draft.unlink(missing_ok=True)


def patiently(rename: Callable[[Path], object], target: Path) -> None:
    """Renames, and on Windows tries again for a few seconds while a reader or a virus scanner has the file open."""
    for seconds in _RENAME_WAITS if sys.platform == "win32" else ():
        try:
            rename(target)
        except PermissionError:
            time.sleep(seconds)
        else:
            return
    rename(target)


def names_in(folder: Path, pattern: str) -> list[str]:
    """Lists the names in a folder that fit a regular expression. The folder need not exist."""
    try:
        return [name for name in os.listdir(folder) if re.fullmatch(pattern, name)]  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


def clear_drafts(folder: Path) -> None:
    """Removes the draft files and folders that killed processes have left in a folder, as far as it is allowed to."""
    with suppress(PermissionError):
        for name in names_in(folder, _DRAFT_NAME):
            draft = folder / name
            with suppress(OSError):
                if not _is_abandoned(draft):
                    continue
                if draft.is_dir():
                    shutil.rmtree(draft)
                else:
                    draft.unlink()


def _is_abandoned(draft: Path) -> bool:
    """Asks whether the draft's process lives. On Windows, or for another machine's draft, only its age can tell."""
    machine, process, _ = draft.name[1:].split("-")
    if os.name != "posix" or machine != _machine():
        return time.time() - draft.stat().st_mtime > _ABANDONED_AFTER_SECONDS
    try:
        os.kill(int(process), 0)
    except ProcessLookupError:
        return True
    return False


def _machine() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def has_hash(path: Path, sha256: str) -> bool:
    """Tells whether a file has the given hash. A file that has not changed is hashed only once in a process."""
    stat = path.stat()
    changed = max(stat.st_mtime_ns, stat.st_ctime_ns)
    if time.time_ns() - changed < _COARSE_NS:
        return sha256_of(path) == sha256
    return _remembered_hash(path, (changed, stat.st_size, stat.st_ino)) == sha256


@lru_cache(maxsize=20_000)
def _remembered_hash(path: Path, _signature: tuple[int, ...]) -> str:
    return sha256_of(path)


def flush(path: Path) -> None:
    """Makes a file, or a folder's list of names, survive a power cut."""
    # Windows cannot open a folder, and flushes only what is open for writing.
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
