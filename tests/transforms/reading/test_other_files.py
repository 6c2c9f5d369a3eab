"""Units, steps, time zones and layouts other than our own, and what a file that is not recognised is told."""

import gzip
import io
import re
from datetime import datetime, time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from pjm_settle_transforms.reading.previews import preview
from pjm_settle_transforms.tables.declarations import Mark
from tests.transforms.reading.support import METER, utc, workbook, zipped

TIME = "datetime_beginning_utc"
T, START = "2024-07-16 04:00", utc("2024-07-16 04:00")
AUTUMN, SPRING = utc("2024-11-03 04:00"), utc("2024-03-10 05:00")


def text(header, *rows):
    return "\n".join([header, *(",".join(map(str, row)) if not isinstance(row, str) else row for row in rows)]) + "\n"


def stamps(day, minutes, count=None):
    return [f"2024-07-{day} {m // 60:02}:{m % 60:02}" for m in range(0, 1440, minutes)][:count]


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


@pytest.mark.parametrize(
    ("times", "minutes", "uncertain"),
    [
        (stamps(16, 15), {15}, False),
        (stamps(16, 30) + stamps(17, 30, 5), {30}, False),
        (stamps(16, 15, 95), {5}, True),
        (stamps(16, 15, 3), {5}, False),
        (stamps(16, 60) + stamps(17, 5, 7), {60, 5}, False),
        (stamps(16, 60) + stamps(17, 15), {60, 15}, False),
        (stamps(16, 60, 2) + stamps(17, 5), {5}, True),
        (stamps(16, 60, 1) + stamps(17, 5), {5}, False),
        ([*stamps(16, 60), "2024-07-16 13:05"], {5}, True),
        (stamps(16, 30) + stamps(17, 15), {15}, True),
    ],
)
def test_steps(read, times, minutes, uncertain):
    rows = read(
        text("datetime_beginning_ept,resource_id,meter_mw", *((t, "G", 1) for t in times)), "meters", "minutes", "marks"
    )
    assert {length for length, _ in rows} == minutes
    assert any(marks & Mark.UNCERTAIN_STEP for _, marks in rows) == uncertain


def hours(start, count):
    return [start + 12 * n for n in range(count)]


@pytest.mark.parametrize(
    ("columns", "times", "expected"),
    [
        ("Date,hour,isDuplicateHour", ["11/3/2024,2,true", "11/3/2024,2,false"], [AUTUMN + 24, AUTUMN + 12]),
        ("datetime_beginning_ept,Repeated Hour Flag", ["11/3/2024 1:00,Y"], [AUTUMN + 24]),
        ("Date,HE", ["7/16/2024,10:00 PM", "7/16/2024,11:00 PM", "7/16/2024,12:00 AM"], hours(START + 252, 3)),
        ("Date,HE", ["7/16/2024,1/1/1900 0:00"], [START + 276]),
        ("Date,End Time", ["7/16/2024,22:00", "7/16/2024,23:00", "7/16/2024,0:00"], hours(START + 252, 3)),
        ("Date,End Time", ["7/16/2024,23:00", "7/17/2024,0:00", "7/17/2024,1:00"], hours(START + 264, 3)),
        ("Start Time,End Time", ["2024-07-16 00:00,2024-07-16 00:59:59"], [START]),
        ("GMT Interval Ending", ["07/16/2024 05:00"], [START]),
        ("datetime_beginning_ept", ["45489.042", "45489.083"], hours(START + 12, 2)),
        ("datetime_beginning_ept", ["45489.04", "45489.08"], hours(START + 12, 2)),
    ],
)
def test_ways_to_give_a_time(read, columns, times, expected):
    assert read(text(f"{columns},resource_id,meter_mw", *(f"{t},G,1" for t in times)), "meters", "interval") == expected


