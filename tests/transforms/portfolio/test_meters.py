"""Two channels, storage and shaping, as a day's rules see them."""

import pytest

from tests.market import DAY, Market, at

NOON = range(at("12:00"), at("13:00"))
CHANNELS = "resource_id,injection_mw,withdrawal_mw"


def one_resource(market, kind):
    market.resources(("R", "Power", kind, 1))
    (market.inputs / "quantities_1_L.csv").unlink()


def hourly(market, name, header, *cells):
    market.timed(name, header, [(hour, "R", *cells) for hour in market.hours])


def real_time_mw(market, intervals=NOON, day=DAY):
    (table,) = market.prepared(day=day).staged["position_intervals"]
    return [float(table["rt_mw"][t - at("00:00", day)].as_py()) for t in intervals]


def codes(market):
    return {doubt.code for doubt in market.prepared().doubts}


def swinging(market, low=50, high=150, without=(), column="telemetry_mw"):
    rows = [(t, "R", high if t % 12 >= 6 else low) for t in market.intervals if t not in without]
    market.timed(column, f"resource_id,{column}", rows)


@pytest.fixture
def unit(market):
    """A generator that meters 110 MW in each hour, and whose telemetry swings from 50 to 150."""
    one_resource(market, "generator")
    hourly(market, "meter", "resource_id,meter_mw", 110)
    swinging(market)
    return market


class TestChannels:
    @pytest.mark.parametrize(("kind", "mw"), [("generator", -0.5), ("storage", -0.5), ("load", 0.5)])
    def test_the_kind_says_which_is_positive(self, market, kind, mw):
        one_resource(market, kind)
        hourly(market, "m", CHANNELS, 2, 2.5)
        assert (set(real_time_mw(market)), codes(market)) == ({mw}, set())

    @pytest.mark.parametrize(
        ("kind", "header", "cause"),
        [
            ("generator", "resource_id,received_mw,delivered_mw", "only for a load"),
            ("storage", "resource_id,export_mw,import_mw", "only for a load"),
            ("import", CHANNELS, "only a generator, storage or load has"),
        ],
    )
    def test_a_direction_that_cannot_be_told_refuses_the_day(self, market, kind, header, cause):
        one_resource(market, kind)
        hourly(market, "m", header, 0, 5)
        assert cause in market.refusal()
        assert "m.csv, row 2 ('R')" in market.refusal()

    def test_a_higher_version_wins_in_either_form_and_an_unequal_tie_is_an_error(self, market):
        one_resource(market, "storage")
        hourly(market, "m", f"{CHANNELS},version", 5, 1, 2)
        hourly(market, "first", "resource_id,meter_mw", 9)
        market.timed("fix", "resource_id,meter_mw,version,minutes", [(NOON[1], "R", -7, 3, 5)])
        assert real_time_mw(market, NOON[:3]) == [4, -7, 4]
        assert {name: rows.num_rows for name, rows in market.prepared().used.items() if "meter" in name} == {
            "meters": 1,
            "meter_channels": 24,
        }
        hourly(market, "first", "resource_id,meter_mw,version", 9, 2)
        assert "first.csv row 2 and m.csv row 2 give different values" in market.refusal()

    def test_a_file_for_each_channel_needs_a_meter_id_for_each(self, market):
        one_resource(market, "storage")
        hourly(market, "out", "resource_id,injection_mw", 5)
        assert codes(market) == {"left_out"}
        hourly(market, "in", "resource_id,withdrawal_mw", 1)
        assert "two channels are in separate files" in market.refusal()
        hourly(market, "out", "resource_id,injection_mw,meter_id", 5, "out")
        hourly(market, "in", "resource_id,withdrawal_mw,meter_id", 1, "in")
        assert (set(real_time_mw(market)), codes(market)) == ({4}, set())

    @pytest.mark.parametrize(("kind", "channel"), [("generator", "injection_mw"), ("load", "withdrawal_mw")])
    def test_the_one_channel_that_a_kind_uses_is_enough(self, market, kind, channel):
        one_resource(market, kind)
        hourly(market, "m", f"resource_id,{channel}", 5)
        assert (set(real_time_mw(market)), codes(market)) == ({5}, set())

    def test_earlier_days_are_netted_too_when_they_are_evidence(self, tmp_path):
        market = Market(tmp_path, "2024-07-14", DAY)
        one_resource(market, "load")
        market.timed("m", CHANNELS, [(t, "R", 0, 5 if t < at("00:00") else 5000) for t in market.hours])
        assert "against 5 MW on the days before" in market.prepared().doubts[0].message


class TestStorage:
    @pytest.mark.parametrize(("kind", "doubts"), [("storage", set()), ("generator", {"implausible_mw"})])
    def test_it_may_only_charge(self, market, kind, doubts):
        one_resource(market, kind)
        market.quantities("R", meter_mw=lambda t: -40 if t in NOON else 0)
        assert codes(market) == doubts

    @pytest.mark.parametrize(("meter", "scheduled"), [(6000, 6000), (-4000, -4)])
    def test_its_size_is_still_judged(self, market, meter, scheduled):
        one_resource(market, "storage")
        market.quantities("R", meter_mw=meter, da_mw=scheduled)
        assert codes(market) == {"implausible_mw"}


