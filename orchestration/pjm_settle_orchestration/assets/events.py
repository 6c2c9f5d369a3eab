"""A settlement's outcomes as Dagster's events, and back again. The event log is how a run returns its results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date
from decimal import Decimal
from graphlib import TopologicalSorter
from typing import Any

import dagster as dg

from pjm_settle_engine.dbt import project
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_orchestration.assets.checks import results_of_tests
from pjm_settle_orchestration.assets.keys import LINES, PUBLISHED
from pjm_settle_orchestration.assets.stages import STAGES
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.doubts import RaisedDoubt

_ROW_COUNT = "dagster/row_count"


def of_settlement(outcomes: Sequence[Outcome], test_events: Sequence[Mapping[str, Any]]) -> Iterator[Any]:
    """Upstream first, because the UI calls an asset out of date if one that it depends on was reported later."""
    yield from _of_stages([outcome for outcome in outcomes if outcome.manifest])
    yield from _of_models([outcome for outcome in outcomes if outcome.models])
    for outcome in outcomes:
        whole = {"outcome": asdict(replace(outcome, manifest=None)) | {"day": str(outcome.day)}}
        if outcome.manifest:
            yield from of_version(outcome.manifest, whole)
        else:
            yield unsettled(outcome.day, outcome.state, outcome.waits_for, "\n".join(outcome.problems), whole)
    for key, (passed, facts) in results_of_tests(test_events).items():
        yield dg.AssetCheckEvaluation(key.asset_key, key.name, passed, metadata=facts)


def _of_stages(settled: Sequence[Outcome]) -> Iterator[dg.AssetMaterialization]:
    for stage in STAGES:
        ran_for = [outcome for outcome in settled if stage.family is None or stage.family in outcome.families]
        if ran_for:
            rows = sum(outcome.staged_rows.get(stage.staged[0], 0) for outcome in ran_for)
            days = describe_days(outcome.day for outcome in ran_for)
            yield dg.AssetMaterialization(stage.key, metadata={"days": days, _ROW_COUNT: rows})


def _of_models(built: Sequence[Outcome]) -> Iterator[dg.AssetMaterialization]:
    for model in _models_upstream_first() if built else []:
        ran_for = [outcome for outcome in built if model in outcome.models]
        if not ran_for or dg.AssetKey(model) == LINES:
            continue
        facts: dict[str, Any] = {"days": describe_days(outcome.day for outcome in ran_for)}
        # Only published tables are counted.
        if rows := sum(outcome.manifest.rows.get(model, 0) for outcome in ran_for if outcome.manifest):
            facts[_ROW_COUNT] = rows
        yield dg.AssetMaterialization(model, metadata=facts)


def _models_upstream_first() -> list[str]:
    nodes = project.manifest_json()["nodes"]
    parents = {name: node["depends_on"]["nodes"] for name, node in nodes.items() if node["resource_type"] == "model"}
    return [nodes[name]["name"] for name in TopologicalSorter(parents).static_order() if name in parents]


def of_version(manifest: Manifest, more: Mapping[str, Any] | None = None) -> list[dg.AssetMaterialization]:
    bill = contracts = Decimal("0.00")
    for account_bill, account_contracts in manifest.totals.values():
        bill += Decimal(account_bill)
        contracts += Decimal(account_contracts)
    lines: dict[str, Any] = {"version": manifest.version, _ROW_COUNT: manifest.rows.get("settlement_lines", 0)}
    summary = {
        "status": manifest.status,
        "pjm_bill": f"{bill:,}",
        "contracts": f"{contracts:,}",
        "warnings": "\n".join(manifest.warnings) or "none",
        "rulebook": manifest.rulebook,
    }
    return [
        dg.AssetMaterialization(LINES, partition=manifest.operating_day, metadata=lines),
        dg.AssetMaterialization(
            PUBLISHED, partition=manifest.operating_day, metadata={**lines, **summary, **(more or {})}
        ),
    ]


def unsettled(
    day: date, status: str, waits_for: Sequence[str], why: str, more: Mapping[str, Any] | None = None
) -> dg.AssetObservation:
    facts = {"status": status, "waits_for": ", ".join(waits_for) or "no feed of PJM's", "why": why}
    summary = f"waiting for {facts['waits_for']}" if status == "waiting" and waits_for else f"{status}: {why}"
    return dg.AssetObservation(PUBLISHED, summary, metadata={**facts, **(more or {})}, partition=str(day))


def outcomes_of_run(instance: dg.DagsterInstance, run_id: str, store: Store) -> list[Outcome]:
    kinds = {dg.DagsterEventType.ASSET_MATERIALIZATION, dg.DagsterEventType.ASSET_OBSERVATION}
    outcomes = []
    for entry in instance.all_logs(run_id, kinds):
        event = entry.asset_materialization or entry.asset_observation
        if event and event.asset_key == PUBLISHED:
            outcomes.append(_outcome({name: fact.value for name, fact in event.metadata.items()}, store))
    return sorted(outcomes, key=lambda outcome: outcome.day)


def _outcome(facts: Mapping[str, Any], store: Store) -> Outcome:
    fields = dict(facts["outcome"])
    fields["day"] = date.fromisoformat(fields["day"])
    fields["doubts"] = [RaisedDoubt(**doubt) for doubt in fields["doubts"]]
    if "version" in facts:
        fields["manifest"] = store.version(fields["day"], facts["version"]).manifest()
    return Outcome(**fields)
