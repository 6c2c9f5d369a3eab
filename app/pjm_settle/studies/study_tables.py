"""A study as tables: for the terminal, and as rows for a file."""

import math
from collections.abc import Sequence

import pyarrow as pa

from pjm_settle.terminal import print_result, table
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import counted
from pjm_settle_transforms.study.node_prices import TruePrices
from pjm_settle_transforms.study.scenarios import (
    ADJACENT,
    METHODS,
    NOTHING_HIDDEN,
    Crossover,
    Scenario,
    Trial,
    crossover,
)

_SHORT_NAMES = {"adjacent_intervals": "adj. intervals", "adjacent_hours": "adj. hours", "day_ahead": "day-ahead"}
_COLUMNS = {
    "scenario": pa.string(),
    "operating_day": pa.date32(),
    "hours": pa.int32(),
    "method": pa.string(),
    "stretches": pa.int32(),
    "mean_absolute_error": pa.float64(),
    "correlation": pa.float64(),
    "correlated_stretches": pa.int32(),
    "day_ahead_win_share": pa.float64(),
    "pnode_id": pa.int64(),
}


def print_study(prices: TruePrices, scenarios: Sequence[Scenario], trials: dict[int, Trial]) -> None:
    print_result(
        f"The system energy price at node {prices.node}, on {counted(len(prices.days), 'day')}: "
        f"{describe_days(prices.days)}.",
        "Error is the mean absolute error over the hidden intervals, in $/MWh. Correlation is Pearson's, over the",
        "whole days that a stretch touches. The adjacent mean of February 2021 is adjacent_intervals.",
        "",
        "PJM's scenarios, as means over the days",
        _table(["Hidden", "Days"], [(scenario.name, scenario.trial) for scenario in scenarios]),
        f"With {NOTHING_HIDDEN}, day-ahead prices are set against the whole day's real-time prices.",
        "",
        "Every start hour, by length",
        _table(["Hours", "Stretches"], [(str(hours), trial) for hours, trial in trials.items()]),
    )
    every = [*(scenario.trial for scenario in scenarios), *trials.values()]
    if undefined := sum(trial.count - int(trial.correlated.sum()) for trial in every):
        print_result(
            f"Left out of the correlations: {undefined:,} of the stretches, where a whole day's price is constant."
        )
    rows = [
        [rival, *(describe_crossover(crossover(trials, rival, by_error)) for by_error in (True, False))]
        for rival in ADJACENT
    ]
    print_result("", table(["Day-ahead beats", "By error", "By correlation"], rows, text_columns=3))


def _table(headings: list[str], trials: Sequence[tuple[str, Trial]]) -> str:
    def cell(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    rows = [
        [name, f"{trial.count:,}"]
        + [cell(trial.error(method), ",.2f") for method in METHODS]
        + [cell(trial.correlation(method), ".4f") for method in METHODS]
        for name, trial in trials
    ]
    measures = [f"{measure}\n{_SHORT_NAMES[method]}" for measure in ("Error", "Correlation") for method in METHODS]
    return table([f"\n{heading}" for heading in headings] + measures, rows)


def describe_crossover(found: Crossover | None) -> str:
    if found is None:
        return "cannot be measured"
    if found.first is None:
        return "at no length"
    if found.lasting is None:
        return f"at {counted(found.first, 'hour')}, but not at the longest length"
    earlier = f" (first at {found.first})" if found.first < found.lasting else ""
    return f"from {counted(found.lasting, 'hour')} on{earlier}"


def study_rows(prices: TruePrices, scenarios: Sequence[Scenario], trials: dict[int, Trial]) -> pa.Table:
    """A row for each scenario, day and method, and then one for each length and method."""
    rows: list[tuple] = []
    for scenario in scenarios:
        for n, day in enumerate(scenario.days):
            for method, score in scenario.trial.scores.items():
                error, correlation = float(score.errors[n]), float(score.correlations[n])
                rows.append(
                    (scenario.name, day, None, method, 1, error, correlation, 1 - math.isnan(correlation), None)
                )
    for hours, trial in trials.items():
        for method in METHODS:
            measures = (trial.error(method), trial.correlation(method), int(trial.correlated.sum()))
            wins = trial.day_ahead_wins(method) if method in ADJACENT else None
            rows.append(("sweep", None, hours, method, trial.count, *measures, wins))
    named = [dict(zip(_COLUMNS, (*map(_rounded, row), prices.node), strict=True)) for row in rows]
    return pa.Table.from_pylist(named, pa.schema(_COLUMNS))


def _rounded(value: object) -> object:
    if isinstance(value, float):
        return None if math.isnan(value) else round(value, 6)
    return value
