"""`reconcile` on hourly and five-minute statements, and on the wide forms of our layout.

In February, `city` schedules 90 MW at 30, 1 and 0.50 $/MWh, and takes 8 MW more at 40, 2 and 1.
"""

import csv
import shutil
from collections import defaultdict
from datetime import datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pjm_settle as api
from pjm_settle_transforms.basics.calendar import EASTERN
from tests.app.analysis.portfolio import flowing, write
from tests.app.analysis.retailer import (
    DAY,
    HEADER,
    HOURS,
    NOON,
    REPORT,
    STATEMENT,
    bill,
    copy_store,
    february,
    hourly,
    stamp,
)
from tests.support import export, pjm_settle


def reconciled(store, *arguments, status=1):
    """What `reconcile` prints, and the rows of its CSV."""
    output = arguments[0].parent / "problems.csv"
    result = pjm_settle("reconcile", *arguments, "--store", store, "--output", output, status=status)
    with output.open() as file:
        return flowing(result.stdout), list(csv.DictReader(file))


def named(rows):
    return {(row["interval_start"], row["line_item"], row["difference"], row["cause"]) for row in rows}


def refusal(store, *arguments):
    return flowing(pjm_settle("reconcile", *arguments, "--store", store, status=1).stderr)


def sheet(path, name):
    header, *rows = openpyxl.load_workbook(path)[name].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_one_wrong_price_and_one_wrong_reading_in_a_month_are_named_with_their_causes(retail, tmp_path):
    mistakes = {(HOURS[100], 1200): (90, 33), (HOURS[400], 1205): (13, 40)}
    text, rows = reconciled(retail / "clean", hourly(tmp_path / "hours.csv", mistakes), "--partial")
    assert len(rows) == 2
    assert named(rows) == {
        ("2025-02-05T09:00:00Z", "da_energy", "270.00", "price"),
        ("2025-02-17T21:00:00Z", "balancing_energy", "200.00", "mw"),
    }
    assert "2025-02-05 04:00 EST 60 city da_energy 90 90 33.00 30.00 2,970.00 2,700.00 270.00 price" in text
    assert "2025-02-17 16:00 EST 60 city balancing_energy 13 8 40.00 40.00 520.00 320.00 200.00 mw" in text
    assert "a difference was found in 2 of 4,032 amounts" in text


def test_a_sound_month_in_detail_agrees_alone_and_beside_the_bill(retail, tmp_path):
    detail = hourly(tmp_path / "hours.csv")
    for arguments in ((detail, "--partial"), (detail, STATEMENT)):
        text, rows = reconciled(retail / "clean", *arguments, status=0)
        assert not rows
        assert "no difference was found in 4,032 amounts" in text


def test_mistakes_that_cancel_are_a_problem_but_no_claim(retail, tmp_path):
    detail = hourly(tmp_path / "hours.csv", {(DAY[3], 1205): (9, 40), (DAY[4], 1205): (7, 40)}, DAY)
    text, rows = reconciled(retail / "clean", detail, "--partial")
    assert sorted(row["difference"] for row in rows) == ["-40.00", "40.00"]
    assert "The differences of 2 periods cancel" in text
    store = copy_store(retail / "clean", tmp_path / "store")
    assert "nothing to claim" in pjm_settle("dispute", "open", detail, "--partial", "--store", store, status=1).stderr


@pytest.mark.parametrize(
    ("columns", "cells", "cause"),
    [
        ("mwh,price,amount", "9,41,369", "both"),
        ("mwh,price,amount", "8,40,330", "unknown"),
        ("mwh,price,amount", ",,330", "unknown"),
        ("amount", "330", "unknown"),
        ("mwh,amount", "9,360", "mw"),
        ("mwh,amount", "8,328", "price"),
        ("price,amount", "41,328", "price"),
        ("price,amount", "40,360", "mw"),
        ("mwh,price,amount", "8.4,40,336", "mw"),
        ("kWh,Price (cents/kWh),Amount ($)", "8000,4.1,328", "price"),
        ("MW,price,amount", "9,40,360", "mw"),
    ],
)
def test_the_cause_follows_from_the_figures_that_the_row_gives(retail, tmp_path, columns, cells, cause):
    header = f"datetime_beginning_utc,account,line_item,{columns}"
    detail = write(tmp_path / "hour.csv", header, f"{stamp(NOON)},Retail,1205,{cells}")
    _, (row,) = reconciled(retail / "clean", detail, "--partial")
    assert (row["cause"], row["ours"], row["interval_start"]) == (cause, "320.00", "2025-02-12T17:00:00Z")


