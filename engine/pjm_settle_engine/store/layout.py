"""Says where things are in a store, and whether a version's files are intact. Imports nothing heavy.

pjm-settle-store.json          the store's format
days/2024-07-16/v1/            one version: manifest.json, its tables, and inputs/
register/2024-07-16/           a note of each version that was published, and of the day's last attempt
.work/                         caches, logs and Dagster's history, on which no result depends
"""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pjm_settle_engine.files import has_hash, names_in, write_durably
from pjm_settle_engine.store.manifests import MANIFEST, Manifest, read_manifest
from pjm_settle_transforms.basics.errors import SettleError

FORMAT = 2
MARKER = "pjm-settle-store.json"
WORK = ".work"
CONTEXT = "inputs/context.json"
_DAY_NAME, _VERSION_NAME = r"\d{4}-\d\d-\d\d", r"v[1-9]\d*"
CURE = "Restore it from a backup, or `run` the day again for a new version."


def marker_text(format_number: int) -> bytes:
    return (json.dumps({"format": format_number}) + "\n").encode()


@dataclass(frozen=True)
class Version:
    day: date
    number: int
    path: Path

    def __str__(self) -> str:
        return f"{self.day} version {self.number}"

    @property
    def is_lost(self) -> bool:
        """Tells whether the version was published and its folder has since been deleted."""
        return not self.path.is_dir()

    def readable_manifest(self) -> Manifest | None:
        """Gives the version's manifest, or None if it is missing, has been changed or is another version's."""
        try:
            manifest = read_manifest((self.path / MANIFEST).read_bytes())
        except OSError:
            return None
        is_its_own = manifest and (manifest.operating_day, manifest.version) == (str(self.day), self.number)
        return manifest if is_its_own else None

    def manifest(self) -> Manifest:
        manifest = self.readable_manifest()
        if manifest is None:
            raise SettleError(f"{self.damage()[0]} {CURE}")
        return manifest

    def context(self) -> dict[str, Any]:
        """Gives the facts that the version keeps besides its rows. `PreparedDay.context` made them."""
        self.require_intact([CONTEXT])
        return json.loads((self.path / CONTEXT).read_bytes())

    def damage(self, names: Iterable[str] | None = None, manifest: Manifest | None = None) -> list[str]:
        """Describes each of the named files, or of all the version's files, that is missing or has been changed."""
        manifest = manifest or self.readable_manifest()
        if manifest is None and self.is_lost:
            return [f"{self} is missing: {self.path} was published, and has been deleted."]
        if manifest is None:
            return [f"{self}: {self.path / MANIFEST} is missing or has been changed."]
        found = []
        for name in manifest.files if names is None else names:
            if not (self.path / name).is_file():
                found.append(f"{self}: {self.path / name} is missing.")
            elif not has_hash(self.path / name, manifest.files[name]):
                found.append(f"{self}: {self.path / name} has been changed.")
        return found

    def require_intact(self, names: Iterable[str] | None = None) -> None:
        if damage := self.damage(names):
            raise SettleError("\n".join([*damage, CURE]))


def default_store() -> Path:
    return Path(os.environ.get("PJM_SETTLE_STORE") or "settlement-store")


def store_path(given: str | Path | None) -> Path:
    return Path(given or default_store()).expanduser().absolute()


def is_store(folder: Path) -> bool:
    return (folder / MARKER).exists()


class Store:
    def __init__(self, path: str | Path | None = None, create: bool = False) -> None:
        self.path = store_path(path)
        self.work = self.path / WORK
        if create and not is_store(self.path):
            self._create()
        self.format = self._read_format()

    def _create(self) -> None:
        if self.path.is_file():
            raise SettleError(f"{self.path} is a file. Give --store a folder.")
        self.path.mkdir(parents=True, exist_ok=True)
        # Another run may be creating it too. It writes the marker first, so look for that last.
        if (self.path / "days").exists() and not is_store(self.path):
            raise SettleError(f"{self.path} has days but no {MARKER}. Restore that file, or use another --store.")
        write_durably(self.path / MARKER, marker_text(FORMAT))

    def _read_format(self) -> int:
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
        if found < 1:
            raise SettleError(f"{self.path / MARKER} is damaged. Restore it from a backup.")
        return found

    def day_folder(self, day: date) -> Path:
        return self.path / "days" / str(day)

    def register_folder(self, day: date) -> Path:
        return self.path / "register" / str(day)

    def known_days(self, first: date | None = None, last: date | None = None) -> list[date]:
        """Lists the days that have been settled, or that a run has tried to settle."""
        names = {*names_in(self.path / "register", _DAY_NAME), *names_in(self.path / "days", _DAY_NAME)}
        return sorted(day for day in map(date.fromisoformat, names) if (first or day) <= day <= (last or day))

    def days(self, first: date | None = None, last: date | None = None) -> list[date]:
        """Lists the days that have a version, even if that version is lost."""
        return [day for day in self.known_days(first, last) if self.versions(day)]

    def versions(self, day: date) -> list[Version]:
        """Lists a day's versions. Lost ones are listed too, so that no reader falls back on an older one unawares."""
        folder = self.day_folder(day)
        names = {*names_in(self.register_folder(day), _VERSION_NAME), *names_in(folder, _VERSION_NAME)}
        return [Version(day, number, folder / f"v{number}") for number in sorted(int(name[1:]) for name in names)]

    def latest(self, day: date) -> Version | None:
        return next(reversed(self.versions(day)), None)

    def version(self, day: date, number: int | None = None) -> Version:
        """Gives a day's version of that number, or its latest version."""
        versions = self.versions(day)
        if not versions:
            raise SettleError(f"{day} has not been settled in {self.path}. Settle it with `run`.")
        for version in reversed(versions):
            if number in (None, version.number):
                return version
        raise SettleError(f"{day} has no version {number}. Its latest is version {versions[-1].number}.")

    def select(self, first: date | None = None, last: date | None = None, number: int | None = None) -> list[Version]:
        """Gives each day's latest version, or each day's version `number` where the day has one."""
        if number is None:
            return [self.version(day) for day in self.days(first, last)]
        return [version for version in self.history(first, last) if version.number == number]

    def history(self, first: date | None = None, last: date | None = None) -> list[Version]:
        """Gives every version of every day from `first` to `last`."""
        return [version for day in self.days(first, last) for version in self.versions(day)]
