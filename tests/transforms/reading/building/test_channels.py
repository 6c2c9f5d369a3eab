"""Reading a meter's two channels, and the quantities that joined the layout with them."""

import pytest

from pjm_settle_transforms.tables.declarations import Mark
from tests.transforms.reading.support import HE25, START, TIME, T, text

CHANNELS = ("meter_channels", "injection_mw", "withdrawal_mw")
LATER = "2024-07-16 05:00"


def two_hours(header, first, second):
    return text(f"{TIME},resource_id,{header}", f"{T},B,{first}", f"{LATER},B,{second}")


def tables(read, content, **entry):
    file = read.file(content, **entry)
    assert not file.problems
    return {part.table for part in file.parts if len(part.rows)}


@pytest.mark.parametrize(
    ("header", "cells", "for_a_load"),
    [
        ("injection_mw,withdrawal_mw", "5,2", 0),
        ("injection_kwh,withdrawal_mw", "5000,2", 0),
        ("Withdrawal (kW),Injection (kW)", "2000,5000", 0),
        ("Charge MW,Discharge MW", "2,5", 0),
        ("CHARGEMWH,DISCHARGEMWH", "-2,5", 0),
        ("Energy Charged (Wh),Energy Discharged (Wh),SOC (MWh)", "2000000,5000000,40", 0),
        ("discharge,charge,UOM", "5000,2000,kWh", 0),
        ("kWh Delivered,kWh Received", "2000,5000", 1),
        ("IMPORT (kWh),EXPORT (kWh)", "2000,-5000", 1),
    ],
)
def test_the_usual_headings_and_units(read, header, cells, for_a_load):
    found = read(two_hours(header, cells, cells), *CHANNELS, "for_a_load", "marks")
    assert found == [(5000, 2000, for_a_load, Mark.LENGTH_GUESSED)] * 2


@pytest.mark.parametrize("header", ["Discharge K Wh,Charge K Wh", "DISCHARGINGKWH,kwh_charging"])
def test_a_unit_is_found_however_it_is_spaced(read, header):
    assert read(two_hours(header, "5000,2000", ","), *CHANNELS, "marks") == [(5000, 2000, Mark.LENGTH_GUESSED)]


def test_energy_becomes_mw_by_the_rows_length(read):
    assert read(two_hours("injection_kwh,withdrawal_kwh,minutes", "250,0,15", "0,1,5"), *CHANNELS) == [
        (1000, 0),
        (0, 12),
    ]


def test_an_empty_cell_beside_a_filled_one_is_zero_and_two_empty_cells_are_no_reading(read):
    assert read(two_hours("injection_mw,withdrawal_mw", ",3", "n/a,"), *CHANNELS) == [(0, 3000)]


def test_a_channel_that_the_file_lacks_stays_empty(read):
    assert read(two_hours("withdrawal_mw", 3, ""), *CHANNELS) == [(None, 3000)]


def test_a_cell_that_is_not_a_number_is_never_zero(read):
    (row,) = read.bad(two_hours("injection_mw,withdrawal_mw", "1,0", "#VALUE!,3"), "meter_channels")
    assert (row["row"], row["problem"].partition(".")[0]) == (3, "injection_mw is not a number")


def test_a_row_that_is_cut_short_is_never_zero(read):
    (row,) = read.bad(two_hours("injection_mw,withdrawal_mw", "0,3", "0"), "meter_channels")
    assert "fewer cells" in row["problem"]


def test_mixed_signs_are_an_error_that_names_both_rows(read):
    message = read.stop(two_hours("Charge MW,Discharge MW", "-2.5,0", "3,0"))
    assert 'data.csv: the column "Charge MW" is one channel of a meter, but has both signs' in message
    assert "-2.5 in row 2 and 3 in row 3" in message


def test_an_error_code_is_seen_before_its_sign_is_dropped(read):
    marks = read(two_hours("injection_mw,withdrawal_mw", "0,0", "-999,0"), "meter_channels", "marks")
    assert [bool(mark & Mark.ERROR_CODE) for mark in marks] == [False, True]


