"""Publishing: a version is built in a scratch folder, and becomes visible in one rename.

The latest version must come from the latest reading of the inputs, however runs pause and race. No lock is held,
since a paused run would then stop all others. Instead:

- A run that publishes renames its draft to the next number. That fails if another got there first, and it looks again.
- A run that finds the latest version unchanged notes so in the register, takes away the ready drafts of earlier
  readings, and looks again. An earlier run therefore sees the note, or loses its draft, or is seen.
"""

import dataclasses
import uuid
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from pjm_settle_engine.files import clear_drafts, flush, patiently, write_durably
from pjm_settle_engine.store.attempts import forget_attempts, last_attempt, record_attempt
from pjm_settle_engine.store.layout import MARKER, Store, Version, marker_text
from pjm_settle_engine.store.manifests import MANIFEST, Manifest
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.queries import connection, parquet

_LINES = "settlement_lines.parquet"


def publish(store: Store, draft: Path, manifest: Manifest) -> tuple[Manifest, bool]:
    """Makes `draft` the day's next version, unless the latest version says the same or is from a later reading.

    It gives the manifest of the version that is then the latest, and whether that version is new.
    """
    day, read_at = date.fromisoformat(manifest.operating_day), datetime.fromisoformat(manifest.inputs_read_at_utc)
    for name in (*manifest.files, "inputs"):
        flush(draft / name)
    ready = draft.with_name(_ready_name(day, read_at))
    patiently(draft.rename, ready)
    while True:
        latest = store.latest(day)
        standing = latest.readable_manifest() if latest and not latest.damage() else None
        if standing and (_is_overtaken(store, standing, read_at) or not ready.exists()):
            return standing, False
        if latest and standing and _says_the_same(latest, standing, ready, manifest):
            if confirm(store, latest, read_at):
                return standing, False
            continue
        numbered = dataclasses.replace(manifest, version=latest.number + 1 if latest else 1)
        if _move_into_place(store, ready, numbered, may_be_taken=standing is not None):
            register_versions(store, [day])
            forget_attempts(store, day, before=read_at)
            return numbered, True


def confirm(store: Store, version: Version, read_at: datetime) -> bool:
    """Notes that a reading of the inputs gave this version again, and tells whether it is still the latest."""
    record_attempt(store, Outcome(version.day, "unchanged"), read_at)
    for ready in (store.work / "scratch").glob(f"*/ready-{version.day}-*"):
        if ready.name < _ready_name(version.day, read_at):
            with suppress(FileNotFoundError):
                patiently(ready.rename, ready.with_name(f"overtaken-{uuid.uuid4().hex}"))
    return store.latest(version.day) == version


def register_versions(store: Store, days: Iterable[date]) -> None:
    """Notes each version that has no note: a new one, one from an older release, or one whose run was killed."""
    for day in days:
        folder = store.register_folder(day)
        clear_drafts(folder)
        for version in store.versions(day):
            note = folder / version.path.name
            if not note.exists():
                folder.mkdir(parents=True, exist_ok=True)
                write_durably(note, version_note(version))


def version_note(version: Version) -> bytes:
    return f"{version} was published.\n".encode()


def _ready_name(day: date, read_at: datetime) -> str:
    return f"ready-{day}-{read_at:%Y%m%dT%H%M%S%f}"


def _is_overtaken(store: Store, standing: Manifest, read_at: datetime) -> bool:
    """Tells whether a later reading of the inputs has published the latest version, or has confirmed it."""
    readings = [datetime.fromisoformat(standing.inputs_read_at_utc)]
    attempt = last_attempt(store, date.fromisoformat(standing.operating_day))
    if attempt and attempt.state == "unchanged":
        readings.append(attempt.read_at)
    # A reading in the future was timed by a wrong clock, and must not stop every run until then.
    return any(read_at < reading <= datetime.now(UTC) for reading in readings)


def _says_the_same(latest: Version, standing: Manifest, ready: Path, new: Manifest) -> bool:
    """Tells whether a draft repeats the latest version. After an upgrade, the lines themselves are compared."""
    if not standing.rests_on(new.basis) or (_LINES in standing.files) != (_LINES in new.files):
        return False
    if standing.code == new.code or _LINES not in new.files:
        return True
    columns = "account, position_id, line_item, amount, on_pjm_bill"
    old, now = (f"select {columns} from {parquet([folder / _LINES])}" for folder in (latest.path, ready))
    with connection() as db:
        return not db.execute(f"({old} except all {now}) union all ({now} except all {old}) limit 1").fetchall()


def _move_into_place(store: Store, ready: Path, manifest: Manifest, may_be_taken: bool) -> bool:
    """Renames the draft to its version's folder. Gives False if another run has taken the number or the draft."""
    target = store.day_folder(date.fromisoformat(manifest.operating_day)) / f"v{manifest.version}"
    if store.format < manifest.format:
        # An older release must refuse the store before it meets a version that it cannot read.
        write_durably(store.path / MARKER, marker_text(manifest.format))
        store.format = manifest.format
    try:
        (ready / MANIFEST).write_bytes(manifest.to_bytes())
        flush(ready / MANIFEST)
        flush(ready)
        target.parent.mkdir(parents=True, exist_ok=True)
        patiently(ready.rename, target)
    except OSError:
        if target.exists() or (may_be_taken and not ready.exists()):
            return False
        raise
    flush(target.parent)
    flush(target.parent.parent)
    return True
