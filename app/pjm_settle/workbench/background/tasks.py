"""The slow work that the workers do. Each task calls what a command would, and returns data that can be pickled.

The server imports this module for its names, so Dagster and dbt are imported only inside the tasks that run them.
"""

import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from pjm_settle.analysis.checking import FilesCheck, check_days, check_files, require_days_to_settle
from pjm_settle.analysis.compare.results import RulebookComparison
from pjm_settle.workbench.background.worker import Progress, describe_error
from pjm_settle_engine.catalog.catalog import catalog_in, signatures
from pjm_settle_engine.catalog.position_days import position_days
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.states import DayState
from pjm_settle_engine.store.stored_inputs import rulebook_of
from pjm_settle_transforms.basics.calendar import consecutive, days_between
from pjm_settle_transforms.input_rows import as_stored
from pjm_settle_transforms.reading.opening.folder import is_hidden
from pjm_settle_transforms.rulebook import Rulebook


@dataclass(frozen=True)
class FolderReading:
    check: FilesCheck
    # The days that have something to settle.
    days: list[date]
    # Each row of the resources table, by stored column.
    resources: list[dict[str, Any]]
    node_names: dict[int, str]


@dataclass(frozen=True)
class DayForecast:
    """What settling a day from the files as they are would come to."""

    day: date
    status: str
    warnings: list[str]
    problems: list[str]
    # A hash of all that its results would rest on, and the rules among that.
    basis: str
    settings: dict[str, Any]

    def is_due(self, state: DayState) -> bool:
        """Whether settling it would succeed, and make a difference."""
        if self.problems:
            return False
        if state.manifest is None or state.stale:
            return True
        return state.manifest.settings == self.settings and not state.manifest.rests_on(self.basis)


@dataclass
class Settled:
    outcomes: list[Outcome] = field(default_factory=list)
    # What ended the run early. The days before that stand.
    stopped_by: str | None = None
    # That `three-tier` would price some of the days another way, if the user chose no rulebook.
    note: str | None = None


@dataclass(frozen=True)
class WhatIf:
    comparison: RulebookComparison
    chart_svg: bytes


def fingerprint(inputs: Path) -> object:
    """Changes whenever a file does, and costs no reading."""
    return signatures(inputs), {path.name for path in inputs.iterdir() if not is_hidden(path.name)}


def read_folder(inputs: Path, store: Store, progress: Progress) -> FolderReading:
    catalog = catalog_in(store, inputs, progress)
    names = {node: facts.name for node, facts in catalog.nodes().items()}
    resources = as_stored(catalog.rows("resources")).to_pylist()
    return FolderReading(check_files(catalog), position_days(catalog), resources, names)


def _by_rulebook(store: Store, days: list[date], for_new_days: Rulebook) -> dict[Rulebook, list[date]]:
    """A day that has been settled keeps its rulebook."""
    days_under = defaultdict(list)
    for day in days:
        latest = store.latest(day)
        days_under[rulebook_of(latest) if latest and latest.readable_manifest() else for_new_days].append(day)
    return days_under


def forecast_days(
    inputs: Path, store: Store, month: BillingPeriod, rules: Rulebook, progress: Progress
) -> list[DayForecast]:
    catalog = catalog_in(store, inputs, progress)
    days = sorted(day for day in {*position_days(catalog), *store.days(month.first, month.last)} if day in month)
    if catalog.entries:
        catalog.require_sound()
    forecasts = []
    for rulebook, its_days in _by_rulebook(store, days, rules).items():
        for one in check_days(catalog, rulebook, its_days, with_basis=True, progress=progress):
            forecasts.append(
                DayForecast(one.day, one.status, one.warnings, one.problems, one.basis, rulebook.settings())
            )
    return sorted(forecasts, key=lambda verdict: verdict.day)


def settle(
    inputs: Path, store: Store, days: list[date], rules: Rulebook, keep_rulebooks: bool, progress: Progress
) -> Settled:
    """One Dagster run for each stretch of days under one rulebook. With no `days`, all that the files have."""
    from pjm_settle_engine.run.rulebook_note import rulebook_note
    from pjm_settle_orchestration.runner import each_outcome

    progress("Starting")
    if not days:
        days = require_days_to_settle(catalog_in(store, inputs, progress))
    days_under = _by_rulebook(store, days, rules) if keep_rulebooks else {rules: days}
    settled = Settled()
    try:
        for rulebook, its_days in days_under.items():
            for first, last in consecutive(its_days):
                for outcome in each_outcome(inputs, store, days_between(first, last), rulebook, progress):
                    settled.outcomes.append(outcome)
    except Exception as error:
        settled.stopped_by = describe_error(error)
    settled.outcomes.sort(key=lambda outcome: outcome.day)
    settled.note = rulebook_note(settled.outcomes, rules, inputs)
    return settled


def compare(inputs: Path, store: Store, days: list[date], rulebooks: dict[str, Rulebook], progress: Progress) -> WhatIf:
    from pjm_settle.analysis.compare.settling import compare_rulebooks
    from pjm_settle.presentation.charts import draw_comparison

    comparison = compare_rulebooks(catalog_in(store, inputs, progress), days, rulebooks, progress)
    if not comparison.days:
        return WhatIf(comparison, b"")
    progress("Drawing the chart")
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        chart = Path(scratch) / "chart.svg"
        draw_comparison(comparison, chart)
        return WhatIf(comparison, chart.read_bytes())
