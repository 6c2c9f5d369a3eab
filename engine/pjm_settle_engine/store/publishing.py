"""Publishing: a version is built in a scratch folder, and becomes visible in one rename."""

import dataclasses
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from pjm_settle_engine.files import clear_drafts, flush
from pjm_settle_engine.store.layout import MANIFEST, Manifest, Store


@contextmanager
def scratch_folder(store: Store) -> Iterator[Path]:
    """A folder of this run's own. Its lock dies with the process, which is how later runs know debris."""
    root = store.work / "scratch"
    root.mkdir(parents=True, exist_ok=True)
    folder = root / uuid.uuid4().hex
    owner = FileLock(folder.with_suffix(".lock"))
    with FileLock(store.work / "scratch.lock"):
        _clear_debris(root)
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
        folder.with_suffix(".lock").unlink(missing_ok=True)


def _clear_debris(root: Path) -> None:
    for name in {path.stem for path in root.iterdir()}:
        lock = root / f"{name}.lock"
        with suppress(Timeout):
            with FileLock(lock, blocking=False):
                shutil.rmtree(root / name, ignore_errors=True)
            lock.unlink(missing_ok=True)


def publish(store: Store, draft: Path, manifest: Manifest) -> tuple[Manifest, bool]:
    """Make `draft` the day's next version, unless the latest says the same. Returns the latest, and if it is new.

    No lock is needed: renaming onto a version that another run has just published fails, and we look again.
    """
    day = date.fromisoformat(manifest.operating_day)
    while True:
        latest = store.latest(day)
        if latest and _stands(previous := latest.manifest(), manifest):
            return previous, False
        manifest = dataclasses.replace(manifest, version=latest.number + 1 if latest else 1)
        (draft / MANIFEST).write_bytes(manifest.text().encode())
        for name in (*manifest.files, MANIFEST, "inputs", "."):
            flush(draft / name)
        target = store.day_folder(day) / f"v{manifest.version}"
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.rename(target)
        except OSError:
            if not target.exists():
                raise
        else:
            flush(target.parent)
            flush(target.parent.parent)
            return manifest, True


def _stands(published: Manifest, new: Manifest) -> bool:
    if (published.basis, published.results) == (new.basis, new.results):
        return True
    # A slow run must not bury what a run that read the inputs after it has published meanwhile.
    overtaken = new.inputs_read_at_utc < published.inputs_read_at_utc <= new.published_at_utc
    return overtaken and published.settings == new.settings
