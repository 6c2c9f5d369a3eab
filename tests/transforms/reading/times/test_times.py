from datetime import date

import pytest

from pjm_settle_transforms.basics.calendar import day_of
from tests.transforms.reading.support import utc

AUTUMN, SPRING = utc("2024-11-03 04:00"), utc("2024-03-10 05:00")


def meter(columns, *times, value="meter_mw"):
    return f"{columns},resource_id,{value}\n" + "".join(f"{time},G,{n}\n" for n, time in enumerate(times, 1))


def hours(start, count):
    return [start + 12 * n for n in range(count)]


def test_spellings_of_an_eastern_time(read):
    spellings = [
        *("2024-07-16T13:05:00", "2024-07-16 13:05", "2024-07-16 13:05:00-04:00", "2024-07-16T13:05:00.000-0400"),
        *("7/16/2024 1:05:00 PM", "07/16/2024 13:05", "7/16/24 13:05", "7/16/24 1:05pm", "2024/07/16  13:05"),
        *("16-Jul-24 13:05", '"July 16, 2024 1:05 PM"', "20240716T130500", "2024-07-16 13:05 EDT"),
        *("45489.5451388889", "45489.54514", "2024-07-16 13:04:59.997", "7/16/2024 1:05\u202fPM"),
    ]
    found = read(meter("datetime_beginning_ept", *spellings), "meters", "interval")
    assert found == [utc("2024-07-16 17:05")] * len(spellings)


def test_midnight(read):
    spellings = ["7/16/2024", "2024-07-16", "45489", "7/15/2024 24:00", "7/16/2024 12:00:00 AM", "45488.99999999"]
    assert read(meter("datetime_beginning_ept", *spellings), "meters", "interval") == [utc("2024-07-16 04:00")] * 6


def test_an_offset_beats_the_columns_name_only_where_it_cannot_mislead(read):
    text = meter("datetime_beginning_utc", "2024-07-16T00:00:00-04:00")
    assert read(text, "meters", "interval") == [utc("2024-07-16 04:00")]
    (bad,) = read.bad(meter("datetime_beginning_ept", "2024-07-16T12:00:00Z"), "meters")
    assert "not Eastern" in bad["problem"]


def test_an_ending_stamp_subtracts_its_series_length(read):
    text = "datetime_ending_ept,resource_id,meter_mw\n7/16/24 24:00,H,1\n7/16/24 23:55,F,1\n7/17/24,F,1\n"
    assert read(text, "meters", "interval", "minutes") == [
        (utc("2024-07-17 03:00"), 60),
        (utc("2024-07-17 03:50"), 5),
        (utc("2024-07-17 03:55"), 5),
    ]


def test_a_start_and_an_end_give_the_length(read):
    columns = "datetime_beginning_utc,datetime_ending_ept"
    assert read(meter(columns, "2024-07-16 04:00,2024-07-16 00:05"), "meters", "minutes") == [5]
    (bad,) = read.bad(meter(columns, "2024-07-16 04:00,2024-07-16 00:20"), "meters")
    assert "not 5, 15, 30 or 60 minutes after" in bad["problem"]


def test_each_column_and_resource_is_its_own_series(read):
    text = (
        "datetime_beginning_utc,resource_id,da_mw,meter_mw,dispatch_mw,excused_mw\n"
        "2024-07-16 04:00,G,5,1,7,2\n2024-07-16 04:05,G,5,2,,\n2024-07-16 04:00,L,,3,,\n"
    )
    start = utc("2024-07-16 04:00")
    assert read(text, "schedules", "interval", "minutes") == [(start, 60), (start, 60)]
    assert read(text, "meters", "resource_id", "minutes") == [("G", 5), ("G", 5), ("L", 60)]
    assert read(text, "dispatch", "minutes", "mw") == [(60, 7000)]
    assert read(text, "excused", "minutes", "mw") == [(5, 2000)]


def test_a_minutes_column_overrides(read):
    columns = "datetime_beginning_utc,minutes"
    assert read(meter(columns, "2024-07-16 04:00,5"), "meters", "minutes") == [5]
    assert read(meter(columns, "2024-07-16 04:00,60", value="excused_mw"), "excused", "minutes") == [60]
    bad = read.bad(meter(columns, "2024-07-16 04:05,60", "2024-07-16 05:00,20"), "meters")
    assert [row["found"] for row in bad] == ["2024-07-16 04:05", "20"]


