"""Settles days: prepare each, build a batch with dbt, write its files, publish each day."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from pjm_settle._version import __version__
from pjm_settle.orchestration.catalog import Catalog, Progress
from pjm_settle.orchestration.files import sha256_of
from pjm_settle.orchestration.installation import code_hash
from pjm_settle.orchestration.outcomes import Outcome
from pjm_settle.orchestration.store.layout import Manifest, Store
from pjm_settle.orchestration.store.publishing import publish, scratch_folder
from pjm_settle.orchestration.store.stored_inputs import rulebook_of, write_inputs
from pjm_settle.orchestration.warehouse import BuildFailed, Warehouse, batches, warehouse
from pjm_settle.transforms.columns import distinct
from pjm_settle.transforms.prepare import PreparedDay, Preparer, Refusal
from pjm_settle.transforms.pricing.market import History
from pjm_settle.transforms.rulebook import Rulebook


def _code() -> str:
    return code_hash("kernels", "transforms", "dbt_project")


class Planner:
    """Prepares days of one catalog. Unattended, a day that is already settled keeps its own rulebook."""

    def __init__(self, catalog: Catalog, store: Store, rules: Rulebook, unattended: bool) -> None:
        self._catalog, self._store, self._rules, self._unattended = catalog, store, rules, unattended
        self._preparers: dict[Rulebook, Preparer] = {}

    def __call__(self, day: date) -> PreparedDay | Outcome:
        """The day ready for dbt, or its outcome if dbt has nothing to do."""
        latest = self._store.latest(day)
        rules = rulebook_of(latest) if latest and self._unattended else self._rules
        if rules not in self._preparers:
            self._preparers[rules] = Preparer(History(self._catalog, rules))
        prepared = self._preparers[rules](day)
        if isinstance(prepared, Refusal):
            waits = self._unattended and prepared.waiting and not latest
            return Outcome(day, "waiting" if waits else "refused", problems=prepared.problems)
        if self._unattended and prepared.is_empty and not latest:
            return Outcome(day, "waiting", problems=prepared.warnings)
        if latest and (manifest := latest.manifest()).basis == prepared.basis and manifest.code == _code():
            return _outcome(prepared, manifest, is_new=False)
        return prepared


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
        with scratch_folder(self.store) as scratch:
            for batch in batches(self._prepared(days)):
                self.progress(f"Settling {batch[0].day}" + (f" to {batch[-1].day}" if len(batch) > 1 else ""))
                self._settle(batch, scratch)
                batch.clear()
        self.outcomes.sort(key=lambda outcome: outcome.day)

    def _prepared(self, days: Sequence[date]) -> Iterator[PreparedDay]:
        for day in days:
            self.progress(f"Pricing {day}")
            planned = self.plan(day)
            if isinstance(planned, Outcome):
                self.outcomes.append(planned)
            else:
                yield planned

    def _settle(self, batch: list[PreparedDay], scratch: Path) -> None:
        drafts = {prepared.day: scratch / f"{prepared.day}-of-{len(batch)}" for prepared in batch}
        try:
            # Parquet is written on the other core while dbt holds this one.
            with ThreadPoolExecutor(1) as pool, warehouse([prepared.staged for prepared in batch], scratch) as built:
                written = pool.map(write_inputs, batch, drafts.values())
                try:
                    built.build()
                finally:
                    self.test_events += built.test_events
                list(written)
                rows, lines = built.write_tables(drafts), _lines(built)
        except BuildFailed as failure:
            if len(batch) == 1:
                problem = (
                    f"the settlement failed its own checks ({failure}).\nPlease report this, with the day's inputs."
                )
                self.outcomes.append(Outcome(batch[0].day, "refused", problems=[problem]))
                return
            # One day's failure must not hold up the others.
            for half in (batch[: len(batch) // 2], batch[len(batch) // 2 :]):
                self._settle(half, scratch)
            return

        def publish_day(prepared: PreparedDay) -> None:
            draft = drafts[prepared.day]
            manifest = self._manifest(prepared, draft, rows[prepared.day], lines[prepared.day])
            self.outcomes.append(_outcome(prepared, *publish(self.store, draft, manifest)))

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(publish_day, batch))

    def _manifest(self, prepared: PreparedDay, draft: Path, rows: dict[str, int], lines: list[tuple]) -> Manifest:
        totals: dict[str, list[Decimal]] = defaultdict(lambda: [Decimal("0.00"), Decimal("0.00")])
        for account, _, _, amount, on_pjm_bill in lines:
            totals[account][not on_pjm_bill] += amount
        sources = {source for used in prepared.used.values() for source in distinct(used, "file")}
        return Manifest(
            operating_day=str(prepared.day),
            version=0,
            status=prepared.status,
            warnings=prepared.warnings,
            rulebook=prepared.rules.name,
            settings=prepared.rules.settings(),
            product_version=__version__,
            published_at_utc=datetime.now(UTC).isoformat(timespec="microseconds"),
            inputs_read_at_utc=self.catalog.read_at.isoformat(timespec="microseconds"),
            input_hashes=self.catalog.hashes(sources),
            basis=prepared.basis,
            results=hashlib.sha256(json.dumps(lines, default=str).encode()).hexdigest(),
            code=_code(),
            totals={account: [str(amount) for amount in amounts] for account, amounts in totals.items()},
            rows=rows,
            files={p.relative_to(draft).as_posix(): sha256_of(p) for p in sorted(draft.rglob("*")) if p.is_file()},
        )


def _lines(built: Warehouse) -> dict[date, list[tuple]]:
    lines = defaultdict(list)
    query = (
        "select operating_day, account, position_id, line_item, amount, on_pjm_bill from settlement_lines order by all"
    )
    for day, *line in built.db.execute(query).fetchall():
        lines[day].append(tuple(line))
    return lines


def _outcome(prepared: PreparedDay, manifest: Manifest, is_new: bool) -> Outcome:
    state = "published" if is_new else "unchanged"
    return Outcome(prepared.day, state, manifest, prepared.warnings, untested_breakers=prepared.untested_breakers)