@pytest.mark.parametrize(
    ("columns", "times", "filler"),
    [
        ("Date,HE", ["3/10/2024,1", "3/10/2024,2", "3/10/2024,3", "3/10/2024,4"], 2),
        ("Date,HE", ["3/10/2024,1", "3/10/2024,2", "3/10/2024,2*", "3/10/2024,4"], 2),
        ("Date,HE", ["3/10/2024,1", "3/10/2024,2", "3/10/2024,4", "3/10/2024,25"], 3),
        ("datetime_beginning_ept", [f"3/10/2024 {hour}:00" for hour in range(4)], 2),
        ("datetime_ending_ept", [f"3/10/2024 {hour}:00" for hour in range(1, 5)], 2),
        ("datetime_ending_ept", [f"3/10/2024 {hour}:00" for hour in range(1, 5)], 1),
    ],
)
def test_a_filler_for_an_hour_that_the_day_lacks_is_passed_over(read, columns, times, filler):
    rows = [(time, "G", 0 if n == filler else 7) for n, time in enumerate(times)]
    found = read(text(f"{columns},resource_id,meter_mw", *rows), "meters", "interval", "mw")
    assert found == [(start, 7000) for start in hours(SPRING, 3)]


def test_a_date_that_its_neighbours_show_to_be_wrong(read):
    times = ["7/16/2024 22:00", "7/16/2024 23:00", "7/16/2024 0:00", "7/17/2024 1:00", "7/17/2024 2:00"]
    bad = read.bad(text("datetime_ending_ept,resource_id,da_mw", *((t, "G", 1) for t in times)), "schedules")
    assert [(row["row"], row["interval"]) for row in bad] == [(4, START - 12), (4, START + 276)]
    assert "out of line" in bad[0]["problem"]


def test_no_value_and_percentages(read):
    rows = [(T, "G", value) for value in ("NaN", "n/a", "N/A", "null", 1)]
    assert read(METER + text("", *rows), "meters", "mw") == [1000]
    regulation = text(
        f"{TIME},resource_id,regulation_mw,performance_score,mileage_ratio,version", f"{T},G,1,93.5%,1,NaN"
    )
    assert read(regulation, "regulation", "performance_score", "version") == [(935_000, 1)]


def by_day(headings, day, values):
    return text(f"Date,resource_id,{','.join(map(str, headings))}", (day, "G", *values))


HE25 = [f"HE{n}" for n in range(1, 26)]
CLOCK = [f"{hour}:00" for hour in range(24)]


@pytest.mark.parametrize(
    ("headings", "day", "values", "start", "count"),
    [
        (HE25, "11/3/2024", range(1, 26), AUTUMN, 25),
        (HE25, "3/10/2024", [*range(1, 24), "", ""], SPRING, 23),
        (HE25, "3/10/2024", [*range(1, 24), 0, 0], SPRING, 23),
        (HE25, "3/10/2024", [1, 2, "", *range(3, 24), 0], SPRING, 23),
        (HE25, "7/16/2024", range(1, 25), START, 24),
        (range(1, 25), "7/16/2024", range(1, 25), START, 24),
        (CLOCK, "3/10/2024", [1, 2, 0, *range(3, 24)], SPRING, 23),
        ([*CLOCK[:2], *CLOCK[1:]], "11/3/2024", range(1, 26), AUTUMN, 25),
        ([*CLOCK[1:], "0:00"], "7/16/2024", range(1, 25), START, 24),
        ([*CLOCK[1:], "24:00", "2:00 DST"], "11/3/2024", [1, 2, *range(4, 26), 3], AUTUMN, 25),
        ([f"{n:02}00" for n in range(1, 25)], "7/16/2024", range(1, 25), START, 24),
    ],
)
def test_a_row_for_each_day(read, headings, day, values, start, count):
    found = read(by_day(headings, day, values), "meters", "interval", "mw", name="meter.csv")
    assert found == list(zip(hours(start, count), range(1000, 26_000, 1000), strict=False))


def test_periods_in_a_workbook_and_in_numbered_columns(read):
    times = [*(time(hour) for hour in range(1, 24)), datetime(1900, 1, 1)]
    book = workbook(Meter=[["Date", "resource_id", *times], [datetime(2024, 7, 16), "G", *range(24)]])
    assert read(book, "meters", "interval") == hours(START, 24)
    halves = by_day([f"KW_INTERVAL_{n}" for n in range(1, 49)], "7/16/2024", [500] * 48)
    assert set(read(halves, "meters", "minutes", "mw", name="meter.csv")) == {(30, 500)}
    assert "begin or end" in read.stop(by_day([*CLOCK[6:], *CLOCK[:6]], "7/16/2024", range(24)), "meter.csv")


