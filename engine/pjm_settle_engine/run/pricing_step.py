"""The price step: decides what becomes of each day, and stages on disk the rows of the days that need dbt."""

import uuid
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pyarrow as pa

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.catalog.position_days import position_days
from pjm_settle_engine.dbt import project
from pjm_settle_engine.dbt.batch import bytes_needed
from pjm_settle_engine.dbt.staged_files import STAGED_FOLDER, write_staged_rows
from pjm_settle_engine.progress import Counted
from pjm_settle_engine.run import handover
from pjm_settle_engine.run.background import Background
from pjm_settle_engine.run.handover import PricedDay
from pjm_settle_engine.run.planning import outcome_of, results_code
from pjm_settle_engine.run.settlement import Settlement
from pjm_settle_engine.store.attempts import record_attempt
from pjm_settle_engine.store.format_2.writing import write_kept_rows
from pjm_settle_engine.store.layout import FORMAT, Store
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.publishing import confirm, register_versions
from pjm_settle_engine.store.scratch import scratch_folder
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.rulebook import Rulebook

PRICING = "Pricing days"


def price_days(settlement: Settlement, days: Sequence[date]) -> None:
    """Leaves a pricing of every day for the later steps, and notes in the store each day that is refused or waits."""
    register_versions(settlement.store, settlement.store.known_days())
    handover.clear_abandoned(settlement.store)
    _release_memory()
    is_helped = settlement.second_process is not None and not settlement.second_process.runs_dbt
    with scratch_folder(settlement.store) as scratch, Background() as writer:
        for done, day in enumerate(days):
            settlement.progress(Counted.of(PRICING, done, len(days)))
            if is_helped and done == len(days) // 3:
                # The second process prices days while dbt loads. Later it would have ended, and left its core idle.
                _release_memory()
                project.load_dbt()
            if staged_already := _staged_already(settlement, day):
                settlement.priced.append(staged_already)
                continue
            # One day's files are written while the next day is priced, unless the second core is busy already.
            writer.start(_keep, settlement, *_decide(settlement, day), scratch)
            if is_helped:
                writer.finish()
    _release_memory()


def _release_memory() -> None:
    """Gives what the last step has freed back to the system, where the next step or process can have it."""
    pa.default_memory_pool().release_unused()


def price_backwards(inputs: Path, store: Store, days: Sequence[date] | None, rules: Rulebook) -> None:
    """Reads the files and stages the days from the last to the first, until it meets a run that works forwards."""
    catalog = Catalog(inputs, store.work / "cache", backwards=True)
    catalog.require_sound()
    _release_memory()
    settlement = Settlement(catalog, store, rules)
    latest_at_first = {day: settlement.latest_version(day) for day in days or position_days(catalog)}
    with scratch_folder(store) as scratch:
        for day, latest in reversed(latest_at_first.items()):
            if settlement.pricings_of_these_files(day) or settlement.latest_version(day) != latest:
                return
            if isinstance(planned := settlement.plan(day), PreparedDay):
                _keep(settlement, planned, latest, scratch)


def _staged_already(settlement: Settlement, day: date) -> PricedDay | None:
    """Finds the day's staged rows, if a second process or a run that failed has made them from the same files."""
    pricings = settlement.pricings_of_these_files(day)
    return next((one for one in pricings if one.draft and handover.are_intact(one.folder, one.files)), None)


def _decide(settlement: Settlement, day: date) -> tuple[PreparedDay | Outcome, int]:
    """Gives the day ready for dbt, or its final outcome, and the number of the version that this follows."""
    store, read_at = settlement.store, settlement.catalog.read_at
    while True:
        latest = settlement.latest_version(day)
        planned = settlement.plan(day)
        if isinstance(planned, PreparedDay):
            return planned, latest
        if planned.manifest is None:
            record_attempt(store, planned, read_at)
            return planned, latest
        # If another run has published since the plan was made, the plan is made again.
        if confirm(store, store.version(day, planned.manifest.version), read_at):
            return planned, planned.manifest.version


def _keep(settlement: Settlement, planned: PreparedDay | Outcome, latest: int, scratch: Path) -> None:
    folder = scratch / uuid.uuid4().hex[:12]
    folder.mkdir()
    if isinstance(planned, PreparedDay):
        rows = write_kept_rows(planned, folder)
        draft = _draft_manifest(planned, settlement.catalog, rows, handover.hashes_in(folder))
        write_staged_rows(planned.staged, folder)
        staged = {f"{STAGED_FOLDER}/{name}": sha for name, sha in handover.hashes_in(folder / STAGED_FOLDER).items()}
        size = bytes_needed(planned.staged)
        priced = PricedDay(folder, outcome_of(planned), settlement.fingerprint, latest, draft, staged, size)
    else:
        priced = PricedDay(folder, planned, settlement.fingerprint, latest)
    handover.keep_priced(settlement.store, priced, settlement.catalog.read_at)
    settlement.priced.append(priced)


def _draft_manifest(prepared: PreparedDay, catalog: Catalog, rows: dict[str, int], files: dict[str, str]) -> Manifest:
    """Gives a manifest that lacks its number, its times and dbt's tables, which publishing adds."""
    return Manifest(
        operating_day=str(prepared.day),
        version=0,
        status=prepared.status,
        warnings=prepared.warnings,
        rulebook=prepared.rules.name,
        settings=prepared.rules.settings(),
        product_version=__version__,
        published_at_utc="",
        inputs_read_at_utc="",
        input_hashes=catalog.hashes(prepared.sources),
        basis=prepared.basis,
        results="",
        code=results_code(),
        totals={},
        rows=rows,
        files=files,
        format=FORMAT,
        doubts=prepared.doubts,
        families=prepared.families,
    )
