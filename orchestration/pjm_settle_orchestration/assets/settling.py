"""The price, dbt and publish steps. Each finds on disk what the step before has left, so each can run by itself."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import dagster as dg

from pjm_settle_engine.progress import Progress
from pjm_settle_engine.run import building_step, pricing_step, publishing_step
from pjm_settle_engine.run.rulebook_note import rulebook_note
from pjm_settle_engine.run.settlement import Settlement
from pjm_settle_engine.second_process import SecondProcess
from pjm_settle_engine.store.attempts import record_stop
from pjm_settle_engine.store.outcomes import describe_refusals
from pjm_settle_orchestration.assets import checks, events, models
from pjm_settle_orchestration.assets.keys import BUILT, FILES, PRICED, PUBLISHED, PULLED
from pjm_settle_orchestration.assets.reading import input_tables
from pjm_settle_orchestration.assets.stages import FAMILY_STAGES, KERNEL_STAGES, STAGES
from pjm_settle_orchestration.assets.steps import output_name, step
from pjm_settle_orchestration.resources import Folders, as_failures
from pjm_settle_orchestration.run_tags import BACKFILL, UNATTENDED, days_of_run
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.rulebook import Rulebook

_RESOURCES = {"folders", "rulebook", "progress", "second_process"}


class DaysNotSettled(dg.Failure):
    """Fails a run that refused or held some days, after its other days are published."""


def settling_steps(calendar: dg.PartitionsDefinition, batch_days: int) -> list[dg.AssetsDefinition]:
    """Gives the read, price, dbt and publish steps. With one calendar and one policy, a backfill joins them."""
    of_models = models.model_specs(calendar)
    read_by_models = {dep.asset_key for model in of_models for dep in model.deps}
    built = dg.AssetSpec(
        BUILT,
        deps=[PRICED, *(model.key for model in of_models if model.key not in read_by_models)],
        partitions_def=calendar,
        group_name="store",
        kinds={"parquet"},
        description="dbt's tables, ready to publish. A day is marked once the dbt step has dealt with it, even if the "
        "day had nothing to build or failed a test.",
    )
    published = dg.AssetSpec(
        PUBLISHED,
        deps=[BUILT],
        partitions_def=calendar,
        group_name="store",
        kinds={"parquet"},
        description="The latest version of each day. Only a mark here means that a day is settled.",
    )
    of_dbt = [*models.check_specs(), checks.VERIFIES]
    return [
        input_tables(),
        step(price_days, [stage.spec(calendar) for stage in STAGES], [PULLED, FILES], [], batch_days, _RESOURCES),
        step(build_models, [*of_models, built], [PRICED], of_dbt, batch_days, _RESOURCES),
        step(settle_days, [published], [BUILT], [checks.ARE_FIRM], batch_days, _RESOURCES),
    ]


def settle_job(steps: Sequence[dg.AssetsDefinition]) -> Any:
    return dg.define_asset_job("settle", steps, description="Settles days from the files.")


def price_days(context: dg.OpExecutionContext) -> Iterator[Any]:
    """Runs the kernels on each day, and stages the rows of the days that need dbt."""
    with as_failures():
        settlement, days = _begin(context)
        pricing_step.price_days(settlement, days)
    backfilled = _backfilled(context, settlement, days)
    yield from events.of_stages(KERNEL_STAGES, settlement.priced, backfilled)
    yield from _dealt_with(context, PRICED, "staged", [one.day for one in settlement.priced if one.draft])
    yield from events.of_stages(FAMILY_STAGES, settlement.priced, backfilled)


def build_models(context: dg.OpExecutionContext) -> Iterator[Any]:
    """Builds and tests dbt's models on the staged days. With only checks selected, it checks settled days."""
    if _only_checks(context):
        store, progress = context.resources.folders.open_store(), context.resources.progress
        with as_failures():
            results = list(checks.checks_of_stored_days(store, days_of_run(context.run), progress))
        yield from (result for result in results if result.asset_check_key in context.selected_asset_check_keys)
        return
    with as_failures():
        settlement, days = _begin(context)
        unpriced = building_step.build_days(settlement, days)
        yield from _of_dbt(settlement, _backfilled(context, settlement, sorted(set(days) - set(unpriced))))
        if unpriced:
            _say_unpriced(context, unpriced)
    yield from _dealt_with(context, BUILT, "built", list(settlement.built))


