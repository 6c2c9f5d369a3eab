"""Starts Dagster's web server and daemon on loopback, and stops them together."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable

from dagster import DagsterInvalidDefinitionError

from pjm_settle_engine.store.layout import Store
from pjm_settle_orchestration.definitions import build_definitions
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.instance import open_instance
from pjm_settle_transforms.errors import SettleError

_HOST = "127.0.0.1"


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def serve(settings: dict[str, str], port: int, verbose: bool, announce: Callable[[str], None]) -> None:
    os.environ.update(settings)
    # Bad settings are reported here, and not from inside the server's log.
    deployment = Deployment.from_environment()
    deployment.rules()
    try:
        build_definitions(deployment)
    except DagsterInvalidDefinitionError as error:
        raise SettleError(f"Check PJM_SETTLE_SCHEDULE and PJM_SETTLE_RETRY_SCHEDULE: {error}") from None
    if _answers(port):
        raise SettleError(f"Port {port} is in use. Stop what is using it, or give --port.")
    store = Store(deployment.store)
    with open_instance(store) as instance:
        # The sensor may have a month of new files to read.
        environment = {
            "DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": "1800",
            **os.environ,
            "DAGSTER_HOME": instance.root_directory,
        }
    module = "pjm_settle_orchestration.workspace"
    command = [sys.executable, "-P", "-m", "dagster", "dev", "-m", module, "--host", _HOST, "--port", str(port)]
    log = store.work / "logs" / "ui.log"
    log.parent.mkdir(exist_ok=True)
    # A background job inherits an ignored SIGINT, and Dagster would then ignore SIGTERM too.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with log.open("w") as file:
        output = sys.stderr if verbose else file
        server = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
    try:
        while server.poll() is None and not _answers(port):
            time.sleep(0.2)
        if server.poll() is None:
            address = f"http://{_HOST}:{port}/asset-groups"
            announce(f"Dagster is at {address}, watching {deployment.inputs}. Ctrl-C stops it.")
            sys.stdout.flush()
        server.wait()
    except KeyboardInterrupt:
        server.terminate()
        server.wait()
    else:
        raise SettleError(f"Dagster stopped with status {server.returncode}. Its log is {log}.")
