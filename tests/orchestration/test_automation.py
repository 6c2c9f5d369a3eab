"""The schedules, the sensors and the alerts, one tick at a time."""

from datetime import date, datetime, timedelta

from pjm_settle_orchestration.automation import sensors
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.partitions import calendar_of
from pjm_settle_transforms.basics.calendar import EASTERN, day_bounds, today
from tests.engine.data_miner.stand_in import StandIn
from tests.market import DAY, at
from tests.orchestration.support import (
    CORRECTION,
    Sensor,
    definitions,
    execute,
    ranges,
    scheduled,
    unattended,
    why_it_failed,
)
from tests.support import export, lines

NOON = at("12:00")


def observed(result):
    observations = (event.asset_observation_data.asset_observation for event in result.get_asset_observation_events())
    return {one.partition: (one.metadata["status"].value, one.metadata["waits_for"].value) for one in observations}


def test_a_day_without_prices_waits_is_retried_and_raises_one_alert(market, monkeypatch):
    market.run("--rules", "2021-02")
    market.timed("correction", CORRECTION, [(NOON, "L", 13, 2), (NOON + 288, "L", 13, 2)])
    defs = definitions(market, look_back_days=1)
    result = unattended(defs, DAY, "2024-07-17")
    assert result.success
    assert observed(result) == {"2024-07-17": ("waiting", "rt_fivemin_hrl_lmps")}
    # A settled day keeps its rulebook.
    assert [row["rulebook"] for row in export(market.store, "versions")] == ["2021-02"] * 2

    next_day = datetime(2024, 7, 18, 9, 30, tzinfo=EASTERN)
    assert not scheduled(defs, "retry_waiting_days", next_day)
    monkeypatch.setenv("PJM_API_KEY", "any")
    assert ranges(scheduled(defs, "retry_waiting_days", next_day)) == [("2024-07-17", "2024-07-17")]
    # Past the look-back window, the morning still asks for it.
    assert ranges(scheduled(defs, "every_morning", next_day + timedelta(20))) == [("2024-07-17", "2024-07-17")]

    overdue = Sensor(defs, "overdue_days")
    (request,) = overdue()
    alert = execute(defs, "overdue_alert", request)
    assert why_it_failed(alert).startswith("2024-07-17 has waited too long for rt_fivemin_hrl_lmps.")
    assert observed(alert) == {"2024-07-17": ("overdue", "rt_fivemin_hrl_lmps")}
    assert overdue() == []


def test_a_held_day_fails_its_run_as_a_refused_one_does(market):
    market.write("rates", "line_item,rate,first_day,last_day", [("market_support", "0.05", DAY, DAY)])
    market.run()
    (market.inputs / "rates.csv").unlink()
    result = unattended(definitions(market), DAY, DAY)
    assert why_it_failed(result).startswith(f"{DAY} was not settled: its new version is held back.")
    assert observed(result)[DAY][0] == "held"


def test_the_schedule_takes_yesterday_in_eastern_time_and_looks_back_in_batches(market):
    defs = definitions(market, look_back_days=4, batch_days=3, first_day=date(2024, 7, 1))
    late_evening = datetime(2024, 7, 17, 23, 30, tzinfo=EASTERN)
    assert ranges(scheduled(defs, "every_morning", late_evening)) == [("2024-07-12", "2024-07-14"), ("2024-07-15", DAY)]
    # With no key and only old inputs, nothing recent could be settled.
    assert not scheduled(defs, "every_morning", datetime.now(EASTERN))


def test_with_a_key_the_calendar_runs_on_to_today(market, monkeypatch):
    monkeypatch.setenv("PJM_API_KEY", "any")
    days = calendar_of(Deployment(market.inputs, market.store)).partitions()
    assert (days.get_first_partition_key(), days.get_last_partition_key()) == (DAY, str(today()))


def test_the_morning_run_pulls_rates_when_it_is_set_to(market, monkeypatch):
    day = today() - timedelta(8)
    market.quantities("L", range(*day_bounds(day), 12), da_mw=10, meter_mw=12)
    for prices in ("da_1.csv", "rt_1.csv"):
        (market.inputs / prices).unlink()
    with StandIn(nodes=(1,)) as stand_in:
        for name, value in stand_in.environment().items():
            monkeypatch.setenv(name, value)
        defs = definitions(market, look_back_days=0, pull_rates=True)
        (request,) = scheduled(defs, "every_morning", datetime.now(EASTERN) - timedelta(7))
        assert execute(defs, "pull_and_settle", request).success
    hours = len(range(*day_bounds(day), 12))
    amounts = {item: amount for (*_, item), amount in lines(market.store).items()}
    # 25,000 dollars over 100,000 MWh on 12 MW; 10 cents on 10 MW; 20 cents on the 2 MW between them.
    expected = {"regulation_charge": 300, "da_uplift_charge": 100, "deviation_uplift_charge": 40}
    assert {item: amounts[item] * 100 / hours for item in expected} == expected
    assert stand_in.violations == []


def test_the_sensor_settles_new_days_even_beyond_the_calendar_and_reports_an_unsound_folder(market, monkeypatch):
    defs = definitions(market)
    tick = Sensor(defs, "changed_files")
    assert tick() == []
    monkeypatch.setattr(sensors, "_QUIET_SECONDS", 0)
    market.timed("next_day", CORRECTION, [(NOON + 288, "L", 13, 2)])
    (request,) = tick()
    assert tick() == []
    assert request.job_name == "settle_beyond_calendar"
    assert execute(defs, request.job_name, request).success
    assert [row["operating_day"] for row in export(market.store, "versions")] == [DAY]

    market.write("mystery", "resource_id,sort", [("G", "generator")])
    market.real_time({NOON: 31})
    (request,) = tick()
    assert "mystery.csv" in why_it_failed(execute(defs, request.job_name, request))
    (market.inputs / "mystery.csv").unlink()
    requests = tick()
    assert (ranges(requests), requests[0].job_name) == ([(DAY, DAY)], "settle")