class TestShaping:
    def test_the_gap_is_shared_by_size(self, unit):
        assert (real_time_mw(unit), codes(unit)) == ([55] * 6 + [165] * 6, set())

    def test_hourly_meters_are_added_and_then_shaped(self, unit):
        rows = [(hour, "R", mw, name) for hour in unit.hours for name, mw in (("A", 100), ("B", 10))]
        unit.timed("meter", "resource_id,meter_mw,meter_id", rows)
        assert real_time_mw(unit) == [55] * 6 + [165] * 6

    def test_an_hour_with_a_shorter_correction_is_not_shaped(self, unit):
        unit.timed("fix", "resource_id,meter_mw,version,minutes", [(NOON[3], "R", 7, 2, 5)])
        assert real_time_mw(unit, range(NOON[2], NOON[-1] + 2)) == [110, 7, *[110] * 8, 55]

    def test_telemetry_beside_a_five_minute_meter_changes_no_version(self, unit):
        unit.timed("meter", "resource_id,meter_mw", [(t, "R", 110) for t in unit.intervals])
        beside = unit.prepared()
        (unit.inputs / "telemetry_mw.csv").unlink()
        assert beside.basis == unit.prepared().basis
        assert "repeats one value all through each hour" in beside.warnings[0]

    def test_a_load_is_never_shaped(self, unit):
        unit.resources(("R", "Power", "load", 1))
        assert set(real_time_mw(unit)) == {110}
        assert "telemetry of R is unused" in unit.prepared().warnings[0]

    def test_telemetry_does_not_stand_in_for_a_meter(self, unit):
        (unit.inputs / "meter.csv").unlink()
        assert codes(unit) == {"left_out"}
        hourly(unit, "schedule", "resource_id,da_mw", 100)
        assert "no meter data for R" in unit.refusal()

    def test_an_hour_without_a_whole_series_is_flat_and_a_doubt_unless_it_reads_zero(self, unit):
        swinging(unit, without=[NOON[4]])
        (doubt,) = unit.prepared().doubts
        assert (doubt.code, doubt.about, set(real_time_mw(unit))) == ("missing_telemetry", ("R",), {110})
        assert "R from 12:00 to 13:00 EDT (1 hour), because no series in telemetry_mw.csv" in doubt.message
        unit.timed("fix", "resource_id,meter_mw,version,minutes", [(NOON[0], "R", 0, 2, 60)])
        assert codes(unit) == set()

    def test_the_other_series_fills_in(self, unit):
        swinging(unit, without=NOON)
        swinging(unit, 120, 100, column="state_estimator_mw")
        assert (real_time_mw(unit), codes(unit)) == ([120] * 6 + [100] * 6, set())

    def test_a_day_without_any_telemetry_is_no_doubt(self, three_days):
        one_resource(three_days, "generator")
        hourly(three_days, "meter", "resource_id,meter_mw", 110)
        swinging(three_days, without=range(at("00:00"), at("00:00", "2024-07-17")))
        assert codes(three_days) == set()

    def test_telemetry_in_kw_is_a_doubt(self, unit):
        swinging(unit, 50_000, 150_000)
        assert codes(unit) == {"implausible_mw"}

    def test_a_bad_or_unlisted_row_refuses_the_day(self, unit):
        unit.timed("more", "resource_id,state_estimator_mw", [(NOON[0], "R", "high"), (NOON[0], "X", 1)])
        assert "more.csv, row 2 ('high')" in unit.refusal()
        assert "does not list 'X'" in unit.refusal()

    @pytest.mark.parametrize(("day", "hours"), [("2024-03-10", 23), ("2024-11-03", 25)])
    def test_every_hour_of_a_day_on_which_the_clocks_change(self, tmp_path, day, hours):
        market = Market(tmp_path, day)
        one_resource(market, "storage")
        hourly(market, "meter", "resource_id,injection_kwh,withdrawal_kwh", 0, 110_000)
        swinging(market, -50, -150)
        assert real_time_mw(market, market.intervals, day) == ([-55] * 6 + [-165] * 6) * hours


def test_the_shaped_meter_of_an_earlier_day_counts_toward_the_stop_loss_and_verifies(tmp_path):
    market = Market(tmp_path, "2024-07-15", DAY)
    one_resource(market, "storage")
    hourly(market, "meter", CHANNELS, 110, 0)
    swinging(market)
    header = "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day,charge_rate,prior_charges"
    # The stop-loss is $16,425,000, of which $20,000 is left. Each interval is 45 MW short, which is $13,500.
    market.write("commitments", header, [("R", "2024/2025", 100, 300, 300, 16_405_000)])
    market.timed("assessed", "balancing_ratio", [(at("17:00", "2024-07-15"), 1), (at("17:00"), 1)])
    assert market.settle()["R", "non_performance"] == 6500
    market.verify()