def test_other_peoples_prices(read):
    beside = text(f"{TIME},pnode_id,total_lmp_rt,Congestion Price,rt_marginal_loss", f"{T},1,30,2,1")
    assert read(beside, "rt_lmps", "congestion", "loss", "marks") == [(2_000_000, 1_000_000, Mark.FEED_GUESSED)]
    frame = text("Interval Start,Interval End,Location Id,LMP", f"{T},2024-07-16 05:00,1,30")
    assert "UTC or Eastern" in read.bad(frame, "da_lmps", "lmp_day_ahead.csv")[0]["problem"]
    assert read(frame, "da_lmps", "interval", name="da.csv", time_zone="UTC") == [START]
    assert "day-ahead or real-time" in read.stop(frame)
    mix = text("Interval Start,Coal,Gas,Multiple Fuels", f"{T}Z,1,2,3")
    assert read(mix, "gen_by_fuel", "fuel_type", "mw") == [("Coal", 1000), ("Gas", 2000), ("Multiple Fuels", 3000)]


def test_a_reserve_sub_zone_that_is_not_known_is_no_error(read):
    rows = [(T, zone, "SR", 5) for zone in ("PJM_RTO", "BPD", "PJM_RT0")]
    found = read.all_rows(text(f"{TIME},locale,service,mcp", *rows), "rt_reserve_prices")
    assert [(row["row"], row["found"]) for row in found] == [(2, None), (4, "PJM_RT0")]


def test_rates_take_a_built_in_name_in_any_spelling(read):
    rows = [("Loss Credit", "comed", 1, "", "7/1/2024"), ("My Fee", "", 2, "Load MWh", "7/2/2024")]
    assert read(
        text("line_item,zone,rate,determinant,operating_day", *rows), "rates", "line_item", "zone", "determinant"
    ) == [
        ("loss_credit", "COMED", None),
        ("My Fee", None, "load_mwh"),
    ]
    feed = text("operating_reserve_date,da_operating_reserve_rate,other", "3/15/2025 12:00:00 AM,0.25,9")
    assert read(feed, "uplift_rates", "da_operating_reserve_rate", "rto_bal_op_res_dev_rate") == [(250_000, None)]


def test_a_header_that_fits_an_old_table_and_a_new_one_is_the_old_one(read):
    (part,) = read.file(text(f"{TIME},resource_id,meter_mw,zone,loss_factor", f"{T},G,1,DOM,0.02")).parts
    assert (part.table, part.rows["marks"].to_pylist()) == ("meters", [Mark.LENGTH_GUESSED])
    assert "loss factors too, but is read only as quantities" in part.warnings[0]


AUCTION = text(
    "FTRID,Class Type,Period Type,Participant,Source Node,Source PNODEID,Sink PNODEID,Trade Type,Hedge Type,Cleared MW,"
    "Obligation MCP,Option MCP",
    "7,OnPeak,JUL,ACME,A,1,2,Buy,Obligation,5,-30,11",
    "8,24H,JUL,ACME,A,1,2,Sell,Option,2.5,-30,11",
    "9,24H,JUL,OTHER,A,1,2,Buy,Option,1,-30,11",
)


def test_ftr_auction_results(read):
    term = {"first_day": "2024-07-01", "last_day": "2024-07-31"}
    columns = ("ftr_id", "account", "trade_type", "mw", "auction_price")
    assert read(AUCTION, "ftrs", *columns, keep={"Participant": "ACME"}, add=term) == [
        ("7", "ACME", "buy", 5000, -30_000_000),
        ("8", "ACME", "sell", 2500, 11_000_000),
    ]
    assert read(AUCTION, "ftrs", "account", keep={"Participant": "OTHER"}, add={**term, "account": "Us"}) == ["Us"]
    assert "more than one participant" in read.stop(AUCTION, add=term)
    assert 'keep = { Participant = "?" }\nadd = { first_day = "?", last_day = "?" }' in read.stop(AUCTION)


