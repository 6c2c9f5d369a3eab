"""Writes a copy of the dbt project with a user's own priced days in it, so that `dbt build` works by hand."""

import shutil
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import duckdb

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.files import replacing
from pjm_settle_engine.installation import DBT_OUTPUT, DBT_PROJECT
from pjm_settle_engine.progress import Counted, Progress
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.days.staged import schema_of
from pjm_settle_transforms.families import STAGED_TABLES
from pjm_settle_transforms.prepare import Preparer, Refusal
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import Rulebook

# profiles.yml names this file.
DATABASE = Path("target/days.duckdb")


def stage_for_dbt(
    catalog: Catalog, days: Sequence[date], rules: Rulebook, folder: Path, progress: Progress
) -> list[Outcome]:
    """Prices the days into the database of the dbt project in `folder`, and gives the days that were refused.

    A folder that holds the project already keeps its files, with any changes that the user has made to them.
    """
    catalog.require_sound()
    catalog.require_positions()
    prepare, refused = Preparer(History(catalog, rules)), []
    _copy_project(folder)
    (folder / DATABASE).parent.mkdir(exist_ok=True)
    with replacing(folder / DATABASE) as draft, duckdb.connect(draft) as db:
        db.execute("create schema staged; use staged")
        for name, table in STAGED_TABLES.items():
            db.from_arrow(schema_of(table).empty_table()).create(name)
        for done, day in enumerate(days):
            progress(Counted.of("Pricing days", done, len(days)))
            prepared = prepare(day)
            if isinstance(prepared, Refusal):
                refused.append(Outcome(day, "refused", problems=prepared.problems))
                continue
            for name, pieces in prepared.staged.items():
                for piece in pieces:
                    db.from_arrow(piece).insert_into(name)
    return refused


def _copy_project(folder: Path) -> None:
    if (folder / "dbt_project.yml").exists() and (folder / "macros" / "parts.sql").exists():
        return
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise SettleError(f"{folder} is not empty, and does not hold pjm-settle's dbt project. Name a new folder.")
    for source in sorted(DBT_PROJECT.rglob("[!.]*")):
        name = source.relative_to(DBT_PROJECT)
        if source.is_file() and name.parts[0] not in DBT_OUTPUT:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            # Only the content is copied, because the install may be read-only.
            shutil.copyfile(source, folder / name)
