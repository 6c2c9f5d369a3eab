"""Decides what a run does with a day: hand it to dbt, leave its version standing, wait, hold it back or refuse it.

It publishes nothing, so the sensor can ask too.
"""

from datetime import date

from pjm_settle_engine.catalog.catalog import Catalog, Read
from pjm_settle_engine.installation import code_hash
from pjm_settle_engine.run.missing_rows import describe_missing_rows
from pjm_settle_engine.run.rulebook_note import three_tier_methods
from pjm_settle_engine.run.unchanged_days import PreparationNotes, WatchedHistory
from pjm_settle_engine.store.layout import CURE, Store, Version
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.stored_inputs import rulebook_of
from pjm_settle_transforms.prepare import PreparedDay, Preparer, Refusal
from pjm_settle_transforms.rulebook import Rulebook


def results_code() -> str:
    """A hash of the code that results depend on."""
    return code_hash("kernels", "transforms", "dbt_project")


class Planner:
    """Decides about the days of one catalog. In an unattended run, a day that is already settled keeps its rulebook."""

    def __init__(self, catalog: Catalog, store: Store, rules: Rulebook, unattended: bool) -> None:
        self._catalog, self._store, self._rules, self._unattended = catalog, store, rules, unattended
        self._notes = PreparationNotes(catalog, store)
        self._histories: dict[Rulebook, WatchedHistory] = {}
        # Each preparer, and what it read when it was made, which every day that it prepares rests on.
        self._preparers: dict[Rulebook, tuple[Preparer, set[Read]]] = {}

    def __call__(self, day: date) -> PreparedDay | Outcome:
        """Gives the day ready for dbt, or gives its outcome if dbt has nothing to do."""
        latest = self._store.latest(day)
        if latest is None:
            return self._first_version(day)
        if damage := latest.damage():
            return self._replacement(day, " ".join(damage))
        return self._next_version(latest)

    def reads_the_same(self, day: date) -> bool:
        """Tells whether a settled day is known to read what it did for its latest version, the breakers apart."""
        latest = self._store.latest(day)
        manifest = latest.readable_manifest() if latest else None
        if latest is None or manifest is None:
            return False
        return self._notes.reads_the_same(day, manifest, self._history(rulebook_of(latest)))

    def _history(self, rules: Rulebook) -> WatchedHistory:
        if rules not in self._histories:
            self._histories[rules] = WatchedHistory(self._catalog, rules)
        return self._histories[rules]

    def _prepare(self, day: date, rules: Rulebook) -> PreparedDay | Refusal:
        history = self._history(rules)
        if rules not in self._preparers:
            with self._catalog.recording_reads() as shared_reads:
                self._preparers[rules] = Preparer(history), shared_reads
        prepare, shared_reads = self._preparers[rules]
        with self._catalog.recording_reads() as reads:
            prepared = prepare(day)
        if isinstance(prepared, PreparedDay):
            self._notes.write(outcome_of(prepared), prepared.basis, history, reads | shared_reads)
        return prepared

    def _first_version(self, day: date) -> PreparedDay | Outcome:
        prepared = self._prepare(day, self._rules)
        if isinstance(prepared, Refusal):
            return _unsettled(prepared, "waiting" if self._unattended and prepared.waiting else "refused")
        if self._unattended and prepared.is_empty:
            return Outcome(day, "waiting", problems=prepared.warnings)
        return prepared

    def _replacement(self, day: date, damage: str) -> PreparedDay | Outcome:
        if self._unattended:
            # A backup may still bring back the very version that was booked, so a person decides.
            return Outcome(day, "refused", problems=[f"{damage} {CURE}"])
        prepared = self._prepare(day, self._rules)
        if isinstance(prepared, Refusal):
            return Outcome(day, "refused", problems=[damage, *prepared.problems])
        return _warned(prepared, f"{damage} This version replaces it.")

    def _next_version(self, latest: Version) -> PreparedDay | Outcome:
        manifest, rules = latest.manifest(), rulebook_of(latest) if self._unattended else self._rules
        # After an upgrade the same inputs may give other lines, and only dbt can tell.
        is_same_code = manifest.code == results_code()
        if is_same_code and (outcome := self._notes.unchanged_outcome(latest.day, manifest, rules)):
            return outcome
        prepared = self._prepare(latest.day, rules)
        if isinstance(prepared, Refusal):
            return _unsettled(prepared, "refused")
        if manifest.rests_on(prepared.basis):
            return outcome_of(prepared, manifest) if is_same_code else prepared
        missing = describe_missing_rows(self._catalog, latest, manifest, prepared)
        if missing is None:
            return prepared
        if self._unattended:
            cure = "If a file was moved, put it back. If this is right, publish it with `pjm-settle run`."
            return Outcome(prepared.day, "held", problems=[f"its new version is held back. {missing}\n{cure}"])
        return _warned(prepared, f"{missing} If a file was moved, put it back and run again.")


def _unsettled(refusal: Refusal, state: str) -> Outcome:
    return Outcome(refusal.day, state, problems=refusal.problems, waits_for=refusal.waits_for)


def _warned(prepared: PreparedDay, warning: str) -> PreparedDay:
    prepared.warnings.append(warning)
    return prepared


def outcome_of(prepared: PreparedDay, manifest: Manifest | None = None) -> Outcome:
    """Gives the outcome that a prepared day has if its latest version stands."""
    return Outcome(
        prepared.day,
        "unchanged",
        manifest,
        prepared.warnings,
        untested_breakers=prepared.untested_breakers,
        three_tier_methods=three_tier_methods(prepared),
        doubts=prepared.doubts,
        families=prepared.families,
        staged_rows={table: prepared.staged.count(table) for table in prepared.staged},
    )
