"""dbt's data tests as asset checks, and the step that runs them by themselves on settled days."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import dagster as dg

from pjm_settle_engine.catalog.catalog import Progress
from pjm_settle_engine.dbt import project
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_orchestration.assets.keys import LINES, PUBLISHED
from pjm_settle_orchestration.resources import Folders, as_failures
from pjm_settle_orchestration.run_tags import days_of_run
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import at_most

VERIFIES = dg.AssetCheckKey(LINES, "follows_from_stored_inputs")


def settled_day_checks() -> dg.AssetsDefinition:
    descriptions = {VERIFIES: "The version's files are intact, and settling its stored inputs gives its tables."}
    for test, key in _check_keys().items():
        descriptions[key] = project.manifest_json()["nodes"][test]["description"] or "A data test of the dbt project."
    specs = [
        dg.AssetCheckSpec(key.name, asset=key.asset_key, description=description, additional_deps=[PUBLISHED])
        for key, description in descriptions.items()
    ]

    @dg.multi_asset_check(specs=specs, can_subset=True)
    def check_days(
        context: dg.AssetCheckExecutionContext, folders: Folders, progress: dg.ResourceParam[Progress]
    ) -> Iterator[dg.AssetCheckResult]:
        """Settles the run's days again from their stored inputs, or else the last day, and publishes nothing."""
        from pjm_settle_engine.run.verifying import check_versions

        with as_failures():
            store = folders.open_store()
            versions = _versions_to_check(store, context.run)
            differences, test_events = check_versions(store, versions, progress)
        days = describe_days(version.day for version in versions)
        results = {VERIFIES: (not differences, {"differences": "\n".join(at_most(differences)) or "none"})}
        for key, (passed, facts) in (results | results_of_tests(test_events)).items():
            if key in context.selected_asset_check_keys:
                metadata = {"days": days, **facts}
                yield dg.AssetCheckResult(
                    asset_key=key.asset_key, check_name=key.name, passed=passed, metadata=metadata
                )

    return check_days


def _versions_to_check(store: Store, run: dg.DagsterRun) -> list[Version]:
    days = days_of_run(run) or store.days()[-1:]
    versions = store.select(days[0], days[-1]) if days else []
    if not versions:
        raise SettleError(f"There is nothing to check on {describe_days(days) or 'any day'}. Settle it first.")
    return versions


def results_of_tests(events: Sequence[Mapping[str, Any]]) -> dict[dg.AssetCheckKey, tuple[bool, dict[str, Any]]]:
    """Whether each dbt test that ran passed in every batch, and how many rows failed it."""
    results: dict[dg.AssetCheckKey, tuple[bool, dict[str, Any]]] = {}
    for event in events:
        test = event["data"]
        key = _check_keys().get(test["node_info"]["unique_id"])
        passed = test["status"] == "pass"
        if key and (key not in results or not passed):
            results[key] = passed, {"failing_rows": int(test.get("num_failures", 0))}
    return results


@cache
def _check_keys() -> dict[str, dg.AssetCheckKey]:
    """By dbt's id. A test that reads several models belongs to the one that its meta names, or else to the first."""
    nodes = project.manifest_json()["nodes"]
    keys = {}
    for unique_id, test in nodes.items():
        if test["resource_type"] != "test":
            continue
        named = test["config"]["meta"].get("dagster", {}).get("ref", {}).get("name")
        read = [nodes[one]["name"] for one in (test.get("attached_node"), *test["depends_on"]["nodes"]) if one in nodes]
        if named or read:
            keys[unique_id] = dg.AssetCheckKey(dg.AssetKey(named or read[0]), test["name"])
    return keys
