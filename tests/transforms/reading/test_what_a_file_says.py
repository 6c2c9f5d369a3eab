"""Whatever a file states is used, or checked against what is used, or marks its rows with a doubt."""

from datetime import date

import pytest

from pjm_settle_transforms.tables.declarations import Mark
from tests.transforms.reading.support import AUCTION, START, TIME, T, text, workbook

EPT = "datetime_beginning_ept"
TERM = "2024-07-01,2024-07-31"
HEDGE = "contract_id,account,side,pnode_id,index,mw,first_day,last_day"
REGULATION = f"{TIME},resource_id,regulation_mw,mileage_ratio"
# Alone these raise no doubt. A direction does only for a resource of the other kind.
HARMLESS = Mark.LENGTH_GUESSED | Mark.FEED_GUESSED | Mark.SAYS_INJECTION | Mark.SAYS_WITHDRAWAL


def marks_of(read, content, table="meters", **entry):
    """The marks that could raise a doubt, over all of a table's rows."""
    found = Mark(0)
    for marks in read(content, table, "marks", **entry):
        found |= marks & ~HARMLESS
    return found


def a_day(header, cells, day="2024-07-16", time=EPT):
    """Hourly readings of one resource, with more cells that are a function of the hour."""
    return text(
        f"{time},resource_id,meter_mw,{header}", *((f"{day} {n:02}:00", "G", 5 + n, cells(n)) for n in range(24))
    )


def around_noon(usual, other):
    return lambda hour: other if 11 <= hour < 15 else usual


class TestUnitsOfPower:
    @pytest.mark.parametrize(
        ("heading", "cell", "mw"),
        [
            ("Plant 4-Mains (kWatts)", 1500, 1500),
            ("Energy (kWh)", 1500, 1500),
            ("Energy [Wh]", 1_500_000, 1500),
            ("active_power_w", 1_500_000, 1500),
            ("Kilowatt-hours", 1500, 1500),
            ("NetKWH", 1500, 1500),
            ("500 kW array (MWh)", 1.5, 1500),
            ("Output GW", 0.0015, 1500),
            ("Plant W", 1.5, 1500),
        ],
    )
    def test_a_rename_keeps_the_headings_unit(self, read, heading, cell, mw):
        content = text(f"{TIME},resource_id,{heading}", (T, "G", cell))
        assert read(content, "meters", "mw", rename={heading: "meter_mw"}) == [mw]
        assert marks_of(read, content, rename={heading: "meter_mw"}) == 0

    @pytest.mark.parametrize("heading", ["meter_mw (kW)", "Meter (kWatts)", "meter_kw", "Usage (kilowatt hours)"])
    def test_our_own_name_may_carry_a_unit(self, read, heading):
        assert read(text(f"{TIME},resource_id,{heading}", (T, "G", 1500)), "meters", "mw") == [1500]

    def test_reactive_power_is_no_meter(self, read):
        content = text(f"{TIME},resource_id,Q (kVARh)", (T, "G", 1))
        assert "not one of real power" in read.stop(content, rename={"Q (kVARh)": "meter_mw"})

    @pytest.mark.parametrize(
        ("heading", "entry", "marks"),
        [
            ("Energy (MWh)", {"rename": {"Energy (MWh)": "meter_kwh"}}, Mark.CONTRADICTED),
            ("Output (MW)", {"rename": {"Output (MW)": "meter_mw"}, "add": {"unit": "kW"}}, Mark.CONTRADICTED),
            ("Output (MW)", {"rename": {"Output (MW)": "meter_mwh"}}, 0),
            ("meter_kwh", {"add": {"unit": "MW"}}, Mark.CONTRADICTED),
            ("meter_mw", {"add": {"unit": "kWh"}}, 0),
            ("Consumption", {"rename": {"Consumption": "meter_mw"}}, Mark.CONTRADICTED),
            ("Consumption", {"rename": {"Consumption": "meter_mw"}, "add": {"unit": "MW"}}, 0),
            ("Consumption", {"rename": {"Consumption": "meter_kwh"}}, 0),
        ],
    )
    def test_an_entry_that_overrules_the_heading_is_a_doubt(self, read, heading, entry, marks):
        assert marks_of(read, text(f"{TIME},resource_id,{heading}", (T, "G", 5)), **entry) == marks

    def test_an_entry_for_other_headings_is_a_doubt_only_if_it_changes_amounts(self, read):
        content, old = text(f"{TIME},resource_id,meter_mw", (T, "G", 5)), {"Consumption": "meter_mw"}
        assert marks_of(read, content, rename=old, add={"unit": "kWh"}) == Mark.CONTRADICTED
        assert marks_of(read, content, rename=old) == 0
        either = {"Consumption": "meter_mw", "Use": "meter_mw"}
        assert marks_of(read, content.replace("meter_mw", "Use"), rename=either, add={"unit": "kWh"}) == 0

    @pytest.mark.parametrize("units", [",,kWh", "(UTC),-,[kWh]", "yyyy-mm-dd hh:mm,,kWh"])
    def test_a_row_of_units_under_the_header(self, read, units):
        rows = [units.split(","), [T, "G", 1500]]
        header = [TIME, "resource_id", "Usage"]
        assert read(text(",".join(header), *rows), "meters", "row", "mw") == [(3, 1500)]
        assert read(workbook(Data=[header, *rows]), "meters", "row", "mw") == [(3, 1500)]

    def test_a_dash_in_the_row_of_units_is_no_unit(self, read):
        assert read(text(f"{TIME},resource_id,meter_mw", ",,-", (T, "G", 1)), "meters", "row", "mw") == [(3, 1000)]

    def test_a_row_of_units_gives_prices_and_times_theirs(self, read):
        content = text(f"{EPT},pnode_id,total_lmp_rt", "CT,,cents/kWh", "2024-07-15 23:00,1,3.125")
        assert read(content, "rt_lmps", "interval", "lmp") == [(START, 31_250_000)]


