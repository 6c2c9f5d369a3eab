"""The step that reads the inputs folder: an asset for its files, and one for each declared table."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.progress import Progress
from pjm_settle_engine.store.attempts import record_stop
from pjm_settle_orchestration.assets.keys import FILES, PULLED, input_key
from pjm_settle_orchestration.assets.steps import output_name, step
from pjm_settle_orchestration.resources import Folders, as_failures
from pjm_settle_orchestration.run_tags import days_of_run
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import at_most
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.declarations import InputTable

_FILES_SPEC = dg.AssetSpec(
    FILES, deps=[PULLED], group_name="files", kinds={"python"}, description="Every file of the inputs folder."
)
FILES_ARE_SOUND = dg.AssetCheckSpec(
    "files_are_sound",
    asset=FILES,
    blocking=True,
    description="Every file is recognised and whole, and no bad row leaves its day in doubt.",
)
_ROWS_PASS = "rows_pass_schema"


def input_tables() -> dg.AssetsDefinition:
    by_key = {input_key(table.name): table for table in INPUT_TABLES.values()}

    def read_files(
        context: dg.OpExecutionContext, folders: Folders, progress: dg.ResourceParam[Progress]
    ) -> Iterator[Any]:
        """Reads each new or changed file of the inputs folder, and validates it with pandera."""
        assets, checks = context.selected_asset_keys, context.selected_asset_check_keys
        with as_failures():
            catalog = folders.catalog(progress)
        if FILES in assets:
            yield dg.Output(None, output_name(FILES), metadata={"files": len(catalog.entries)})
        yield from (_table_as_read(catalog, table) for key, table in by_key.items() if key in assets)
        for key, table in by_key.items():
            if dg.AssetCheckKey(key, _ROWS_PASS) in checks and any(part.table == table.name for part in catalog.parts):
                yield _schema_check(catalog, table)
        if FILES_ARE_SOUND.key in checks:
            why = catalog.why_unsound()
            if why and FILES in assets:
                record_stop(folders.open_store(), days_of_run(context.run), catalog.read_at, why)
            yield dg.AssetCheckResult(
                asset_key=FILES, check_name=FILES_ARE_SOUND.name, passed=not why, description=why or None
            )

    specs = [_FILES_SPEC, *map(_table_spec, by_key.values())]
    return step(read_files, specs, after=[PULLED], checks=[FILES_ARE_SOUND, *map(_schema_check_spec, by_key)])


def _table_spec(table: InputTable) -> dg.AssetSpec:
    columns = [dg.TableColumn(column.name, column.kind) for column in table.columns]
    source = f"PJM's {table.feed}, or files like it" if table.feed else f"your files of {table.layout}"
    return dg.AssetSpec(
        input_key(table.name),
        deps=[FILES],
        group_name="pjm_inputs" if table.feed else "own_inputs",
        kinds={"pandera"},
        description=f"The rows of {table.name}, read from {source}.",
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
    )


def _schema_check_spec(key: dg.AssetKey) -> dg.AssetCheckSpec:
    description = "Every row passes the table's pandera schema. A bad row refuses only the days that would use it."
    return dg.AssetCheckSpec(_ROWS_PASS, asset=key, description=description)


def _table_as_read(catalog: Catalog, table: InputTable) -> dg.AssetMaterialization:
    parts = [part for part in catalog.parts if part.table == table.name]
    facts: dict[str, int | str] = {"dagster/row_count": sum(part.rows for part in parts), "files": len(parts)}
    if days := catalog.days(table.name):
        facts["days"] = describe_days(days)
    return dg.AssetMaterialization(input_key(table.name), metadata=facts)


def _schema_check(catalog: Catalog, table: InputTable) -> dg.AssetCheckEvaluation:
    """The catalog puts each file through pandera when it first reads it, and remembers what failed."""
    parts = [part for part in catalog.parts if part.table == table.name]
    bad_rows = sum(part.bad_rows for part in parts)
    problems = at_most([fault for part in parts for fault in part.faults])
    return dg.AssetCheckEvaluation(
        asset_key=input_key(table.name),
        check_name=_ROWS_PASS,
        passed=bad_rows == 0,
        # A warning lets the other days go on.
        severity=dg.AssetCheckSeverity.WARN,
        metadata={"bad_rows": bad_rows, "problems": "\n".join(problems) or "none"},
    )
