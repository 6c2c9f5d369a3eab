"""Tells, without preparing a day, whether anything that it read has changed since it was last prepared.

Preparing a day leaves a note of every question that it put to the catalog, with a hash of the answers. The sensor uses
the note to find the earlier days that a later file reaches. A run uses it to skip days, so that one corrected reading
does not cost the rest of the month. The notes are a cache in .work, and may be deleted.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

from pjm_settle_engine.catalog.cache import Entry
from pjm_settle_engine.catalog.catalog import Catalog, Read
from pjm_settle_engine.files import clear_drafts, replacing
from pjm_settle_engine.installation import code_hash
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.seals import sealed, unsealed
from pjm_settle_transforms.basics.calendar import day_bounds
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.pricing.breaker import MarketBreaker
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.pricing.timeline import Timeline
from pjm_settle_transforms.rulebook import Rulebook

_QUANTITIES = {name for name, table in INPUT_TABLES.items() if table.step and "resource_id" in table.key}


class WatchedHistory(History):
    """A history in which a result that days share counts as read by each day that uses it.

    The timeline and the breakers read every price in the folder, so they count for no day: each morning's prices would
    otherwise touch every day. A note holds the timeline around its own day instead, and a breaker never looks ahead.
    """

    inputs: Catalog

    def __init__(self, inputs: Catalog, rules: Rulebook) -> None:
        super().__init__(inputs, rules)
        self._reads_of: dict[Hashable, set[Read]] = defaultdict(set)

    def once(self, read: Callable[..., Any], *arguments: Hashable) -> Any:
        with self.inputs.recording_reads() as reads:
            result = super().once(read, *arguments)
        self._reads_of[read, arguments] |= reads
        self.inputs.count_as_read(self._reads_of[read, arguments])
        return result

    @cached_property
    def timeline(self) -> Timeline:
        with self.inputs.recording_reads():
            return super().timeline

    @cached_property
    def breakers(self) -> dict[str, MarketBreaker]:
        with self.inputs.recording_reads():
            return super().breakers


class PreparationNotes:
    """Keeps one store's notes of prepared days, and judges them against one reading of the inputs."""

    def __init__(self, catalog: Catalog, store: Store) -> None:
        self._catalog, self._folder = catalog, store.work / "prepared"
        clear_drafts(self._folder)
        self._code = code_hash("kernels", "transforms", "engine")
        # A breaker may read any price, and an entry of pjm-settle.toml that fits no file warns on every day.
        others = [(entry.name, entry.sha256) for entry in catalog.entries if not _holds_only_quantities(entry)]
        self._other_files = _hash(others, catalog.warnings(()))

    def write(self, outcome: Outcome, basis: str, history: History, reads: Iterable[Read]) -> None:
        """Notes what preparing a day has read, and what came of it."""
        listed = sorted(reads)
        note = {
            "reads": listed,
            "answers": self._answers(outcome.day, basis, history.rules, listed),
            "timeline": _timeline_around(outcome.day, history),
            "other_files": self._other_files,
            "outcome": outcome.as_json(),
        }
        self._folder.mkdir(parents=True, exist_ok=True)
        with replacing(self._folder / f"{outcome.day}.json", clears_drafts=False) as draft:
            draft.write_bytes(sealed(note))

    def unchanged_outcome(self, day: date, manifest: Manifest, rules: Rulebook) -> Outcome | None:
        """Gives the day's outcome, if only quantities that it does not read have changed since that version."""
        note = self._note_with_same_answers(day, manifest, rules)
        if note is None or note["other_files"] != self._other_files:
            return None
        return replace(Outcome.from_json(note["outcome"]), manifest=manifest)

    def reads_the_same(self, day: date, manifest: Manifest, history: History) -> bool:
        """Tells whether all that the day read for that version is as it was, the breakers' earlier prices apart."""
        note = self._note_with_same_answers(day, manifest, history.rules)
        return note is not None and note["timeline"] == _timeline_around(day, history)

    def _note_with_same_answers(self, day: date, manifest: Manifest, rules: Rulebook) -> dict[str, Any] | None:
        try:
            note = unsealed((self._folder / f"{day}.json").read_bytes())
        except OSError:
            return None
        # A note by another release may have other fields.
        if note is None or note.get("answers") != self._answers(day, manifest.basis, rules, note.get("reads", [])):
            return None
        return note

    def _answers(self, day: date, basis: str, rules: Rulebook, reads: Iterable[Read]) -> str:
        return _hash(self._code, day, basis, rules.settings(), [self._catalog.answer_to(read) for read in reads])


def _timeline_around(day: date, history: History) -> str:
    return _hash(history.timeline.around(*day_bounds(day)))


def _holds_only_quantities(entry: Entry) -> bool:
    says_more = entry.nodes_block or entry.passed_over
    return bool(entry.parts) and not says_more and all(part.table in _QUANTITIES for part in entry.parts)


def _hash(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode(errors="replace")).hexdigest()
