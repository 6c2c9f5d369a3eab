"""A day's version in the making: its folder in scratch, and what its manifest will say."""

import uuid
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.files import sha256_of
from pjm_settle_engine.run.planning import outcome_of, results_code
from pjm_settle_engine.store.format_2.writing import write_kept_rows
from pjm_settle_engine.store.layout import FORMAT
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.days.staged import Staged
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.tables.columns import distinct


@dataclass(frozen=True)
class Draft:
    folder: Path
    staged: Staged
    outcome: Outcome
    # It lacks what only dbt's tables can tell.
    manifest: Manifest

    def finished_manifest(self, rows: dict[str, int], totals: dict[str, list[str]]) -> Manifest:
        """Once its tables are written."""
        files = sorted(path for path in self.folder.rglob("*") if path.is_file())
        hashes = {path.relative_to(self.folder).as_posix(): sha256_of(path) for path in files}
        return replace(
            self.manifest,
            published_at_utc=datetime.now(UTC).isoformat(timespec="microseconds"),
            results=hashes.get("settlement_lines.parquet", ""),
            totals=totals,
            rows=self.manifest.rows | rows,
            files=hashes,
        )

    def published(self, latest: Manifest, is_new: bool, models: list[str]) -> Outcome:
        if is_new or latest.rests_on(self.manifest.basis):
            return replace(self.outcome, state="published" if is_new else "unchanged", manifest=latest, models=models)
        overtaken = "Another run has read the inputs since this one did, so its version stands."
        return Outcome(self.staged.day, "unchanged", latest, [*latest.warnings, overtaken], doubts=latest.doubts)


def start_draft(prepared: PreparedDay, catalog: Catalog, scratch: Path) -> Draft:
    """Writes the day's input rows at once, so that they need not stay in memory until its batch is built."""
    folder = scratch / f"{prepared.day}-{uuid.uuid4().hex}"
    rows = write_kept_rows(prepared, folder)
    sources = {source for used in prepared.used.values() for source in distinct(used, "file")}
    manifest = Manifest(
        operating_day=str(prepared.day),
        version=0,
        status=prepared.status,
        warnings=prepared.warnings,
        rulebook=prepared.rules.name,
        settings=prepared.rules.settings(),
        product_version=__version__,
        published_at_utc="",
        inputs_read_at_utc=catalog.read_at.isoformat(timespec="microseconds"),
        input_hashes=catalog.hashes(sources),
        basis=prepared.basis,
        results="",
        code=results_code(),
        totals={},
        rows=rows,
        files={},
        format=FORMAT,
        doubts=prepared.doubts,
        families=prepared.families,
    )
    return Draft(folder, prepared.staged, outcome_of(prepared), manifest)
