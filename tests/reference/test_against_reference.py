"""Random markets, settled by the product and by the reference. `PJM_SETTLE_TEST_SEEDS=200` tries more of them."""

import os
import shutil
from datetime import date

import pytest

import pjm_settle as api
from tests.reference import clock
from tests.reference.folder import Folder
from tests.reference.pipeline import run_pipeline
from tests.reference.prices import FinalPrices, Refused
from tests.reference.random_market import write_ftr_market, write_market
from tests.reference.rulebooks import rulebook
from tests.reference.settlement import DayBill, differences, settle_days
from tests.support import lines, pjm_settle

SEEDS = range(int(os.environ.get("PJM_SETTLE_TEST_SEEDS", "5")))


def disagreements(folder, market, got):
    found = {}
    for day, expected in settle_days(folder, market.days, rulebook(market.rules), market.whole_market).items():
        if isinstance(expected, Refused) != isinstance(got[day], Refused):
            found[day] = [answer if isinstance(answer, Refused) else "settled" for answer in (expected, got[day])]
        elif not isinstance(expected, Refused) and (wrong := differences(expected, got[day])):
            found[day] = wrong
    return found


@pytest.mark.parametrize("seed", SEEDS[1::2])
def test_the_same_days_are_refused_and_the_rest_have_the_same_lines(seed, tmp_path):
    inputs = tmp_path / "inputs"
    market = write_market(inputs, seed)
    assert disagreements(inputs, market, run_pipeline(inputs, market.days, market, tmp_path)) == {}


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_so_it_is_with_ftrs_alone(seed, tmp_path):
    inputs = tmp_path / "inputs"
    market = write_ftr_market(inputs, seed)
    assert disagreements(inputs, market, run_pipeline(inputs, market.days, market, tmp_path)) == {}


@pytest.mark.parametrize("seed", SEEDS[2::5])
def test_a_range_equals_each_of_its_days_alone(seed, tmp_path):
    inputs = tmp_path / "inputs"
    market = write_market(inputs, seed, across_midnight=True)
    assert_all_three_cross_midnight(inputs, market)

    together = run_pipeline(inputs, market.days, market, tmp_path)
    assert disagreements(inputs, market, together) == {}
    for day in reversed(market.days):
        alone = run_pipeline(inputs, [day], market, tmp_path)[day]
        assert repr(alone) == repr(together[day]) if isinstance(alone, Refused) else alone == together[day]


def assert_all_three_cross_midnight(inputs, market):
    prices = FinalPrices(Folder(inputs), rulebook(market.rules), market.whole_market)
    midnight = clock.midnight(market.days[1])
    assert {midnight - 1, midnight} <= prices.active["rt"]
    assert midnight - 1 in prices.event_at[midnight]
    commitment = prices.folder.commitments["G1", clock.delivery_year(market.days[0])]
    charges = DayBill(prices, market.days[1]).penalties("G1", commitment, sorted(prices.folder.assessments))
    assert charges[midnight] > 0 == charges[midnight + 5]


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_so_do_published_versions_and_they_follow_from_the_inputs_that_they_keep(seed, tmp_path):
    inputs, store = tmp_path / "inputs", tmp_path / "store"
    market = write_market(inputs, seed)
    options = {"store": store, "rules": market.rules, "whole_market": market.whole_market}
    results = api.settle(inputs, market.days[0], market.days[-1], allow_refused=True, **options)
    published = [result.day for result in results if result.is_new]
    got = {day: {} if day in published else Refused() for day in market.days}
    for (day, *key), amount in lines(store).items() if published else ():
        got[date.fromisoformat(day)][tuple(key)] = amount
    assert disagreements(inputs, market, got) == {}

    shutil.rmtree(inputs)
    if published:
        assert f"Verified {len(published)} version" in pjm_settle("verify", "--store", store).stdout
