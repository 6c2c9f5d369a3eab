"""`check`, the workbench and `run` agree on the days to settle when the user names none."""

from tests.app.workbench.visiting import Visitor
from tests.market import DAY, at
from tests.support import export, pjm_settle


def test_one_metered_day_beside_a_months_hedge_gives_every_priced_day_of_the_hedge(three_days):
    header = "resource_id,account,kind,pnode_id,first_day,last_day"
    three_days.write("resources", header, [("L", "Retail", "load", 1, DAY, DAY)])
    three_days.quantities("L", range(at("00:00"), at("00:00", "2024-07-17"), 12), da_mw=10, meter_mw=12)
    header = "contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day"
    three_days.write("hedges", header, [("H", "Retail", "buy", 1, "da", 25, 1, "2024-07-01", "2024-07-31")])

    days = "2024-07-15 to 2024-07-17"
    assert f"Ready to settle, as firm: {days}." in pjm_settle("check", three_days.inputs).stdout
    assert f"since they were settled: {days}" in Visitor(three_days.inputs, three_days.store).get("/settle").text
    assert f"Totals for {days}" in pjm_settle("run", three_days.inputs, "--store", three_days.store).stdout
    # Each day's hedge is 24 hours of 1 MW × ($25 − $20).
    hedges = [row for row in export(three_days.store, "settlement_lines") if row["line_item"] == "hedge"]
    assert [row["amount"] for row in hedges] == ["120.00"] * 3


def test_run_with_no_dates_passes_over_a_day_between_two_that_have_positions(three_days):
    three_days.quantities("L", [*three_days.hours[:24], *three_days.hours[48:]], da_mw=10, meter_mw=12)
    pjm_settle("run", three_days.inputs, "--store", three_days.store)
    assert [row["operating_day"] for row in three_days.export("versions")] == ["2024-07-15", "2024-07-17"]


def test_prices_alone_give_no_day_to_settle(market):
    (market.inputs / "quantities_1_L.csv").unlink()
    assert "No day has schedules or meter readings yet" in pjm_settle("check", market.inputs).stdout
    assert "no day to settle" in pjm_settle("run", market.inputs, "--store", market.store, status=1).stderr
