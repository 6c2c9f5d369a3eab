"""Rules that PJM has changed: regulation from October 2026, and the stop-loss from June 2025."""

import pytest

from tests.market import Market, at
from tests.support import pjm_settle


def doubts(market):
    return [(doubt.code, doubt.about) for doubt in market.prepared(day=market.first).doubts]


@pytest.mark.parametrize(
    ("day", "mw", "outdated"), [("2026-09-30", 5, False), ("2026-10-01", 5, True), ("2026-10-01", 0, False)]
)
def test_regulation_is_outdated_from_its_split(tmp_path, day, mw, outdated):
    market = Market(tmp_path, day)
    header = "resource_id,regulation_mw,performance_score,mileage_ratio"
    market.timed("regulation", header, [(t, "L", mw, 0.9, 3) for t in market.hours])
    market.timed("reg_zone_prelim_bill", "rmccp,rmpcp", [(t, 20, 2) for t in market.hours])
    assert doubts(market) == [("rule_outdated", ("L",))] * outdated


def assessed(folder, day, prior_charges, auction_price="", meter_mw=0):
    """10 MW are committed, and an hour is assessed. Idle, they cost $43,800. The older stop-loss is $1,971,000."""
    market = Market(folder, day)
    market.resources(("L", "Power", "generator", 1))
    market.quantities("L", meter_mw=meter_mw)
    header = "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day,prior_charges,base_auction_price"
    years = ("2024/2025", "2025/2026")
    market.write("commitments", header, [("L", year, 10, 360, prior_charges, auction_price) for year in years])
    market.timed("assessed", "balancing_ratio", [(at("07:00", day) + n, 1) for n in range(12)])
    return market


@pytest.mark.parametrize(
    ("day", "prior_charges", "meter_mw", "outdated"),
    [
        ("2025-06-01", 153_300.01, 0, True),
        ("2025-06-01", 153_300, 0, False),
        ("2025-06-01", 1_400_000, 10, False),
        ("2025-05-31", 1_400_000, 0, False),
    ],
)
def test_the_older_stop_loss_is_outdated_past_a_tenth_of_it(tmp_path, day, prior_charges, meter_mw, outdated):
    assert doubts(assessed(tmp_path, day, prior_charges, meter_mw=meter_mw)) == [("rule_outdated", ("L",))] * outdated


def test_the_stop_loss_follows_the_auction_price_and_explain_says_so(tmp_path):
    day = "2026-01-20"
    market = assessed(tmp_path, day, 1_470_000, "269.92")
    assert doubts(market) == []
    assert market.settle(day=day)["L", "non_performance"] == 7812
    explained = pjm_settle("explain", day, "L", "non_performance", "--store", market.store).stdout
    assert "base_auction_price of 269.92 × UCAP × 365 = 1,477,812.00" in " ".join(explained.split())
    market.verify()
