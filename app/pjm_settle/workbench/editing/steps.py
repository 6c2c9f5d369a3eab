"""Takes a step, which is one change to the inputs folder, and keeps the way back in `.replaced/DATE TIME/`.

That folder holds each file as it was before the step, and a hidden note of what the step did.
"""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from pjm_settle.workbench.editing import inputs_folder
from pjm_settle.workbench.editing.inputs_folder import REPLACED
from pjm_settle_engine.files import flush, names_in, replacing, write_durably
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading.settings.entries import FILE_NAME
from pjm_settle_transforms.reading.settings.toml_file import load_settings

NOTE = ".step.json"
_STAMP, _STAMP_PATTERN = "%Y-%m-%d %H.%M.%S.%f", r"\d{4}-\d\d-\d\d \d\d\.\d\d\.\d\d\.\d{6}"

# A file's new content: a file to take it from, the bytes themselves, or None to take the file out.
Content = Path | bytes | None


@dataclass(frozen=True)
class Step:
    # What the step does, in the past tense and with no full stop: "Took out meter.csv".
    words: str
    files: dict[str, Content]
    # The new pjm-settle.toml, if descriptions come or go along with the files.
    settings: bytes | None = None

    @property
    def contents(self) -> dict[str, Content]:
        return self.files if self.settings is None else self.files | {FILE_NAME: self.settings}


@dataclass(frozen=True)
class TakenStep:
    # The name of the step's folder in `.replaced`.
    stamp: str
    words: str
    # The files that the step replaced or took out, and those that it added.
    kept: list[str]
    added: list[str] = field(default_factory=list)
    # The `[[files]]` entries that described each kept file. Earlier releases did not note them.
    descriptions: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    @property
    def at(self) -> datetime:
        return datetime.strptime(self.stamp, _STAMP).astimezone()

    def copy_of(self, inputs: Path, name: str) -> Path:
        return inputs_folder.inside(inputs, f"{REPLACED}/{self.stamp}/{name}")


def take(inputs: Path, step: Step) -> TakenStep:
    """Makes the change. The way back is on disk before any input is touched."""
    paths = {name: inputs_folder.place_for(inputs, name) for name in step.contents}
    kept = [name for name in step.files if paths[name].exists()]
    added = [name for name in step.files if name not in kept]
    taken = TakenStep(_new_stamp(inputs), step.words, kept, added, _descriptions(inputs, kept))
    note = taken.copy_of(inputs, NOTE)
    try:
        for name, path in paths.items():
            if path.exists():
                _copy(path, taken.copy_of(inputs, name))
        note.parent.mkdir(parents=True, exist_ok=True)
        write_durably(note, json.dumps({key: value for key, value in vars(taken).items() if key != "stamp"}).encode())
    except OSError:
        shutil.rmtree(note.parent, ignore_errors=True)
        raise
    for name, content in step.contents.items():
        if content is None:
            paths[name].unlink(missing_ok=True)
        elif isinstance(content, bytes):
            write_durably(paths[name], content)
        elif content.is_relative_to(inputs / REPLACED):
            _copy(content, paths[name])
        else:
            inputs_folder.put(inputs, name, content)
    return taken


def _new_stamp(inputs: Path) -> str:
    """Gives the time now. Steps are ordered by it, so it is always after the last step, even if the clocks go back."""
    earlier = [datetime.strptime(stamp, _STAMP) for stamp in names_in(inputs / REPLACED, _STAMP_PATTERN)]
    return f"{max([datetime.now(), *(time + timedelta(microseconds=1) for time in earlier)]):{_STAMP}}"


def _descriptions(inputs: Path, names: list[str]) -> dict[str, list[dict[str, Any]]]:
    try:
        settings = load_settings(inputs)
    except SettleError:
        return {}
    inputs_only = filter(inputs_folder.can_be_described, names)
    return {name: [entry.as_dict() for entry in settings.of_file(name).entries] for name in inputs_only}


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as draft:
        shutil.copy2(source, draft)
        flush(draft)


def history(inputs: Path) -> list[TakenStep]:
    """Lists the steps that were taken, the latest first."""
    stamps = sorted(names_in(inputs / REPLACED, _STAMP_PATTERN), reverse=True)
    steps = (_read(inputs / REPLACED / stamp) for stamp in stamps)
    return [step for step in steps if step.kept or step.added]


def taken_step(inputs: Path, stamp: str) -> TakenStep:
    if stamp not in names_in(inputs / REPLACED, _STAMP_PATTERN):
        raise SettleError(f"{REPLACED} no longer holds that step. Choose another, under History.")
    return _read(inputs / REPLACED / stamp)


def _read(folder: Path) -> TakenStep:
    with suppress(OSError, ValueError, TypeError):
        return TakenStep(folder.name, **json.loads((folder / NOTE).read_bytes()))
    # Earlier releases kept the file, and no note.
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*") if path.is_file()]
    return TakenStep(folder.name, f"Changed or took out {', '.join(names)}", names)
