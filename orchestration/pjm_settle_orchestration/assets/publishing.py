"""The step that prices days, has dbt settle them, and publishes them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import dagster as dg

from pjm_settle_engine.catalog.catalog import Progress
from pjm_settle_engine.store.attempts import record_stop
from pjm_settle_engine.store.outcomes import describe_refusals
from pjm_settle_orchestration.assets import events
from pjm_settle_orchestration.assets.keys import FILES, PUBLISHED, PULLED
from pjm_settle_orchestration.resources import Folders, as_failures
from pjm_settle_orchestration.run_tags import UNATTENDED, days_of_run
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.rulebook import Rulebook


class DaysNotSettled(dg.Failure):
    """Fails a run that refused or held some days, after its other days are published."""


def published_days(
    calendar: dg.PartitionsDefinition, batch_days: int, models: Iterable[dg.AssetKey] = ()
) -> dg.AssetsDefinition:
    @dg.multi_asset(
        specs=[
            dg.AssetSpec(
                PUBLISHED,
                # Dagster orders steps, and passes a backfill's days, only along direct dependencies.
                deps=[PULLED, FILES, *models],
                partitions_def=calendar,
                # Dagster would record every day of the run, so the step reports each day itself.
                skippable=True,
                group_name="store",
                kinds={"parquet"},
                description="The latest version of each day. Making it runs the kernels and dbt, and publishes.",
            )
        ],
        backfill_policy=dg.BackfillPolicy.multi_run(batch_days),
    )
    def settle_days(
        context: dg.AssetExecutionContext,
        folders: Folders,
        rulebook: dg.ResourceParam[Rulebook],
        progress: dg.ResourceParam[Progress],
    ) -> Iterator[Any]:
        with as_failures():
            yield from _settle(context.run, folders, rulebook, progress, context.log.info)

    return settle_days


@dg.op(out={})
def settle_new_days(
    context: dg.OpExecutionContext,
    folders: Folders,
    rulebook: dg.ResourceParam[Rulebook],
    progress: dg.ResourceParam[Progress],
) -> Iterator[Any]:
    with as_failures():
        yield from _settle(context.run, folders, rulebook, progress, context.log.info)


@dg.job(description="Settles days that new files brought, for which the loaded calendar has no partition yet.")
def settle_beyond_calendar() -> None:
    settle_new_days()


def _settle(
    run: dg.DagsterRun, folders: Folders, rules: Rulebook, progress: Progress, tell: Callable[[str], None]
) -> Iterator[Any]:
    from pjm_settle_engine.run.planning import Planner
    from pjm_settle_engine.run.rulebook_note import rulebook_note
    from pjm_settle_engine.run.settling import Settlement

    store, catalog, days = folders.open_store(), folders.catalog(progress), days_of_run(run)
    if not days:
        raise SettleError("This run names no day. Choose a partition, and launch it again.")
    try:
        catalog.require_sound()
        catalog.require_positions()
    except SettleError as problem:
        record_stop(store, days, catalog.read_at, str(problem))
        raise
    settlement = Settlement(catalog, store, Planner(catalog, store, rules, UNATTENDED in run.tags), progress)
    try:
        settlement.settle(days)
    finally:
        # The days that were published before an error stand, so they are reported too.
        yield from events.of_settlement(settlement.outcomes, settlement.test_events)
    if note := rulebook_note(settlement.outcomes, rules, catalog.folder):
        tell(note)
    if failed := [outcome for outcome in settlement.outcomes if outcome.failed]:
        raise DaysNotSettled("\n".join(describe_refusals(failed)), allow_retries=False)
