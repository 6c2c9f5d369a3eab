"""The slow work that the workers do. Each task calls what the matching command calls, and returns data that pickles.

The server imports this module too, so Dagster and dbt are imported only inside the tasks that need them.
"""

import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from pjm_settle.analysis.checking import FilesCheck, check_days, check_files, require_days_to_settle
from pjm_settle.analysis.compare.results import RulebookComparison
from pjm_settle.analysis.file_changes import Effect, effects_of
from pjm_settle.workbench.background.worker import Progress, describe_error
from pjm_settle.workbench.editing import inputs_folder, resources_file
from pjm_settle.workbench.editing.steps import Step
from pjm_settle_engine.catalog.catalog import Catalog, catalog_in, signatures
from pjm_settle_engine.catalog.position_days import position_days
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.states import DayState, day_state
from pjm_settle_engine.store.stored_inputs import rulebook_of
from pjm_settle_transforms.basics.calendar import consecutive, days_between
from pjm_settle_transforms.input_rows import as_stored
from pjm_settle_transforms.reading.opening.folder import is_hidden
from pjm_settle_transforms.reading.previews import entries_written_for
from pjm_settle_transforms.rulebook import Rulebook


@dataclass(frozen=True)
class FolderReading:
    """What the pages need to know about the inputs folder."""

    check: FilesCheck
    # The days on which the user holds a position.
    days: list[date]
    # The rows of the resources table, each with its cells by stored column name.
    resources: list[dict[str, Any]]
    # The rows of that table that could not be read, with their cells as they were typed.
    unread_resources: list[dict[str, Any]]
    node_names: dict[int, str]
    # For each file with no description, the pattern of a description that was written for the same headings.
    lookalikes: dict[str, str]


@dataclass(frozen=True)
class DayForecast:
    """What settling a day would give, from the files as they are now."""

    day: date
    status: str
    warnings: list[str]
    problems: list[str]
    # A hash of the rows and rules that the day's result would rest on, and those rules' settings.
    basis: str
    settings: dict[str, Any]

    def is_due(self, state: DayState) -> bool:
        """Says whether settling the day would succeed, and would replace a missing, stale or outdated version."""
        if self.problems:
            return False
        if state.manifest is None or state.stale:
            return True
        return state.manifest.settings == self.settings and not state.manifest.rests_on(self.basis)


@dataclass
class RunResult:
    outcomes: list[Outcome] = field(default_factory=list)
    # The error that ended the run early. The days that were published before the error stay published.
    stopped_by: str | None = None
    # If the user chose no rulebook, a note that `three-tier` would price some of the days another way.
    note: str | None = None


@dataclass(frozen=True)
class WhatIf:
    rulebooks: list[Rulebook]
    comparison: RulebookComparison
    chart_svg: bytes


def fingerprint(inputs: Path) -> object:
    """Gives a value that changes whenever a file in the folder does. It reads no file's content."""
    visible = sorted(path for path in inputs.iterdir() if not is_hidden(path.name))
    # A file that is not read has no signature, but a page may still show it.
    others = [*filter(Path.is_file, visible), *inputs_folder.files_in(inputs / inputs_folder.UNDECIDED)]
    return signatures(inputs), visible, [(path, path.stat().st_mtime_ns, path.stat().st_size) for path in others]


def read_folder(inputs: Path, store: Store, progress: Progress) -> FolderReading:
    catalog = catalog_in(store, inputs, progress)
    names = {node: facts.name for node, facts in catalog.nodes().items()}
    resources = as_stored(catalog.rows("resources")).to_pylist()
    check = check_files(catalog)
    unread = resources_file.unread_rows(inputs, resources, [file.file for file in check.unread])
    return FolderReading(check, position_days(catalog), resources, unread, names, _lookalikes(catalog))


def _lookalikes(catalog: Catalog) -> dict[str, str]:
    """Finds the files that have no description, and most likely need one that another file has.

    Many files have the usual headings. So one that can be read must also be named like the other, but for its numbers.
    """
    found = {}
    for file in catalog.entries:
        if catalog.settings.of_file(file.name).entries or not inputs_folder.can_be_described(file.name):
            continue
        likely = [
            entry
            for entry in catalog.settings.files
            if not file.parts or _letters(entry.match.partition(":")[0]) == _letters(file.name)
        ]
        if entries := entries_written_for(catalog.folder / file.name, file.name, likely):
            found[file.name] = entries[-1].match
    return found


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name.casefold()))


