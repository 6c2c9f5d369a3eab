"""Which days a change to the inputs folder affects."""

import os
from datetime import date

import pytest

from pjm_settle_engine.catalog.catalog import catalog_in
from pjm_settle_engine.catalog.position_days import position_days
from pjm_settle_engine.run import changed_days
from pjm_settle_engine.run.planning import Planner
from pjm_settle_engine.run.settlement import Settlement
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.states import day_state
from pjm_settle_transforms.days.findings import Findings
from pjm_settle_transforms.prepare import PreparedDay, Preparer
from pjm_settle_transforms.rulebook import load_rulebook
from tests.engine.runs import take_the_steps
from tests.market import DAY, at

NOON = at("12:00")
CORRECTION = "resource_id,meter_mw,version"


class Watcher:
    """Days are given by their number in July 2024."""

    def __init__(self, market):
        self.market, self.store, self.rules = market, Store(market.store, create=True), load_rulebook()

    def settle(self, *days):
        catalog = catalog_in(self.store, self.market.inputs)
        take_the_steps(Settlement(catalog, self.store, self.rules), [date(2024, 7, day) for day in days])

    def affected(self):
        catalog, before = catalog_in(self.store, self.market.inputs), changed_days.load_snapshot(self.store, "last")
        days = changed_days.affected_days(catalog, self.store, self.rules, before, date(2024, 12, 31))
        changed_days.save_snapshot(self.store, "last", catalog, also_keep="")
        return [day.day for day in days]


@pytest.fixture
def watcher(three_days):
    return Watcher(three_days)


def test_it_starts_from_what_the_store_has_seen(three_days, watcher):
    watcher.settle(16)
    assert watcher.affected() == []
    three_days.real_time(node=2)
    assert watcher.affected() == [15, 17]


def test_an_edit_shows_where_st_ctime_is_the_files_creation(market):
    path = market.inputs / "resources.csv"
    edited = path.stat().st_ctime + 100
    os.utime(path, (edited, edited))
    assert changed_days.last_changed(path) == pytest.approx(edited, abs=0.01)


def test_a_change_and_a_removal_affect_only_their_day(three_days, watcher):
    watcher.settle(15, 16, 17)
    three_days.real_time({NOON: 31})
    assert watcher.affected() == [16]
    assert watcher.affected() == []
    three_days.timed("correction", CORRECTION, [(NOON + 288, "L", 13, 2)])
    watcher.settle(16, 17)
    assert watcher.affected() == []
    (three_days.inputs / "correction.csv").unlink()
    assert watcher.affected() == [17]


def test_a_neighbour_that_carries_the_price_is_affected_and_so_is_a_day_whose_doubt_is_accepted(three_days, watcher):
    midnight = at("00:00")
    three_days.real_time(missing=[midnight])
    watcher.settle(15, 16, 17)
    assert watcher.affected() == []
    settings = three_days.inputs / "pjm-settle.toml"
    settings.write_text('accept = ["carried_price"]')
    assert watcher.affected() == [16]
    settings.unlink()
    assert watcher.affected() == []
    three_days.lmps("rt", {midnight - 2: 30, midnight - 1: 77}, name="rt_fivemin_mnt_lmps")
    assert watcher.affected() == [15, 16]


def test_a_refused_day_is_tried_again_only_when_its_reason_changes(three_days, watcher):
    three_days.lmps("da", {t: 20 for t in three_days.hours if t != NOON})
    watcher.settle(15, 16, 17)
    three_days.real_time(node=2)
    assert watcher.affected() == []
    three_days.lmps("da", {NOON: 20}, name="late")
    assert watcher.affected() == [16]


TERMS = {
    "ftrs": (
        "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day",
        ("F", "Desk", 1, 2, 5, "24H", DAY, "2024-07-31"),
        [16, 17],
    ),
    "daily_mw": ("resource_id,peak_load_mw,operating_day", ("L", 50, DAY), [16]),
    "capacity": (
        "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day,clearing_price",
        ("G", "2024/2025", 50, 250, 30),
        [15, 16, 17],
    ),
    "capacity_that_earns_nothing": (
        "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day",
        ("G", "2024/2025", 50, 250),
        [],
    ),
}


@pytest.mark.parametrize("name", TERMS)
def test_a_term_gives_those_of_its_days_that_have_prices(three_days, watcher, name):
    header, row, days = TERMS[name]
    three_days.resources(("L", "Retail", "load", 1), ("G", "Plant", "generator", 1))
    three_days.lmps("da", dict.fromkeys(three_days.hours, 25), node=2)
    (three_days.inputs / "quantities_1_L.csv").unlink()
    assert watcher.affected() == []
    three_days.write(name, header, [row])
    assert watcher.affected() == days
    assert [day.day for day in position_days(catalog_in(watcher.store, three_days.inputs))] == days


def test_a_rate_affects_the_settled_days_of_its_term(three_days, watcher):
    watcher.settle(15, 16)
    three_days.write("rates", "line_item,rate,first_day,last_day", [("market_support", "0.05", DAY, "2024-07-31")])
    assert watcher.affected() == [16]


FTR = "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day"
LATER = at("12:00", "2024-08-20")


