"""Where things are in a store, and what a version says about itself. Imports nothing heavy.

pjm-settle-store.json          the format
days/2024-07-16/v1/            one version: manifest.json, its tables, and inputs/
.work/                         caches, logs and Dagster's history; no result depends on it
"""

import hashlib
import json
import os
import re
from dataclasses import asdict, dataclass, fields
from datetime import date
from pathlib import Path
from typing import Any

from pjm_settle_engine.files import flush, replacing
from pjm_settle_transforms.errors import SettleError

FORMAT = 1
MARKER = "pjm-settle-store.json"
MARKER_TEXT = json.dumps({"format": FORMAT}) + "\n"
MANIFEST = "manifest.json"
CONTEXT = "inputs/context.json"


@dataclass(frozen=True)
class Manifest:
    operating_day: str
    version: int
    status: str
    warnings: list[str]
    rulebook: str
    settings: dict[str, Any]
    product_version: str
    published_at_utc: str
    inputs_read_at_utc: str
    # A hash of each input file that gave a row, of all that the results rest on, of the lines, and of the program.
    input_hashes: dict[str, str]
    basis: str
    results: str
    code: str
    # By account: the PJM bill, and the contracts outside it.
    totals: dict[str, list[str]]
    rows: dict[str, int]
    files: dict[str, str]

    def text(self) -> str:
        """The manifest with a hash of itself, so that a change to it shows too."""
        content = asdict(self)
        seal = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        return json.dumps(content | {"seal": seal}, indent=1, sort_keys=True) + "\n"


@dataclass(frozen=True)
class Version:
    day: date
    number: int
    path: Path

    def __str__(self) -> str:
        return f"{self.day} version {self.number}"

    def manifest(self) -> Manifest:
        path = self.path / MANIFEST
        try:
            stored = path.read_bytes()
            content = json.loads(stored)
            manifest = Manifest(**{field.name: content[field.name] for field in fields(Manifest)})
            intact = manifest.text().encode() == stored
        except (OSError, ValueError, KeyError, TypeError):
            intact = False
        if not intact or (manifest.operating_day, manifest.version) != (str(self.day), self.number):
            raise SettleError(f"{path} is missing or has been changed. Restore {self} from a backup.")
        return manifest


def default_store() -> Path:
    return Path(os.environ.get("PJM_SETTLE_STORE") or "settlement-store")


def is_store(folder: Path) -> bool:
    return (folder / MARKER).exists()


class Store:
    def __init__(self, path: str | Path | None = None, create: bool = False) -> None:
        self.path = Path(path or default_store()).expanduser().absolute()
        self.work = self.path / ".work"
        if create and not is_store(self.path):
            self._create()
        self._check_format()

    def _create(self) -> None:
        if self.path.is_file():
            raise SettleError(f"{self.path} is a file. Give --store a folder.")
        self.path.mkdir(parents=True, exist_ok=True)
        # Another run may be creating it too. It writes the marker first, so look for that last.
        if (self.path / "days").exists() and not is_store(self.path):
            raise SettleError(f"{self.path} has days but no {MARKER}. Restore that file, or use another --store.")
        with replacing(self.path / MARKER) as draft:
            draft.write_bytes(MARKER_TEXT.encode())
            flush(draft)

    def _check_format(self) -> None:
        if not is_store(self.path):
            raise SettleError(f"There is no store at {self.path}. Settle a day with `run` first, or give --store.")
        try:
            found = int(json.loads((self.path / MARKER).read_bytes())["format"])
        except (ValueError, KeyError, TypeError):
            found = 0
        if found > FORMAT:
            raise SettleError(
                f"The store at {self.path} has format {found}, newer than the format {FORMAT} that this pjm-settle "
                "reads. Upgrade pjm-settle."
            )
        if found != FORMAT:
            raise SettleError(f"{self.path / MARKER} is damaged. Restore it from a backup.")

    def day_folder(self, day: date) -> Path:
        return self.path / "days" / str(day)

    def days(self, first: date | None = None, last: date | None = None) -> list[date]:
        """The days that have a version."""
        named = (date.fromisoformat(name) for name in _names(self.path / "days", r"\d{4}-\d\d-\d\d"))
        return sorted(day for day in named if (first or day) <= day <= (last or day) and self.versions(day))

    def versions(self, day: date) -> list[Version]:
        folder = self.day_folder(day)
        numbers = sorted(int(name[1:]) for name in _names(folder, r"v[1-9]\d*"))
        return [Version(day, number, folder / f"v{number}") for number in numbers]

    def latest(self, day: date) -> Version | None:
        return next(reversed(self.versions(day)), None)

    def version(self, day: date, number: int | None = None) -> Version:
        """The version asked for, or else the latest."""
        versions = self.versions(day)
        if not versions:
            raise SettleError(f"{day} has not been settled in {self.path}. Settle it with `run`.")
        for version in reversed(versions):
            if number in (None, version.number):
                return version
        raise SettleError(f"{day} has no version {number}. Its latest is version {versions[-1].number}.")

    def select(self, first: date | None = None, last: date | None = None, number: int | None = None) -> list[Version]:
        """Each day's latest version, or its version `number` where it has one."""
        if number is None:
            return [self.version(day) for day in self.days(first, last)]
        return [version for version in self.history(first, last) if version.number == number]

    def history(self, first: date | None = None, last: date | None = None) -> list[Version]:
        return [version for day in self.days(first, last) for version in self.versions(day)]


def _names(folder: Path, pattern: str) -> list[str]:
    try:
        return [name for name in os.listdir(folder) if re.fullmatch(pattern, name)]  # noqa: PTH208
    except FileNotFoundError:
        return []