@pytest.mark.parametrize(
    ("amount", "options", "status"), [("320.01", (), 0), ("320.02", (), 1), ("321", ("--tolerance", "1"), 0)]
)
def test_a_period_agrees_to_a_cent(retail, tmp_path, amount, options, status):
    detail = write(tmp_path / "hour.csv", HEADER, f"{stamp(NOON)},Retail,city,1205,,,{amount}")
    reconciled(retail / "clean", detail, "--partial", *options, status=status)


def test_an_hour_that_is_left_out_differs_unless_the_statement_is_an_extract(retail, tmp_path):
    detail = hourly(tmp_path / "hours.csv", {(NOON, 1205): None}, DAY)
    _, rows = reconciled(retail / "clean", detail, STATEMENT)
    (row,) = (row for row in rows if row["interval_start"])
    assert (row["interval_start"], row["theirs"], row["difference"]) == (stamp(NOON), "", "-320.00")
    reconciled(retail / "clean", detail, "--partial", status=0)

    extract = hourly(tmp_path / "one.csv", {(NOON, 1205): (9, 40)}, [NOON], [1205])
    store = copy_store(retail / "clean", tmp_path / "store")
    assert "give all of it" in pjm_settle("dispute", "open", extract, "--partial", "--store", store, status=1).stderr


def eastern(hour, pattern, later=0):
    return f"{hour.astimezone(EASTERN) + timedelta(minutes=later):{pattern}}"


def amount(hour):
    return 360 if hour == NOON else 320


