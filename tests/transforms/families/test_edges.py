"""Sentences of the rules that refuse a day or choose between rows. The scenarios and random markets check amounts."""

from decimal import Decimal

import pytest

from tests.market import DAY, at

TOMORROW = "2024-07-17"
FTR_HEADER = "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day,version"


def staged(prepared, table, *columns):
    rows = [row for part in prepared.staged.get(table, []) for row in part.to_pylist()]
    return [tuple(row[name] for name in columns) for row in rows]


class TestABilateralInTwoMarkets:
    def sellers_lines(self, market, *rows):
        header = "contract_id,seller,buyer,pnode_id,market,mw,version"
        market.timed("bilaterals", header, [(at("12:00"), "B", "Power", "Retail", 1, *row) for row in rows])
        market.run()
        return {
            row["line_item"]: row["amount"] for row in market.export("settlement_lines") if row["account"] == "Power"
        }

    def test_a_correction_from_da_to_rt_counts_once(self, market):
        assert self.sellers_lines(market, ("da", 5, 1), ("rt", 5, 2)) == {"balancing_energy": "150.00"}

    def test_both_count_where_one_version_gives_both(self, market):
        lines = self.sellers_lines(market, ("da", 5, 1), ("rt", 2, 1), ("rt", 3, 2))
        assert lines == {"da_energy": "100.00", "balancing_energy": "90.00"}
        # The version keeps only the two winners, which alone would look like a correction.
        market.verify()


def test_a_hedges_higher_version_replaces_the_lower_on_its_own_days(three_days):
    header = "contract_id,account,side,index,pnode_id,mw,strike_price,first_day,last_day,hours,version"
    terms = [(50, "2024-07-01", TOMORROW, "on_peak", ""), (25, DAY, DAY, "off_peak", 2)]
    three_days.write("hedges", header, [("H", "Retail", "buy", "da", 1, 10, *term) for term in terms])
    # 10 MW x ($25 - $20) x 8 hours, and then 10 MW x ($50 - $20) x 16.
    assert three_days.settle()["H", "hedge"] == 400
    assert three_days.settle(day=TOMORROW)["H", "hedge"] == 4800
    three_days.verify()


class TestResources:
    def test_overlapping_rows_refuse_only_the_days_that_they_share(self, three_days):
        rows = [("L", "Old", "load", 1, "", DAY), ("L", "New", "load", 1, DAY, "")]
        three_days.write("resources", "resource_id,account,kind,pnode_id,first_day,last_day", rows)
        assert "resources.csv row 2 and resources.csv row 3 give different values for L" in three_days.refusal()
        assert staged(three_days.prepared(day=TOMORROW), "positions", "account") == [("New",)]

    def test_a_missing_loss_factor_refuses_the_day(self, market):
        market.write(
            "resources", "resource_id,account,kind,pnode_id,zone,includes_losses", [("L", "R", "load", 1, "bge", 1)]
        )
        market.timed("losses", "zone,loss_factor", [(t, "BGE", 0.020875) for t in market.hours[1:]])
        assert "no loss factor for BGE from 00:00 to 01:00" in market.refusal()
        market.timed("losses", "zone,loss_factor", [(t, "BGE", 0.020875) for t in market.hours])
        # 12 x 0.979125 is 11.7495.
        assert set(staged(market.prepared(), "position_intervals", "rt_mw")) == {(Decimal("11.750"),)}

    def test_meters_are_added_and_each_needs_the_whole_day(self, market):
        market.quantities("L", da_mw=10)
        rows = [(t, "L", meter, mw) for meter, mw in (("north", 5), ("south", 7)) for t in market.hours]
        market.timed("meters", "resource_id,meter_id,meter_mw", rows)
        assert set(staged(market.prepared(), "position_intervals", "rt_mw")) == {(12,)}
        market.timed("meters", "resource_id,meter_id,meter_mw", rows[:-1])
        assert "no meter data for L meter south from 23:00 to 24:00" in market.refusal()

    def test_a_total_beside_its_meters_is_refused(self, market):
        market.timed("meters", "resource_id,meter_id,meter_mw", [(t, "L", "north", 5) for t in market.hours])
        assert "both with a meter_id and without one" in market.refusal()


def test_a_scheduled_import_needs_its_real_time_row(market):
    market.resources(("L", "Desk", "import", 1))
    market.quantities("L", [at("12:00"), at("14:00")], da_mw=10, meter_mw=lambda t: 10 if t == at("12:00") else "")
    assert "no meter data for L from 14:00 to 15:00" in market.refusal()


