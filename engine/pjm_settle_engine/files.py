"""File habits that several parts share: whole-or-nothing writes, hashes, and flushing to disk."""

import hashlib
import os
import socket
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pjm_settle_transforms.errors import SettleError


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
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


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


def flush(path: Path) -> None:
    """Make a file, or a folder's list of names, survive a power cut."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
