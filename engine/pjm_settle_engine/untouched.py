"""Tells, without preparing a day, that no file that it reads has changed since it was last prepared.

After one corrected reading, that spares a run the rest of the month. A file of nothing but resources' MW touches the
days that read its rows; any other file touches every day. The notes are a cache in .work, and may be deleted.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_engine.cache import Entry
from pjm_settle_engine.catalog import Catalog
from pjm_settle_engine.files import clear_drafts, replacing
from pjm_settle_engine.installation import code_hash
from pjm_settle_engine.outcomes import Outcome
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.seals import sealed, unsealed
from pjm_settle_transforms.doubts import RaisedDoubt
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.history import History
from pjm_settle_transforms.rulebook import Rulebook

_QUANTITIES = {name for name, table in INPUT_TABLES.items() if table.step and "resource_id" in table.key}


class WatchedCatalog(Catalog):
    """The same files, and a record of which days' quantities are asked for, each as `table day`."""

    def __init__(self, catalog: Catalog) -> None:
        vars(self).update(vars(catalog))
        self.asked: set[str] = set()

    def rows(self, table: str, day: date | None = None, nodes: np.ndarray | None = None) -> pa.Table:
        if table in _QUANTITIES:
            self.asked.add(f"{table} {day}")
        return super().rows(table, day, nodes)


class WatchedHistory(History):
    """A result that days share counts as asked for by each of them."""

    inputs: WatchedCatalog

    def __init__(self, inputs: WatchedCatalog, rules: Rulebook) -> None:
        super().__init__(inputs, rules)
        self._asked_for: dict[Hashable, set[str]] = defaultdict(set)

    def once(self, read: Callable[..., Any], *arguments: Hashable) -> Any:
        before, self.inputs.asked = self.inputs.asked, self._asked_for[read, arguments]
        result = super().once(read, *arguments)
        self.inputs.asked = before | self.inputs.asked
        return result


class PreparationNotes:
    def __init__(self, catalog: Catalog, store: Store) -> None:
        self._folder = store.work / "prepared"
        clear_drafts(self._folder)
        self._files_of: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for_every_day = []
        for entry in catalog.entries:
            if not _holds_only_quantities(entry):
                for_every_day.append((entry.name, entry.sha256))
                continue
            for part in entry.parts:
                for day in part.blocks:
                    self._files_of[f"{part.table} {day}"].append((entry.name, entry.sha256))
        code = code_hash("kernels", "transforms", "engine")
        # A rule may ask which days have rows, and an entry of pjm-settle.toml may fit no file.
        self._for_every_day = _hash(code, for_every_day, sorted(self._files_of), catalog.warnings(()))

    def write(self, outcome: Outcome, basis: str, rules: Rulebook, asked: Iterable[str]) -> None:
        names = sorted(asked)
        note = {"asked": names, "fingerprint": self._fingerprint(outcome.day, basis, rules, names)}
        self._folder.mkdir(parents=True, exist_ok=True)
        with replacing(self._folder / f"{outcome.day}.json") as draft:
            draft.write_bytes(sealed(note | {"outcome": asdict(outcome) | {"day": None}}))

    def untouched(self, day: date, manifest: Manifest, rules: Rulebook) -> Outcome | None:
        """The day's outcome, if preparing it again could only give that manifest's basis."""
        try:
            note = unsealed((self._folder / f"{day}.json").read_bytes())
        except OSError:
            return None
        if note is None or note["fingerprint"] != self._fingerprint(day, manifest.basis, rules, note["asked"]):
            return None
        doubts = [RaisedDoubt(**doubt) for doubt in note["outcome"]["doubts"]]
        return Outcome(**note["outcome"] | {"day": day, "manifest": manifest, "doubts": doubts})

    def _fingerprint(self, day: date, basis: str, rules: Rulebook, asked: list[str]) -> str:
        return _hash(self._for_every_day, day, basis, rules.settings(), [self._files_of.get(name) for name in asked])


def _holds_only_quantities(entry: Entry) -> bool:
    says_more = entry.nodes_block or entry.passed_over
    return bool(entry.parts) and not says_more and all(part.table in _QUANTITIES for part in entry.parts)


def _hash(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode(errors="replace")).hexdigest()
