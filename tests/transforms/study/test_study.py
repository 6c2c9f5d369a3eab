import math
import random
import statistics
from datetime import date

import numpy as np
import pytest

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_transforms.basics.calendar import day_bounds, day_of, days_between
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.study.node_prices import read_true_prices
from pjm_settle_transforms.study.scenarios import METHODS, Crossover, Score, Trial, crossover, scenarios, sweep
from tests.market import DAY, Market, at, price


def true_prices(market, first=None, last=None, node=None):
    days = days_between(date.fromisoformat(first or market.first), date.fromisoformat(last or first or market.last))
    return read_true_prices(Catalog(market.inputs, market.store.with_name("cache")), days, node)


def randomise(market):
    """Energy prices, under a congestion component that the study must leave out."""
    chance = random.Random(1)
    real_time = {t: chance.randint(-20, 200) for t in market.intervals}
    day_ahead = {t: chance.randint(10, 90) for t in market.hours}
    for name, prices, congestion in (("rt", real_time, 7), ("da", day_ahead, -3)):
        market.lmps(name, {t: energy + congestion for t, energy in prices.items()}, congestion=congestion)
    return real_time, day_ahead


def by_hand(real_time, day_ahead, start, length, method):
    end, reach = start + length, 12 if method == "adjacent_hours" else 1
    mean = statistics.mean(real_time[t] for t in (*range(start - reach, start), *range(end, end + reach)))
    filled = {t: day_ahead[t // 12 * 12] if method == "day_ahead" else mean for t in range(start, end)}
    days = range(day_bounds(day_of(start))[0], day_bounds(day_of(end - 1))[1])
    settled = [filled.get(t, real_time[t]) for t in days]
    correlation = statistics.correlation([real_time[t] for t in days], settled) if len(set(settled)) > 1 else math.nan
    return statistics.mean(abs(filled[t] - real_time[t]) for t in filled), correlation


@pytest.mark.parametrize(
    ("first", "day", "last", "hours"),
    [
        ("2024-07-15", "2024-07-16", "2024-07-17", 24),
        ("2024-03-09", "2024-03-10", "2024-03-11", 23),
        ("2024-11-02", "2024-11-03", "2024-11-04", 25),
    ],
)
def test_the_sweep_matches_plain_arithmetic_across_midnight_and_clock_changes(tmp_path, first, day, last, hours):
    market = Market(tmp_path, first, last)
    real_time, day_ahead = randomise(market)
    trials = sweep(true_prices(market, day))
    starts = range(*day_bounds(date.fromisoformat(day)), 12)
    assert [trial.count for trial in trials.values()] == [hours] * 24
    for length in (1, 7, 23, 24):
        for method in METHODS:
            errors, correlations = zip(
                *(by_hand(real_time, day_ahead, t, length * 12, method) for t in starts), strict=True
            )
            assert trials[length].scores[method].errors == pytest.approx(errors, abs=1e-6)
            assert trials[length].scores[method].correlations == pytest.approx(correlations, abs=1e-6, nan_ok=True)


def test_pjms_scenarios_hide_exactly_their_intervals(market):
    real_time, day_ahead = randomise(market)
    *hidden, whole_day = scenarios(true_prices(market))
    cases = [("01:00", 30), ("06:00", 24), ("01:00", 234), ("01:00", 261), ("02:00", 72)]
    for scenario, (clock, length) in zip(hidden, cases, strict=True):
        for method in METHODS:
            expected = by_hand(real_time, day_ahead, at(clock), length, method)
            assert (scenario.trial.error(method), scenario.trial.correlation(method)) == pytest.approx(
                expected, abs=1e-6
            )
    hourly = [day_ahead[t // 12 * 12] for t in real_time]
    expected = statistics.correlation(list(real_time.values()), hourly)
    assert whole_day.trial.correlation("day_ahead") == pytest.approx(expected)


def test_the_fill_is_the_price_that_a_settlement_uses(market):
    real_time, _ = randomise(market)
    error = scenarios(true_prices(market))[0].trial.error("adjacent_intervals")
    hidden = range(at("01:00"), at("03:30"))
    market.declare(("rt", hidden.start, hidden.stop))
    lmp, reason = price(market.prepared("2021-02"), hidden.start)
    assert reason == "adjacent_intervals"
    assert error == pytest.approx(float(statistics.mean(abs(lmp - 7 - real_time[t]) for t in hidden)))


def test_the_spring_day_has_no_hour_ending_3(tmp_path):
    found = scenarios(true_prices(Market(tmp_path, "2024-03-10", "2024-03-11"), "2024-03-10"))
    assert [scenario.trial.count for scenario in found] == [1, 1, 1, 1, 0, 1]


def test_a_stretch_needs_an_hour_of_prices_on_each_side(market):
    trials = sweep(true_prices(market))
    assert [trial.count for trial in trials.values()] == [*range(22, 0, -1), 0, 0]
    assert trials[24].error("day_ahead") is None


def test_a_constant_day_has_no_correlation_under_any_method(three_days):
    randomise(three_days)
    trial = sweep(true_prices(three_days, DAY))[24]
    assert trial.correlated.tolist() == [False] + [True] * 23
    assert trial.correlation("day_ahead") == pytest.approx(trial.scores["day_ahead"].correlations[1:].mean())


@pytest.mark.parametrize("declared", [False, True])
def test_a_day_with_a_gap_is_left_out_and_no_stretch_enters_it(three_days, declared):
    if declared:
        three_days.declare(("rt", at("12:00"), at("12:05")))
    else:
        three_days.real_time(missing=[at("12:00")])
    prices = true_prices(three_days)
    assert [str(day) for day in prices.days] == ["2024-07-15", "2024-07-17"]
    assert "node 1 from 12:00 to 12:05 EDT" in prices.left_out[date(2024, 7, 16)].problems[0]
    # The first day lacks the hour before it, and the last the hour after.
    assert [sweep(prices)[hours].count for hours in (1, 23, 24)] == [46, 2, 0]


def test_hourly_prices_are_refused(market):
    market.lmps("rt", dict.fromkeys(market.hours, 30))
    with pytest.raises(SettleError, match="hourly ones cannot be studied"):
        true_prices(market)
    assert true_prices(market, node=1).days == []


def test_the_node_is_the_lowest_of_the_most_complete(market):
    market.real_time(missing=[at("12:00")])
    for node in (2, 3, 4):
        market.real_time(node=node)
    for node in (3, 4):
        market.lmps("da", dict.fromkeys(market.hours, 20), node)
    assert (true_prices(market).node, true_prices(market, node=4).node) == (3, 4)


@pytest.mark.parametrize(
    ("adjacent_errors", "expected"),
    [([1, 2, 3, 3], (3, 3)), ([3, 1, 3, 3], (1, 3)), ([1, 3, 1, 1], (2, None)), ([2, 2, 1, 1], (None, None))],
)
def test_the_crossover_is_where_day_ahead_wins_for_good(adjacent_errors, expected):
    def score(error):
        return Score(np.array([float(error)]), np.array([1 / error]))

    trials = {
        hours: Trial(1, {"adjacent_intervals": score(error), "day_ahead": score(2)})
        for hours, error in enumerate(adjacent_errors, 1)
    }
    for by_error in (True, False):
        assert crossover(trials, "adjacent_intervals", by_error) == Crossover(*expected)
