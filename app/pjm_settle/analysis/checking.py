"""Checks an inputs folder without settling it: how each file is read, and the status that `run` would give each day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from pjm_settle_engine.catalog.cache import CachedPart, Entry
from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.catalog.position_days import position_days
from pjm_settle_transforms.basics.doubts import RaisedDoubt
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.prepare import Preparer, Refusal
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.reading.energy_totals import holds_energy, mwh_by_resource, resource_in
from pjm_settle_transforms.reading.outcome.contents import Reading
from pjm_settle_transforms.rulebook import Rulebook


@dataclass(frozen=True)
class FileCheck:
    """Describes the rows that one file, sheet or archive member gives to one input table."""

    # `source` names the sheet or member too, where there is one. `file` is the path inside the inputs folder.
    source: str
    file: str
    table: str
    rows: int
    bad_rows: int
    days: list[date]
    how: Reading
    # The energy in the file, by resource and day. A wrong unit shows here as a factor of 1,000.
    mwh: dict[str, dict[date, float]]
    faults: list[str]

    @property
    def resources(self) -> set[str]:
        """Names the resources whose energy the file gives."""
        is_by_resource = "resource_id" in INPUT_TABLES[self.table].key
        return {resource_in(self.table, label) for label in self.mwh if is_by_resource}


@dataclass(frozen=True)
class UnreadFile:
    """A file that looks like an input but could not be read. It stops every run."""

    file: str
    problems: list[str]
    # The `[[files]]` entry for pjm-settle.toml that would most likely make the file readable.
    suggested: dict[str, Any] | None


@dataclass(frozen=True)
class PassedOverFile:
    """A file, sheet or archive member that is not an input, with the reason."""

    source: str
    why: str

    @property
    def file(self) -> str:
        """Gives the file's own name. The `source` of a sheet or an archive's member is `file:part`."""
        return self.source.partition(":")[0]

    @property
    def is_statement(self) -> bool:
        return "statement" in self.why


@dataclass(frozen=True)
class FilesCheck:
    """All that `check_files` finds in a folder."""

    files: list[FileCheck]
    # The files that are PJM's list of nodes.
    node_lists: list[str]
    unread: list[UnreadFile]
    passed_over: list[PassedOverFile]
    # Problems stop every run. Faults are bad rows, which refuse only the days that use them.
    problems: list[str]
    faults: list[str]
    warnings: list[str]
    has_positions: bool
    # What the user must still add before a new folder can be settled.
    next_steps: list[str]


@dataclass(frozen=True)
class DayCheck:
    """The status that settling a day would give it."""

    day: date
    # firm, provisional or refused.
    status: str
    doubts: list[RaisedDoubt] = field(default_factory=list)
    # These include the warning of each doubt.
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    has_bad_rows: bool = False
    # The hash of the rows and rules that a version would rest on. It is empty unless `with_basis` was given.
    basis: str = ""


def _file_check(catalog: Catalog, entry: Entry, part: CachedPart) -> FileCheck:
    mwh: dict[str, dict[date, float]] = {}
    if holds_energy(part.table):
        for day in part.days():
            for resource, total in mwh_by_resource(part.table, catalog.block(entry, part, str(day))).items():
                mwh.setdefault(resource, {})[day] = total
    faults = catalog.faults_of(part)
    return FileCheck(part.source, entry.name, part.table, part.rows, part.bad_rows, part.days(), part.how, mwh, faults)


def _has_positions(catalog: Catalog) -> bool:
    try:
        catalog.require_positions()
    except SettleError:
        return False
    return True


def _next_steps(catalog: Catalog) -> list[str]:
    """Tells the user which of resources, quantities and prices the folder still lacks."""
    filled = {part.table for part in catalog.parts if part.rows}
    empty = {part.table: part.source for part in reversed(catalog.parts) if part.table not in filled}

    def fill_in(table: str) -> str:
        template = INPUT_TABLES[table].template
        assert template
        if table in empty:
            return f"Fill in {empty[table]}"
        return f"Add {template.file}, which `pjm-settle init` writes"

    steps = []
    if not _has_positions(catalog):
        steps.append(f"{fill_in('resources')}: a row for each resource, with its account, kind and pnode_id.")
    if not position_days(catalog) and not filled & {"hedges", "ftrs"}:
        steps.append(
            f"{fill_in('schedules')}: each resource's da_mw and meter_mw. Or add your meter files as they are."
        )
    if "da_lmps" not in filled:
        steps.append("Add PJM's day-ahead prices, da_hrl_lmps, as downloaded. Or run `pjm-settle pull`.")
    if "rt_lmps" not in filled and catalog.needs_real_time():
        steps.append("Add PJM's real-time prices, rt_fivemin_hrl_lmps or rt_hrl_lmps. Or run `pjm-settle pull`.")
    return steps


def check_files(catalog: Catalog) -> FilesCheck:
    problems = catalog.problems()
    return FilesCheck(
        [_file_check(catalog, entry, part) for entry in catalog.entries for part in entry.parts],
        [source for entry in catalog.entries for source in entry.node_lists],
        [
            UnreadFile(entry.name, catalog.problems_of(entry), catalog.suggestion_for(entry))
            for entry in catalog.entries
            if entry.problems
        ],
        [PassedOverFile(source, why) for source, why in catalog.passed_over().items()],
        problems,
        catalog.faults(),
        catalog.warnings({part.source for part in catalog.parts}),
        _has_positions(catalog),
        [] if problems else _next_steps(catalog),
    )


def require_days_to_settle(catalog: Catalog) -> list[date]:
    """Lists the days to settle when the user names none. Raises `SettleError` for bad files, or if there is no day."""
    catalog.require_sound()
    catalog.require_positions()
    if days := position_days(catalog):
        return days
    raise SettleError("The files have no day to settle. Add schedules or meter readings, and PJM's prices.")


def check_days(
    catalog: Catalog,
    rules: Rulebook,
    days: Sequence[date] | None = None,
    until: date | None = None,
    with_basis: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> list[DayCheck]:
    """Prepares each day as `run` would, but computes no dollars. Raises `SettleError` where `run` would stop.

    Without `days`, it checks every day on which the user holds a position, up to `until`.
    """
    catalog.require_sound()
    catalog.require_positions()
    if days is None:
        days = [day for day in position_days(catalog) if until is None or day <= until]
    prepare, checks = Preparer(History(catalog, rules)), []
    for n, day in enumerate(days, 1):
        progress(f"Checking days: {n:,} of {len(days):,}")
        prepared = prepare(day)
        if isinstance(prepared, Refusal):
            checks.append(DayCheck(day, "refused", problems=prepared.problems, has_bad_rows=prepared.has_bad_rows))
        else:
            basis = prepared.basis if with_basis else ""
            checks.append(DayCheck(day, prepared.status, prepared.doubts, prepared.warnings, basis=basis))
    return checks
