"""Chooses the dbt models and tests that a batch needs. Each takes as long to start with no rows as with some."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from pjm_settle_engine.dbt import project
from pjm_settle_engine.dbt.batch import StagedDays
from pjm_settle_transforms.families import FAMILIES, STAGED_TABLES


@dataclass(frozen=True)
class Selection:
    families: list[str]
    models: list[str]
    tests: list[str]
    # The columns and types of each model that is not run, because it would be empty.
    skipped: dict[str, dict[str, str]]


def select_nodes(batch: StagedDays) -> Selection:
    """Chooses the nodes for a batch."""
    return nodes_for(frozenset(table for table in STAGED_TABLES if batch.has_rows(table)), batch.is_whole_market)


@cache
def nodes_for(tables: frozenset[str], is_whole_market: bool) -> Selection:
    """Chooses the nodes for days that have rows in those staged tables.

    A test runs if any model that it reads runs. So a test still notices rows that a skipped model should have had.
    """
    families = [family.name for family in FAMILIES if any(table.name in tables for table in family.staged)]
    nodes = project.manifest_json()["nodes"]
    models = {key: node for key, node in nodes.items() if node["resource_type"] == "model"}
    needed = {key for key, model in models.items() if _is_needed(model, tables, is_whole_market, families)}
    tests = [node for node in nodes.values() if node["resource_type"] == "test"]
    return Selection(
        families,
        [model["name"] for key, model in models.items() if key in needed],
        [test["name"] for test in tests if needed.intersection(test["depends_on"]["nodes"])],
        {model["name"]: _columns(model) for key, model in models.items() if key not in needed},
    )


def _is_needed(model: dict[str, Any], tables: frozenset[str], is_whole_market: bool, families: list[str]) -> bool:
    folders = model["fqn"][1:-1]
    if folders[:1] == ["families"] and folders[1] not in families:
        return False
    meta = model["config"]["meta"]
    if meta.get("whole_market_only"):
        return is_whole_market
    return "rows_from" not in meta or meta["rows_from"] in tables


def _columns(model: dict[str, Any]) -> dict[str, str]:
    return {name: column["data_type"] for name, column in model["columns"].items()}
