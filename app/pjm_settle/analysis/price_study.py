"""Puts the results of `study` in words and rows. `pjm_settle_transforms.study` works them out."""

import math
from collections.abc import Sequence

import pyarrow as pa

from pjm_settle_transforms.basics.phrases import counted
from pjm_settle_transforms.study.node_prices import TruePrices
from pjm_settle_transforms.study.scenarios import (
    ADJACENT,
    METHODS,
    Crossover,
    Scenario,
    Trial,
)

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


def describe_crossover(found: Crossover | None) -> str:
    """Says from what length of gap day-ahead prices are the better substitute."""
    if found is None:
        return "cannot be measured"
    if found.first is None:
        return "at no length"
    if found.lasting is None:
        return f"at {counted(found.first, 'hour')}, but not at the longest length"
    earlier = f" (first at {found.first})" if found.first < found.lasting else ""
    return f"from {counted(found.lasting, 'hour')} on{earlier}"


def study_rows(prices: TruePrices, scenarios: Sequence[Scenario], trials: dict[int, Trial]) -> pa.Table:
    """Gives a row for each scenario, day and method, and then a row for each length of gap and method."""
    rows: list[tuple] = []
    for scenario in scenarios:
        for n, day in enumerate(scenario.days):
            for method, score in scenario.trial.scores.items():
                error, correlation = float(score.errors[n]), float(score.correlations[n])
                correlated = 0 if math.isnan(correlation) else 1
                rows.append((scenario.name, day, None, method, 1, error, correlation, correlated, None))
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
