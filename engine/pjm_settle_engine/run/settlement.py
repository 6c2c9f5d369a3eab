"""What each step of a run is given, and what it has done so far."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.installation import code_hash
from pjm_settle_engine.progress import Progress
from pjm_settle_engine.run.handover import BuiltDay, PricedDay, pricings_of
from pjm_settle_engine.run.planning import Planner, results_code
from pjm_settle_engine.second_process import SecondProcess
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.rulebook import Rulebook


@dataclass
class Settlement:
    """One reading of the inputs, to be settled into one store under one rulebook.

    Steps add to the last four fields as they go, so that those are right even if a full disk stops a step.
    """

    catalog: Catalog
    store: Store
    rules: Rulebook
    unattended: bool = False
    progress: Progress = lambda _: None
    warn: Callable[[str], None] = lambda _: None
    # A command has a second process, which either runs dbt or reads and prices ahead of the run.
    second_process: SecondProcess | None = None

    priced: list[PricedDay] = field(default_factory=list)
    built: dict[date, BuiltDay] = field(default_factory=dict)
    # dbt's result for each test that it ran, as its structured log gives it.
    test_events: list[dict[str, Any]] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)

    @cached_property
    def plan(self) -> Planner:
        return Planner(self.catalog, self.store, self.rules, self.unattended)

    @cached_property
    def fingerprint(self) -> str:
        """Hashes all that pricing any day rests on, apart from the day's own earlier versions."""
        files = [(entry.name, entry.sha256) for entry in self.catalog.entries]
        facts = (files, self.rules.name, self.rules.settings(), self.unattended, results_code(), code_hash("engine"))
        return hashlib.sha256(repr(facts).encode(errors="replace")).hexdigest()

    def latest_version(self, day: date) -> int:
        latest = self.store.latest(day)
        return latest.number if latest else 0

    def pricings_of_these_files(self, day: date) -> list[PricedDay]:
        """Lists the day's pricings that were made from exactly today's files and latest version, the newest first."""
        now = (self.fingerprint, self.latest_version(day))
        return [one for one in pricings_of(self.store, day) if (one.fingerprint, one.latest_version) == now]

    def up_to_date_pricings(self, day: date) -> list[PricedDay]:
        """Lists the day's pricings that the later steps may use, the newest first.

        If any file has changed since the day was priced, the day is prepared again to see whether that touched it.
        """
        if same := self.pricings_of_these_files(day):
            return same
        drafts = [one for one in pricings_of(self.store, day) if one.draft and one.draft.code == results_code()]
        now = self.plan(day) if drafts else None
        if not isinstance(now, PreparedDay):
            return []
        facts = (now.basis, now.rules.name, now.warnings, self.catalog.hashes(now.sources))
        return [
            one
            for one in drafts
            if one.draft and (one.draft.basis, one.draft.rulebook, one.draft.warnings, one.draft.input_hashes) == facts
        ]
