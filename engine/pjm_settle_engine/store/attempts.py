"""Notes each attempt: a run that read the inputs, and published no new version of a day. Imports nothing heavy.

A note's name starts with the time at which the inputs were read. So runs need no lock, and the note of the latest
reading is the one that counts.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path

from pjm_settle_engine.files import names_in, write_durably
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.seals import sealed, unsealed

_STAMP = "%Y%m%dT%H%M%S.%fZ"
_NOTE_NAME = r"\d{8}T\d{6}\.\d{6}Z-(unchanged|refused|held|waiting)\.json"


@dataclass(frozen=True)
class Attempt:
    read_at: datetime
    # One of unchanged, refused, held and waiting.
    state: str
    # The time since which every attempt has left the day unsettled.
    since: datetime
    problems: list[str] = field(default_factory=list)
    waits_for: list[str] = field(default_factory=list)


def notes_of(store: Store, day: date) -> list[Path]:
    """Lists a day's notes, from the earliest reading of the inputs to the latest."""
    folder = store.register_folder(day)
    return [folder / name for name in sorted(names_in(folder, _NOTE_NAME))]


def record_attempt(store: Store, outcome: Outcome, read_at: datetime) -> None:
    before = unsettled_attempt(store, outcome.day)
    since = min(before.since, read_at) if before and outcome.state != "unchanged" else read_at
    note = store.register_folder(outcome.day) / f"{read_at:{_STAMP}}-{outcome.state}.json"
    note.parent.mkdir(parents=True, exist_ok=True)
    content = {"since": since.isoformat(), "problems": outcome.problems, "waits_for": outcome.waits_for}
    write_durably(note, sealed(content))
    forget_attempts(store, outcome.day, before=read_at)


def record_stop(store: Store, days: Iterable[date], read_at: datetime, problem: str) -> None:
    """Notes that a run stopped before it came to any day, which makes the versions of those days stale."""
    for day in days:
        if store.latest(day):
            record_attempt(store, Outcome(day, "refused", problems=[problem]), read_at)


def forget_attempts(store: Store, day: date, before: datetime) -> None:
    """Removes the notes of earlier readings, and any note that a wrong clock has dated in the future."""
    for note in notes_of(store, day):
        if not before <= _read_at(note) <= datetime.now(UTC):
            # On Windows a reader may have it open. A later note outranks it anyway.
            with suppress(OSError):
                note.unlink()
    _note_of_format_1(store, day).unlink(missing_ok=True)


def last_attempt(store: Store, day: date) -> Attempt | None:
    while notes := notes_of(store, day):
        # A run may replace the note at any moment.
        with suppress(FileNotFoundError):
            return _read_note(notes[-1])
        if notes[-1].is_symlink():
            break
    return _attempt_of_format_1(store, day)


def unsettled_attempt(store: Store, day: date) -> Attempt | None:
    """Gives the day's last attempt, if that did not settle the day and no later reading has settled it."""
    attempt = last_attempt(store, day)
    if attempt is None or attempt.state == "unchanged":
        return None
    latest = store.latest(day)
    manifest = latest.readable_manifest() if latest else None
    if manifest and attempt.read_at < datetime.fromisoformat(manifest.inputs_read_at_utc) <= datetime.now(UTC):
        return None
    return attempt


def unsettled(store: Store) -> dict[date, Outcome]:
    """Gives the days that are refused, held or waiting, which the schedule and the sensor come back to."""
    noted_in_work = names_in(store.work / "unsettled", r"\d{4}-\d\d-\d\d\.json")
    days = {*store.known_days(), *(date.fromisoformat(name.removesuffix(".json")) for name in noted_in_work)}
    found = {}
    for day in sorted(days):
        if attempt := unsettled_attempt(store, day):
            found[day] = Outcome(day, attempt.state, problems=attempt.problems, waits_for=attempt.waits_for)
    return found


def _read_at(note: Path) -> datetime:
    return datetime.fromisoformat(note.stem.partition("-")[0])


def _read_note(note: Path) -> Attempt:
    read_at, state = _read_at(note), note.stem.partition("-")[2]
    content = unsealed(note.read_bytes())
    if content is None:
        return Attempt(read_at, state, read_at, [f"the note of why, {note}, has been changed. Run the day again."])
    return Attempt(read_at, state, datetime.fromisoformat(content["since"]), content["problems"], content["waits_for"])


def _note_of_format_1(store: Store, day: date) -> Path:
    return store.work / "unsettled" / f"{day}.json"


def _attempt_of_format_1(store: Store, day: date) -> Attempt | None:
    note = _note_of_format_1(store, day)
    try:
        content, written = json.loads(note.read_bytes()), datetime.fromtimestamp(note.stat().st_mtime, UTC)
        return Attempt(written, content["state"], written, content["problems"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
