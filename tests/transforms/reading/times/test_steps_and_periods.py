"""Rows of other lengths, other people's time columns, and rows that hold a whole day."""

from datetime import datetime, time

import pytest

from pjm_settle_transforms.tables.declarations import Mark
from tests.transforms.reading.support import AUTUMN, HE25, SPRING, START, text, workbook


def stamps(day, minutes, count=None):
    return [f"2024-07-{day} {m // 60:02}:{m % 60:02}" for m in range(0, 1440, minutes)][:count]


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


def by_day(headings, day, values):
    return text(f"Date,resource_id,{','.join(map(str, headings))}", (day, "G", *values))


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