class TestFtrs:
    @pytest.fixture(autouse=True)
    def _ftrs_alone(self, market):
        for name in ("resources", "quantities_1_L", "rt_1"):
            (market.inputs / f"{name}.csv").unlink()
        market.lmps("da", {t: 25 for t in market.hours if at("07:00") <= t < at("23:00")}, node=2, congestion=5)

    def test_prices_are_needed_in_the_class_hours_only(self, market):
        market.write("ftrs", FTR_HEADER, [("F", "Desk", 1, 2, 10, "OnPeak", DAY, DAY, 1)])
        assert market.settle() == {("F", "ftr_credit"): Decimal(-800)}
        market.verify()
        market.write("ftrs", FTR_HEADER, [("F", "Desk", 1, 2, 10, "24H", DAY, DAY, 1)])
        assert "no day-ahead price for node 2 from 00:00 to 07:00" in market.refusal()

    def test_a_higher_version_wins_and_an_unequal_tie_refuses(self, market):
        rows = [("F", "Desk", 1, 2, mw, "OnPeak", DAY, DAY, version) for mw, version in ((10, 1), (20, 2), (30, 2))]
        market.write("ftrs", FTR_HEADER, rows[:2])
        assert staged(market.prepared(), "ftr_holdings", "mw") == [(20,)]
        market.write("ftrs", FTR_HEADER, rows)
        assert "ftrs.csv row 3 and ftrs.csv row 4 give different values for F" in market.refusal()

    def test_a_bad_row_refuses_only_its_term(self, market):
        good = ("F", "Desk", 1, 2, 10, "OnPeak", DAY, DAY, 1)
        market.write("ftrs", FTR_HEADER, [good, ("X", "Desk", 1, 2, "ten", "OnPeak", TOMORROW, TOMORROW, 1)])
        assert market.prepared().status == "firm"
        assert "ftrs.csv, row 3 ('ten'): mw is not a number" in market.refusal(day=TOMORROW)


class TestRegulation:
    def award(self, market, score):
        header = "resource_id,regulation_mw,performance_score,mileage_ratio"
        market.timed("regulation", header, [(at("00:00"), "L", 10, score, 3)])

    def test_no_price_is_needed_where_nothing_is_paid(self, market):
        self.award(market, 0.249)
        assert staged(market.prepared(), "regulation_awards", "capability_price") == [(None,)] * 12
        self.award(market, 0.25)
        assert "no real-time regulation price" in market.refusal()

    def test_an_event_with_no_hour_before_it_refuses_the_day(self, market):
        self.award(market, 0.9)
        market.declare(("rt", at("00:00"), at("01:00")))
        assert "no regulation price for the suspension from 00:00 to 01:00" in market.refusal()


def test_a_pool_scheduled_hour_needs_an_offer(market):
    market.write(
        "resources", "resource_id,account,kind,pnode_id,pool_scheduled", [("L", "Power", "generator", 1, True)]
    )
    market.timed("offers", "unit_code,bid_slope_flag,mw1,bid1", [(t, "L", False, 50, 20) for t in market.hours[1:]])
    assert "no offer for L from 00:00 to 01:00" in market.refusal()


class TestRates:
    HEADER = "line_item,first_day,last_day,rate,per,determinant,pjm_number"

    @pytest.mark.parametrize(
        ("row", "cause"),
        [
            (("state_fee", 1, "", "", ""), "needs a determinant"),
            (("da_energy", 1, "", "load_mwh", ""), "the name of another line item"),
            (("market_support", 1, "", "load_mwh", ""), "built in, and has another determinant"),
            (("black_start", 1, "", "", ""), "must say what it is per"),
            (("market_support", 1, "mw_day", "", ""), "charged by the MWh"),
        ],
    )
    def test_a_bad_rate_refuses_its_days(self, three_days, row, cause):
        three_days.write("rates", self.HEADER, [(row[0], DAY, DAY, *row[1:])])
        assert cause in three_days.refusal()
        assert three_days.prepared(day=TOMORROW).status == "firm"

    def test_an_unequal_tie_refuses_the_day(self, market):
        market.write("rates", self.HEADER, [("market_support", DAY, DAY, 0.05, "", "", "")])
        market.timed("hourly", "line_item,rate", [(at("12:00"), "market_support", 0.06)])
        assert "give different values for market_support at 2024-07-16 12:00" in market.refusal()

    def test_an_own_line_item_is_on_the_bill_if_it_has_a_number(self, market):
        rows = [("fee'; --", DAY, DAY, 1, "", "load_mwh", ""), ("{{ levy }}", DAY, DAY, 2, "", "load_mwh", 1315)]
        market.write("rates", self.HEADER, rows)
        market.run()
        published = {row["line_item"]: (row["amount"], row["on_pjm_bill"]) for row in market.export("settlement_lines")}
        assert published["fee'; --"] == ("288.00", "false")
        assert published["{{ levy }}"] == ("576.00", "true")

    def test_a_rate_for_no_zone_of_the_users_gets_a_warning(self, market):
        market.write("resources", "resource_id,account,kind,pnode_id,zone", [("L", "Retail", "load", 1, "COMED")])
        market.write("rates", "line_item,zone,first_day,last_day,rate", [("owner_scheduling", "Commed", DAY, DAY, 0.1)])
        assert "owner_scheduling has rates only for COMMED, where no resource is" in market.prepared().warnings[-1]