class TestUnitsOfMoney:
    @pytest.mark.parametrize(
        ("columns", "cells", "rate", "per"),
        [
            ("Rate ($/MWh)", "0.25", 250_000, "mwh"),
            ("rate $/kWh", "0.0002512345", 251_235, "mwh"),
            ("Rate (cents/kWh)", "0.025", 250_000, "mwh"),
            ("Rate (mills/kWh)", "0.25", 250_000, "mwh"),
            ("rate,unit", "0.00025,kWh", 250_000, "mwh"),
            ("rate,UOM", "0.25,$/MWh", 250_000, "mwh"),
            ("rate,Rate Unit", "0.025,¢/kWh", 250_000, "mwh"),
        ],
    )
    def test_a_rate_by_the_mwh(self, read, columns, cells, rate, per):
        content = text(f"line_item,first_day,last_day,{columns}", f"market_support,{TERM},{cells}")
        assert read(content, "rates", "rate", "per", "marks") == [(rate, per, 0)]

    @pytest.mark.parametrize(
        ("columns", "cells", "rate", "per"),
        [
            ("Rate ($/MW-day)", "100", 100, "mw_day"),
            ("Rate ($/kW-yr)", "36.6", 36_600, "mw_year"),
            ("rate,per,unit", "36.6,mw_year,$/kW-year", 36_600, "mw_year"),
            ("rate,per,unit", "36.6,MW-Year,kW", 36_600, "mw_year"),
        ],
    )
    def test_a_rate_on_daily_mw(self, read, columns, cells, rate, per):
        content = text(f"line_item,first_day,last_day,{columns}", f"black_start,{TERM},{cells}")
        assert read(content, "rates", "rate", "per", "marks") == [(rate * 10**6, per, 0)]

    def test_a_unit_that_disagrees_or_is_unknown(self, read):
        header = "line_item,first_day,last_day,rate,per,unit"
        (bad,) = read.bad(text(header, f"black_start,{TERM},1,mw_day,$/MW-year"), "rates")
        assert "per disagrees" in bad["problem"]
        for unit in ("$/kW-month", "therm"):
            assert marks_of(read, text(header, f"black_start,{TERM},1,mw_day,{unit}"), "rates") == Mark.CONTRADICTED

    def test_a_strike(self, read):
        row = f"H,A,buy,1,da,5,{TERM}"
        content = text(f"{HEDGE},Fixed ($/kWh)", f"{row},0.0495")
        assert read(content, "hedges", "strike_price", rename={"Fixed ($/kWh)": "strike_price"}) == [49_500_000]
        beside_mw = text(f"{HEDGE},strike_price,unit", f"{row},49.5,kW")
        assert read(beside_mw, "hedges", "mw", "strike_price") == [(5, 49_500_000)]
        assert "cannot be turned into $/MWh" in read.stop(text(f"{HEDGE},strike_price ($/MW-day)", f"{row},1"))

    @pytest.mark.parametrize(
        ("heading", "cells", "scores"),
        [
            ("performance_score (%)", ["95", "0", "87.5%"], [950_000, 0, 875_000]),
            ("Performance Score %", ["95.00005"], [950_001]),
            ("performance_score_pct", ["95"], [950_000]),
            ("performance_score (%)", ["0.9500005", "1"], [950_001, 1_000_000]),
        ],
    )
    def test_a_share_in_percent(self, read, heading, cells, scores):
        content = text(f"{REGULATION},{heading}", *((T, f"G{n}", 1, 3, cell) for n, cell in enumerate(cells)))
        assert read(content, "regulation", "performance_score") == scores

    def test_shares_among_percentages_are_unclear(self, read):
        content = text(f"{REGULATION},performance_score (%)", (T, "G", 1, 3, 95), (T, "H", 1, 3, 0.95))
        assert [row["row"] for row in read.bad(content, "regulation")] == [3]


