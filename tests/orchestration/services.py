"""Starting `pjm-settle ui`, and talking to it as its web page does."""

import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import httpx

from tests.support import COMMAND

_BACKFILL = """mutation ($params: LaunchBackfillParams!) {
  launchPartitionBackfill(backfillParams: $params) {
    ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message }
  }
}"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(what, condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.5)
    return found


@contextmanager
def running(command, **options):
    """A process in a group of its own, all of which has gone when the block ends."""
    process = subprocess.Popen([str(part) for part in command], start_new_session=True, **options)
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Ui:
    def __init__(self, port, process):
        self.port, self.process = port, process

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def ask(self, query, **variables):
        url = f"http://127.0.0.1:{self.port}/graphql"
        reply = httpx.post(url, json={"query": query, "variables": variables}, timeout=120, trust_env=False).json()
        assert "errors" not in reply, reply
        return reply["data"]

    def backfill(self, days):
        """As "Materialize all" on the asset graph does."""
        nodes = self.ask("{ assetNodes { assetKey { path } isExecutable } }")["assetNodes"]
        assets = [node["assetKey"] for node in nodes if node["isExecutable"]]
        launched = self.ask(_BACKFILL, params={"assetSelection": assets, "partitionNames": days})
        return launched["launchPartitionBackfill"]["backfillId"]

    def backfill_status(self, backfill):
        query = (
            "query ($id: String!) { partitionBackfillOrError(backfillId: $id) { ... on PartitionBackfill { status } } }"
        )
        return self.ask(query, id=backfill)["partitionBackfillOrError"]["status"]


@contextmanager
def ui(inputs, store, environment):
    port = free_port()
    command = [COMMAND, "ui", inputs, "--store", store, "--port", port]
    with running(command, env=os.environ | environment, stdout=subprocess.PIPE, text=True) as process, process.stdout:
        assert f"http://127.0.0.1:{port}" in process.stdout.readline()
        yield Ui(port, process)
