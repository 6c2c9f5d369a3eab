"""Settles days: prepare each, build a batch with dbt, write its files, publish each day."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from pjm_settle_engine.background import Background
from pjm_settle_engine.batch import batches
from pjm_settle_engine.catalog import Catalog, Progress
from pjm_settle_engine.files import sha256_of
from pjm_settle_engine.outcomes import Outcome
from pjm_settle_engine.planning import Planner as Planner
from pjm_settle_engine.planning import outcome_of, results_code
from pjm_settle_engine.store.attempts import record_attempt
from pjm_settle_engine.store.layout import FORMAT, Store
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.publishing import confirm, publish, register_versions
from pjm_settle_engine.store.scratch import scratch_folder
from pjm_settle_engine.store.stored_inputs import write_inputs
from pjm_settle_engine.version import __version__
from pjm_settle_engine.warehouse import BuildFailed, Warehouse
from pjm_settle_transforms.calendar import describe_days
from pjm_settle_transforms.columns import distinct
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.staged import Staged

# A smaller day is nearly all Python, which a second thread only slows down.
_THREADED_ROWS = 50_000
# A larger day keeps two cores busy at every stage, so overlapping two batches would only cost memory.
_BUSY_ROWS = 300_000


@dataclass(frozen=True)
class _Draft:
    """A day's version in the making."""

    folder: Path
    outcome: Outcome
    basis: str
    describe: Callable[..., Manifest]

    def manifest(self, rows: dict[str, int], lines: list[tuple]) -> Manifest:
        totals: dict[str, list[Decimal]] = defaultdict(lambda: [Decimal("0.00"), Decimal("0.00")])
        for account, _, _, amount, on_pjm_bill in lines:
            totals[account][not on_pjm_bill] += amount
        files = sorted(path for path in self.folder.rglob("*") if path.is_file())
        hashes = {path.relative_to(self.folder).as_posix(): sha256_of(path) for path in files}
        return self.describe(
            published_at_utc=datetime.now(UTC).isoformat(timespec="microseconds"),
            results=hashes.get("settlement_lines.parquet", ""),
            totals={account: [str(amount) for amount in amounts] for account, amounts in totals.items()},
            rows=rows,
            files=hashes,
        )


@dataclass
class Settlement:
    catalog: Catalog
    store: Store
    plan: Callable[[date], PreparedDay | Outcome]
    progress: Progress
    outcomes: list[Outcome] = field(default_factory=list)
    test_events: list[dict[str, Any]] = field(default_factory=list)
    _drafts: dict[date, _Draft] = field(default_factory=dict)

    def settle(self, days: Sequence[date]) -> None:
        """Adds to `outcomes` as it goes, so that they are right even if a full disk stops it."""
        register_versions(self.store, self.store.days())
        # One batch is published while the next is prepared, and a day's inputs are written while the next is priced.
        with scratch_folder(self.store) as scratch, Background() as publisher, Background() as writer:
            for built, drafts in self._built(days, scratch, writer):
                writer.finish()
                publisher.start(self._publish, built, drafts)
                if max(built.batch.rows_on_disk.values()) > _BUSY_ROWS:
                    publisher.finish()
        self.outcomes.sort(key=lambda outcome: outcome.day)

    def _staged(self, days: Sequence[date], scratch: Path, writer: Background) -> Iterator[Staged]:
        for day in days:
            self.progress(f"Pricing {day}")
            planned = self._planned(day)
            if isinstance(planned, Outcome):
                continue
            self._drafts[day] = draft = self._draft(planned, scratch)
            if sum(rows.num_rows for rows in planned.used.values()) < _THREADED_ROWS:
                write_inputs(planned.used, planned.context, draft.folder)
            else:
                writer.start(write_inputs, planned.used, planned.context, draft.folder)
            staged = planned.staged
            # Its input rows are freed once they are written.
            del planned
            yield staged

    def _planned(self, day: date) -> PreparedDay | Outcome:
        while True:
            planned = self.plan(day)
            if isinstance(planned, PreparedDay):
                return planned
            if planned.manifest is None:
                self._record_unsettled(planned)
                return planned
            # Another run may have published since the plan was made.
            if confirm(self.store, self.store.version(day, planned.manifest.version), self.catalog.read_at):
                self.outcomes.append(planned)
                return planned

    def _record_unsettled(self, outcome: Outcome) -> None:
        record_attempt(self.store, outcome, self.catalog.read_at)
        self.outcomes.append(outcome)

    def _built(
        self, days: Sequence[date], scratch: Path, writer: Background
    ) -> Iterator[tuple[Warehouse, list[_Draft]]]:
        """Each batch built and tested. If that fails, its halves: one day must not hold up the others."""
        for batch in batches(self._staged(days, scratch, writer), scratch):
            self.progress(f"Settling {describe_days(batch.days)}")
            drafts, built = [self._drafts.pop(day) for day in batch.days], Warehouse(batch)
            try:
                built.build()
            except BuildFailed as failure:
                built.close()
                if middle := len(batch.days) // 2:
                    for half in (batch.days[:middle], batch.days[middle:]):
                        yield from self._built(half, scratch, writer)
                else:
                    why = f"the settlement failed its own checks ({failure}).\nPlease report this, with its inputs."
                    self._record_unsettled(Outcome(batch.days[0], "refused", problems=[why]))
            else:
                yield built, drafts
            finally:
                self.test_events += built.test_events

    def _draft(self, prepared: PreparedDay, scratch: Path) -> _Draft:
        folder = scratch / f"{prepared.day}-{uuid.uuid4().hex}"
        sources = {source for used in prepared.used.values() for source in distinct(used, "file")}
        describe = partial(
            Manifest,
            operating_day=str(prepared.day),
            version=0,
            status=prepared.status,
            warnings=prepared.warnings,
            rulebook=prepared.rules.name,
            settings=prepared.rules.settings(),
            product_version=__version__,
            inputs_read_at_utc=self.catalog.read_at.isoformat(timespec="microseconds"),
            input_hashes=self.catalog.hashes(sources),
            basis=prepared.basis,
            code=results_code(),
            format=FORMAT,
            doubts=prepared.doubts,
            families=prepared.families,
        )
        return _Draft(folder, outcome_of(prepared), prepared.basis, describe)

    def _publish(self, built: Warehouse, drafts: list[_Draft]) -> None:
        with built:
            rows, lines = built.write_tables({draft.outcome.day: draft.folder for draft in drafts}), _lines(built)
        for draft in drafts:
            day = draft.outcome.day
            manifest, is_new = publish(self.store, draft.folder, draft.manifest(rows[day], lines[day]))
            self.outcomes.append(_published(draft, manifest, is_new, built.models))


def _published(draft: _Draft, latest: Manifest, is_new: bool, models: list[str]) -> Outcome:
    if not is_new and latest.basis != draft.basis:
        overtaken = "Another run has read the inputs since this one did, so its version stands."
        return Outcome(draft.outcome.day, "unchanged", latest, [*latest.warnings, overtaken], doubts=latest.doubts)
    return replace(draft.outcome, state="published" if is_new else "unchanged", manifest=latest, models=models)


def _lines(built: Warehouse) -> dict[date, list[tuple]]:
    lines = defaultdict(list)
    query = (
        "select operating_day, account, position_id, line_item, amount, on_pjm_bill from settlement_lines order by all"
    )
    for day, *line in built.db.execute(query).fetchall():
        lines[day].append(tuple(line))
    return lines