class TestTimes:
    @pytest.mark.parametrize(
        ("heading", "stamp"),
        [
            ("Time Bucket (America/Chicago)", "2024-07-15 23:00"),
            ("Timestamp (UTC)", "2024-07-16 04:00"),
            ("time_utc", "2024-07-16 04:00"),
            ("Time CPT", "2024-07-15 23:00"),
            ("Time (UTC-05:00)", "2024-07-15 23:00"),
            ("Time (Eastern)", "2024-07-16 00:00"),
            ("Time (EDT)", "2024-07-16 00:00"),
        ],
    )
    def test_a_rename_keeps_the_headings_zone(self, read, heading, stamp):
        content = text(f"{heading},resource_id,meter_mw", (stamp, "G", 1))
        assert read(content, "meters", "interval", rename={heading: EPT}) == [START]
        assert marks_of(read, content, rename={heading: EPT}) == 0

    @pytest.mark.parametrize(
        ("columns", "cells"),
        [(f"{EPT} (CT)", "2024-07-15 23:00"), ("Start Time (CT)", "2024-07-15 23:00"), ("Date,HE (CPT)", "7/15/24,24")],
    )
    def test_a_known_heading_may_carry_a_zone(self, read, columns, cells):
        assert read(text(f"{columns},resource_id,meter_mw", f"{cells},G,1"), "meters", "interval") == [START]

    @pytest.mark.parametrize(
        ("heading", "day", "entry", "marks"),
        [
            ("Time (EST)", "2024-07-16", {}, Mark.CONTRADICTED),
            ("Time (EST)", "2024-01-16", {}, 0),
            ("Time (EST)", "2024-07-16", {"time_zone": "-05:00"}, 0),
            ("Time (EST)", "2024-07-16", {"time_zone": "America/New_York"}, 0),
            ("Time (UTC)", "2024-07-16", {"time_zone": "America/Chicago"}, Mark.CONTRADICTED),
        ],
    )
    def test_a_zone_that_is_unclear_or_overruled(self, read, heading, day, entry, marks):
        content = text(f"{heading},resource_id,meter_mw", (f"{day} 00:00", "G", 1))
        assert marks_of(read, content, rename={heading: EPT}, **entry) == marks

    def test_a_local_time_renamed_as_utc(self, read):
        content = text("Time (EPT),resource_id,meter_mw", (T, "G", 1))
        assert marks_of(read, content, rename={"Time (EPT)": TIME}) == Mark.CONTRADICTED

    @pytest.mark.parametrize(
        ("title", "marks"),
        [
            ("All times are Central Time", Mark.CONTRADICTED),
            ("Created 7/17/2024 05:00 UTC", 0),
            ("CT-1 est. output", 0),
        ],
    )
    def test_a_zone_in_the_title(self, read, title, marks):
        assert marks_of(read, f"{title}\n" + text("Date,HE,resource_id,meter_mw", "7/16/2024,1,G,1")) == marks

    @pytest.mark.parametrize("heading", ["hour_ending", "HE"])
    def test_hour_ending_beside_a_stamp_is_compared(self, read, heading):
        assert marks_of(read, a_day(heading, lambda hour: hour + 1)) == 0
        assert marks_of(read, a_day(heading, lambda hour: hour)) == Mark.CONTRADICTED
        assert marks_of(read, a_day(heading, lambda hour: hour + 1, time=TIME)) == Mark.CONTRADICTED

    @pytest.mark.parametrize("numbers", [[1, 2, "2*", 3], [1, 2, 2, 3], [1, 2, 3, 4], [1, 2, 25, 3]])
    def test_autumns_hours_may_be_numbered_in_any_usual_way(self, read, numbers):
        rows = [(f"2024-11-03 0{4 + n}:00", "G", 1, number) for n, number in enumerate(numbers)]
        assert marks_of(read, text(f"{TIME},resource_id,meter_mw,hour_ending", *rows)) == 0

    def test_a_date_beside_a_stamp_is_compared(self, read):
        assert marks_of(read, a_day("Date", lambda hour: "7/16/2024")) == 0
        assert marks_of(read, a_day("Date", lambda hour: "8/2/2024")) == 0
        assert marks_of(read, a_day("Date", lambda hour: f"7/{15 + (hour > 3)}/2024")) == Mark.CONTRADICTED

    @pytest.mark.parametrize(
        ("period", "first_day", "last_day", "agrees"),
        [
            ("JUL", "2024-07-01", "2024-07-31", True),
            ("AUG", "2024-07-01", "2024-07-31", False),
            ("JUL", "2024-07-01", "2024-07-30", False),
            ("Q3", "2024-12-01", "2025-02-28", True),
            ("Q3", "2024-07-01", "2024-09-30", False),
            ("All", "2024-06-01", "2025-05-31", True),
            ("All", "2024-07-01", "2024-07-31", False),
            ("YR2", "2026-06-01", "2027-05-31", True),
        ],
    )
    def test_an_ftrs_period_is_compared_with_its_term(self, read, period, first_day, last_day, agrees):
        entry = {"keep": {"Participant": "ACME"}, "add": {"first_day": first_day, "last_day": last_day}}
        assert marks_of(read, AUCTION.replace("JUL", period), "ftrs", **entry) == (0 if agrees else Mark.CONTRADICTED)


