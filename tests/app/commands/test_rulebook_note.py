"""A user who chose no rulebook is told where `three-tier` would price an event by another method."""

import shlex

import pytest

import pjm_settle as api
from pjm_settle_engine.run.rulebook_note import three_tier_methods
from pjm_settle_orchestration.run_tags import range_tags
from tests.app.workbench.visiting import Visitor
from tests.market import DAY, Market, at
from tests.orchestration.support import definitions
from tests.support import pjm_settle

NOTE = "three-tier is probably the rulebook in force"


@pytest.fixture
def suspended(tmp_path):
    """For an hour, 2 MW of deviation settle at the day-ahead $20, where three-tier gives the adjacent hours' $30."""
    (tmp_path / "my files").mkdir()
    market = Market(tmp_path / "my files")
    market.declare(("rt", at("13:00"), at("14:00")))
    return market


def test_the_note_gives_a_command_that_shows_the_difference_and_makes_no_version(suspended):
    first = suspended.run("--set", "breaker.energy_cap=3000", "--require-firm")
    assert f"{NOTE}, and would use adjacent_hours in place of day_ahead." in first.stderr
    _, *arguments = shlex.split(first.stderr.splitlines()[-1])
    assert arguments[2:] == [
        "--from",
        DAY,
        "--rules",
        "2022",
        "--rules",
        "three-tier",
        "--set",
        "breaker.energy_cap=3000",
    ]
    assert "20.00" in pjm_settle(*arguments, "--store", suspended.store).stdout.split()

    chosen = suspended.run("--set", "breaker.energy_cap=3000", "--rules", "2022")
    again = suspended.run("--set", "breaker.energy_cap=3000")
    assert (NOTE in chosen.output, NOTE in again.output) == (False, True)
    assert [(row["version"], row["status"], row["warnings"]) for row in suspended.export("versions")] == [
        ("1", "firm", "")
    ]


@pytest.mark.parametrize("why", ["seven hours", "no day-ahead market", "tiers of the user's own"])
def test_there_is_no_note_where_it_would_change_nothing(suspended, why):
    assert three_tier_methods(suspended.prepared()) == ["adjacent_hours in place of day_ahead"]
    changes = []
    if why == "seven hours":
        suspended.declare(("rt", at("13:00"), at("20:00")))
    elif why == "no day-ahead market":
        suspended.declare(("rt", at("13:00"), at("14:00")), ("da", at("00:00"), at("00:00", "2024-07-17")))
    else:
        changes = ['suspension.tiers=[{methods=["day_ahead"]}]']
    assert three_tier_methods(suspended.prepared("2022", *changes)) == []


def test_an_event_of_over_a_day_is_noted_once_for_all_its_days(three_days):
    three_days.declare(("rt", at("22:00", "2024-07-15"), at("02:00", "2024-07-17")))
    said = three_days.run().stderr
    assert said.count(f"{NOTE}, and would use supply_curve in place of day_ahead.") == 1
    assert "--from 2024-07-15 --to 2024-07-17" in said


def test_the_python_api_has_the_note(suspended):
    (unchosen,) = api.settle(suspended.inputs, DAY, store=suspended.store)
    (chosen,) = api.settle(suspended.inputs, DAY, store=suspended.store, rules="2022")
    assert NOTE in unchosen.notes[0]
    assert (unchosen.warnings, chosen.notes, chosen.is_new) == ((), (), False)


def test_the_workbench_has_the_note(suspended):
    visitor = Visitor(suspended.inputs, suspended.store)
    assert NOTE in visitor.post("/settle", {"day": DAY}).text
    assert NOTE not in visitor.post("/settle", {"day": DAY, "rules": "2022"}).text


@pytest.mark.parametrize("rules", [None, "2022"])
def test_dagsters_log_has_the_note(suspended, rules, capfd):
    job = definitions(suspended, rules=rules).resolve_job_def("settle")
    assert job.execute_in_process(tags=range_tags(DAY, DAY)).success
    assert (NOTE in capfd.readouterr().err) == (rules is None)