def effects(
    inputs: Path, store: Store, steps: dict[str, Step], rules: Rulebook, progress: Progress
) -> dict[str, list[Effect]]:
    """Finds what each of the steps would do, if it alone were taken."""
    before, found = catalog_in(store, inputs, progress), {}
    for choice, step in steps.items():
        with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
            stand_ins: dict[str, Path | None] = {}
            for name, content in step.contents.items():
                if isinstance(content, bytes):
                    draft = Path(scratch) / Path(name).name
                    draft.write_bytes(content)
                    content = draft
                stand_ins[name] = content
            after = catalog_in(store, inputs, progress, stand_ins)
            progress("Checking the days that it touches")
            found[choice] = effects_of(before, after, partial(by_rulebook, store, for_new_days=rules))
    return found


def by_rulebook(store: Store, days: list[date], for_new_days: Rulebook) -> dict[Rulebook, list[date]]:
    """Groups days by the rulebook to settle them under. A day that has been settled keeps its rulebook."""
    days_under = defaultdict(list)
    for day in days:
        latest = store.latest(day)
        days_under[rulebook_of(latest) if latest and latest.readable_manifest() else for_new_days].append(day)
    return days_under


def forecast_days(
    inputs: Path, store: Store, month: BillingPeriod, rules: Rulebook, progress: Progress
) -> list[DayForecast]:
    """Checks each day of the month that has a position or a version, under the rulebook that it would be settled by."""
    catalog = catalog_in(store, inputs, progress)
    days = sorted(day for day in {*position_days(catalog), *store.days(month.first, month.last)} if day in month)
    if catalog.entries:
        catalog.require_sound()
    return _forecasts(catalog, store, days, rules, progress)


def changed_days(inputs: Path, store: Store, rules: Rulebook, progress: Progress) -> list[date]:
    """Finds the settled days, of any month, that the files no longer give.

    A day that is known to read what it did is not checked again. Nor is a day whose files have all been put away.
    """
    from pjm_settle_engine.run.planning import Planner

    catalog = catalog_in(store, inputs, progress)
    if not catalog.entries:
        return []
    catalog.require_sound()
    planner, days = Planner(catalog, store, rules, unattended=True), []
    in_files = {*position_days(catalog), *catalog.days("da_lmps"), *catalog.days("rt_lmps")}
    for day in sorted(in_files.intersection(store.days())):
        progress(f"Looking at {day}")
        if not planner.reads_the_same(day):
            days.append(day)
    forecasts = _forecasts(catalog, store, days, rules, progress)
    return [one.day for one in forecasts if one.problems or one.is_due(day_state(store, one.day))]


def _forecasts(
    catalog: Catalog, store: Store, days: list[date], rules: Rulebook, progress: Progress
) -> list[DayForecast]:
    forecasts = []
    for rulebook, its_days in by_rulebook(store, days, rules).items():
        for check in check_days(catalog, rulebook, its_days, with_basis=True, progress=progress):
            forecasts.append(
                DayForecast(check.day, check.status, check.warnings, check.problems, check.basis, rulebook.settings())
            )
    return sorted(forecasts, key=lambda forecast: forecast.day)


def settle(
    inputs: Path, store: Store, days: list[date], rules: Rulebook, keep_rulebooks: bool, progress: Progress
) -> RunResult:
    """Settles the days, or every day with a position if `days` is empty.

    Each stretch of consecutive days under one rulebook is one Dagster run. With `keep_rulebooks`, `rules` applies only
    to days that have no version yet.
    """
    from pjm_settle_engine.run.rulebook_note import rulebook_note
    from pjm_settle_orchestration.runner import each_outcome

    progress("Starting")
    if not days:
        days = require_days_to_settle(catalog_in(store, inputs, progress))
    days_under = by_rulebook(store, days, rules) if keep_rulebooks else {rules: days}
    result = RunResult()
    try:
        for rulebook, its_days in days_under.items():
            for first, last in consecutive(its_days):
                for outcome in each_outcome(inputs, store, days_between(first, last), rulebook, progress):
                    result.outcomes.append(outcome)
    except Exception as error:
        result.stopped_by = describe_error(error)
    result.outcomes.sort(key=lambda outcome: outcome.day)
    result.note = rulebook_note(result.outcomes, rules, inputs)
    return result


def compare(inputs: Path, store: Store, days: list[date], rulebooks: dict[str, Rulebook], progress: Progress) -> WhatIf:
    from pjm_settle.analysis.compare.settling import compare_rulebooks
    from pjm_settle.presentation.charts import draw_comparison

    comparison = compare_rulebooks(catalog_in(store, inputs, progress), days, rulebooks, progress)
    if not comparison.days:
        return WhatIf(list(rulebooks.values()), comparison, b"")
    progress("Drawing the chart")
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        chart = Path(scratch) / "chart.svg"
        draw_comparison(comparison, chart)
        return WhatIf(list(rulebooks.values()), comparison, chart.read_bytes())
