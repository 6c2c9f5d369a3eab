"""Stages the demo's days into the DuckDB file that plain `dbt build` uses in dbt_project/.

python tools/stage_demo.py
"""

import tempfile
from pathlib import Path

import duckdb

from pjm_settle import demo
from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.dbt.batch import Batch
from pjm_settle_engine.installation import DBT_PROJECT
from pjm_settle_transforms.families import STAGED_TABLES
from pjm_settle_transforms.prepare import Preparer, Refusal
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import load_rulebook


def stage_demo(database: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        prepare = Preparer(History(Catalog(demo.write_inputs(scratch / "demo"), scratch / "cache"), load_rulebook()))
        batch = Batch(scratch)
        for day in demo.DAYS:
            prepared = prepare(day)
            if isinstance(prepared, Refusal):
                raise SystemExit(f"The demo's {day} is refused: {prepared.problems[0]}")
            batch.staged.append(prepared.staged)
    database.parent.mkdir(exist_ok=True)
    database.unlink(missing_ok=True)
    with duckdb.connect(database) as db:
        db.execute("create schema staged")
        for name in STAGED_TABLES:
            db.from_arrow(batch.rows(name)).create(f"staged.{name}")


if __name__ == "__main__":
    stage_demo(DBT_PROJECT / "target" / "demo.duckdb")
