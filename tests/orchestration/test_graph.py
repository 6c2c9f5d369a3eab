"""The Dagster graph, its schedule and its sensors."""

import dataclasses
import json
import threading
from datetime import date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import dagster as dg
import pytest

from pjm_settle_engine.store.layout import Store
from pjm_settle_orchestration import automation
from pjm_settle_orchestration.assets import PUBLISHED, UNATTENDED
from pjm_settle_orchestration.definitions import build_definitions
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.instance import open_instance, range_tags
from pjm_settle_transforms.calendar import EASTERN, day_bounds, today
from pjm_settle_transforms.rulebook import load_rulebook
from tests.engine.data_miner.stand_in import StandIn
from tests.market import DAY, Market, at
from tests.orchestration.services import ui, wait_for
from tests.support import export

pytestmark = pytest.mark.own_history

NOON = at("12:00")
CORRECTION = "resource_id,meter_mw,version"


def definitions(market, **settings):
    return build_definitions(dataclasses.replace(Deployment(market.inputs, market.store, load_rulebook), **settings))


def ranges(requests):
    return [tuple(request.tags[tag] for tag in range_tags(date.min, date.min)) for request in requests or []]


def unattended(market, first, last):
    job = definitions(market).resolve_job_def("settle")
    return job.execute_in_process(tags={UNATTENDED: "true", **range_tags(first, last)}, raise_on_error=False)


