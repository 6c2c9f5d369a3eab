"""MW in other units, and cells that hold no value, a percentage or a total."""

import pytest

from tests.transforms.reading.support import METER, TIME, T, text


@pytest.mark.parametrize(
    ("columns", "cells", "name", "mw"),
    [
        ("meter_kw", "1500.5", "m.csv", 1501),
        ("Meter (kWh),minutes", "1500,15", "m.csv", 6000),
        ("meter_mwh,minutes", "0.00004999,5", "m.csv", 1),
        ("meter_mw,UOM", "1500,KH", "m.csv", 1500),
        ("meter_kwh,unit", "1500,MW", "m.csv", 1_500_000),
        ("meter_mw,unit", "1500,CT-1", "m.csv", 1_500_000),
        ("meter_mw,unit,Unit of Measure", "1500,CT-1,kW", "m.csv", 1500),
        ("USAGE,Read Type", "1500,kWh Delivered", "m.csv", 1500),
        ("meter_mw,Usage UOM", "1500,kWh", "m.csv", 1500),
        ("meter_mw,unit", "1500,$/kWh", "m.csv", 1_500_000),
        ("meter_mw,note", "1.0004999999999999,x", "m.csv", 1000),
        ("USAGE,UNITS", "1500,kWh", "m.csv", 1500),
        ("USAGE", "1500", "usage_kwh.csv", 1500),
        ("kWh,kW", "1500,1500", "meter.csv", 1500),
        ("quantity,value", "meter_kwh,1500", "m.csv", 1500),
    ],
)
def test_units(read, columns, cells, name, mw):
    assert read(text(f"{TIME},resource_id,{columns}", f"{T},G,{cells}"), "meters", "mw", name=name) == [mw]


@pytest.mark.parametrize(
    ("title", "columns", "cells", "name"),
    [
        ("", "meter_mw", "1", "site_kWh.csv"),
        ("Interval data in kW\n", "meter_mw", "1", "m.csv"),
        ("", "meter_mw,unit", "1,MW", "MeterKWH.csv"),
        ("", "USAGE", "1", "m.csv"),
    ],
)
def test_a_file_whose_unit_is_in_doubt_is_refused(read, title, columns, cells, name):
    assert "is not clear" in read.stop(title + text(f"{TIME},resource_id,{columns}", f"{T},G,{cells}"), name)


def test_rows_in_other_units(read):
    rows = [(T, "G", 5, "kWh"), (T, "G", 2, "kVARh"), (T, "H", 1, "therms"), ("2024-07-16 05:00", "G", 5, "")]
    found = read.all_rows(text(f"{TIME},resource_id,meter_mw,uom", *rows), "meters")
    assert [(row["row"], (row["problem"] or "")[:18]) for row in found] == [
        (2, ""),
        (4, "uom is not one of "),
        (5, "the row has no uni"),
    ]
    assert read(text("operating_day,resource_id,peak_load_kw", "2024-07-16,L,2500"), "peak_loads", "mw") == [2500]
    assert "no length" in read.stop(text("operating_day,resource_id,peak_load_kwh", "2024-07-16,L,2500"))


def test_no_value_and_percentages(read):
    rows = [(T, "G", value) for value in ("NaN", "n/a", "N/A", "null", 1)]
    assert read(METER + text("", *rows), "meters", "mw") == [1000]
    regulation = text(
        f"{TIME},resource_id,regulation_mw,performance_score,mileage_ratio,version", f"{T},G,1,93.5%,1,NaN"
    )
    assert read(regulation, "regulation", "performance_score", "version") == [(935_000, 1)]


def test_a_row_of_totals_is_passed_over(read):
    assert read(METER + f"{T},Total,1\n{T},G,2\nTotal,,3\n", "meters", "mw") == [1000, 2000]
