"""The dbt step: builds and tests the models for all of a run's priced days, and leaves each day's tables on disk."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from pjm_settle_engine.dbt.staged_files import DayOnDisk, folder_for
from pjm_settle_engine.run import dbt_task, handover
from pjm_settle_engine.run.handover import PricedDay
from pjm_settle_engine.run.settlement import Settlement
from pjm_settle_engine.second_process import ProcessEnded
from pjm_settle_engine.store.attempts import record_attempt
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.scratch import scratch_folder


def build_days(settlement: Settlement, days: Sequence[date]) -> list[date]:
    """Builds the days that have staged rows. Gives the days that are not priced, or whose pricing is out of date."""
    with scratch_folder(settlement.store) as scratch:
        unpriced, to_build = [], {}
        for day in days:
            priced = next(iter(settlement.up_to_date_pricings(day)), None)
            if priced is None or not handover.link_files(priced.folder, priced.files, folder_for(scratch, day)):
                unpriced.append(day)
            elif priced.draft:
                to_build[day] = priced
        if to_build:
            built, test_events = _build_somewhere(settlement, scratch, list(map(_on_disk, to_build.values())))
            settlement.test_events += test_events
            for day, result in built.items():
                if result.problem:
                    refusal = Outcome(day, "refused", problems=[result.problem])
                    record_attempt(settlement.store, refusal, settlement.catalog.read_at)
                handover.keep_built(to_build[day], result)
                settlement.built[day] = result
    return unpriced


def _on_disk(priced: PricedDay) -> DayOnDisk:
    assert priced.draft
    tables, is_whole_market = frozenset(priced.outcome.staged_rows), priced.draft.settings["whole_market"]
    return DayOnDisk(priced.day, frozenset(priced.files), tables, is_whole_market, priced.bytes_needed)


def _build_somewhere(settlement: Settlement, scratch: Path, days: list[DayOnDisk]) -> dbt_task.Results:
    if settlement.second_process and settlement.second_process.runs_dbt:
        with suppress(ProcessEnded):
            results: dbt_task.Results = settlement.second_process.call(
                f"{dbt_task.__name__}:build", scratch, days, progress=settlement.progress
            )
            return results
    return dbt_task.build(scratch, days, settlement.progress)
