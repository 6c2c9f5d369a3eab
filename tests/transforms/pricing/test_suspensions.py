"""Gaps, events and their methods, each with an answer worked out from the rules."""

from decimal import Decimal

import pytest

from tests.market import Market, at, price, utc
from tests.support import export

NOON, MIDNIGHT = at("12:00"), at("00:00")


def test_a_short_gap_takes_the_latest_price_before_it_across_midnight(three_days):
    three_days.real_time({MIDNIGHT - 1: 41}, missing=[MIDNIGHT, MIDNIGHT + 1])
    prepared = three_days.prepared()
    assert (price(prepared, MIDNIGHT + 1), prepared.status) == ((41, "carried"), "provisional")


def test_with_nothing_before_a_gap_takes_the_earliest_price_after(market):
    market.real_time(node=2)
    market.real_time({MIDNIGHT + 2: 44}, missing=[MIDNIGHT, MIDNIGHT + 1])
    assert price(market.prepared(), MIDNIGHT) == (44, "carried")


@pytest.mark.parametrize("rules", ["2022", "2021-02"])
def test_seven_gaps_at_one_node_are_no_suspension_and_refuse_the_day(market, rules):
    market.real_time(node=2)
    market.real_time(missing=range(NOON, NOON + 7))
    assert "no real-time price for node 1 from 12:00 to 12:35 EDT (7 intervals)" in market.refusal(rules)


def test_a_declaration_hides_published_prices_and_leaves_the_day_firm(market):
    market.declare(("rt", NOON, NOON + 12))
    prepared = market.prepared()
    assert (price(prepared, NOON), prepared.status) == ((20, "day_ahead"), "firm")


def test_a_declaration_of_a_few_intervals_is_a_short_gap(market):
    market.real_time({NOON - 1: 35})
    market.declare(("rt", NOON, NOON + 3))
    assert price(market.prepared(), NOON + 2) == (35, "carried")


def test_a_cautious_rulebook_refuses_any_undeclared_event(market):
    market.real_time(missing=range(NOON, NOON + 12))
    assert "undeclared suspension" in market.prepared().warnings[0]
    assert "12 undeclared intervals" in market.refusal("2022", "suspension.max_undeclared_intervals=0")


def test_the_adjacent_mean_counts_carried_prices_and_rounds_to_six_places(market):
    market.real_time({NOON - 3: 31}, missing=[NOON - 2, *range(NOON, NOON + 12)])
    assert price(market.prepared("three-tier"), NOON) == (Decimal("30.083333"), "adjacent_hours")


def test_the_adjacent_mean_leaves_out_another_event(market):
    market.real_time({NOON + 1: 52}, missing=[NOON, NOON + 2, NOON + 3])
    tiers = "suspension.tiers=[{methods=['adjacent_hours']}]"
    assert price(market.prepared("2021-02", tiers), NOON) == (31, "adjacent_hours")


def test_an_event_at_the_end_of_the_span_has_no_adjacent_mean(market):
    market.declare(("rt", at("23:00"), at("23:00") + 12))
    assert "none of adjacent_hours can price the suspension from 23:00 to 24:00 EDT" in market.refusal("three-tier")
    tiers = "suspension.tiers=[{methods=['adjacent_hours', 'zero']}]"
    assert price(market.prepared("2022", tiers), at("23:30")) == (0, "zero")


def test_a_method_that_lacks_its_price_refuses_and_does_not_fall_through(market):
    market.quantities("L", meter_mw=12)
    market.lmps("da", {NOON + 12: 20})
    market.declare(("rt", NOON, NOON + 12))
    assert "which stands in for a suspended real-time price" in market.refusal()


def test_an_event_counts_real_hours_over_the_autumn_change(tmp_path):
    day = "2024-11-03"
    market = Market(tmp_path, day)
    market.declare(("rt", at("00:00", day), at("06:00", day)))
    assert price(market.prepared("2021-06", day=day), at("03:00", day)) == (0, "zero")


