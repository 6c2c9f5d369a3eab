"""Numbered records in a store, which are added whole or not at all, and never changed.

closes/000001/record.json          each holds a hash of itself, and that of the one before
month-end-index/closes-000001      an empty file, so that the loss of the last records shows too
"""

import json
import re
import uuid
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pjm_settle_engine.files import flush, patiently
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.scratch import scratch_folder
from pjm_settle_engine.store.seals import sealed
from pjm_settle_transforms.basics.errors import SettleError

INDEX = "month-end-index"
_FILE = "record.json"
NOTE_CHARACTERS = 10_000

Record = dict[str, Any]


class OutOfDate(SettleError):
    """A form was sent from a page that no longer shows what the store holds."""

    def __init__(self, what_changed: str) -> None:
        super().__init__(
            f"{what_changed} since this page was shown, so nothing was recorded. "
            "Load the page again, check what it shows now, and try again."
        )


def checked_note(note: str) -> str:
    if len(note) > NOTE_CHARACTERS:
        raise SettleError(f"The note is over the limit of {NOTE_CHARACTERS:,} characters. Shorten it.")
    # A terminal can pass bytes that are no text, which no table could hold.
    return note.strip().replace("\r\n", "\n").replace("\0", "").encode(errors="replace").decode()


def _sealed(content: Record) -> bytes:
    return sealed({name: value for name, value in content.items() if name != "seal"})


def _highest(folder: Path, prefix: str = "") -> int:
    names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    return max((int(name.removeprefix(prefix)) for name in names if re.fullmatch(prefix + r"\d{6}", name)), default=0)


class Records:
    """All the records of one kind: `closes`, `statements` or `disputes`."""

    def __init__(self, store: Store, kind: str) -> None:
        self._store = store
        self._kind, self._folder, self._index = kind, store.path / kind, store.path / INDEX

    def _place(self, number: int) -> Path:
        return self._folder / f"{number:06}"

    def survey(self) -> tuple[list[Record], list[str]]:
        """Gives the sound records in order, and a message for each record that is missing or has been changed."""
        count = max(_highest(self._index, f"{self._kind}-"), _highest(self._folder))
        records: list[Record] = []
        faults: list[str] = []
        for number in range(1, count + 1):
            record = self._load(number)
            previous_seal = records[-1]["seal"] if records else None
            if record and (faults or record["previous_seal"] == previous_seal):
                records.append(record)
            else:
                faults.append(f"{self._place(number) / _FILE} is missing or has been changed.")
        return records, faults

    def _load(self, number: int) -> Record | None:
        try:
            stored = (self._place(number) / _FILE).read_bytes()
            record: Record = json.loads(stored)
            is_intact = _sealed(record) == stored and record["record"] == number
        except (OSError, ValueError, KeyError, AttributeError):
            return None
        return record if is_intact else None

    def read(self) -> list[Record]:
        records, faults = self.survey()
        if faults:
            raise SettleError(f"{faults[0]} Restore {self._folder} from a backup.")
        return records

    def add(self, compose: Callable[[list[Record]], Record | None]) -> bool:
        """Adds the record that `compose` makes from the records so far, and gives False if `compose` makes none.

        If another process takes the number first, `compose` is asked again, and then sees that process's record.
        """
        # If this process is killed, the next run or record clears its scratch folder.
        with scratch_folder(self._store) as scratch:
            while True:
                records = self.read()
                content = compose(records)
                if content is None:
                    return False
                stamp = {
                    "record": len(records) + 1,
                    "previous_seal": records[-1]["seal"] if records else None,
                    "at_utc": datetime.now(UTC).isoformat(timespec="seconds"),
                }
                if self._claim(len(records) + 1, _sealed(content | stamp), scratch):
                    return True

    def _claim(self, number: int, text: bytes, scratch: Path) -> bool:
        # On every system, renaming a folder fails if a folder with something in it has that name.
        draft = scratch / uuid.uuid4().hex
        draft.mkdir()
        self._folder.mkdir(exist_ok=True)
        try:
            (draft / _FILE).write_bytes(text)
            flush(draft / _FILE)
            flush(draft)
            patiently(draft.rename, self._place(number))
        except OSError:
            if self._place(number).exists():
                return False
            raise
        flush(self._folder)
        self._index.mkdir(exist_ok=True)
        flush(self._index.parent)
        (self._index / f"{self._kind}-{number:06}").touch()
        flush(self._index)
        return True
