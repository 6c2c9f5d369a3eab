"""Chooses the dbt models and tests that a batch needs. Each takes as long to start with no rows as with some."""

from dataclasses import dataclass
from typing import Any

from pjm_settle_engine.dbt import project
from pjm_settle_engine.dbt.batch import Batch
from pjm_settle_transforms.families import FAMILIES


@dataclass(frozen=True)
class Selection:
    families: list[str]
    models: list[str]
    tests: list[str]
    # The columns and types of each model that is not run, because it would be empty.
    skipped: dict[str, dict[str, str]]


def select_nodes(batch: Batch) -> Selection:
    """A test runs if any model that it reads runs. So a test still notices rows that a skipped
    model should have had.
    """
    families = [family.name for family in FAMILIES if any(batch.has_rows(table.name) for table in family.staged)]
    nodes = project.manifest_json()["nodes"]
    models = {key: node for key, node in nodes.items() if node["resource_type"] == "model"}
    needed = {key for key, model in models.items() if _is_needed(model, batch, families)}
    tests = [node for node in nodes.values() if node["resource_type"] == "test"]
    return Selection(
        families,
        [model["name"] for key, model in models.items() if key in needed],
        [test["name"] for test in tests if needed.intersection(test["depends_on"]["nodes"])],
        {model["name"]: _columns(model) for key, model in models.items() if key not in needed},
    )


def _is_needed(model: dict[str, Any], batch: Batch, families: list[str]) -> bool:
    folders = model["fqn"][1:-1]
    if folders[:1] == ["families"] and folders[1] not in families:
        return False
    meta = model["config"]["meta"]
    if meta.get("whole_market_only"):
        return any(batch.rows("settings").column("whole_market").to_pylist())
    return "rows_from" not in meta or batch.has_rows(meta["rows_from"])


def _columns(model: dict[str, Any]) -> dict[str, str]:
    return {name: column["data_type"] for name, column in model["columns"].items()}
