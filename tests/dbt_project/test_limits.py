"""No model overflows when every MW, price and cost stands at its limit, on the year's longest day."""

from decimal import Decimal

import pytest

from pjm_settle_engine.store.tables import TABLES
from tests.market import Market, at
from tests.support import lines

DAY, HOURS = "2024-11-03", 25
M, COST = 1_000_000, 100_000_000
# A million MW at a million dollars, for an hour.
T = M * M
OFFER = "unit_code,bid_slope_flag,mw1,mw2,bid1,bid2,no_load_cost,cold_start_cost,inter_start_cost,hot_start_cost,status"


@pytest.fixture
def market(tmp_path):
    """At node 1 energy is $3 million, which is the most that a total and two components can leave."""
    market = Market(tmp_path, DAY)
    header = "pnode_id,total_lmp_{0},congestion_price_{0},marginal_loss_price_{0}"
    for name, periods in (("da", market.hours), ("rt", market.intervals)):
        rows = [row for t in periods for row in ((t, 1, M, -M, -M), (t, 2, -M, M, M))]
        market.timed(f"{name}_1", header.format(name), rows)
    market.quantities("L", da_mw=M, meter_mw=-M)
    return market


def settled(market, *options):
    market.run(*options)
    market.verify()
    for table in ("settlement_intervals", "settlement_lines"):
        assert market.export(table)
    return {line[2:]: amount for line, amount in lines(market.store).items()}


def test_energy_contracts_ftrs_and_rates(market):
    market.write(
        "ftrs",
        "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day,hedge_type,auction_price",
        [(kind, "Desk", 1, 2, M, "24H", DAY, DAY, kind, M) for kind in ("obligation", "option", "arr")],
    )
    market.write(
        "hedges",
        "contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day",
        [(index, "Desk", "buy", 2, index, M, M, DAY, DAY) for index in ("da", "rt")],
    )
    market.timed(
        "bilaterals",
        "contract_id,seller,buyer,pnode_id,market,mw,contract_price",
        [(t, "B", "Desk", "Retail", 1, "da", M, M) for t in market.hours],
    )
    market.resources(("L", "Retail", "load", 1), ("K", "Retail", "load", 1))
    market.quantities("K", da_mw=0, meter_mw=M)
    market.write("daily_mw", "resource_id,peak_load_mw,operating_day", [(load, M, DAY) for load in "KL"])
    market.write(
        "rates",
        "line_item,rate,per,first_day,last_day",
        [("market_support", M, "mwh", DAY, DAY), ("network_transmission", M, "mw_day", DAY, DAY)],
    )
    found = settled(market)
    assert (found["L", "da_energy"], found["L", "balancing_energy"]) == (3 * T * HOURS, -6 * T * HOURS)
    assert found["obligation", "ftr_credit"] == found["option", "ftr_credit"] == -2 * T * HOURS
    assert found["obligation", "ftr_auction"] == -found["arr", "arr_credit"] == T
    assert found["da", "hedge"] == found["rt", "hedge"] == 2 * T * HOURS
    assert abs(found["B", "contract_payment"]) == T * HOURS
    assert (found["K", "market_support"], found["K", "network_transmission"]) == (T * HOURS, T)


def test_reserves_regulation_uplift_capacity_and_their_pools(market):
    market.write(
        "resources",
        "resource_id,account,kind,pnode_id,pool_scheduled",
        [("L", "Retail", "load", 1, ""), ("G", "Plant", "generator", 2, True), ("H", "Plant", "generator", 2, "")],
    )
    market.quantities("L", da_mw=M, meter_mw=M)
    market.quantities("G", da_mw=M, meter_mw=0)
    market.quantities("H", da_mw=M, meter_mw=M)
    market.timed("offers", OFFER, [(t, "G", True, 0, M, 0, M, *[COST] * 4, "economic") for t in market.hours])
    awards = [(t, "H", "PJM_RTO", "SR", M) for t in market.hours]
    market.timed("awards", "resource_id,locale,service,da_reserve_mw", awards)
    market.timed("da_reserve_market_results", "locale,service,mcp", [(t, "PJM_RTO", "SR", M) for t in market.hours])
    market.timed(
        "reserve_market_results",
        "locale,service,mcp,reg_ccp,reg_pcp",
        [row for t in market.intervals for row in ((t, "PJM_RTO", "SR", -M, "", ""), (t, "PJM_RTO", "REG", M, M, M))],
    )
    market.timed(
        "regulation",
        "resource_id,regulation_mw,performance_score,mileage_ratio",
        [(t, "H", M, 1, 399) for t in market.hours],
    )
    market.write(
        "capacity",
        "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day,charge_rate,clearing_price",
        [("G", "2024/2025", M, M, M, M)],
    )
    market.timed("assessments", "balancing_ratio", [(t, 2) for t in market.intervals])
    found = settled(market, "--whole-market", "--rules", "no-breaker")
    assert found["H", "da_reserve"] == found["H", "balancing_reserve"] == -T * HOURS
    assert found["L", "reserve_charge"] == 2 * T * HOURS
    assert (found["H", "regulation_capability"], found["H", "regulation_performance"]) == (-T * HOURS, -399 * T * HOURS)
    assert found["G", "da_uplift_credit"] == -(T // 2 + COST + T) * HOURS
    stop_loss = Decimal("1.5") * 365 * T
    assert (found["G", "capacity_credit"], found["G", "non_performance"]) == (-T, stop_loss)
    assert found["H", "bonus_performance"] == -stop_loss


def test_a_large_ftr_is_read_beside_a_version_that_has_narrower_columns(three_days, monkeypatch):
    three_days.lmps("da", dict.fromkeys(three_days.hours, M), node=2, congestion=M)
    three_days.write(
        "ftrs",
        "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day",
        [(day, "Desk", 1, 2, mw, "24H", day, day) for day, mw in (("2024-07-15", 1), ("2024-07-16", M))],
    )
    with monkeypatch.context() as older_release:
        older_release.setitem(TABLES["ftr_days"].columns, "ftr_credit", "decimal(18,6)")
        three_days.settle(day="2024-07-15")
    three_days.settle(day="2024-07-16")
    assert [Decimal(row["ftr_credit"]) for row in three_days.export("ftr_days")] == [-24 * M, -24 * T]


def test_make_whole(market):
    market.resources(("L", "Retail", "load", 1), ("G", "Plant", "generator", 2))
    market.quantities("G", da_mw=M, meter_mw=M, dispatch_mw=M)
    market.timed("offers", OFFER, [(t, "G", False, 1, M, M, M, *[COST] * 4, "economic") for t in market.hours])
    market.declare(("rt", at("00:00", DAY), at("00:00", "2024-11-04")))
    assert settled(market, "--rules", "2021-06")["G", "make_whole_credit"] == -(T + COST + T) * HOURS