def test_a_day_ahead_suspension_prices_hedges_from_real_time_and_keeps_bilaterals(market):
    market.real_time({NOON: 42})
    market.declare(("da", MIDNIGHT, MIDNIGHT + 288))
    market.timed(
        "bilaterals", "contract_id,seller,buyer,pnode_id,market,mw", [(NOON, "B", "Retail", "Retail 2", 1, "da", 5)]
    )
    header = "contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day"
    market.write("hedges", header, [("H", "Retail", "buy", 1, "da", 30, 2, "2024-07-01", "2024-07-31")])
    lines = market.settle()
    assert lines.keys() == {("L", "balancing_energy"), ("B", "balancing_energy"), ("H", "hedge")}
    assert (lines["L", "balancing_energy"], abs(lines["B", "balancing_energy"])) == (12 * (24 * 30 + 1), 5 * 31)
    assert lines["H", "hedge"] == -2
    assert {row["reason"] for row in export(market.store, "prices") if row["market"] == "da"} == {"real_time"}


class TestSupplyCurveAndMakeWhole:
    """Noon to 14:00 is on the curve. G offers 0-10 MW at $10, rising to $30 at 20 MW, and runs at 15 MW."""

    RULES = ("--set", "suspension.tiers=[{methods=['supply_curve']}]")
    OFFERS = "bid_datetime_beginning_utc,unit_code,bid_slope_flag,mw1,mw2,bid1,bid2,no_load_cost,hot_start_cost,use"

    @pytest.fixture(autouse=True)
    def _generator(self, market):
        market.resources(("L", "Retail", "load", 1), ("G", "Power", "generator", 1))
        market.quantities("G", meter_mw=lambda t: 15 * (NOON <= t < NOON + 24), dispatch_mw=15)
        market.declare(("rt", NOON, NOON + 24))
        self.offer(market, "both")
        market.timed("gen_by_fuel", "fuel_type,mw", [(NOON, "Gas", 12), (NOON + 12, "Gas", 12)])

    def offer(self, market, use):
        market.write(
            "offers", self.OFFERS, [(utc(t), "G", True, 10, 20, 10, 30, 60, 500, use) for t in (NOON, NOON + 12)]
        )

    def test_the_audit_gives_the_price_and_the_credit_again(self, market):
        lines = market.settle(*self.RULES)
        audit = export(market.store, "price_audit")[0]
        assert (audit["price"], audit["demand_mw"], audit["marginal_unit"]) == ("14.000000", "12.000", "G")
        corners = [audit[f"curve_{end}_{what}"] for end in ("from", "to") for what in ("mw", "price")]
        assert list(map(Decimal, corners)) == [10, 10, 20, 30]
        (costs,) = export(market.store, "cost_verification")
        parts = [Decimal(costs[name]) for name in ("energy_cost", "no_load_cost", "start_cost", "revenue")]
        assert (parts, costs["status"]) == ([2 * (100 + 5 * 15), 120, 500, 2 * 15 * 14], "pending")
        assert lines["G", "make_whole_credit"] == -(350 + 120 + 500 - 420)

    def test_a_verified_cost_gives_a_new_firm_version_with_the_true_up(self, market):
        market.settle(*self.RULES)
        market.write("verified", "operating_day,resource_id,verified_cost", [("2024-07-16", "G", 700)])
        assert market.settle(*self.RULES)["G", "make_whole_credit"] == -280
        assert [row["status"] for row in export(market.store, "versions")] == ["provisional", "firm"]
        assert export(market.store, "cost_verification")[0]["status"] == "reduced"

    def test_a_whole_market_takes_demand_from_its_meters_and_loads_pay(self, market):
        (market.inputs / "gen_by_fuel.csv").unlink()
        assert "no demand for the supply curve" in market.refusal("2022", self.RULES[1])
        lines = market.settle(*self.RULES, "--whole-market")
        assert lines["G", "make_whole_credit"] == -(970 - 2 * 15 * 20) == -lines["L", "make_whole_charge"]

    @pytest.mark.parametrize(
        ("use", "message"), [("curve", "no cost-based offer for G"), ("cost", "no economic offers")]
    )
    def test_an_offer_serves_only_its_use(self, market, use, message):
        self.offer(market, use)
        assert message in market.refusal("2022", self.RULES[1])

    def test_dispatch_is_needed_only_where_the_rulebook_uses_it(self, market):
        market.quantities("G", meter_mw=15)
        assert "no dispatch_mw for G from 12:00 to 14:00 EDT" in market.refusal("2022", self.RULES[1])
        assert market.prepared("2022", self.RULES[1], "suspension.make_whole_mw=actual").status == "provisional"