def test_the_manuals_layouts_are_read(read):
    page = (Path(__file__).parents[3] / "docs" / "layouts.md").read_text(encoding="utf-8")
    examples = [
        block for block in re.findall(r"(?ms)^```\w*\n(.*?)^```", page) if "..." not in block and "[[" not in block
    ]
    entries = {
        "TYPE,": {"add": {"resource_id": "R1"}},
        "FTRID": {"keep": {"Participant": "ACME"}, "add": {"first_day": "2024-07-01", "last_day": "2024-07-31"}},
    }
    assert len(examples) > 10
    for example in examples:
        file = read.file(example, **entries.get(example[:5], {}))
        assert (file.problems, {part.rows["problem"].null_count == len(part.rows) > 0 for part in file.parts}) == (
            [],
            {True},
        )


def test_a_preview(tmp_path):
    path = tmp_path / "upload"
    path.write_text("Site 4\n" + text("When;Site;kWh", "2024-07-16 00:00;G;1500", "2024-07-16 01:00;G;500"))
    first = preview(path, "meter.csv")
    assert (first.header_row, first.headings, first.rows[2][2], first.readings) == (
        1,
        ["When", "Site", "kWh"],
        "1500",
        [],
    )
    (table,) = preview(path, "meter.csv", first.suggested).readings
    assert (table.table, table.how.unit, table.how.time_zone, table.mwh) == ("meters", "kWh", "Eastern", {"G": 2})


def test_what_is_passed_over_is_named(read):
    plan = [["Time", "Resource", "DA MW"], [datetime(2024, 7, 16), "G", 5], [datetime(2024, 7, 16, 1), "G", 5]]
    log = [["Changed", "Rows"], [datetime(2024, 7, 16), 24], [datetime(2024, 7, 17), 24]]
    book = workbook(Data=[METER.strip().split(","), [T, "G", 1]], Plan=plan, Log=log)
    bill = "Monthly Billing Statement\nCustomer Account:,Acme\nCHARGES,ADJ,BILLING LINE ITEM NAME,SOURCE,AMOUNT\n"
    members = {"b.xlsx": book, "a.pdf": "", "ours.csv": "month,account,line_item,amount\n", "pjm.csv": bill}
    file = read.file(zipped(members), "z.zip")
    assert (file.problems, len(file.parts)) == ([], 1)
    assert [(passed.source, passed.message[:11], passed.days) for passed in file.passed_over] == [
        ("z.zip:a.pdf", "a document ", []),
        ("z.zip:b.xlsx:Plan", "it has no h", ["2024-07-16"]),
        ("z.zip:b.xlsx:Log", "it has no h", []),
        ("z.zip:ours.csv", "a statement", []),
        ("z.zip:pjm.csv", "a statement", []),
    ]


def book_with(cells):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, METER.strip().split(","))
        for row, column, value in cells:
            sheet.write(row, column, value)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: book_with((row, 1, "x" * 32_000) for row in range(1, 3000)), "64 MiB of long texts"),
        (lambda: book_with([(1_048_575, 27, 1)]), "stray cell"),
        (lambda: gzip.compress(b"[" + b"{}," * 500_000 + b"{}]"), "nearly all empty"),
        (lambda: '{"items": ' + "[" * 50_000, "nested too deeply"),
        (lambda: "title\n" * 70 + METER, "header is in row 71"),
        (lambda: workbook(Data=[["title"]] * 70 + [METER.strip().split(",")]), "header is in row 71"),
        (lambda: '<?xml version="1.0"?><feed/>', "skip = true"),
    ],
)
def test_small_files_that_would_be_costly_or_puzzling(read, make, cause):
    assert cause in read.stop(make())


def test_a_long_text_in_every_row_of_a_parquet_file_is_not_copied_whole(read):
    notes = pa.DictionaryArray.from_arrays([0] * 100, ["x" * 50_000])
    stream = io.BytesIO()
    pq.write_table(pa.table({TIME: [T] * 100, "resource_id": notes, "meter_mw": [1] * 100, "n": [[1]] * 100}), stream)
    assert {len(name) for name in read(stream.getvalue(), "meters", "resource_id")} == {500}


def test_a_row_of_totals_is_passed_over(read):
    assert read(METER + f"{T},Total,1\n{T},G,2\nTotal,,3\n", "meters", "mw") == [1000, 2000]