def assert_equal_to_a_fresh_run(watcher, days, status):
    """The sensor names those of July's days, and settling just them leaves what a run on an empty store gives."""
    assert [day for day in watcher.affected() if day in (15, 16, 17)] == days
    watcher.settle(*days)
    empty = Store(watcher.store.path.with_name("empty"), create=True)
    fresh = Planner(catalog_in(empty, watcher.market.inputs), empty, watcher.rules, unattended=False)
    for day in (date(2024, 7, number) for number in (15, 16, 17)):
        state, planned = day_state(watcher.store, day), fresh(day)
        assert state.manifest.basis == planned.basis if isinstance(planned, PreparedDay) else state.stale
    assert {day_state(watcher.store, date(2024, 7, day)).status for day in days} == {status}


@pytest.fixture
def ftrs_alone(three_days, watcher):
    for name in ("resources", "quantities_1_L", "rt_1"):
        (three_days.inputs / f"{name}.csv").unlink()
    three_days.lmps("da", dict.fromkeys(three_days.hours, 25), node=2, congestion=5)
    three_days.write("ftrs", FTR, [("F", "Desk", 1, 2, 5, "24H", "2024-07-15", "2024-07-17")])
    watcher.settle(15, 16, 17)
    assert watcher.affected() == []
    return three_days


def test_a_later_file_that_marks_a_node_as_a_zone_reaches_back(ftrs_alone, watcher):
    header = "pnode_id,pnode_name,type,total_lmp_da,congestion_price_da,marginal_loss_price_da"
    ftrs_alone.timed("august", header, [(LATER, 2, "PECO", "ZONE", 25, 5, 0)])
    assert_equal_to_a_fresh_run(watcher, [15, 16, 17], "provisional")
    (ftrs_alone.inputs / "august.csv").unlink()
    assert_equal_to_a_fresh_run(watcher, [15, 16, 17], "firm")


def test_a_doubt_gets_a_new_version_when_it_names_another_resource_but_not_for_its_wording(
    three_days, watcher, monkeypatch
):
    load, idle = ("L", "Retail", "load", 1), [("A", "Retail", "load", 1), ("B", "Retail", "load", 1)]
    three_days.resources(load, *idle)
    watcher.settle(15, 16, 17)
    assert watcher.affected() == []
    three_days.resources(load, idle[0])
    assert_equal_to_a_fresh_run(watcher, [15, 16, 17], "provisional")
    manifest = day_state(watcher.store, date(2024, 7, 16)).manifest
    assert (manifest.version, [doubt.about for doubt in manifest.doubts]) == (2, [("A",)])

    raise_doubt = Findings.doubt
    monkeypatch.setattr(
        Findings, "doubt", lambda day, doubt, _, *more, **keys: raise_doubt(day, doubt, "", *more, **keys)
    )
    reworded = three_days.prepared()
    assert reworded.doubts[0].message != manifest.doubts[0].message
    assert manifest.rests_on(reworded.basis)


def test_a_later_bilateral_that_ends_a_folder_of_ftrs_alone_reaches_back(ftrs_alone, watcher):
    ftrs_alone.timed("august", "contract_id,seller,buyer,pnode_id,market,mw", [(LATER, "B", "Desk", "X", 1, "da", 5)])
    assert_equal_to_a_fresh_run(watcher, [15, 16, 17], "stale")


def test_the_loss_of_a_much_later_price_that_spanned_a_day_reaches_back(three_days, watcher):
    three_days.real_time(missing=three_days.intervals[-2:])
    three_days.lmps("rt", {LATER: 30, LATER + 1: 30}, name="august")
    watcher.settle(15, 16, 17)
    assert watcher.affected() == []
    (three_days.inputs / "august.csv").unlink()
    assert_equal_to_a_fresh_run(watcher, [17], "stale")


def test_a_change_reaches_any_day_that_read_it_however_far_away(three_days, watcher, monkeypatch):
    """No rule looks a month ahead today. One that did would need nothing from the sensor."""
    prepare = Preparer._prepare

    def august(inputs):
        return inputs.rows("meters", date(2024, 8, 20)).num_rows

    def looking_ahead(self, day):
        if day.date.day != 15 and day.history.once(august):
            day.refuse("August has readings.")
        return prepare(self, day)

    monkeypatch.setattr(Preparer, "_prepare", looking_ahead)
    watcher.settle(15, 16, 17)
    assert watcher.affected() == []
    three_days.timed("august", "resource_id,meter_mw,minutes", [(LATER, "L", 12, 60)])
    assert_equal_to_a_fresh_run(watcher, [16, 17], "stale")


def test_a_new_days_files_prepare_no_day_that_cannot_feel_them(three_days, watcher, monkeypatch):
    watcher.settle(15, 16, 17)
    assert watcher.affected() == []
    prepared, prepare = [], Preparer.__call__
    monkeypatch.setattr(Preparer, "__call__", lambda self, day: prepared.append(day.day) or prepare(self, day))
    three_days.lmps("da", {t + 288: 20 for t in three_days.hours[-24:]}, name="da_18")
    three_days.lmps("rt", {t + 288: 30 for t in three_days.intervals[-288:]}, name="rt_18")
    three_days.timed("own_18", "resource_id,da_mw,meter_mw", [(t + 288, "L", 10, 12) for t in three_days.hours[-24:]])
    assert watcher.affected() == [18]
    assert prepared == [17, 18]


def test_a_resource_that_gains_a_load_area_brings_that_areas_days(three_days, watcher):
    (three_days.inputs / "quantities_1_L.csv").unlink()
    three_days.timed("hrl_load_metered", "load_area,mw,is_verified", [(t, "AE", 900, True) for t in three_days.hours])
    assert watcher.affected() == []
    three_days.write("resources", "resource_id,account,kind,pnode_id,load_area", [("L", "Retail", "load", 1, "AE")])
    assert watcher.affected() == [15, 16, 17]
