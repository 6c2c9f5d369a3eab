"""Turns what a step has done into Dagster's events, and back again. The event log is how a run returns its results.

Each step reports upstream assets first, because the UI calls an asset out of date if one that it depends on is newer.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

import dagster as dg

from pjm_settle_engine.run.handover import BuiltDay, PricedDay
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_orchestration.assets.keys import PUBLISHED
from pjm_settle_orchestration.assets.models import models_upstream_first
from pjm_settle_orchestration.assets.stages import Stage

_ROW_COUNT = "dagster/row_count"
_NOTHING_MADE = {"made": "nothing, because the day has no such rows or has not changed"}


def of_stages(
    stages: Sequence[Stage], priced: Sequence[PricedDay], backfilled: Collection[date] = ()
) -> Iterator[dg.AssetMaterialization]:
    """Reports each stage for the days on which it staged rows for dbt, and for the `backfilled` days."""
    for stage in stages:
        counts = {
            one.day: sum(one.outcome.staged_rows.get(table, 0) for table in stage.staged) for one in priced if one.draft
        }
        yield from _marks(stage.key, {day: {_ROW_COUNT: rows} for day, rows in counts.items() if rows}, backfilled)


def of_models(built: Mapping[date, BuiltDay], backfilled: Collection[date] = ()) -> Iterator[dg.AssetMaterialization]:
    """Reports each model for the days that dbt built it for, and for the `backfilled` days."""
    for model in models_upstream_first() if built or backfilled else []:
        # Only the tables that are stored have a row count.
        made = {
            day: {_ROW_COUNT: result.rows[model]} if model in result.rows else {}
            for day, result in built.items()
            if model in result.models
        }
        yield from _marks(dg.AssetKey(model), made, backfilled)


def _marks(
    key: dg.AssetKey, made: Mapping[date, Mapping[str, Any]], backfilled: Collection[date]
) -> Iterator[dg.AssetMaterialization]:
    for day in sorted({*made, *backfilled}):
        yield dg.AssetMaterialization(key, partition=str(day), metadata=made.get(day, _NOTHING_MADE))


def of_outcome(outcome: Outcome) -> dg.AssetMaterialization | dg.AssetObservation:
    whole = {"outcome": replace(outcome, manifest=None).as_json()}
    if outcome.manifest:
        return of_version(outcome.manifest, whole)
    return unsettled(outcome.day, outcome.state, outcome.waits_for, "\n".join(outcome.problems), whole)


def of_version(manifest: Manifest, more: Mapping[str, Any] | None = None) -> dg.AssetMaterialization:
    bill, contracts = (sum((Decimal(pair[n]) for pair in manifest.totals.values()), Decimal("0.00")) for n in (0, 1))
    facts: dict[str, Any] = {
        "version": manifest.version,
        _ROW_COUNT: manifest.rows.get("settlement_lines", 0),
        "status": manifest.status,
        "pjm_bill": f"{bill:,}",
        "contracts": f"{contracts:,}",
        "warnings": "\n".join(manifest.warnings) or "none",
        "rulebook": manifest.rulebook,
    }
    return dg.AssetMaterialization(PUBLISHED, partition=manifest.operating_day, metadata={**facts, **(more or {})})


def unsettled(
    day: date, status: str, waits_for: Sequence[str], why: str, more: Mapping[str, Any] | None = None
) -> dg.AssetObservation:
    facts = {"status": status, "waits_for": ", ".join(waits_for) or "no feed of PJM's", "why": why}
    summary = f"waiting for {facts['waits_for']}" if status == "waiting" and waits_for else f"{status}: {why}"
    return dg.AssetObservation(PUBLISHED, summary, metadata={**facts, **(more or {})}, partition=str(day))


def outcomes_in(entries: Iterable[dg.EventLogEntry], store: Store) -> list[Outcome]:
    """Reads back what the publish step reported."""
    outcomes = []
    for entry in entries:
        event = entry.asset_materialization or entry.asset_observation
        if event and event.asset_key == PUBLISHED:
            facts: dict[str, Any] = {name: fact.value for name, fact in event.metadata.items()}
            outcome = Outcome.from_json(facts["outcome"])
            manifest = store.version(outcome.day, facts["version"]).manifest() if "version" in facts else None
            outcomes.append(replace(outcome, manifest=manifest))
    return sorted(outcomes, key=lambda outcome: outcome.day)
