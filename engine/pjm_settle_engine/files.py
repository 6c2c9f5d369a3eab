"""File habits that several parts share: whole-or-nothing writes, hashes, and flushing to disk."""

import hashlib
import os
import re
import socket
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from pjm_settle_transforms.errors import SettleError

# File times are coarse, so a file changed this recently may change again and show no sign of it.
_COARSE_NS = 2_000_000_000
_RENAME_WAITS = (0.05, 0.1, 0.2, 0.5, 1, 2)


def require_folder(inputs: Path) -> Path:
    if not inputs.is_dir():
        raise SettleError(f"{inputs} is not a folder. Give the one that holds your PJM downloads and your own files.")
    return inputs


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden file to write, which becomes `path` in one step if nothing goes wrong."""
    draft = path.with_name(f".{_machine()}-{os.getpid()}-{uuid.uuid4().hex}.tmp")
    try:
        yield draft
        patiently(draft.replace, path)
    finally:
        draft.unlink(missing_ok=True)


def write_durably(path: Path, content: bytes) -> None:
    """Write a small file whole or not at all, even across a power cut."""
    with replacing(path) as draft:
        draft.write_bytes(content)
        flush(draft)


def patiently(rename: Callable[[Path], object], target: Path) -> None:
    """On Windows a rename fails while a reader, an indexer or a virus scanner has the file open, so try again."""
    for seconds in _RENAME_WAITS if sys.platform == "win32" else ():
        try:
            rename(target)
        except PermissionError:
            time.sleep(seconds)
        else:
            return
    rename(target)


def names_in(folder: Path, pattern: str) -> list[str]:
    """The names that fit a regular expression, in a folder that need not exist."""
    try:
        return [name for name in os.listdir(folder) if re.fullmatch(pattern, name)]  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


def clear_drafts(folder: Path) -> None:
    """Remove the drafts that dead processes of this machine have left in a folder."""
    for draft in folder.glob(f".{_machine()}-*-*.tmp") if os.name == "posix" else ():
        try:
            os.kill(int(draft.name.split("-")[1]), 0)
        except ProcessLookupError:
            draft.unlink(missing_ok=True)
        except (PermissionError, ValueError):
            continue


def _machine() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def has_hash(path: Path, sha256: str) -> bool:
    """A process that serves many pages hashes an unchanged file once."""
    stat = path.stat()
    changed = max(stat.st_mtime_ns, stat.st_ctime_ns)
    if time.time_ns() - changed < _COARSE_NS:
        return sha256_of(path) == sha256
    return _remembered_hash(path, (changed, stat.st_size, stat.st_ino)) == sha256


@lru_cache(maxsize=20_000)
def _remembered_hash(path: Path, _signature: tuple[int, ...]) -> str:
    return sha256_of(path)


def flush(path: Path) -> None:
    """Make a file, or a folder's list of names, survive a power cut."""
    # Windows cannot open a folder, and flushes only what is open for writing.
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
