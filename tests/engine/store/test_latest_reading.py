"""However runs pause and race, the latest version comes from the latest reading of the inputs."""

from datetime import UTC, date, datetime, timedelta

import pytest

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.store import publishing
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.states import day_state
from tests.engine.runs import reading, settle
from tests.market import DAY, at
from tests.support import lines

BALANCING = (DAY, "Retail", "L", "balancing_energy")


def correct(market, mw=13):
    market.timed("correction", "resource_id,meter_mw,version,minutes", [(at("12:00"), "L", mw, 2, 60)])


def state(market):
    return day_state(Store(market.store), date.fromisoformat(DAY))


@pytest.mark.parametrize("paused_at", ["reading", "the rename"])
def test_a_paused_run_does_not_publish_a_file_that_was_withdrawn_meanwhile(market, monkeypatch, paused_at):
    settle(market)
    correct(market)
    paused = reading(market)
    move = publishing._move_into_place

    def later_run():
        (market.inputs / "correction.csv").unlink()
        assert settle(market).state == "unchanged"

    def move_after_a_pause(*arguments, **options):
        later_run()
        return move(*arguments, **options)

    if paused_at == "reading":
        later_run()
    else:
        monkeypatch.setattr(publishing, "_move_into_place", move_after_a_pause)
    (outcome,) = paused()
    assert (outcome.state, outcome.manifest.version) == ("unchanged", 1)
    assert "Another run has read the inputs since" in outcome.warnings[-1]
    assert lines(market.store)[BALANCING] == 1440


def test_a_run_that_found_nothing_changed_publishes_if_an_earlier_one_got_in_first(market, monkeypatch):
    settle(market)
    correct(market)
    earlier = reading(market)
    (market.inputs / "correction.csv").unlink()
    record = publishing.record_attempt

    def record_after_a_pause(*arguments):
        monkeypatch.setattr(publishing, "record_attempt", record)
        assert earlier()[0].manifest.version == 2
        record(*arguments)

    monkeypatch.setattr(publishing, "record_attempt", record_after_a_pause)
    assert settle(market).manifest.version == 3
    assert lines(market.store)[BALANCING] == 1440


def test_a_paused_run_does_not_bury_another_rulebooks_version(market):
    paused = reading(market)
    settle(market, "no-breaker")
    assert paused()[0].state == "unchanged"
    assert (state(market).version.number, state(market).manifest.rulebook) == (1, "no-breaker")


def test_a_paused_run_does_not_clear_a_later_refusal_nor_a_paused_refusal_a_later_version(market):
    paused = reading(market)
    market.quantities("L", market.hours[1:], meter_mw=12)
    paused_refusal = reading(market)
    assert settle(market).state == "refused"
    assert paused()[0].state == "published"
    assert state(market).status == "stale"
    market.quantities("L", da_mw=10, meter_mw=12)
    assert settle(market).state == "unchanged"
    assert paused_refusal()[0].state == "refused"
    assert state(market).status == "firm"


def test_a_clock_that_was_ahead_does_not_stop_later_runs(market, monkeypatch):
    scan = Catalog.__init__

    def next_year(self, *arguments, **options):
        scan(self, *arguments, **options)
        self.read_at = datetime.now(UTC) + timedelta(365)

    with monkeypatch.context() as patch:
        patch.setattr(Catalog, "__init__", next_year)
        assert [settle(market).state for _ in range(2)] == ["published", "unchanged"]
    correct(market)
    assert settle(market).manifest.version == 2
