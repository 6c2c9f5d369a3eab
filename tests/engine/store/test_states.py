"""Firm, provisional, waiting, held and stale: what a run says of a day, and what the store remembers."""

import json
import shutil
from datetime import date

import pytest

from pjm_settle_engine.store.attempts import unsettled
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import describe_refusals, describe_warnings
from pjm_settle_engine.store.states import day_state, describe_stale
from pjm_settle_transforms.basics.doubts import CARRIED_PRICE, RaisedDoubt
from tests.engine.runs import settle
from tests.market import DAY, at
from tests.support import export

THE_DAY = date.fromisoformat(DAY)
HEDGE = "contract_id,account,side,pnode_id,index,mw,strike_price,first_day,last_day"


def state(market):
    return day_state(Store(market.store), THE_DAY)


def test_a_doubt_is_kept_and_require_firm_fails_until_it_is_cured(market):
    market.real_time(missing=[at("12:00")])
    assert "Not firm" in market.run("--require-firm", status=1).stderr
    (doubt,) = export(market.store, "doubts")
    assert (doubt["code"], doubt["accepted"]) == ("carried_price", "false")
    assert "12:00" in doubt["message"]
    assert [doubt.code for doubt in settle(market).doubts] == ["carried_price"]
    market.real_time()
    market.run("--require-firm")
    assert export(market.store, "doubts") == []


def test_a_month_of_one_doubt_is_one_line():
    def carried(where, accepted=False):
        return RaisedDoubt(CARRIED_PRICE.code, f"{where} {CARRIED_PRICE.cure}", accepted).warning

    warnings = {date(2024, 7, n): [carried(f"Node {n} has a gap."), "Note: so."] for n in range(1, 32)}
    warnings[date(2024, 8, 1)] = [carried("Node 9.", accepted=True), carried("Node 8.", accepted=True)]
    assert describe_warnings(warnings) == [
        f"Warning, 2024-07-01 to 2024-07-31: {carried('For example, on 2024-07-01: Node 1 has a gap.')}",
        f"Warning, 2024-08-01: {carried('Node 9.', accepted=True)}\n  Node 8. {CARRIED_PRICE.cure}",
        "Warning, 2024-07-01 to 2024-07-31: Note: so.",
    ]


def test_a_refusal_makes_the_version_stale_even_in_a_backup_until_a_run_settles_it(market):
    settle(market)
    market.quantities("L", market.hours[1:], meter_mw=12)
    settle(market)
    shutil.rmtree(market.store / ".work")
    (version,) = export(market.store, "versions")
    assert version["stale"].startswith("The last attempt was refused: ")
    assert "meter" in describe_stale(Store(market.store), [THE_DAY])[0]
    assert {row["stale_days"] for row in export(market.store, "invoice")} == {"1"}
    market.quantities("L", da_mw=10, meter_mw=12)
    assert settle(market).state == "unchanged"
    assert (export(market.store, "versions")[0]["stale"], unsettled(Store(market.store))) == ("", {})


def test_a_refusal_that_format_1_noted_in_work_still_counts(market):
    settle(market)
    (market.store / ".work" / "unsettled").mkdir()
    (market.store / ".work" / "unsettled" / f"{DAY}.json").write_text(
        json.dumps({"state": "refused", "problems": ["no meters."]})
    )
    assert state(market).stale == "The last attempt was refused: no meters."
    settle(market)
    assert state(market).status == "firm"


def test_a_waiting_day_says_for_what_and_since_when(market):
    market.real_time(missing=market.intervals[100:])
    assert settle(market, unattended=True).state == "waiting"
    first = state(market)
    settle(market, unattended=True)
    assert state(market) == first
    assert (first.status, first.waits_for) == ("waiting", ["rt_fivemin_hrl_lmps"])


def with_more(market):
    market.resources(("L", "Retail", "load", 1), ("Virtual", "Retail", "decrement", 1))
    market.quantities("Virtual", da_mw=5)
    for name in ("H1", "H2"):
        market.write(name, HEDGE, [(name, "Retail", "buy", 1, "da", 5, 25, DAY, DAY)])
    settle(market)


@pytest.mark.parametrize(
    ("moved", "lost"),
    [(["quantities_7_V"], "schedules for Virtual."), (["H1", "H2"], "hedges."), (["H2"], "hedges for H2.")],
)
def test_a_version_that_loses_rows_is_held_unless_a_person_runs_it(market, moved, lost):
    with_more(market)
    for name in moved:
        (market.inputs / f"{name}.csv").unlink()
    held = settle(market, unattended=True)
    assert (held.state, held.failed, state(market).version.number) == ("held", True, 1)
    assert f"every row of {lost} It read {moved[0]}.csv" in describe_refusals([held])[0]
    assert state(market).stale.startswith("The last attempt was held")
    published = settle(market)
    assert f"every row of {lost}" in published.manifest.warnings[-1]
    assert (state(market).version.number, state(market).stale) == (2, None)


def test_rows_that_are_struck_out_or_no_longer_needed_are_no_loss(market):
    with_more(market)
    market.write("H1", HEDGE, [("H1", "Retail", "buy", 1, "da", 5, 25, "2024-08-01", "2024-08-31")])
    market.write("H2", HEDGE, [])
    outcome = settle(market, unattended=True)
    assert (outcome.state, outcome.warnings) == ("published", [])
