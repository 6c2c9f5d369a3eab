"""A batch's own DuckDB: the staged tables go in, dbt builds and tests the models, and the tables come out."""

import itertools
import json
import os
import re
import shutil
import uuid
from collections.abc import Collection, Iterator
from datetime import date
from pathlib import Path
from typing import Any, Self

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_engine.dbt import project
from pjm_settle_engine.dbt.batch import StagedDays
from pjm_settle_engine.dbt.selection import nodes_for, select_nodes
from pjm_settle_engine.progress import Counted, Progress
from pjm_settle_engine.store import format_2
from pjm_settle_engine.store.format_2.encoding import write_table
from pjm_settle_engine.store.tables import TABLES, quoted
from pjm_settle_transforms.families import STAGED_TABLES

BUILDING = "Settling in dbt, models and tests"
_MEMORY_FOR_EACH_CORE, _MEMORY_FOR_EACH_BYTE_NEEDED = 100_000_000, 4
_SETTINGS = {
    "TimeZone": "UTC",
    "preserve_insertion_order": False,
    # DuckDB would otherwise keep in memory every file that it reads.
    "enable_external_file_cache": False,
}
# The kinds of DuckDB error that a day's own values can cause. dbt passes on only an error's text.
_CAUSED_BY_VALUES = re.compile(r"^\s*(Conversion|Out of Range) Error: ", re.MULTILINE)


class BuildFailed(Exception):
    """The batch's own rows are at fault: a test found rows, or a value is too large for a model."""


class Warehouse:
    """With several parts, each staged table and model shows only the part that the DuckDB variable `part` names.

    dbt_project/macros/parts.sql sets that variable to each part in turn.
    """

    def __init__(self, batch: StagedDays, progress: Progress = lambda _: None) -> None:
        self.batch, self._progress, self._name = batch, progress, uuid.uuid4().hex[:12]
        self._scratch = batch.scratch.absolute() / self._name
        self._scratch.mkdir()
        self.db = duckdb.connect(f":memory:{self._name}/memory")
        for name, value in (_SETTINGS | {"temp_directory": str(self._scratch / "spill")}).items():
            self.db.execute(f"set global {name} = {quoted(str(value))}")
        self.db.execute("set enable_progress_bar = false; create schema staged; create schema parts; use staged")
        self._parts = range(len(batch.parts))
        if len(self._parts) > 1:
            # The finished parts of each table then go to disk, in the temporary directory.
            least = _MEMORY_FOR_EACH_CORE * max(2, os.cpu_count() or 1)
            limit = max(least, _MEMORY_FOR_EACH_BYTE_NEEDED * batch.bytes_needed)
            self.db.execute(f"set global memory_limit = '{limit}B'")
        for table in STAGED_TABLES:
            self._show_staged(table)
        self.db.execute("use main")
        # The models that ran, and dbt's result for each test, as its structured log gives it.
        self.models: list[str] = []
        self.test_events: list[dict[str, Any]] = []

    def _show_staged(self, table: str) -> None:
        """Makes a staged table a view, so that its rows stay where they are."""
        if len(self._parts) == 1 or not self.batch.has_rows(table):
            self.batch.rows_of_part(self.db, table, 0).create_view(table)
            return
        for part in self._parts:
            self.batch.rows_of_part(self.db, table, part).create_view(f"{table}_{part}")
        self.db.execute(
            f"create view {table} as from query_table('staged.{table}_' || coalesce(getvariable('part'), 0))"
        )

    def _each_part(self) -> Iterator[int]:
        for part in self._parts:
            self.db.execute(f"set variable part = {part}")
            yield part

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.db.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def build(self) -> None:
        """Builds and tests the models. Afterwards every model can be read, and one that was not needed is empty."""
        selection = select_nodes(self.batch)
        for name, columns in selection.skipped.items():
            listed = ", ".join(f'"{column}" {kind}' for column, kind in columns.items())
            self.db.execute(f"create table {name} ({listed})")
        self.run_dbt("build", {*selection.models, *selection.tests}, families=selection.families)
        self.models = selection.models

    def models_of(self, day: date) -> list[str]:
        """Names the models that could have rows on one day of the batch."""
        return nodes_for(frozenset(self.batch.tables_of(day)), self.batch.is_whole_market).models

    def run_dbt(self, command: str, nodes: Collection[str], **variables: object) -> None:
        """Runs the named models and tests. Raises `BuildFailed` if the rows are at fault, and
        otherwise `DbtStopped`.
        """
        from dbt_common.events.functions import msg_to_dict

        finished = itertools.count(1)

        def on_event(event: Any) -> None:
            if event.info.name == "NodeFinished":
                self._progress(Counted.of(BUILDING, next(finished), len(nodes)))
            if event.info.name == "LogTestResult":
                self.test_events.append(msg_to_dict(event))

        variables |= {"database": self._name, "parts": len(self._parts)}
        flags = ["--vars", json.dumps(variables), "--no-write-json", "--no-populate-cache"]
        # dbt goes through every node for each name that it is given, and only once for a tag.
        manifest = project.parsed_manifest()
        for node in manifest.nodes.values():
            if node.name in nodes:
                node.tags.append("chosen")
        flags += ["--select", "tag:chosen", "--indirect-selection", "empty"]
        result = project.invoke([command, *flags], self._scratch, manifest, on_event)
        if result.success:
            return
        failed = [node for node in result.result if node.status in ("error", "fail")]
        for node in failed:
            if node.status == "error" and not _CAUSED_BY_VALUES.search(node.message or ""):
                raise project.DbtStopped(f"{node.node.name}: {node.message}")
        raise BuildFailed("; ".join(f"{node.node.name}: {node.message}" for node in failed))

    def write_tables(self, folders: dict[date, Path]) -> dict[date, dict[str, int]]:
        """Writes each day's rows of each stored table into the day's folder, and counts them. An empty table gets no
        file.
        """
        counts: dict[date, dict[str, int]] = {day: {} for day in folders}
        for name in TABLES:
            if name in self.models and name not in format_2.VIEWS:
                for day, rows in self._rows_by_day(name):
                    write_table(rows, folders[day] / f"{name}.parquet")
                    counts[day][name] = rows.num_rows
        return counts

    def _rows_by_day(self, name: str) -> Iterator[tuple[date, pa.Table]]:
        for _ in self._each_part():
            rows = self.db.sql(published_rows(name)).to_arrow_table()
            days = rows.column("operating_day")
            for day in days.unique():
                yield day.as_py(), rows.filter(pc.equal(days, day))

    def totals(self) -> dict[date, dict[str, list[str]]]:
        """Gives two totals by day and account: the PJM bill, and the contracts outside that bill."""
        query = """select operating_day, account,
            coalesce(sum(amount) filter (on_pjm_bill), 0), coalesce(sum(amount) filter (not on_pjm_bill), 0)
            from settlement_lines group by all"""
        totals: dict[date, dict[str, list[str]]] = {day: {} for part in self.batch.parts for day in part}
        for _ in self._each_part():
            for day, account, pjm_bill, contracts in self.db.execute(query).fetchall():
                totals[day][account] = [str(pjm_bill), str(contracts)]
        return totals


def published_rows(name: str) -> str:
    return f"select operating_day, {TABLES[name].cast_columns()} from {name}"
