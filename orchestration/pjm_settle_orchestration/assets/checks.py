"""The checks of settled days. A run evaluates most of them as it goes, and `check_settled_days` all of them afresh."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import dagster as dg

from pjm_settle_engine.progress import Progress
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.outcomes import describe_warnings
from pjm_settle_orchestration.assets.keys import LINES, PUBLISHED
from pjm_settle_orchestration.assets.models import check_key_of
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import at_most

VERIFIES = dg.AssetCheckSpec(
    "follows_from_stored_inputs",
    asset=LINES,
    description="The version's files are intact, and settling its stored inputs gives its tables. It runs on demand.",
)
ARE_FIRM = dg.AssetCheckSpec(
    "days_are_firm", asset=PUBLISHED, description="No day of the run is provisional. It warns, and gives the doubts."
)


def versions_to_check(store: Store, days: Sequence[date]) -> list[Version]:
    """Gives the latest versions of a run's days, or of the last settled day if the run names none."""
    days = days or store.days()[-1:]
    return store.select(days[0], days[-1]) if days else []


def checks_of_stored_days(store: Store, days: Sequence[date], progress: Progress) -> Iterator[dg.AssetCheckEvaluation]:
    """Settles the days again from their stored inputs, runs dbt's tests on them, and publishes nothing."""
    from pjm_settle_engine.run.verifying import check_versions

    versions = versions_to_check(store, days)
    if not versions:
        raise SettleError(f"There is nothing to check on {describe_days(days) or 'any day'}. Settle it first.")
    differences, test_events = check_versions(store, versions, progress)
    checked = [version.day for version in versions]
    facts = {"days": describe_days(checked), "differences": "\n".join(at_most(differences)) or "none"}
    yield dg.AssetCheckEvaluation(LINES, VERIFIES.name, not differences, metadata=facts)
    yield from results_of_tests(test_events, checked)


def results_of_tests(events: Sequence[Mapping[str, Any]], days: Iterable[date]) -> list[dg.AssetCheckEvaluation]:
    """Gives one result for each dbt test that ran. It has passed only if it passed every time."""
    results: dict[dg.AssetCheckKey, dg.AssetCheckEvaluation] = {}
    described = describe_days(days)
    for event in events:
        test = event["data"]
        key, passed = check_key_of(test["node_info"]["unique_id"]), test["status"] == "pass"
        if key and (key not in results or not passed):
            facts: dict[str, Any] = {"days": described, "failing_rows": int(test.get("num_failures", 0))}
            results[key] = dg.AssetCheckEvaluation(key.asset_key, key.name, passed, metadata=facts)
    return list(results.values())


def check_that_days_are_firm(manifests: Sequence[Manifest]) -> dg.AssetCheckEvaluation:
    by_day = {date.fromisoformat(manifest.operating_day): manifest for manifest in manifests}
    # A version of format 1 has its doubts only among its warnings.
    doubts = {
        day: [doubt.warning for doubt in manifest.doubts if not doubt.accepted] or manifest.warnings
        for day, manifest in by_day.items()
        if manifest.status != "firm"
    }
    facts = {
        "days": describe_days(by_day),
        "provisional": describe_days(doubts) or "none",
        "doubts": "\n".join(at_most(describe_warnings(doubts))) or "none",
    }
    return dg.AssetCheckEvaluation(
        PUBLISHED,
        ARE_FIRM.name,
        not doubts,
        metadata=facts,
        severity=dg.AssetCheckSeverity.WARN,
        description=f"Provisional: {facts['provisional']}.\n{facts['doubts']}" if doubts else None,
    )
