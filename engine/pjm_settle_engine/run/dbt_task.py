"""The part of the dbt step that may run in a second process. It imports neither the rules nor the kernels."""

import tempfile
import uuid
from datetime import date
from pathlib import Path
from typing import Any

from pjm_settle_engine.dbt.batch import Batch
from pjm_settle_engine.dbt.staged_files import BatchOnDisk, DayOnDisk
from pjm_settle_engine.dbt.warehouse import BuildFailed, Warehouse
from pjm_settle_engine.progress import Progress
from pjm_settle_engine.run import handover
from pjm_settle_engine.run.handover import BuiltDay

# The result for each day, and dbt's result for each test that it ran.
Results = tuple[dict[date, BuiltDay], list[dict[str, Any]]]


def build(scratch: Path, days: list[DayOnDisk], progress: Progress) -> Results:
    """Starts dbt once if all the days pass. If not, it tries them in halves, so that no day holds up the others."""
    built: dict[date, BuiltDay] = {}
    test_events: list[dict[str, Any]] = []
    to_build = [days]
    while to_build:
        group = to_build.pop(0)
        with Warehouse(BatchOnDisk(scratch, group), progress) as warehouse:
            try:
                warehouse.build()
                built |= _write_tables(warehouse, {one.day: _new_folder(scratch) for one in group})
            except BuildFailed as failure:
                if len(group) > 1:
                    to_build += [group[: len(group) // 2], group[len(group) // 2 :]]
                else:
                    why = f"the settlement failed its own checks ({failure}).\nPlease report this, with its inputs."
                    built[group[0].day] = BuiltDay(_new_folder(scratch), models=[], problem=why)
            test_events += warehouse.test_events
    return built, test_events


def _new_folder(scratch: Path) -> Path:
    folder = scratch / uuid.uuid4().hex[:12]
    folder.mkdir()
    return folder


def _write_tables(warehouse: Warehouse, folders: dict[date, Path]) -> dict[date, BuiltDay]:
    rows, totals = warehouse.write_tables(folders), warehouse.totals()
    return {
        day: BuiltDay(folder, warehouse.models_of(day), handover.hashes_in(folder), rows[day], totals[day])
        for day, folder in folders.items()
    }


def warm_up() -> None:
    """Builds one empty model, because dbt and DuckDB load much of their code only when they are first used."""
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch, Warehouse(Batch(Path(scratch))) as warehouse:
        warehouse.run_dbt("build", ["prices"])