class TestFlags:
    @pytest.mark.parametrize(
        ("heading", "cells"),
        [
            ("Quality", around_noon("Good", "Bad")),
            ("Quality", lambda hour: "Missing"),
            ("Quality", around_noon(192, 0)),
            ("Status Code", around_noon(0, 8)),
            ("QC", around_noon("A", "E")),
            ("Flag", around_noon("", "*")),
            ("Status", lambda hour: "X7"),
            ("Is Estimated", around_noon("N", "Y")),
            ("Valid", around_noon("TRUE", "FALSE")),
            ("Notes", around_noon("", "This reading was estimated")),
        ],
    )
    def test_a_quality_that_is_not_plainly_good(self, read, heading, cells):
        assert marks_of(read, a_day(heading, cells)) == Mark.ESTIMATED_READ

    def test_only_the_flagged_rows_are_marked(self, read):
        marks = read(a_day("Quality", around_noon("Good", "Bad")), "meters", "marks")
        assert [hour for hour, mark in enumerate(marks) if mark & Mark.ESTIMATED_READ] == [11, 12, 13, 14]

    @pytest.mark.parametrize(
        ("heading", "cells"),
        [
            ("Direction", around_noon("Delivered", "Received")),
            ("Richtung", around_noon("Bezug", "Einspeisung")),
            ("Ch", around_noon(1, 2)),
            ("Channel Number", around_noon(101, 102)),
            ("Sign", around_noon(1, -1)),
            ("UOM", around_noon("MW Del", "MW Rec")),
            ("Charge MW", around_noon(0, 4.5)),
            ("DA Demand (MW)", lambda hour: 7),
        ],
    )
    def test_a_column_that_may_change_the_money_is_a_doubt_until_it_is_ignored(self, read, heading, cells):
        assert marks_of(read, a_day(heading, cells)) & Mark.IGNORED_COLUMN
        assert marks_of(read, a_day(heading, cells), ignore=heading) == 0

    @pytest.mark.parametrize(
        ("heading", "cells"),
        [
            ("Quality", lambda hour: "Good"),
            ("Quality", lambda hour: 192),
            ("Read Type", around_noon("Actual", "Validated")),
            ("Error Flag", lambda hour: 0),
            ("Direction", lambda hour: "Delivered"),
            ("Site", lambda hour: "Mill Road"),
            ("SOC (MWh)", lambda hour: hour % 4),
            ("Demand (kW)", lambda hour: 9000 + hour),
            ("Available Capacity (MW)", around_noon(100, 80)),
            ("Forecast MW", lambda hour: 6.5),
            ("METER_NBR", around_noon(5512001, 5512002)),
            ("Meter Serial", around_noon("A1", "B2")),
            ("Energy kWh", lambda hour: 5000 + 1000 * hour),
            ("Temp F", around_noon(7, 8)),
            ("Block", lambda hour: "HLH" if 7 <= hour < 23 else "LLH"),
            ("Class", around_noon("Off-Peak", "Super Peak")),
            ("TOU", around_noon("1", "3")),
            ("Price", around_noon(3, 4)),
        ],
    )
    def test_a_column_that_cannot_change_the_money_is_no_doubt(self, read, heading, cells):
        assert marks_of(read, a_day(heading, cells)) == 0

    def test_what_follows_from_the_day_or_the_resource_is_no_doubt(self, read):
        days = {15: "Montag", 16: "Dienstag", 17: "Mittwoch"}
        rows = [(f"2024-07-{day} 00:00", name, 1, days[day], name * 3) for day in days for name in "GH"]
        assert marks_of(read, text(f"{EPT},resource_id,meter_mw,Tag,Fuel", *rows)) == 0

    def test_a_cancelled_contract(self, read):
        for status, marks in (("Cancelled", Mark.IGNORED_COLUMN), ("Executed", 0)):
            content = text(f"{HEDGE},strike_price,Deal", f"H,A,buy,1,da,5,{TERM},50,{status}")
            assert marks_of(read, content, "hedges") == marks