def test_no_asset_shows_a_refused_day_and_the_checks_are_recorded(three_days):
    three_days.real_time({NOON: "n/a?"})
    three_days.run(status=1)
    assets = definitions(three_days).resolve_asset_graph()
    with open_instance(Store(three_days.store)) as instance:
        shown = {key.path[-1]: instance.get_materialized_partitions(key) for key in assets.get_all_asset_keys()}
        (run,) = instance.get_runs()
        checks = instance.all_logs(run.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
        metadata = instance.get_latest_materialization_event(PUBLISHED).asset_materialization.metadata
    assert {name for name, days in shown.items() if days != {"2024-07-15", "2024-07-17"}} == {
        "data_miner_files",
        "input_files",
    }
    assert run.is_failure
    results = {check.check_name: check.passed for check in (e.dagster_event.event_specific_data for e in checks)}
    assert results == {key.name: key.name != "rows_pass_schemas" for key in assets.asset_check_keys}
    assert (metadata["pjm_bill"].value, metadata["status"].value, metadata["dagster/row_count"].value) == (
        "6,240.00",
        "firm",
        2,
    )


def test_an_unsound_file_blocks_the_settlement(market):
    market.write("mystery", "resource_id,sort", [("G", "generator")])
    result = unattended(market, DAY, DAY)
    assert not result.success
    assert "settle_days" not in {event.step_key for event in result.all_events if event.is_step_start}


def test_unattended_a_day_without_prices_waits_and_a_settled_day_keeps_its_rulebook(market, monkeypatch):
    market.run("--rules", "2021-02")
    market.timed("correction", CORRECTION, [(NOON, "L", 13, 2), (NOON + 288, "L", 13, 2)])
    assert unattended(market, "2024-07-14", "2024-07-17").success
    assert [(row["operating_day"], row["rulebook"]) for row in export(market.store, "versions")] == [
        (DAY, "2021-02")
    ] * 2

    retry = definitions(market, look_back_days=1).resolve_schedule_def("retry_waiting_days")
    context = dg.build_schedule_context(
        scheduled_execution_time=datetime(2024, 7, 18, 9, 30, tzinfo=EASTERN),
        repository_def=definitions(market).get_repository_def(),
    )
    assert not retry.evaluate_tick(context).run_requests
    monkeypatch.setenv("PJM_API_KEY", "any")
    assert ranges(retry.evaluate_tick(context).run_requests) == [("2024-07-17", "2024-07-17")]


def test_the_schedule_takes_yesterday_in_eastern_time_and_looks_back_in_batches(market):
    defs = definitions(market, look_back_days=4, batch_days=3)
    late_evening = datetime(2024, 7, 17, 23, 30, tzinfo=EASTERN)
    context = dg.build_schedule_context(scheduled_execution_time=late_evening, repository_def=defs.get_repository_def())
    requests = defs.resolve_schedule_def("every_morning").evaluate_tick(context).run_requests
    assert ranges(requests) == [("2024-07-12", "2024-07-14"), ("2024-07-15", DAY)]


class TestChangedFiles:
    @pytest.fixture
    def tick(self, three_days, monkeypatch):
        monkeypatch.setattr(automation, "_QUIET_SECONDS", 0)
        defs, cursor = definitions(three_days), [None]

        def evaluate():
            context = dg.build_sensor_context(cursor=cursor[0], definitions=defs)
            result = defs.resolve_sensor_def("changed_files").evaluate_tick(context)
            cursor[0] = result.cursor
            return ranges(result.run_requests)

        return evaluate

    def test_it_starts_from_what_the_store_has_seen(self, three_days, tick):
        three_days.run(days=(DAY, DAY))
        assert tick() == []
        three_days.real_time(node=2)
        assert tick() == [("2024-07-15", "2024-07-15"), ("2024-07-17", "2024-07-17")]

    def test_a_change_and_a_removal_settle_only_their_day(self, three_days, tick):
        three_days.run()
        three_days.real_time({NOON: 31})
        assert tick() == [(DAY, DAY)]
        assert tick() == []
        three_days.timed("correction", CORRECTION, [(NOON + 288, "L", 13, 2)])
        three_days.run()
        assert tick() == []
        (three_days.inputs / "correction.csv").unlink()
        assert tick() == [("2024-07-17", "2024-07-17")]

    def test_a_neighbour_that_carries_the_price_is_affected_too(self, three_days, tick):
        midnight = at("00:00")
        three_days.real_time(missing=[midnight])
        three_days.run()
        assert tick() == []
        three_days.lmps("rt", {midnight - 2: 30, midnight - 1: 77}, name="rt_fivemin_mnt_lmps")
        assert tick() == [("2024-07-15", DAY)]

    def test_a_refused_day_is_tried_again_only_when_its_reason_changes(self, three_days, tick):
        three_days.lmps("da", {t: 20 for t in three_days.hours if t != NOON})
        three_days.run(status=1)
        three_days.real_time(node=2)
        assert tick() == []
        three_days.lmps("da", {NOON: 20}, name="late")
        assert tick() == [(DAY, DAY)]


def test_a_new_dagster_instance_is_shown_the_days_in_the_store(three_days):
    three_days.run(days=(DAY, DAY))
    defs = definitions(three_days)
    with dg.instance_for_test() as instance:
        context = dg.build_sensor_context(instance=instance, definitions=defs)
        events = defs.resolve_sensor_def("days_in_store").evaluate_tick(context).asset_events
    assert (PUBLISHED, DAY) in {(event.asset_key, event.partition) for event in events}
    assert {event.partition for event in events} == {DAY}
    reported, graph = [event.asset_key for event in events], defs.resolve_asset_graph()
    assert all(graph.get(key).parent_keys.isdisjoint(reported[n:]) for n, key in enumerate(reported))


@pytest.fixture
def webhook():
    calls = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hook", calls
        server.shutdown()


def test_the_real_daemon_fires_the_schedule_and_the_sensor(tmp_path, webhook):
    yesterday, (url, calls) = today() - timedelta(1), webhook
    market = Market(tmp_path, "2024-07-15", "2024-07-17")
    market.timed("recent", "resource_id,meter_mw", [(t, "L", 5) for t in range(*day_bounds(yesterday), 12)])
    market.run()

    def versions():
        return {row["operating_day"]: int(row["version"]) for row in export(market.store, "versions")}

    with StandIn(nodes=(1,)) as stand_in:
        settings = {"SCHEDULE": "* * * * *", "LOOK_BACK_DAYS": "1", "SENSOR_SECONDS": "5", "WEBHOOK_URL": url}
        environment = stand_in.environment() | {f"PJM_SETTLE_{name}": value for name, value in settings.items()}
        with ui(market.inputs, market.store, environment) as page:
            # Only the schedule pulls, and yesterday has no prices until it does.
            wait_for("the schedule", lambda: str(yesterday) in versions())
            market.timed("correction", CORRECTION, [(NOON, "L", 13, 2), (NOON + 288, "L", "a lot", 2)])
            wait_for("the sensor", lambda: versions()[DAY] == 2)
            wait_for("the webhook", lambda: calls)
            stats = '{ assetNodes(assetKeys: [{path: ["published_days"]}]) { partitionStats { numFailed } } }'
            assert page.ask(stats)["assetNodes"] == [{"partitionStats": {"numFailed": 1}}]
    assert versions() == {"2024-07-15": 1, DAY: 2, "2024-07-17": 1, str(yesterday): 1}
    assert "2024-07-17 was not settled: correction.csv, row 3 ('a lot')" in calls[0]["text"]
    key = environment["PJM_API_KEY"].encode()
    assert not any(key in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