def test_hours_ending_on_the_days_that_the_clocks_change(read):
    columns = "operating_day,hour_ending"
    for labels in (["1", "2", "2*", "3"], ["HE01", "02", "2", "3:00"]):
        assert read(meter(columns, *(f"11/3/2024,{h}" for h in labels)), "meters", "interval") == hours(AUTUMN, 4)
    assert read(meter(columns, "2024-11-03,2"), "meters", "interval") == [AUTUMN + 12]
    assert read(meter(columns, *(f"2024-03-10,{h}" for h in (1, 2, 4))), "meters", "interval") == hours(SPRING, 3)


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ("2024-03-10,3", "skip"),
        ("2024-07-16,2*", "not repeated"),
        ("2024-11-03,25", "1 to 24"),
        ("2024-07-16,", "no time"),
    ],
)
def test_an_hour_that_the_day_does_not_have(read, time, cause):
    (bad,) = read.bad(meter("operating_day,hour_ending", time), "meters")
    assert cause in bad["problem"]
    assert day_of(bad["interval"]) == date.fromisoformat(time[:10])


def test_excused_mw_by_the_hour_must_say_so(read):
    (bad,) = read.bad(meter("operating_day,hour_ending", "2024-07-16,5", value="excused_mw"), "excused")
    assert "minutes" in bad["problem"]


@pytest.mark.parametrize(
    ("column", "day", "clock", "expected"),
    [
        ("beginning", "11/3/2024", "0:00 1:00 1:00 2:00", hours(AUTUMN, 4)),
        ("beginning", "11/3/2024", "2:00 1:00 1:00 0:00", hours(AUTUMN, 4)[::-1]),
        ("beginning", "11/3/2024", "1:50 1:55 1:00 1:05", [AUTUMN + n for n in (22, 23, 24, 25)]),
        ("ending", "11/3/2024", "1:00 2:00 2:00 3:00", hours(AUTUMN, 4)),
        ("ending", "11/3/2024", "1:00 1:00 2:00 3:00", hours(AUTUMN, 4)),
        ("ending", "3/10/2024", "1:00 2:00 4:00", hours(SPRING, 3)),
        ("ending", "3/10/2024", "1:00 3:00 4:00", hours(SPRING, 3)),
    ],
)
def test_row_order_settles_the_clock_changes(read, column, day, clock, expected):
    text = meter(f"datetime_{column}_ept", *(f"{day} {time}" for time in clock.split()))
    assert read(text, "meters", "interval") == expected


@pytest.mark.parametrize("clock", ["0:00 1:00 2:00", "0:00 1:00 1:00 1:05 1:05", "2:00 0:00 1:00 1:00", "1:00 1:00"])
def test_the_repeated_hour_is_refused_where_order_does_not_settle_it(read, clock):
    bad = read.bad(meter("datetime_beginning_ept", *(f"2024-11-03 {time}" for time in clock.split())), "meters")
    assert [row["found"][11:] for row in bad] == [time for time in clock.split() if time.startswith("1")]
    assert "autumn repeats" in bad[0]["problem"]


def test_another_column_settles_the_repeated_hour(read):
    text = meter("datetime_beginning_utc,datetime_beginning_ept", "2024-11-03 06:00,2024-11-03 01:00")
    assert read(text, "meters", "interval") == [AUTUMN + 24]
    text = meter("datetime_beginning_ept,operating_day,hour_ending", "2024-11-03 01:05,2024-11-03,2*")
    assert read(text, "meters", "interval") == [AUTUMN + 25]


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ("2024-07-16 13:07", "grid"),
        ("2024-07-16 13:04:59", "grid"),
        ("2024-03-10 02:30", "skip"),
        ("2024-07-16 25:00", "not a date"),
    ],
)
def test_a_bad_stamp_refuses_only_its_own_day(read, time, cause):
    bad, good = read.all_rows(meter("datetime_beginning_ept", time, "2024-08-01 13:00"), "meters")
    assert (cause in bad["problem"], bad["found"], str(day_of(bad["interval"]))) == (True, time, time[:10])
    assert (good["problem"], good["minutes"]) == (None, 60)


