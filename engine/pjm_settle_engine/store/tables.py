"""The published tables. Their names and columns are a promise: add to them, and never rename or remove.

Those that dbt computes are declared in its YAML, by `meta.published`, `meta.order` and each column's `data_type`.
Those that the store itself records are declared here. Imports nothing heavy.
"""

from dataclasses import dataclass
from pathlib import Path

import yaml

from pjm_settle_engine.installation import DBT_PROJECT


def quoted(text: str | Path) -> str:
    """Writes text as an SQL literal, for the places where DuckDB takes no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


@dataclass(frozen=True)
class Table:
    """A published table: the columns that follow `operating_day` and `version`, and the columns that order its rows."""

    order: str
    columns: dict[str, str]

    def cast_columns(self) -> str:
        return ", ".join(f'cast("{name}" as {kind}) as "{name}"' for name, kind in self.columns.items())


def _published_models() -> dict[str, Table]:
    # Every command starts with this, and libyaml is ten times as quick as the loader in Python.
    loader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
    tables = {}
    for path in sorted((DBT_PROJECT / "models").rglob("*.yml")):
        for model in yaml.load(path.read_bytes(), loader).get("models", []):
            meta = model.get("config", {}).get("meta", {})
            if meta.get("published"):
                columns = {column["name"]: column["data_type"].upper() for column in model["columns"]}
                del columns["operating_day"]
                tables[model["name"]] = Table(", ".join(f'"{name}"' for name in meta["order"]), columns)
    return dict(sorted(tables.items()))


TABLES = _published_models()

# What the store records of each version.
RECORDS = {
    "versions": Table(
        "version",
        {
            "status": "VARCHAR",
            "warnings": "VARCHAR",
            "rulebook": "VARCHAR",
            "whole_market": "BOOLEAN",
            "rulebook_settings": "VARCHAR",
            "product_version": "VARCHAR",
            "input_hashes": "VARCHAR",
            "published_at_utc": "TIMESTAMPTZ",
            "is_latest": "BOOLEAN",
            "stale": "VARCHAR",
        },
    ),
    "doubts": Table(
        "code, message", {"code": "VARCHAR", "message": "VARCHAR", "accepted": "BOOLEAN", "reason": "VARCHAR"}
    ),
    "nodes": Table("pnode_id", {"pnode_id": "BIGINT", "name": "VARCHAR"}),
}
