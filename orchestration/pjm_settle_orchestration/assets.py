"""The asset graph: data_miner_files → input_files → priced_days → the dbt models → published_days.

A batch's last three stages are one step, which keeps its DuckDB in one process and makes it safe to retry whole.
It reports each day's materializations itself, after publishing, so no asset ever shows a refused day.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from graphlib import TopologicalSorter
from typing import Any

import dagster as dg
from dagster_dbt import DagsterDbtTranslator, DagsterDbtTranslatorSettings, dbt_assets
from dagster_dbt.core.dbt_cli_event import DbtCoreCliEventMessage

from pjm_settle_engine import dbt
from pjm_settle_engine.catalog import Catalog, Progress, catalog_in
from pjm_settle_engine.outcomes import describe_refusals
from pjm_settle_engine.settling import Planner, Settlement
from pjm_settle_engine.store.attempts import record_attempts
from pjm_settle_engine.store.layout import Manifest, Store
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.inputs.tables import SCHEMAS
from pjm_settle_transforms.phrases import at_most

PULLED, FILES, PRICED, PUBLISHED = map(
    dg.AssetKey, ("data_miner_files", "input_files", "priced_days", "published_days")
)
# The tag of a run that nobody asked for by hand. Such a run waits for prices, and keeps each day's rulebook.
UNATTENDED = "pjm-settle/unattended"
# One group, which the UI draws open.
_GROUP = "settlement"
_TRANSLATOR = DagsterDbtTranslator(DagsterDbtTranslatorSettings(enable_duplicate_source_asset_keys=True))


@contextmanager
def _as_failures(deployment: Deployment) -> Iterator[None]:
    """Bad input fails the run with its message, and is not retried."""
    try:
        yield
    except BaseException as error:
        if deployment.caller and not isinstance(error, dg.Failure | GeneratorExit):
            deployment.caller.error = error if isinstance(error, Exception) else KeyboardInterrupt()
        if isinstance(error, SettleError):
            raise dg.Failure(str(error), allow_retries=False) from None
        raise


def _progress(context: dg.AssetExecutionContext, deployment: Deployment) -> Progress:
    return deployment.caller.progress if deployment.caller else context.log.debug


def _catalog(context: dg.AssetExecutionContext, deployment: Deployment) -> Catalog:
    caller = deployment.caller
    if caller and caller.catalog:
        return caller.catalog
    catalog = catalog_in(Store(deployment.store, create=True), deployment.inputs, _progress(context, deployment))
    if caller:
        caller.catalog = catalog
    return catalog


def _days(context: dg.AssetExecutionContext) -> list[date]:
    return [date.fromisoformat(key) for key in context.partition_keys]


def data_miner_files(deployment: Deployment, days: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dg.asset(
        key=PULLED,
        partitions_def=days,
        backfill_policy=dg.BackfillPolicy.multi_run(deployment.batch_days),
        group_name=_GROUP,
        kinds={"python"},
        description="PJM's prices, load and generation, pulled into the inputs folder when PJM_API_KEY is set.",
    )
    def pull_files(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        from pjm_settle_engine.data_miner.client import Settings
        from pjm_settle_engine.data_miner.needs import pull_for

        with _as_failures(deployment):
            if (settings := Settings.from_environment()) is None:
                return dg.MaterializeResult(metadata={"pulled": "nothing: PJM_API_KEY is not set"})
            wanted = _days(context)
            report = pull_for(_catalog(context, deployment), wanted[0], wanted[-1], settings, context.log.debug)
        for warning in report.warnings:
            context.log.warning(warning)
        return dg.MaterializeResult(
            metadata={"rows": report.rows, "files_written": len(report.written), "requests": report.requests}
        )

    return pull_files


def input_files(deployment: Deployment) -> dg.AssetsDefinition:
    schemas_hold = "Every row passes its table's pandera schema. A bad row refuses only the days that would use it."
    checks = [
        dg.AssetCheckSpec(name, asset=FILES, blocking=True, description=description)
        for name, description in (
            ("files_are_sound", "Every file is recognised and whole, and no bad row leaves its day in doubt."),
            ("rows_pass_schemas", schemas_hold),
        )
    ]

    @dg.asset(
        key=FILES,
        deps=[PULLED],
        check_specs=checks,
        group_name=_GROUP,
        kinds={"pandas", "pandera"},
        description="Every file of the inputs folder, read and validated once.",
    )
    def read_files(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        with _as_failures(deployment):
            catalog = _catalog(context, deployment)
        rows = {table: sum(part.rows for part in catalog.parts if part.table == table) for table in SCHEMAS}
        yield dg.MaterializeResult(
            metadata={"files": len(catalog.entries), "rows": {t: n for t, n in rows.items() if n}}
        )
        faults = catalog.faults()
        bad_rows = sum(part.bad_rows for part in catalog.parts)
        yield dg.AssetCheckResult(
            check_name="rows_pass_schemas",
            passed=not faults,
            # A warning lets the other days go on.
            severity=dg.AssetCheckSeverity.WARN,
            metadata={"bad_rows": bad_rows, "problems": "\n".join(at_most(faults))},
        )
        problems = catalog.why_unsound()
        if problems and deployment.caller:
            deployment.caller.error = SettleError(problems)
        yield dg.AssetCheckResult(check_name="files_are_sound", passed=not problems, description=problems or None)

    return read_files


def settled_days(deployment: Deployment, days: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dbt_assets(manifest=dbt.manifest_json(), dagster_dbt_translator=_TRANSLATOR)
    def models() -> Iterator[Any]:
        # Only its specs are used: `settle_days` runs dbt.
        yield from ()

    priced = "Each day's quantities and final prices, after gaps, suspensions, the supply curve and the breaker."
    specs = [
        # A backfill's days pass only along partitioned assets, so without PULLED they would stop at FILES.
        dg.AssetSpec(PRICED, deps=[PULLED, FILES], kinds={"numba"}, description=priced),
        *models.specs,
        dg.AssetSpec(
            PUBLISHED,
            deps=models.keys,
            kinds={"parquet"},
            description="The latest version of each day in the store.",
        ),
    ]

    @dg.multi_asset(
        specs=[spec.replace_attributes(skippable=True, partitions_def=days, group_name=_GROUP) for spec in specs],
        check_specs=list(models.check_specs),
        backfill_policy=dg.BackfillPolicy.multi_run(deployment.batch_days),
        can_subset=True,
    )
    def settle_days(context: dg.AssetExecutionContext) -> Iterator[dg.AssetCheckResult]:
        with _as_failures(deployment):
            store, catalog = Store(deployment.store, create=True), _catalog(context, deployment)
            catalog.require_sound()
            catalog.require_positions()
            planner = Planner(catalog, store, deployment.rules(), UNATTENDED in context.run.tags)
            settlement = Settlement(catalog, store, planner, _progress(context, deployment))
            try:
                settlement.settle(_days(context))
            finally:
                _report(context, deployment, settlement, upstream_first(specs))
            record_attempts(store, settlement.outcomes)
        yield from _check_results(context, settlement.test_events)
        if refused := [outcome for outcome in settlement.outcomes if outcome.state == "refused"]:
            raise dg.Failure("\n".join(describe_refusals(refused)), allow_retries=False)

    return settle_days


def _report(
    context: dg.AssetExecutionContext, deployment: Deployment, settlement: Settlement, keys: Sequence[dg.AssetKey]
) -> None:
    if deployment.caller:
        deployment.caller.outcomes += settlement.outcomes
    for outcome in settlement.outcomes:
        if outcome.manifest:
            for materialization in materializations(outcome.manifest, keys):
                context.log_event(materialization)
        else:
            metadata = {"status": outcome.state, "why": "\n".join(outcome.problems)}
            context.log_event(dg.AssetObservation(PUBLISHED, partition=str(outcome.day), metadata=metadata))


def upstream_first(specs: Iterable[dg.AssetSpec]) -> list[dg.AssetKey]:
    """The UI calls an asset out of date if it was reported before one that it depends on."""
    parents = {spec.key: [dep.asset_key for dep in spec.deps] for spec in specs}
    return [key for key in TopologicalSorter(parents).static_order() if key in parents]


def materializations(manifest: Manifest, keys: Sequence[dg.AssetKey]) -> Iterator[dg.AssetMaterialization]:
    bill, contracts = (sum((Decimal(pair[n]) for pair in manifest.totals.values()), Decimal("0.00")) for n in (0, 1))
    summary: dict[str, Any] = {
        "dagster/row_count": manifest.rows.get("settlement_lines", 0),
        "pjm_bill": f"{bill:,}",
        "contracts": f"{contracts:,}",
        "status": manifest.status,
        "warnings": "\n".join(manifest.warnings) or "none",
        "rulebook": manifest.rulebook,
    }
    for key in keys:
        name = key.path[-1]
        rows = {"dagster/row_count": manifest.rows[name]} if name in manifest.rows else {}
        metadata = {
            "version": manifest.version,
            **(summary if name in ("published_days", "settlement_lines") else rows),
        }
        yield dg.AssetMaterialization(key, partition=manifest.operating_day, metadata=metadata)


def _check_results(context: dg.AssetExecutionContext, events: list[dict[str, Any]]) -> list[dg.AssetCheckResult]:
    """Each dbt test's result over the run's batches: a failure if it had one."""
    results: dict[str | None, dg.AssetCheckResult] = {}
    for event in events:
        message = DbtCoreCliEventMessage(raw_event=event, event_history_metadata={})
        for result in message.to_default_asset_events(dbt.manifest_json(), _TRANSLATOR, context):
            if isinstance(result, dg.AssetCheckResult) and (not result.passed or result.check_name not in results):
                results[result.check_name] = result
    return list(results.values())
