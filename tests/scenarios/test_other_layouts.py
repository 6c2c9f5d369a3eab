"""The cases in `as-found` are in other people's layouts, and those in `slips` have the mistakes that people report.

They test reading, so most have their lines summed here from the prepared quantities and prices, without dbt.
"""

import csv
import tomllib
from collections import defaultdict
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pytest

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_transforms.prepare import Preparer, Refusal
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import load_rulebook
from tests.support import SCENARIOS, amounts, lines, pjm_settle

# What the refusal or doubt must say of each slip that is not settled to the right amounts as it is.
FLAGS = {
    "autumn-24-row-schedule": "missing_hours",
    "bad-quality-zero": "estimated_reads",
    "black-start-year-as-day": "implausible_rate",
    "day-month-swapped": "day and month swapped",
    "entry-outlives-its-layout": "file_disagrees",
    "error-code-reading": "error code",
    "formula-zero": "placeholder",
    "ftr-corrected-for-part-of-term": "shortened_term",
    "ftr-period-against-term": "file_disagrees",
    "ftr-source-is-sink": "same_node",
    "hourly-assessment-rows": "uncertain_step",
    "kw-year-as-mw-year": "implausible_rate",
    "merged-file-outranks-correction": "guessed_feed",
    "offer-without-points": "empty_offer",
    "one-interval-over-hourly": "hourly_prices",
    "peak-load-in-kw": "implausible_mw",
    "peak-load-lapsed": "missing_rate",
    "rate-left-empty": "missing_rate",
    "received-as-positive": "file_disagrees",
    "register-reads": "running total",
    "regulation-in-kw": "implausible_mw",
    "standard-offset-in-summer": "odd_offset",
    "stop-loss-without-auction-price": "rule_outdated",
    "zeros-not-yet-read": "implausible_mw",
    "zone-but-no-region": "no_zone",
    "zone-spelt-beside-another": "missing_rate",
}
# PJM's own feed is wrong in this one, so its right amounts come with a doubt.
READ_WITH_A_DOUBT = {"monthly-feed-bad-totals"}


def cases(kind):
    return [
        pytest.param(path.parent, tomllib.loads(path.read_text()), id=path.parent.name)
        for path in sorted((SCENARIOS / kind).glob("*/case.toml"))
    ]


def prepare(case, day, cache):
    catalog = Catalog(case / "inputs", cache)
    catalog.require_sound()
    return Preparer(History(catalog, load_rulebook("2022")))(date.fromisoformat(day))


def plain_lines(prepared):
    """The energy and reserve lines of a day's only resource, by line item."""

    def rows(table):
        return [row for part in prepared.staged.get(table, []) for row in part.to_pylist()]

    (position,) = rows("positions")
    sign, twelfths = 1 if position["kind"] == "load" else -1, defaultdict(Decimal)
    lmps = {
        (p["market"], p["interval_start_utc"]): p for p in rows("node_prices") if p["pnode_id"] == position["pnode_id"]
    }
    for row in rows("position_intervals"):
        start = row["interval_start_utc"]
        for part in ("energy", "congestion", "loss"):
            if row["da_mw"]:
                twelfths[f"da_{part}"] += sign * row["da_mw"] * lmps["da", start.replace(minute=0)][part]
            twelfths[f"balancing_{part}"] += sign * (row["rt_mw"] - row["da_mw"]) * lmps["rt", start][part]
    prices = {
        (p["market"], p["locale"], p["service"], p["interval_start_utc"]): p["price"] for p in rows("service_prices")
    }
    for row in rows("reserve_awards"):
        product = (row["locale"], row["service"])
        twelfths["da_reserve"] -= row["da_mw"] * prices.get(("da", *product, row["hour_start_utc"]), 0)
        real_time = prices.get(("rt", *product, row["interval_start_utc"]), 0)
        twelfths["balancing_reserve"] -= (row["rt_mw"] - row["da_mw"]) * real_time
    cents = {item: (total / 12).quantize(Decimal("0.01"), ROUND_HALF_UP) for item, total in twelfths.items()}
    return {item: amount for item, amount in cents.items() if amount}


def expected_lines(case):
    with (case / "expected" / "default.csv").open(newline="") as file:
        return amounts(csv.DictReader(file))


@pytest.mark.parametrize(("case", "settings"), cases("as-found"))
def test_a_layout_settles_as_it_is(case, settings, tmp_path):
    prepared = prepare(case, settings["runs"]["default"]["args"][1], tmp_path)
    assert not isinstance(prepared, Refusal), prepared.problems
    assert plain_lines(prepared) == {line[3]: amount for line, amount in expected_lines(case).items()}
    assert prepared.doubts == []


def test_a_run_publishes_those_lines_and_keeps_the_settings_that_it_used(tmp_path):
    from pjm_settle_engine.store.layout import Store

    case = SCENARIOS / "as-found" / "green-button"
    pjm_settle("run", case / "inputs", "--from", "2024-07-16", "--to", "2024-07-16", "--store", tmp_path)
    assert lines(tmp_path) == expected_lines(case)
    assert Store(tmp_path).latest(date(2024, 7, 16)).context()["file_settings"] == [
        {"match": "usage.csv", "add": {"resource_id": "R1"}, "time_zone": "America/Chicago"}
    ]


@pytest.mark.parametrize(("case", "slip"), [one for one in cases("slips") if one.id in FLAGS])
def test_a_slip_is_named(case, slip, tmp_path):
    assert slip["must"] == "flag"
    prepared = prepare(case, slip["day"], tmp_path)
    said = prepared.problems if isinstance(prepared, Refusal) else [doubt.warning for doubt in prepared.doubts]
    assert FLAGS[case.name] in "\n".join(said)


@pytest.mark.parametrize(("case", "slip"), [one for one in cases("slips") if one.id not in FLAGS])
def test_a_slip_is_settled_to_the_right_amounts(case, slip, tmp_path):
    prepared = prepare(case, slip["day"], tmp_path / "cache")
    assert prepared.status == ("provisional" if case.name in READ_WITH_A_DOUBT else "firm")
    right = {item: Decimal(amount) for item, amount in slip["right"].items() if Decimal(amount)}
    if prepared.families == ["energy"]:
        assert plain_lines(prepared) == right
    else:
        pjm_settle("run", case / "inputs", "--from", slip["day"], "--store", tmp_path / "store")
        settled = {line[3]: amount for line, amount in lines(tmp_path / "store").items() if line[2] == "R1"}
        assert {item: settled[item] for item in right} == right
