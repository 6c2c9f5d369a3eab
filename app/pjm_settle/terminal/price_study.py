"""Prints the result of `study`: each substitute's error and correlation, by scenario and by length of gap."""

from collections.abc import Sequence

from pjm_settle.analysis.price_study import describe_crossover
from pjm_settle.terminal.printing import print_result, table
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import counted
from pjm_settle_transforms.study.node_prices import TruePrices
from pjm_settle_transforms.study.scenarios import (
    ADJACENT,
    METHODS,
    NOTHING_HIDDEN,
    Scenario,
    Trial,
    crossover,
)

_SHORT_NAMES = {"adjacent_intervals": "adj. intervals", "adjacent_hours": "adj. hours", "day_ahead": "day-ahead"}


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
