"""Reads the input rows that a version keeps, as inputs from which the version can be settled again."""

from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pjm_settle_engine.store.layout import Version
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_transforms.basics.acceptance import Acceptance
from pjm_settle_transforms.basics.calendar import day_bounds, day_of
from pjm_settle_transforms.days.inputs import Availability, Inputs
from pjm_settle_transforms.input_rows import from_stored, is_timed, no_rows
from pjm_settle_transforms.pricing.breaker import from_evidence
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import Rulebook
from pjm_settle_transforms.tables.columns import TEXT, numbers


def rulebook_of(version: Version) -> Rulebook:
    manifest = version.manifest()
    return Rulebook(name=manifest.rulebook, **manifest.settings)


def kept_tables(manifest: Manifest) -> list[str]:
    return [Path(name).stem for name in manifest.files if name.startswith("inputs/") and name.endswith(".parquet")]


def kept_columns(version: Version, table: str, names: list[str] | None = None) -> pa.Table:
    """Reads the named columns, or all, of the rows that a version keeps of a table. They have their stored names."""
    text = [field.name for field in no_rows(table).schema if field.type == TEXT]
    # By an open file, since Arrow would take some paths for URLs.
    with (version.path / "inputs" / f"{table}.parquet").open("rb") as file:
        present = pq.read_schema(file).names
        return pq.ParquetFile(file, read_dictionary=[name for name in text if name in present]).read(names)


class StoredInputs(Inputs):
    holds_only_winners = True

    def __init__(self, version: Version) -> None:
        self._version = version
        self._context = version.context()
        self._tables = {
            name: from_stored(name, kept_columns(version, name)) for name in kept_tables(version.manifest())
        }

    def rows(self, table: str, day: date | None = None, nodes: np.ndarray | None = None) -> pa.Table:
        rows = self._tables.get(table, no_rows(table))
        if day is None or not is_timed(table) or not rows.num_rows:
            return rows
        (start, end), intervals = day_bounds(day), numbers(rows, "interval")
        return rows.filter((intervals >= start) & (intervals < end))

    def days(self, table: str) -> list[date]:
        return sorted({day_of(interval) for interval in np.unique(numbers(self.rows(table), "interval"))})

    def availability(self) -> Availability:
        return Availability(**self._context["availability"])

    def needs_real_time(self) -> bool:
        return self._context.get("needs_real_time", True)

    def accepted_doubts(self) -> list[Acceptance]:
        return [Acceptance.from_stored(entry) for entry in self._context.get("accept", [])]

    def history(self) -> History:
        evidence = self._context["breakers"]
        return History(self, rulebook_of(self._version), lambda market: from_evidence(market, evidence.get(market)))
