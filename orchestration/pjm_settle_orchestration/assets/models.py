"""dbt's models as assets, in a group for each folder, and its data tests as their checks.

dagster-dbt supplies the models' specs. Importing it takes longer than a small run, so they are cached.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import dagster as dg

from pjm_settle_engine.dbt import project
from pjm_settle_engine.files import write_durably
from pjm_settle_engine.installation import user_cache
from pjm_settle_engine.store.seals import sealed, unsealed
from pjm_settle_orchestration.assets.keys import PRICED
from pjm_settle_orchestration.assets.stages import STAGES

_STAGE_OF_SOURCE = {table: stage.key for stage in STAGES for table in stage.staged}


def model_specs(calendar: dg.PartitionsDefinition) -> list[dg.AssetSpec]:
    return [
        dg.AssetSpec(
            name,
            deps=[dg.AssetKey(path) for path in model["deps"]],
            description=model["description"],
            group_name=model["group"],
            kinds=set(model["kinds"]),
            metadata={"dagster/column_schema": dg.TableSchema([dg.TableColumn(*one) for one in model["columns"]])},
            partitions_def=calendar,
        )
        for name, model in _described()["models"].items()
    ]


def models_upstream_first() -> list[str]:
    parents = {
        name: [path[-1] for path in model["deps"] if len(path) == 1] for name, model in _described()["models"].items()
    }
    return [name for name in TopologicalSorter(parents).static_order() if name in parents]


def check_specs() -> list[dg.AssetCheckSpec]:
    """The checks do not block, because a day that fails one must not hold up the run's other days."""
    return [
        dg.AssetCheckSpec(test["name"], asset=test["model"], description=test["description"])
        for test in _described()["tests"].values()
    ]


def check_key_of(unique_id: str) -> dg.AssetCheckKey | None:
    """Gives the check for the test that has this id in dbt."""
    test = _described()["tests"].get(unique_id)
    return dg.AssetCheckKey(dg.AssetKey(test["model"]), test["name"]) if test else None


@cache
def _described() -> dict[str, Any]:
    rests_on = repr((project.cache_key(), dg.__version__, _STAGE_OF_SOURCE)).encode() + Path(__file__).read_bytes()
    path = user_cache() / f"dbt-assets-{hashlib.sha256(rests_on).hexdigest()[:20]}.json"
    with suppress(OSError):
        if described := unsealed(path.read_bytes()):
            return described
    described = json.loads(json.dumps({"models": _models(), "tests": _tests()}, sort_keys=True))
    # The cache may be read-only.
    with suppress(OSError):
        write_durably(path, sealed(described))
    return dict(described)


def _models() -> dict[str, Any]:
    from dagster_dbt import DagsterDbtTranslator, DagsterDbtTranslatorSettings, build_dbt_asset_specs

    class Translator(DagsterDbtTranslator):
        def get_asset_key(self, node: Mapping[str, Any]) -> dg.AssetKey:
            if node["resource_type"] == "source":
                return _STAGE_OF_SOURCE.get(node["name"], PRICED)
            return dg.AssetKey(node["name"])

        def get_group_name(self, node: Mapping[str, Any]) -> str:
            return f"dbt_{node['fqn'][1]}"

    translator = Translator(DagsterDbtTranslatorSettings(enable_duplicate_source_asset_keys=True))
    return {
        spec.key.path[0]: {
            "deps": sorted(dep.asset_key.path for dep in spec.deps),
            "description": spec.description,
            "group": spec.group_name,
            "kinds": sorted(spec.kinds),
            "columns": [
                (one.name, one.type, one.description) for one in spec.metadata["dagster/column_schema"].columns
            ],
        }
        for spec in build_dbt_asset_specs(manifest=project.manifest_json(), dagster_dbt_translator=translator)
    }


def _tests() -> dict[str, Any]:
    """A test that reads several models belongs to the model that its meta names, or else to the first."""
    nodes, tests = project.manifest_json()["nodes"], {}
    for unique_id, test in nodes.items():
        if test["resource_type"] != "test":
            continue
        named = test["config"]["meta"].get("dagster", {}).get("ref", {}).get("name")
        read = [nodes[one]["name"] for one in (test.get("attached_node"), *test["depends_on"]["nodes"]) if one in nodes]
        if named or read:
            description = test["description"] or "A data test of the dbt project."
            tests[unique_id] = {"name": test["name"], "model": named or read[0], "description": description}
    return tests
