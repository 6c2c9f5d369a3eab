"""Keeps on disk what one step of a run leaves for the next, so that the steps can run apart, and on different workers.

.work/staged/2024-07-16/READ-ID/    one pricing of the day: priced.json, the version's input rows, and staged/
    built-TIME/                     dbt's tables for that pricing, and built.json

A folder appears in one rename and never changes. Any run may remove it once its day is settled, so a step works on
links of its own, and treats a folder that has gone or is damaged as one that was never there.
"""

import os
import shutil
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from pjm_settle_engine.files import names_in, patiently, sha256_of
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.seals import sealed, unsealed

_PRICED, _BUILT = "priced.json", "built.json"
_STAMP = "%Y%m%dT%H%M%S%f"
_PRICING_NAME = r"\d{8}T\d{12}-\w+"
# A pricing that nobody publishes is kept this long, for its run to be taken up again.
_KEPT_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class BuiltDay:
    """What dbt made of one priced day."""

    folder: Path
    models: list[str]
    # Each table's file with its hash, each table's number of rows, and each account's totals.
    files: dict[str, str] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    totals: dict[str, list[str]] = field(default_factory=dict)
    # Why the day is refused, if it failed dbt's tests.
    problem: str | None = None


@dataclass(frozen=True)
class PricedDay:
    """What the price step made of one day. Without a `draft`, dbt has nothing to do, and `outcome` is final."""

    folder: Path
    outcome: Outcome
    # A hash of the files, rulebook and program that it was priced with, and the day's latest version at that time.
    fingerprint: str
    latest_version: int
    # The manifest of the version that is being made. It lacks what only dbt's tables can tell.
    draft: Manifest | None = None
    # The hashes of the files under staged/, and about how much memory dbt needs for the day.
    staged_files: dict[str, str] = field(default_factory=dict)
    bytes_needed: int = 0

    @property
    def day(self) -> date:
        return self.outcome.day

    @property
    def files(self) -> dict[str, str]:
        return (self.draft.files if self.draft else {}) | self.staged_files

    def built(self) -> BuiltDay | None:
        """Gives dbt's latest result for this pricing, if it has one."""
        for name in sorted(names_in(self.folder, r"built-\w+"), reverse=True):
            if content := _read_record(self.folder / name / _BUILT):
                return BuiltDay(self.folder / name, **content)
        return None


def keep_priced(store: Store, priced: PricedDay, read_at: datetime) -> None:
    """Moves a pricing from its scratch folder to where the later steps look for it."""
    content = _fields_of(priced) | {"outcome": priced.outcome.as_json(), "draft": priced.draft and asdict(priced.draft)}
    (priced.folder / _PRICED).write_bytes(sealed(content))
    target = _day_folder(store, priced.day) / f"{read_at:{_STAMP}}-{uuid.uuid4().hex[:8]}"
    while True:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            return patiently(priced.folder.rename, target)
        except FileNotFoundError:
            # Another run may have removed the day's empty folder just now.
            if not priced.folder.exists():
                raise


def keep_built(priced: PricedDay, built: BuiltDay) -> None:
    """Moves dbt's result from its scratch folder into its pricing, unless another run has settled the day meanwhile."""
    (built.folder / _BUILT).write_bytes(sealed(_fields_of(built)))
    with suppress(FileNotFoundError):
        patiently(built.folder.rename, priced.folder / f"built-{datetime.now(UTC):{_STAMP}}")


def pricings_of(store: Store, day: date) -> list[PricedDay]:
    """Lists what the price step has left for a day, from the latest reading of the inputs to the earliest."""
    found = []
    for name in sorted(names_in(_day_folder(store, day), _PRICING_NAME), reverse=True):
        folder = _day_folder(store, day) / name
        # Another release may have left a record with other fields.
        with suppress(TypeError, KeyError):
            if content := _read_record(folder / _PRICED):
                draft = content["draft"] and Manifest.from_json(content["draft"])
                found.append(
                    PricedDay(folder, **content | {"outcome": Outcome.from_json(content["outcome"]), "draft": draft})
                )
    return found


def link_files(source: Path, files: Mapping[str, str], target: Path) -> bool:
    """Links the named files into a step's own folder. Gives False if any has gone, or lacks its hash."""
    try:
        for name in files:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(source / name, target / name)
            except OSError:
                # Some file systems have no hard links.
                shutil.copyfile(source / name, target / name)
    except FileNotFoundError:
        return False
    return are_intact(target, files)


def are_intact(folder: Path, files: Mapping[str, str]) -> bool:
    """Tells whether files have their hashes. They were never flushed, so a power cut may have damaged them."""
    try:
        return all(sha256_of(folder / name) == sha256 for name, sha256 in files.items())
    except FileNotFoundError:
        return False


def hashes_in(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): sha256_of(path) for path in files}


def clear_day(store: Store, day: date, read_at: datetime, used: PricedDay | None = None) -> None:
    """Removes the pricings of a day that a reading of the inputs has made useless, and the pricing that was used."""
    folder = _day_folder(store, day)
    for name in names_in(folder, _PRICING_NAME):
        if name.partition("-")[0] <= f"{read_at:{_STAMP}}" or (used and name == used.folder.name):
            shutil.rmtree(folder / name, ignore_errors=True)
    with suppress(OSError):
        folder.rmdir()


def clear_abandoned(store: Store) -> None:
    """Removes the pricings that nobody has published for a week."""
    for day_folder in (store.work / "staged").glob("*"):
        with suppress(OSError):
            if time.time() - day_folder.stat().st_mtime > _KEPT_SECONDS:
                shutil.rmtree(day_folder)


def _day_folder(store: Store, day: date) -> Path:
    return store.work / "staged" / str(day)


def _fields_of(record: PricedDay | BuiltDay) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if name != "folder"}


def _read_record(path: Path) -> dict[str, Any] | None:
    try:
        return unsealed(path.read_bytes())
    except FileNotFoundError:
        return None