FORMS = {
    "hours ending": [
        "Operating Day,Hour Ending,Account,Line Item,Amount",
        *(f"2/12/2025,{n},Retail,1205,{amount(hour)}" for n, hour in enumerate(DAY, 1)),
        "Total,,,,7720",
    ],
    "Eastern ends": [
        "EPT Interval Ending,account,line_item,amount",
        *(f"{eastern(hour, '%m/%d/%Y %H:%M', 60)},Retail,balancing_energy,{amount(hour)}" for hour in DAY),
    ],
    "a date and a time": [
        "Date,Start Time,End Time,account,resource_id,line_item,amount",
        *(f"2025-02-12,{n}:00,{n + 1}:00,Retail,city,1205,{amount(hour)}" for n, hour in enumerate(DAY)),
    ],
    "a column for each hour": [
        "Date,Account,Line Item," + ",".join(f"HE{n}" for n in range(1, 25)) + ",Total",
        "2025-02-12,Retail,1205," + ",".join(str(amount(hour)) for hour in DAY) + ",7720",
    ],
    "a column for each line item": [
        "interval_start,account,1200 Day-ahead Energy,Balancing Energy ($),1215,Total",
        *(f"{hour.astimezone(EASTERN).isoformat()},Retail,2700,{amount(hour)},16,0" for hour in DAY),
    ],
    "newest first, with a day's other lines": [
        "operating_day,hour_ending,account,line_item,amount",
        *(f"2025-02-12,{n},Retail,1205,{amount(hour)}" for n, hour in reversed(list(enumerate(DAY, 1)))),
        "2025-02-12,,Retail,1100,12000",
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_time_names_the_same_hour(retail, tmp_path, form):
    text, rows = reconciled(retail / "clean", write(tmp_path / "hours.csv", *FORMS[form]), "--partial")
    assert named(rows) == {(stamp(NOON), "balancing_energy", "40.00", "unknown")}
    assert "not read" not in text


def test_five_minute_rows_may_give_mw(retail, tmp_path):
    starts = [hour + timedelta(minutes=minute) for hour in DAY for minute in range(0, 60, 5)]
    rows = [f"{stamp(at)},Retail,1205,{'20,40,66.67' if at == starts[7] else '8,40,26.67'}" for at in starts]
    detail = write(tmp_path / "five.csv", "datetime_beginning_utc,account,line_item,mw,price,amount", *rows)
    _, (row,) = reconciled(retail / "clean", detail, "--partial")
    assert named([row]) == {("2025-02-12T05:35:00Z", "balancing_energy", "40.00", "mw")}
    assert (row["minutes"], row["billed_mwh"], row["our_mwh"]) == ("5", "1.666667", "0.666667")


def test_a_price_beside_several_line_items_is_not_used_but_their_shared_mwh_is(retail, tmp_path):
    header = "datetime_beginning_utc,account,node,mwh,price,1205,1215"
    text, rows = reconciled(
        retail / "clean", write(tmp_path / "wide.csv", header, f"{stamp(NOON)},Retail,101,9,43,360,18"), "--partial"
    )
    assert {(row["line_item"], row["cause"], row["billed_price"]) for row in rows} == {
        ("balancing_energy", "mw", ""),
        ("balancing_congestion", "mw", ""),
    }
    assert 'In wide.csv, "price" cannot be right for every amount in a row' in text
    assert 'These columns of wide.csv were not read: "node".' in text


@pytest.mark.parametrize(
    "rows",
    [
        ["account,line_item,2/11/2025,2/12/2025,2/13/2025,Total", "Retail,1205,7680,7720,,15400"],
        ["month,account,line_item,Day 11,Day 12,Day 30", "2025-02,Retail,1205,7680,7720,0"],
        ["operating_day,account,balancing_energy,1200", "2025-02-11,Retail,7680,64800", "2025-02-12,Retail,7720,"],
    ],
)
def test_a_month_to_date_bill_may_have_a_column_for_each_day_or_line_item(retail, tmp_path, rows):
    _, (row,) = reconciled(retail / "clean", write(tmp_path / "to-date.csv", *rows), "--partial")
    assert (row["operating_day"], row["line_item"], row["difference"]) == ("2025-02-12", "balancing_energy", "40.00")
    assert "interval_start" not in row


def test_other_line_items_are_added_up_by_day_with_each_rows_rounding(retail, tmp_path):
    def control_area(each):
        return write(tmp_path / "admin.csv", HEADER, *(f"{stamp(hour)},Retail,city,1301,,,{each}" for hour in DAY))

    reconciled(retail / "clean", control_area("25.004"), "--partial", status=0)
    _, (row,) = reconciled(retail / "clean", control_area("26"), "--partial")
    assert (row["operating_day"], row["theirs"], row["difference"]) == ("2025-02-12", "624.00", "24.00")


def test_a_day_may_be_given_both_in_detail_and_as_one_amount_but_not_in_detail_twice(retail, tmp_path):
    morning, afternoon = (hourly(tmp_path / f"{n}.csv", (), DAY[n : n + 12], [1205]) for n in (0, 12))
    by_day = write(
        tmp_path / "day.csv", "operating_day,account,position_id,line_item,amount", "2025-02-12,Retail,city,1205,7680"
    )
    text, _ = reconciled(retail / "clean", morning, afternoon, by_day, "--partial", status=0)
    assert "No difference in the 2 amounts compared" in text
    assert "both bill Retail" in refusal(retail / "clean", morning, shutil.copy(morning, tmp_path / "again.csv"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([HEADER, "2025-02-12T17:03Z,Retail,city,1205,,,1"], "row 2 ('2025-02-12T17:03Z')"),
        ([HEADER, f"{stamp(NOON)},Retail,city,1205,eight,,1"], "row 2 ('eight'): mwh is not a number"),
        ([HEADER, ",Retail,city,1205,,,1"], "row 2: datetime_beginning_utc is empty"),
        (
            [f"{HEADER},minutes", f"{stamp(NOON)},Retail,city,1205,,,12,60", f"{stamp(NOON)},Retail,city,1205,,,1,5"],
            "row 2 ('1205'): the row is longer than others",
        ),
        ([f"{HEADER},HE", f"{stamp(NOON)},Retail,city,1205,,,320,12"], 'has "12" in its column "HE"'),
        (["operating_day,account,1205,1205", "2025-02-12,Retail,1,1"], "the column 1205 appears twice"),
        (["month,account,line_item,30", "2025-02,Retail,1205,5"], "row 2 ('2025-02-30')"),
    ],
)
def test_a_bad_statement_in_detail_is_refused_with_its_row(retail, tmp_path, rows, message):
    assert message in refusal(retail / "clean", write(tmp_path / "bad.csv", *rows))


def test_an_unknown_report_gets_an_entry_that_reads_it(retail, tmp_path):
    report = write(tmp_path / "report.csv", *REPORT)
    error = pjm_settle("reconcile", report, "--store", retail / "clean", status=1).stderr
    assert "The nearest layout is statement in detail" in flowing(error)
    entry = error[error.index("[[files]]") : error.index("Then give that file with --settings FILE.")]
    (tmp_path / "reports.toml").write_text(entry.replace('line_item = "?"', "line_item = 1205"))
    _, rows = reconciled(retail / "clean", report, "--partial", "--settings", tmp_path / "reports.toml")
    assert named(rows) == {(stamp(NOON), "balancing_energy", "40.00", "mw")}

    frame = api.reconcile(
        report, partial=True, settings=tmp_path / "reports.toml", by_period=True, store=retail / "clean"
    )
    assert frame[["interval_start", "cause", "position_id"]].values.tolist() == [[NOON, "mw", "city"]]


@pytest.mark.parametrize(
    "rows",
    [
        ["a,b,c", "1,2,3"],
        ["Report:,Charges by day", "CHARGES,Node,Dollars", "Energy,101,5"],
        [*STATEMENT.read_text().splitlines()[:9], "CHARGES,NAME,02/01/2025,02/02/2025", "1200,Energy,5,6"],
        [*STATEMENT.read_text().splitlines()[:9], "CHARGES,EPT Hour Ending,MWh,Dollars", "1200,02/01/2025 01,5,6"],
    ],
)
def test_a_file_that_we_do_not_know_is_never_told_to_be_downloaded_again(retail, tmp_path, rows):
    error = refusal(retail / "clean", write(tmp_path / "other.csv", *rows))
    assert "other.csv: not recognised" in error
    assert "again" not in error
    assert "not an input" not in error


def test_the_workbook_and_the_dispute_carry_the_periods_behind_the_months_difference(retail, tmp_path):
    store, book = copy_store(retail / "clean", tmp_path / "store"), tmp_path / "claim.xlsx"
    statements = (
        bill(tmp_path / "bill.csv", february(_1205="215080.00")),
        hourly(tmp_path / "hours.csv", {(NOON, 1205): (9, 40)}, numbers=[1205]),
    )

    def check_the_workbook():
        (row,) = sheet(book, "periods that differ")
        assert (row["from_eastern"], row["billed_mwh"], row["our_mwh"]) == ("2025-02-12 12:00 EST", 9, 8)
        assert (row["difference"], row["cause"], row["statement_row"]) == (40, "mw", "hours.csv row 278")
        assert any(
            "to credit $40.00" in str(cell)
            for cells in openpyxl.load_workbook(book)["summary"].values
            for cell in cells
        )

    text = flowing(pjm_settle("reconcile", *statements, "--store", store, "--output", book, status=1).stdout)
    assert "the difference is 40.00: the billed MWh is 9 and ours is 8." in text
    check_the_workbook()
    pjm_settle("dispute", "open", *statements, "--period", "2025-02", "--store", store)
    pjm_settle("dispute", "show", 1, "--output", book, "--store", store)
    check_the_workbook()


@pytest.fixture(scope="module")
def our_periods(everything_at_once):
    """Our amount, MWh and price by minutes, time, account, position and line item, on the day of 25 hours."""
    periods = defaultdict(lambda: [Decimal(), Decimal(), Decimal()])
    for row in export(everything_at_once, "settlement_intervals", "--from", "2024-11-03", "--to", "2024-11-03"):
        start, direction = datetime.fromisoformat(row["interval_start_utc"]), int(row["direction"])
        has_two_ends = row["kind"] in ("wheel", "up_to_congestion")
        da_mw, rt_mw = Decimal(row["da_mw"]), Decimal(row["rt_mw"])
        for item, mw, price in (
            ("da_loss", da_mw, "da_loss"),
            ("balancing_congestion", rt_mw - da_mw, "rt_congestion"),
        ):
            for minutes, at in ((5, start), (60, start.replace(minute=0))):
                sums = periods[minutes, stamp(at), row["account"], row["position_id"], item]
                sums[0] += Decimal(row[item])
                sums[1] += 0 if has_two_ends and direction < 0 else direction * mw / 12
                sums[2] += Decimal(row[f"{price}_price"] or 0) * (direction if has_two_ends else 1) * 5 / minutes
    return periods


@settings(max_examples=6, deadline=None, derandomize=True)
@given(minutes=st.sampled_from([5, 60]), data=st.data())
def test_exactly_the_planted_mistakes_are_found(everything_at_once, our_periods, tmp_path_factory, minutes, data):
    periods = {key[1:]: figures for key, figures in our_periods.items() if key[0] == minutes}
    sizeable = [key for key, (_, mwh, price) in periods.items() if abs(mwh) > 0.1 and abs(price) > 0.1]
    causes = data.draw(st.dictionaries(st.sampled_from(sizeable), st.sampled_from(["mw", "price", "both"]), max_size=9))
    rows = []
    for key, (ours, mwh, price) in periods.items():
        cause = causes.get(key)
        more_mwh, more_price = 500 * (cause in ("mw", "both")), 500 * (cause in ("price", "both"))
        billed = ours + more_mwh * price + more_price * (mwh + more_mwh)
        rows.append([*key, f"{mwh + more_mwh:.3f}", f"{price + more_price:.6f}", f"{billed:.2f}"])
    detail = write(tmp_path_factory.mktemp("detail") / "detail.csv", HEADER, *rows)
    _, found = reconciled(everything_at_once, detail, "--partial", status=1 if causes else 0)
    keys = ("interval_start", "account", "position_id", "line_item")
    assert {tuple(row[key] for key in keys): row["cause"] for row in found} == causes
