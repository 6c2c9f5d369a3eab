"""A run prepares again only the days that a changed file can touch, and says of the rest what it said before."""

import dataclasses
import shutil

import pytest

from pjm_settle_transforms.prepare import Preparer
from tests.engine.runs import reading
from tests.market import Market, at

DAYS = (15, 16, 17, 18)


def write_day(market, day, meter_mw=12, da_mw=10):
    hours = range(at("00:00", f"2024-07-{day}"), at("23:05", f"2024-07-{day}"), 12)
    market.timed(f"meters_{day}", "resource_id,meter_mw", [(hour, "L", meter_mw) for hour in hours])
    if da_mw is not None:
        market.timed(f"schedules_{day}", "resource_id,da_mw", [(hour, "L", da_mw) for hour in hours])


@pytest.fixture
def daily(tmp_path):
    """A file a day. The last two days have no schedule, which the second day's puts in doubt."""
    market = Market(tmp_path, "2024-07-15", "2024-07-18")
    (market.inputs / "quantities_1_L.csv").unlink()
    for day in DAYS:
        write_day(market, day, da_mw=10 if day == 16 else None)
    reading(market)()
    return market


def run_again(market, monkeypatch, rules="2022"):
    """The days that it prepared. Its outcomes must be those of a run with no notes."""
    prepared, prepare = [], Preparer.__call__
    with monkeypatch.context() as patch:
        patch.setattr(Preparer, "__call__", lambda self, day: prepared.append(day.day) or prepare(self, day))
        outcomes = reading(market, rules)()
    shutil.rmtree(market.store / ".work" / "prepared")
    assert reading(market, rules)() == [dataclasses.replace(one, state="unchanged") for one in outcomes]
    return prepared


def test_each_change_touches_the_days_that_could_feel_it(daily, monkeypatch):
    assert run_again(daily, monkeypatch) == []
    write_day(daily, 17, meter_mw=13, da_mw=None)
    # A day judges its readings against those of the week before, so only the days before the change are spared.
    assert run_again(daily, monkeypatch) == [17, 18]
    # Both later days look back at this one's schedule, through one shared result.
    write_day(daily, 16, da_mw=11)
    assert run_again(daily, monkeypatch) == [16, 17, 18]
    (daily.inputs / "pjm-settle.toml").write_text('accept = ["no_schedule"]')
    assert run_again(daily, monkeypatch) == [*DAYS]
    daily.real_time({at("12:00"): 31})
    assert run_again(daily, monkeypatch) == [*DAYS]
    assert run_again(daily, monkeypatch, "no-breaker") == [*DAYS]
