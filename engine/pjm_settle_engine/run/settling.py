"""A run: prepare each day, build each batch of days with dbt, and publish each day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa

from pjm_settle_engine.catalog.catalog import Catalog, Progress
from pjm_settle_engine.dbt.batch import Batch, is_full
from pjm_settle_engine.dbt.warehouse import BuildFailed, Warehouse
from pjm_settle_engine.run.background import Background
from pjm_settle_engine.run.drafts import Draft, start_draft
from pjm_settle_engine.run.planning import Planner
from pjm_settle_engine.store.attempts import record_attempt
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.publishing import confirm, publish, register_versions
from pjm_settle_engine.store.scratch import scratch_folder
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.prepare import PreparedDay

__all__ = ["Planner", "Settlement"]


@dataclass
class Settlement:
    catalog: Catalog
    store: Store
    plan: Callable[[date], PreparedDay | Outcome]
    progress: Progress
    outcomes: list[Outcome] = field(default_factory=list)
    test_events: list[dict[str, Any]] = field(default_factory=list)

    def settle(self, days: Sequence[date]) -> None:
        """Adds to `outcomes` as it goes, so that they are right even if a full disk stops it."""
        register_versions(self.store, self.store.known_days())
        to_do = list(days)
        with scratch_folder(self.store) as scratch, Background() as builder:
            while drafts := self._prepare_batch(to_do, scratch):
                builder.finish()
                self.progress(f"Settling {describe_days(draft.staged.day for draft in drafts)}")
                builder.start(self._build_and_publish, drafts, scratch)
        self.outcomes.sort(key=lambda outcome: outcome.day)

    def _prepare_batch(self, to_do: list[date], scratch: Path) -> list[Draft]:
        """Takes days from `to_do` until those that need dbt fill a batch."""
        drafts: list[Draft] = []
        # What reading and earlier batches have freed goes back to the system, where DuckDB can have it.
        pa.default_memory_pool().release_unused()
        while to_do and not is_full([draft.staged for draft in drafts]):
            if draft := self._prepare_day(to_do.pop(0), scratch):
                drafts.append(draft)
        return drafts

    def _prepare_day(self, day: date, scratch: Path) -> Draft | None:
        self.progress(f"Pricing {day}")
        while True:
            planned = self.plan(day)
            if isinstance(planned, PreparedDay):
                return start_draft(planned, self.catalog, scratch)
            if planned.manifest is None:
                self._leave_unsettled(planned)
                return None
            # If another run has published since the plan was made, it is made again.
            if confirm(self.store, self.store.version(day, planned.manifest.version), self.catalog.read_at):
                self.outcomes.append(planned)
                return None

    def _build_and_publish(self, drafts: list[Draft], scratch: Path) -> None:
        """A batch that fails its tests is tried again in halves, so that one day does not hold up the others."""
        to_build = [drafts]
        while to_build:
            group = to_build.pop(0)
            with Warehouse(Batch(scratch, [draft.staged for draft in group])) as warehouse:
                failure = self._build(warehouse)
                if failure is None:
                    self._publish(warehouse, group)
                elif len(group) > 1:
                    to_build += [group[: len(group) // 2], group[len(group) // 2 :]]
                else:
                    why = f"the settlement failed its own checks ({failure}).\nPlease report this, with its inputs."
                    self._leave_unsettled(Outcome(group[0].staged.day, "refused", problems=[why]))

    def _build(self, warehouse: Warehouse) -> str | None:
        """What failed, if anything did."""
        try:
            warehouse.build()
        except BuildFailed as failure:
            return str(failure)
        finally:
            self.test_events += warehouse.test_events
        return None

    def _publish(self, warehouse: Warehouse, drafts: list[Draft]) -> None:
        rows = warehouse.write_tables({draft.staged.day: draft.folder for draft in drafts})
        totals = warehouse.totals()
        for draft in drafts:
            day = draft.staged.day
            latest, is_new = publish(self.store, draft.folder, draft.finished_manifest(rows[day], totals[day]))
            self.outcomes.append(draft.published(latest, is_new, warehouse.models))

    def _leave_unsettled(self, outcome: Outcome) -> None:
        record_attempt(self.store, outcome, self.catalog.read_at)
        self.outcomes.append(outcome)