def settle_days(context: dg.OpExecutionContext) -> Iterator[Any]:
    """Publishes each built day, and then fails if any day was refused or held."""
    if _only_checks(context):
        store = context.resources.folders.open_store()
        with as_failures():
            manifests = [version.manifest() for version in checks.versions_to_check(store, days_of_run(context.run))]
        if manifests:
            yield checks.check_that_days_are_firm(manifests)
        return
    with as_failures():
        context.resources.folders.forget_outdated_reading()
        settlement, days = _begin(context)
        try:
            publishing_step.publish_days(settlement, days)
        finally:
            # The days that were published before an error stand, so they are reported too.
            yield from events.of_stages(STAGES, settlement.priced)
            yield from _of_dbt(settlement)
            yield from map(events.of_outcome, settlement.outcomes)
    outcomes = settlement.outcomes
    if manifests := [outcome.manifest for outcome in outcomes if outcome.manifest]:
        yield checks.check_that_days_are_firm(manifests)
    if note := rulebook_note(outcomes, settlement.rules, settlement.catalog.folder):
        context.log.info(note)
    if failed := [outcome for outcome in outcomes if outcome.failed]:
        raise DaysNotSettled("\n".join(describe_refusals(failed)), allow_retries=False)


@dg.op(out={}, required_resource_keys=_RESOURCES)
def settle_new_days(context: dg.OpExecutionContext) -> Iterator[Any]:
    """Takes the three steps in one, because Dagster runs an asset's step only for days of its calendar."""
    for compute in (price_days, build_models, settle_days):
        yield from compute(context)


@dg.job(description="Settles days that new files brought, for which the loaded calendar has no partition yet.")
def settle_beyond_calendar() -> None:
    settle_new_days()


def _begin(context: dg.OpExecutionContext) -> tuple[Settlement, list[date]]:
    """Gives a step its reading of the inputs and its days, and stops it if the inputs folder cannot be used."""
    folders: Folders = context.resources.folders
    progress: Progress = context.resources.progress
    rules: Rulebook = context.resources.rulebook
    second_process: SecondProcess | None = context.resources.second_process
    store, catalog, days = folders.open_store(), folders.catalog(progress), days_of_run(context.run)
    if not days:
        raise SettleError("This run names no day. Choose a partition, and launch it again.")
    try:
        catalog.require_sound()
        catalog.require_positions()
    except SettleError as problem:
        record_stop(store, days, catalog.read_at, str(problem))
        raise
    unattended = UNATTENDED in context.run.tags
    return Settlement(catalog, store, rules, unattended, progress, context.log.warning, second_process), days


def _only_checks(context: dg.OpExecutionContext) -> bool:
    return context.has_assets_def and not context.selected_asset_keys


def _dealt_with(context: dg.OpExecutionContext, key: dg.AssetKey, verb: str, days: list[date]) -> Iterator[dg.Output]:
    """Gives the step's one output, which marks every day of the run and lets the next step start."""
    if context.has_assets_def and key in context.selected_asset_keys:
        yield dg.Output(None, output_name(key), metadata={verb: describe_days(days) or "no day"})


def _backfilled(context: dg.OpExecutionContext, settlement: Settlement, days: list[date]) -> list[date]:
    """Lists the days on which to mark all of a step's assets: in a backfill, each day that was not refused.

    Dagster calls a backfill failed unless every asset that it asked for has a mark on every day.
    """
    if BACKFILL not in context.run.tags:
        return []
    return [day for day in days if not any(one.outcome.failed for one in settlement.pricings_of_these_files(day))]


def _of_dbt(settlement: Settlement, backfilled: Sequence[date] = ()) -> Iterator[Any]:
    yield from events.of_models(settlement.built, backfilled)
    yield from checks.results_of_tests(settlement.test_events, settlement.built)


def _say_unpriced(context: dg.OpExecutionContext, days: list[date]) -> None:
    """Fails the dbt step, unless the run goes on to publish, which prices and builds such days first."""
    problem = (
        f"The staged rows of {describe_days(days)} are missing or out of date, so dbt has not built those days. They "
        "were never priced, or have been published, or the files or the rulebook have changed since."
    )
    if context.has_assets_def and PUBLISHED not in context.job_def.asset_layer.selected_asset_keys:
        raise SettleError(f"{problem} Materialize priced_days for them first.")
    context.log.warning(problem)