class TestOrdinaryFiles:
    def test_gridstatus_early_frames(self, read):
        content = text(
            ",Time,Market,Location,Location Name,Location Type,LMP,Energy,Congestion,Loss",
            "0,2024-07-16 00:00:00-04:00,DAY_AHEAD_HOURLY,51217,EASTERN HUB,HUB,33,30,2,1",
        )
        assert read(content, "da_lmps", "interval", "pnode_id", "lmp") == [(START, 51217, 33_000_000)]
        later = content.replace(",Time,", ",Interval Start,")
        assert read(later, "da_lmps", "pnode_id") == [51217]
        mix = text("Time,Coal,Gas,Wind", "2024-07-16 00:00:00-04:00,1,2,3")
        assert read(mix, "gen_by_fuel", "interval") == [START] * 3

    @pytest.mark.parametrize("suffixes", [("_da", "_rt"), ("_x", "_y")])
    @pytest.mark.parametrize("on", [[TIME], [TIME, "pnode_id"], ["pnode_id", EPT]])
    def test_a_merge_of_the_two_lmp_feeds(self, read, suffixes, on):
        import pandas as pd

        def feed(market, price, version):
            shared = {TIME: T, EPT: "2024-07-16 00:00", "pnode_id": 1, "pnode_name": "N", "voltage": "", "type": "HUB"}
            parts = {
                "system_energy_price": price - 3,
                "total_lmp": price,
                "congestion_price": 2,
                "marginal_loss_price": 1,
            }
            versions = {"row_is_current": version == 2, "version_nbr": version}
            return pd.DataFrame([shared | {f"{name}_{market}": value for name, value in parts.items()} | versions])

        content = feed("da", 30, 1).merge(feed("rt", 40, 2), on=on, suffixes=suffixes).to_csv()
        columns = ("interval", "pnode_id", "lmp", "is_current", "version", "feed")
        assert read(content, "da_lmps", *columns) == [(START, 1, 30_000_000, False, 1, 1)]
        assert read(content, "rt_lmps", *columns) == [(START, 1, 40_000_000, True, 2, 1)]

    @pytest.mark.parametrize(
        "heading",
        [
            lambda hour: f"Interval Ending {hour + 1:02}00",
            lambda hour: f"Interval Ending {hour + 1:02}:00",
            lambda hour: f"Interval Beginning {hour:02}00",
            lambda hour: f"INT_END_{hour + 1}",
            lambda hour: f"Start {hour}:00",
        ],
    )
    def test_headings_that_say_which_end_they_are(self, read, heading):
        content = text("Date,resource_id," + ",".join(map(heading, range(24))), ("7/16/2024", "G", *range(24)))
        assert read(content, "meters", "interval", name="meter.csv") == [START + 12 * n for n in range(24)]

    def test_endings_that_start_at_midnight_are_refused(self, read):
        content = text("Date,resource_id," + ",".join(f"Interval Ending {n:02}00" for n in range(24)))
        assert "say" in read.stop(content, "meter.csv")

    def test_an_auction_workbook_with_its_other_sheets(self, read):
        results = [row.split(",") for row in AUCTION.replace("Buy", "SelfScheduled").splitlines()]
        nodal = [["Node", "PNODEID", "Period Type", "LMP"], ["", "", "", "24H"], ["N", 1, "JUL", 5]]
        paths = [["Source PNODEID", "Sink PNODEID", "Period Type", "Option MCP"], [1, 2, "JUL", 5]]
        entry = {"keep": {"Participant": "ACME"}, "add": {"first_day": "2024-07-01", "last_day": "2024-07-31"}}
        found = read(workbook(Results=results, Nodal=nodal, Paths=paths), "ftrs", "trade_type", "last_day", **entry)
        assert found == [("buy", date(2024, 7, 31)), ("sell", date(2024, 7, 31))]

    @pytest.mark.parametrize("prices", ["mcp", "mcp,reg_ccp", "reg_ccp"])
    def test_an_unknown_service_is_named(self, read, prices):
        ones = ",1" * len(prices.split(","))
        file = read.file(text(f"{TIME},locale,service,{prices}", f"{T},PJM_RTO,REGUP{ones}"))
        assert any("REGUP" in warning for part in file.parts for warning in part.warnings)
