"""Gives each run or record a scratch folder in the store, and clears away the folders of processes that died."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pjm_settle_engine.files import clear_drafts, names_in
from pjm_settle_engine.store.layout import Store


@contextmanager
def scratch_folder(store: Store) -> Iterator[Path]:
    """Makes a working folder for one run. Its lock ends with the process, so later runs can tell an
    abandoned folder.
    """
    root = store.work / "scratch"
    root.mkdir(parents=True, exist_ok=True)
    folder = root / uuid.uuid4().hex
    owner = FileLock(folder.with_suffix(".lock"))
    with FileLock(store.work / "scratch.lock"):
        _clear_debris(root)
        _clear_older_record_drafts(store)
        clear_drafts(store.path)
        owner.acquire()
    try:
        folder.mkdir()
        yield folder
    except OSError as error:
        # A failed write does not say where it was.
        error.filename = error.filename or str(store.path)
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        owner.release()
        _remove_lock(folder.with_suffix(".lock"))


def _clear_debris(root: Path) -> None:
    for name in {path.stem for path in root.iterdir()}:
        lock = root / f"{name}.lock"
        with suppress(Timeout):
            with FileLock(lock, blocking=False):
                shutil.rmtree(root / name, ignore_errors=True)
            _remove_lock(lock)


def _clear_older_record_drafts(store: Store) -> None:
    """Earlier releases drafted a close or a dispute beside the records, and left it there if they were killed."""
    for folder in (store.path / "closes", store.path / "disputes"):
        for name in names_in(folder, r"\.[0-9a-f]{32}\.tmp"):
            shutil.rmtree(folder / name, ignore_errors=True)


def _remove_lock(lock: Path) -> None:
    # On Windows another run may have it open, to see whether its owner lives.
    with suppress(OSError):
        lock.unlink()
