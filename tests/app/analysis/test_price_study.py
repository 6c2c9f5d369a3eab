import csv

from tests.market import DAY, at
from tests.support import pjm_settle


def test_a_study_needs_only_prices_and_writes_its_table_and_chart(three_days, tmp_path):
    # On a ramp of $1 an interval, the adjacent mean misses a stretch of n intervals by n / 4 on average. Day-ahead
    # prices that start each hour $12.50 too high miss by $7 whatever the length, and so win from 3 hours.
    start = three_days.intervals.start
    three_days.real_time({t: t - start for t in three_days.intervals})
    three_days.lmps("da", {t: t - start + 12.5 for t in three_days.hours})
    for own in (*three_days.inputs.glob("quantities*"), three_days.inputs / "resources.csv"):
        own.unlink()
    table, chart = tmp_path / "study.csv", tmp_path / "study.svg"
    result = pjm_settle("study", three_days.inputs, "--from", DAY, "--output", table, "--chart", chart)

    assert "adjacent_intervals  from 3 hours on" in result.stdout
    assert "day_ahead beats adjacent_intervals: from 3 hours on" in chart.read_text(encoding="utf-8")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    errors = {(r["scenario"], r["hours"], r["method"]): float(r["mean_absolute_error"]) for r in rows}
    assert [errors["sweep", hours, "adjacent_intervals"] for hours in ("1", "2", "3", "24")] == [3, 6, 9, 72]
    assert errors["sweep", "2", "day_ahead"] == errors["nothing hidden", "", "day_ahead"] == 7
    assert errors["30 intervals from HE2", "", "adjacent_hours"] == 7.5


def test_flat_prices_have_an_error_and_no_correlation(market, tmp_path):
    result = pjm_settle("study", market.inputs, "--from", DAY, "--output", tmp_path / "study.png")
    assert "adjacent_intervals  at no length  cannot be measured" in result.stdout
    assert "nan" not in result.stdout
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")


def test_a_gap_leaves_a_day_out_and_a_bad_row_also_fails(three_days):
    arguments = ("study", three_days.inputs, "--from", "2024-07-15", "--to", DAY)
    three_days.real_time(missing=[at("12:00")])
    assert f"{DAY} cannot be studied: no five-minute real-time price" in pjm_settle(*arguments).stderr
    assert "needs a whole day" in pjm_settle("study", three_days.inputs, "--from", DAY, status=1).stderr
    three_days.real_time({at("12:00"): "twelve"})
    result = pjm_settle(*arguments, status=1)
    assert "'twelve'" in result.stderr
    assert "on 1 day: 2024-07-15." in result.stdout
