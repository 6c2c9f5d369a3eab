"""Three weeks of each kind of site, with weather and noise: sound days stay firm, and the same days mistyped do not."""

from datetime import date, timedelta
from itertools import accumulate
from math import pi, sin
from random import Random

import pytest

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_transforms.basics.calendar import EASTERN, moment_of
from pjm_settle_transforms.prepare import Preparer
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import load_rulebook
from tests.market import Market

# From a Monday, across the day that has 25 hours.
FIRST = date(2024, 10, 21)
DAYS = range(21)


def sun(day, hour):
    weather = 0 if day == 12 else Random(day).choice([1, 1, 0.9, 0.6, 0.3, 0.1])
    return weather * sin(pi * (hour - 7) / 11) if 7 < hour < 18 else 0


def office(day, hour):
    return 2 + min(max(hour - 5, 0), 7) * (day % 7 < 5) * (hour < 18)


def solar_roof(day, hour):
    return 0.3 - 2 * sun(day, hour)


def solar_plant(day, hour):
    return 5 * sun(day, hour) or -0.02


def small_solar_plant(day, hour):
    return 0.4 * sun(day, hour) - 0.001


def battery(day, hour):
    """On some days it only charges."""
    return -10 * (1 <= hour < 6) + 10 * (17 <= hour < 21 and day % 5 != 3) - 0.05


def peaker(day, hour):
    return 90 if day in (9, 10) and 15 <= hour < 19 else -0.6


def coal_plant(day, hour):
    """It is off for ten days, and then starts slowly across midnight."""
    return min(-8 + 40 * max(24 * (day - 10) + hour - 19, 0), 600)


def shop(day, hour):
    return 0.2 * (8 <= hour < 20 and day % 7 != 6)


def mill(day, hour):
    return 60 if day % 7 < 5 else 0.3


def doubted_days(folder, kind, shape, noise=0.03, schedule=None, totals=False):
    """The numbers of the days that are implausible_mw, for a resource whose MW by day and hour are `shape`."""
    market, random = Market(folder, str(FIRST), str(FIRST + timedelta(DAYS[-1]))), Random(0)
    market.lmps("rt", dict.fromkeys(market.hours, 30))
    market.resources(("L", "Site", kind, 1))
    moments = [moment_of(t).astimezone(EASTERN) for t in market.hours]
    times = [((moment.date() - FIRST).days, moment.hour + 0.5) for moment in moments]
    mw = [shape(*time) * random.gauss(1, noise) for time in times]
    readings = dict(zip(market.hours, accumulate(mw) if totals else mw, strict=True))
    scheduled = {t: schedule(*time) if schedule else "" for t, time in zip(market.hours, times, strict=True)}
    market.quantities("L", meter_mw=lambda t: f"{readings[t]:.3f}", da_mw=scheduled.get)
    prepare = Preparer(History(Catalog(market.inputs, folder / "cache"), load_rulebook()))
    found = {day: {doubt.code for doubt in prepare(FIRST + timedelta(day)).doubts} for day in DAYS}
    assert set().union(*found.values()) <= {"implausible_mw"}
    return [day for day, codes in found.items() if codes]


def changed(shape, days, factor):
    return lambda day, hour: shape(day, hour) * (factor if day in days else 1)


@pytest.mark.parametrize("noise", [0, 0.03])
@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        *(("load", shape) for shape in (office, solar_roof, mill)),
        *(("generator", shape) for shape in (solar_plant, small_solar_plant, battery, peaker, coal_plant)),
        ("load", lambda day, hour: 8 + hour / 10),
        ("load", lambda day, hour: 0.2 * (8 <= hour < 20)),
        ("load", lambda day, hour: 0),
    ],
)
def test_every_sound_day_is_firm(tmp_path, kind, shape, noise):
    assert doubted_days(tmp_path, kind, shape, noise) == []


def test_a_scheduled_unit_that_trips_is_at_rest(tmp_path):
    assert doubted_days(tmp_path, "generator", lambda day, hour: -0.5, schedule=lambda day, hour: 100) == []


@pytest.mark.parametrize(("kind", "shape"), [("load", office), ("generator", lambda d, h: 5 * sun(d % 12, h))])
def test_running_totals_are_doubted_once_there_is_a_day_before(tmp_path, kind, shape):
    assert doubted_days(tmp_path, kind, shape, totals=True) == [*DAYS[1:]]


def test_zeros_are_doubted_for_a_week(tmp_path):
    assert doubted_days(tmp_path, "load", changed(office, DAYS[9:], 0)) == [*DAYS[9:17]]


@pytest.mark.parametrize(("hours", "doubted"), [(5, []), (6, [10])])
def test_zeros_are_counted_across_midnight(tmp_path, hours, doubted):
    def outage(day, hour):
        return office(day, hour) * (not 0 < 24 * (day - 9) + hour - 21 < hours)

    assert doubted_days(tmp_path, "load", outage) == doubted


def test_a_load_that_is_off_at_night_is_doubted_for_a_whole_day_of_zeros_with_no_precedent(tmp_path):
    (tmp_path / "daily").mkdir()
    assert doubted_days(tmp_path / "daily", "load", lambda day, hour: shop(0, hour) * (day != 9)) == [9]
    assert doubted_days(tmp_path, "load", shop) == []


def test_a_shutdown_that_was_scheduled_is_firm(tmp_path):
    shut_down = changed(office, (9, 10), 0)
    assert doubted_days(tmp_path, "load", shut_down, schedule=shut_down) == []


@pytest.mark.parametrize("shape", [solar_plant, small_solar_plant])
def test_reversed_solar_is_doubted_on_every_day_with_sun(tmp_path, shape):
    assert doubted_days(tmp_path, "generator", changed(shape, DAYS, -1)) == [day for day in DAYS if day != 12]


def test_a_reversed_plant_is_doubted_by_its_size_on_the_days_before(tmp_path):
    assert doubted_days(tmp_path, "generator", changed(lambda day, hour: 4, (9, 10), -1)) == [9, 10]


def test_a_reversed_load_is_doubted(tmp_path):
    assert doubted_days(tmp_path, "load", changed(office, (9, 10), -1)) == [9, 10]


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_meter_that_changes_its_unit_is_doubted_and_the_days_after_it_are_not(tmp_path, factor):
    assert doubted_days(tmp_path, "load", changed(office, (7, 8), factor)) == [7, 8]
