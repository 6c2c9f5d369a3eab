"""The `[[files]]` entry that is suggested for a file that is not recognised."""

import pytest

from tests.transforms.reading.support import HE25, START, TIME, T, text, utc

HOURS = [f"2024-07-16 {hour:02}:00" for hour in range(24)]
B1_CHANNELS = {"B1 Charge MW": "withdrawal_mw", "B1 Discharge MW": "injection_mw"}


def suggested(read, content, name="data.csv"):
    (problem,) = read.file(content, name).problems
    return problem.suggested and {key: value for key, value in problem.suggested.items() if key != "match"}


def hourly(header, *cells):
    return text(header, *((hour, *cells) for hour in HOURS))


@pytest.mark.parametrize(
    ("content", "table", "answers"),
    [
        (text("Time,Resource,DA MW", "7/16/2024 0:00,G,5"), "schedules", {}),
        ("Site report\n" + text("Timestamp,Meter No,Delivered kWh", "2024-07-16 01:00,G,5000"), "meters", {}),
        (text("Trade Date,Hour,Unit Name,Output (MW)", "7/16/2024,1,G,5"), "meters", {}),
        (text("Read On,Clock,Site,kW", "7/16/2024,00:00,G,5000"), "meters", {}),
        (text("Time Bucket,Plant 4-Mains (kWatts)", "7/16/2024 0:00,5000"), "meters", {"resource_id": "G"}),
        (text("Stamp,Site,Energy (Wh)", "7/16/2024 0:00,G,5000000"), "meters", {}),
        (text("Stamp,Site,Consumption", "7/16/2024 0:00,G,5000"), "meters", {"unit": "kWh"}),
        (text("Stamp (UTC),Site,Net MW,LMP", "7/16/2024 4:00,G,5,31.5"), "meters", {}),
        (text("Date,Buyer," + ",".join(HE25[:24]), "7/16/2024,G,5" + "," * 23), "meters", {"quantity": "meter_mw"}),
        (text(f"{TIME},load_area,Demand_MWh", f"{T},DOM,5"), "metered_load", {}),
    ],
)
def test_the_suggested_entry_reads_the_file_once_its_questions_are_answered(read, content, table, answers):
    entry = suggested(read, content)
    assert {name for name, value in entry.get("add", {}).items() if value == "?"} == answers.keys()
    entry["add"] = entry.get("add", {}) | answers
    assert read(content, table, "interval", "mw", **entry) == [(START, 5000)]


@pytest.mark.parametrize(
    ("content", "renames"),
    [
        (hourly("Stamp,Site,Node ID,Wert", "G", 51288, 5), {"Site": "resource_id", "Wert": "?"}),
        (hourly("Stamp,Site,B1 Charge MW,B1 Discharge MW,Charge Limit MW", "G", 0, 5, 9), B1_CHANNELS),
        (hourly("Stamp,Site,DA Charge MW,DA Discharge MW", "G", 0, 5), {"DA Charge MW": "?", "DA Discharge MW": "?"}),
        (hourly("Stamp,Site,SCADA MW", "G", 5), {"SCADA MW": "telemetry_mw"}),
        (hourly("Stamp,Site,Reconciled Load kWh", "G", 5), {"Reconciled Load kWh": "reconciled_kwh"}),
        (hourly("Stamp,Site,Charge MW", "G", 5), {"Charge MW": "?"}),
        (hourly("Stamp,Site,M1 Import kWh,M1 Export kWh", "G", 5, 0), {"M1 Import kWh": "?", "M1 Export kWh": "?"}),
        (hourly("Stamp,Site,Gross MW,Net MW,SOC (MWh)", "G", 6, 5, 9), {"Net MW": "meter_mw"}),
        (hourly("Stamp,Site,Unit 1 MW,Unit 2 MW", "G", 6, 5), {"Unit 1 MW": "?", "Unit 2 MW": "?"}),
        (hourly("Stamp,Site,Usage kWh,Demand kW", "G", 5, 6), {"Usage kWh": "meter_kwh"}),
        (hourly("Stamp,Site,Sched MW (DA),Actual MW", "G", 5, 6), {"Sched MW (DA)": "da_mw", "Actual MW": "meter_mw"}),
        (hourly("Stamp,Bus,Day-Ahead Price", 7, 31.5), {"Bus": "pnode_id", "Day-Ahead Price": "total_lmp_da"}),
        (hourly("Stamp,Bus,DA Price,RT Price", 7, 31, 32), {"DA Price": "total_lmp_da", "RT Price": "total_lmp_rt"}),
        (hourly("Stamp,Bus,Price", 7, 31.5), {"Price": "lmp"}),
        (text("Stamp,Site,kWh", "2024-07-16 09:00,G,5", "2024-07-16 10:00,G,5"), {"Stamp": "?"}),
        (text("Stamp,Site,kWh", "2024-07-16 00:15,G,5", "2024-07-16 00:30,G,5"), {"Stamp": "datetime_ending_ept"}),
    ],
)
def test_a_column_is_named_only_where_its_heading_and_its_values_agree(read, content, renames):
    entry = suggested(read, content)["rename"]
    assert {heading: entry.get(heading) for heading in renames} == renames
    assert set(entry) - set(renames) <= {"Stamp", "Site", "Bus", "kWh"}


@pytest.mark.parametrize("headings", ["Charge MW,Discharge MW", "Site Charge (MW),Site Discharge (MW)"])
def test_the_suggested_entry_reads_both_of_a_batterys_channels(read, headings):
    content = hourly(f"Stamp,Site,{headings},SOC (MWh)", "B", 2, 5, 40)
    found = read(content, "meter_channels", "injection_mw", "withdrawal_mw", **suggested(read, content))
    assert found == [(5000, 2000)] * 24


def test_a_price_of_no_stated_market_is_a_question(read):
    assert suggested(read, hourly("Stamp,Bus,Price", 7, 31.5))["add"] == {"market": "?"}


@pytest.mark.parametrize(
    "content",
    [
        hourly("Stamp,Site,Node ID", "G", 51288),
        text("Site,Usage kWh", "G,5"),
        text("Date,Hour,Site,Usage kWh", *(f"7/16/2024,{hour},G,5" for hour in range(24))),
        text("Stamp,Site,Usage kWh", *(f"2024-07-16 00:{minute:02}:07,G,5" for minute in range(24))),
        text(f"{TIME},resource_id,meter_mw,dispach_mw", f"{T},G,5,high"),
    ],
    ids=["no value", "no time", "hours from 0", "off the grid", "a near miss that holds words"],
)
def test_no_entry_is_suggested_that_would_not_read_the_file(read, content):
    entry = suggested(read, content) or {}
    assert "rename" not in entry or "?" in entry["rename"].values()


def test_a_question_that_only_reading_shows_is_asked_at_once(read):
    content = text("Date,Site," + ",".join(HE25[:24]), "7/16/2024,G" + ",5" * 24)
    assert suggested(read, content, "usage.csv") == {"rename": {"Site": "resource_id"}, "add": {"unit": "?"}}


def test_utc_stamps_that_start_an_hour_after_eastern_midnight_are_endings(read):
    content = text("Stamp,Site,kWh", "2024-07-16T05:00:00Z,G,5000", "2024-07-16T06:00:00Z,G,5000")
    assert read(content, "meters", "interval", **suggested(read, content))[0] == utc("2024-07-16 04:00")
