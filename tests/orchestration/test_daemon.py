"""`pjm-settle ui` with Dagster's real daemon, against the stand-in, with nobody watching."""

import json
import signal
import threading
from datetime import datetime, time, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.states import day_state
from pjm_settle_transforms.basics.calendar import EASTERN, day_bounds, today
from tests.engine.data_miner.stand_in import KEY, StandIn
from tests.market import DAY, at
from tests.orchestration.services import ui, wait_for
from tests.orchestration.support import CORRECTION
from tests.support import export, pjm_settle

pytestmark = pytest.mark.own_history

PUBLISHED_DAYS = """{ assetNodes(assetKeys: [{path: ["published_days"]}]) {
  partitionKeys assetObservations { partition description }
} }"""


@pytest.fixture
def webhook():
    calls = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hook", calls
        server.shutdown()


def test_a_day_goes_from_waiting_to_provisional_to_firm(market, tmp_path, webhook, monkeypatch):
    yesterday, (url, calls) = today() - timedelta(1), webhook
    market.write("resources", "resource_id,account,kind,pnode_id,load_area", [("L", "Retail", "load", 1, "NORTH")])
    market.quantities("L", range(*day_bounds(yesterday), 12), da_mw=100)
    store = Store(market.store, create=True)
    (tmp_path / ".env").write_text("PJM_SETTLE_STORE=overridden\nPJM_SETTLE_SENSOR_SECONDS=5\n")
    monkeypatch.chdir(tmp_path)

    def pjms_clock(hour, days_later=0):
        return datetime.combine(today() + timedelta(days_later), time(hour), EASTERN).timestamp

    def becomes(status):
        wait_for(status, lambda: day_state(store, yesterday).status == status)
        return day_state(store, yesterday)

    with StandIn(nodes=(1,), now=pjms_clock(7)) as stand_in:
        # Load on other days would give them something to settle too.
        stand_in.edit = lambda feed, moment, row: [row] if "load" not in feed or is_on(yesterday, moment) else []
        for name, value in stand_in.environment().items():
            monkeypatch.setenv(name, value)
        # The 07:00 pull. A schedule fires once a minute at most, and the test would spend one waiting for it.
        pjm_settle("pull", market.inputs, "--from", yesterday)
        settings = {"SCHEDULE": "0 0 29 2 *", "RETRY_SCHEDULE": "* * * * *", "WEBHOOK_URL": url}
        with ui(market.inputs, market.store, {f"PJM_SETTLE_{name}": value for name, value in settings.items()}) as page:
            assert becomes("waiting").waits_for == ["hrl_load_metered"]
            stand_in.now = pjms_clock(11)
            assert {doubt.code for doubt in becomes("provisional").doubts} == {"unverified_price", "unverified_load"}
            stand_in.now = pjms_clock(12, days_later=4)
            market.timed("correction", CORRECTION, [(at("12:00"), "L", "a lot", 2)])
            wait_for("the webhook", lambda: calls)
            becomes("firm")
            wait_for("the calendar to widen", lambda: DAY in published_days(page)["partitionKeys"])
            shown = published_days(page)
            page.process.send_signal(signal.SIGKILL)
            wait_for("Dagster to end with `ui`", lambda: not page.answers(), 30)
    assert [row["status"] for row in export(market.store, "versions")] == ["provisional", "firm"]
    (call,) = calls
    assert f"{DAY} was not settled" in call
    assert "correction.csv, row 2 ('a lot')" in call
    assert any(
        one["partition"] == str(yesterday) and "waiting" in one["description"] for one in shown["assetObservations"]
    )
    assert not (tmp_path / "overridden").exists()
    assert stand_in.violations == []
    assert not any(KEY.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def published_days(page):
    (node,) = page.ask(PUBLISHED_DAYS)["assetNodes"]
    return node


def is_on(day, moment):
    return moment.astimezone(EASTERN).date() == day