def test_columns_that_disagree_refuse_both_their_days(read):
    times = ("2024-07-16 12:00,2024-07-16 07:00", "2024-07-17 02:00,2024-07-17 02:00")
    bad = read.bad(meter("datetime_beginning_utc,datetime_beginning_ept", *times), "meters")
    assert [(row["row"], day_of(row["interval"]).day) for row in bad] == [(2, 16), (3, 16), (3, 17)]
    assert bad[0]["found"] == "2024-07-16 12:00 / 2024-07-16 07:00"
    (bad,) = read.bad(meter("datetime_beginning_utc,operating_day,hour_ending", "2024-07-16 12:00,7/16/24,8"), "meters")
    assert "disagree" in bad["problem"]


def test_rows_with_no_day_stop_the_run_grouped(read):
    file = read.file(meter("datetime_beginning_utc", *["soon"] * 5, "", "2024-02-30 04:00", "2024-07-16 04:00"))
    assert [str(problem) for problem in file.problems] == [
        "data.csv, row 2 ('soon'), row 3 ('soon'), row 4 ('soon') and 3 more: datetime_beginning_utc is not a date "
        "and time from 1997 to 2099. Write it like 2024-07-16 13:05.",
        "data.csv, row 7: datetime_beginning_utc is empty. Fill it, or remove the row.",
    ]
    assert file.parts[0].rows["row"].to_pylist() == [9]


@pytest.mark.parametrize(
    "days", [["12/07/2024", "13/07/2024"], ["01/07/2024", "02/07/2024", "03/07/2024"], ["01.07.2024"], ["01-07-2024"]]
)
def test_day_first_dates_that_could_be_read_either_way(read, days):
    message = read.stop(meter("datetime_beginning_ept", *(f"{day} 10:00" for day in days)))
    assert f"row 2 ('{days[0]} 10:00')" in message
    assert "day first or month first" in message


def test_semicolons_cast_doubt_on_a_lone_date(read):
    assert "day first" in read.stop(meter("datetime_beginning_ept", "01/07/2024 10:00").replace(",", ";"))
    text = meter("datetime_beginning_ept", "7/1/2024 10:00", "7/2/2024 10:00").replace(",", ";")
    assert read(text, "meters", "interval") == [utc("2024-07-01 14:00"), utc("2024-07-02 14:00")]


def test_day_first_dates_that_can_be_read_one_way(read):
    text = meter("datetime_beginning_utc", "16/07/2024 10:00", "17.07.2024 10:00")
    assert read(text, "meters", "interval") == [utc("2024-07-16 10:00"), utc("2024-07-17 10:00")]


def wide(keys, *rows, label="HE{}", repeated=True):
    names = [label.format(n) for n in range(1, 25)] + [label.format(2) + "*"] * repeated
    return "\n".join([",".join([keys, *names]), *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.mark.parametrize("label", ["HE{}", "EPT HE {:02}"])
def test_one_row_a_day(read, label):
    autumn, spring = (
        ["11/3/2024", "G", "Meter MW", *range(1, 26)],
        ["3/10/2024", "G", "da_mw", 1, 2, "", *range(4, 25), 0],
    )
    text = wide("Date,resource_id,quantity", autumn, spring, label=label)
    values = [1000 * n for n in (1, 2, 25, *range(3, 25))]
    assert read(text, "meters", "interval", "mw") == list(zip(hours(AUTUMN, 25), values, strict=True))
    assert read(text, "schedules", "interval", "row") == [(at, 3) for at in hours(SPRING, 23)]


def test_what_a_days_row_holds_must_be_said(read):
    text = wide("operating_day,resource_id", ["2024-07-16", "G", *range(24), ""])
    assert len(read(text, "meters", "mw", name="July meter.csv")) == 24
    assert len(read(text, "schedules", "mw", name="da_schedule.csv")) == 24
    assert "Add a column `quantity`" in read.stop(text)
    assert "lacks the column HE24" in read.stop(text.replace("HE24", "total"), "meter.csv")


def test_a_days_row_without_the_repeated_hour(read):
    text = wide("operating_day,resource_id", ["2024-11-03", "G", *range(24)], repeated=False)
    assert "no column HE2*" in read.bad(text, "schedules", "da.csv")[0]["problem"]


def test_contracts_and_awards_by_the_day(read):
    contract = ["2024-07-16", "B", "S", "T", 1, "rt", *range(24), ""]
    text = wide("operating_day,contract_id,seller,buyer,pnode_id,market", contract)
    assert read(text, "bilaterals", "mw") == [1000 * n for n in range(24)]
    text = wide("operating_day,resource_id,locale,service", ["2024-07-16", "G", "MAD", "SR", *range(24), ""])
    assert [part.table for part in read.file(text, "da awards.csv").parts] == ["da_reserve_awards"]