def test_a_quality_flag_marks_channels_as_it_does_a_meter(read):
    marks = read(two_hours("charge_mw,discharge_mw,Quality", "1,0,Actual", "1,0,Estimated"), "meter_channels", "marks")
    assert [bool(mark & Mark.ESTIMATED_READ) for mark in marks] == [False, True]


def test_channels_without_a_unit_are_asked_for_one(read):
    (problem,) = read.file(two_hours("Delivered,Received", "5,0", "5,0")).problems
    assert problem.suggested["add"] == {"unit": "?"}


def test_a_renamed_channel_holds_for_any_kind(read):
    rename = {"Delivered kWh": "injection_mw", "Received kWh": "withdrawal_mw"}
    content = two_hours("Delivered kWh,Received kWh", "5000,0", "0,10")
    assert read(content, *CHANNELS, "for_a_load", rename=rename) == [(5000, 0, 0), (0, 10, 0)]


def test_a_row_with_meter_mw_is_read_by_that_and_its_channels_are_unused(read):
    content = two_hours("meter_mw,injection_mw,withdrawal_mw", "4,5,0", ",0,3")
    assert read(content, "meters", "mw", "marks") == [(4000, Mark.LENGTH_GUESSED | Mark.IGNORED_COLUMN)]
    assert read(content, *CHANNELS) == [(0, 3000)]


@pytest.mark.parametrize(
    ("header", "cells", "table"),
    [
        ("Usage kWh,Import kWh,Export kWh", "5,7,2", "meters"),
        ("meter_mw,Telemetry,Reconciled", "5,OK,Y", "meters"),
        ("da_mw,Charge,Discharge", "5,1,2", "schedules"),
        ("da_mw,Charge ($/MWh),Discharge ($/MWh)", "5,1,2", "schedules"),
        ("da_mw,Charge MW", "5,1", "schedules"),
        ("regulation_mw,performance_score,mileage_ratio,telemetry_mw", "5,1,1,9", "regulation"),
        ("regulation_mw,performance_score,mileage_ratio,Charge MW,Discharge MW", "5,1,1,9,0", "regulation"),
        ("locale,service,da_reserve_mw,reconciled_mw", "MAD,SR,5,9", "da_reserve_awards"),
    ],
)
def test_a_file_that_was_read_before_these_columns_existed_gives_the_same_table(read, header, cells, table):
    assert tables(read, two_hours(header, cells, cells)) == {table}


def test_usage_is_still_the_meter_beside_telemetry(read):
    assert tables(read, two_hours("Usage kWh,telemetry_mw", "5,6", "5,6")) == {"meters", "telemetry"}


def test_telemetry_is_five_minutes_long_even_on_the_hour(read):
    content = two_hours("meter_mwh,telemetry_mwh,State Estimator (kW)", "12,1,500", "12,1,500")
    assert read(content, "meters", "minutes", "mw")[0] == (60, 12_000)
    assert (read(content, "telemetry", "mw")[0], read(content, "state_estimator", "mw")[0]) == (12_000, 500)


def test_longer_rows_of_telemetry_and_shorter_rows_of_final_load_are_bad(read):
    content = two_hours("telemetry_mw,reconciled_mw,minutes", "1,1,60", "1,1,15")
    assert "values of telemetry_mw are not" in read.bad(content, "telemetry")[0]["problem"]
    assert [row["row"] for row in read.bad(content, "reconciled_loads")] == [3]


@pytest.mark.parametrize(
    ("name", "table"), [("reconciled.csv", "reconciled_loads"), ("reconciled meter.csv", "meters")]
)
def test_a_row_for_each_day_is_told_by_its_name(read, name, table):
    content = text("Date,resource_id," + ",".join(HE25[:24]), "7/16/2024,L" + ",5" * 24)
    assert read(content, table, "interval", "mw", name=name) == [(START + 12 * hour, 5000) for hour in range(24)]
