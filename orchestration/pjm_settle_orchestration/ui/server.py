"""Starts Dagster's web server and daemon on loopback, for `ui`."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import dagster as dg
import httpx
from dotenv import dotenv_values
from filelock import FileLock, Timeout

from pjm_settle_engine.store.layout import Store
from pjm_settle_orchestration.automation.schedules import schedules
from pjm_settle_orchestration.deployment import FLAGS, Deployment
from pjm_settle_orchestration.instance import UNFINISHED, open_instance
from pjm_settle_orchestration.partitions import OUTGROWN, calendar_of
from pjm_settle_orchestration.ui.supervisor import start_supervised
from pjm_settle_transforms.basics.errors import SettleError

_HOST = "127.0.0.1"
_COMMAND = [sys.executable, "-P", "-m", "dagster", "dev", "-m", "pjm_settle_orchestration.workspace"]


def apply_settings(flags: dict[str, str]) -> Deployment:
    """Reads the settings as Dagster's processes will: from the flags, then the working folder's .env, then the
    environment.
    """
    os.environ.update({name: value for name, value in dotenv_values(".env").items() if value is not None})
    os.environ[FLAGS] = json.dumps(flags)
    return Deployment.from_environment()


def serve(flags: dict[str, str], port: int, verbose: bool, announce: Callable[[str], None]) -> None:
    deployment = apply_settings(flags)
    if _answers(port):
        raise SettleError(f"Port {port} is in use. Stop what is using it, or give --port.")
    store = Store(deployment.store, create=True)
    _require_sound_settings(deployment)
    log = store.work / "logs" / "ui.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    # A background job inherits an ignored SIGINT.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with _dagster_home(store) as home, log.open("w") as file:
        # The sensor may have a month of new files to read.
        environment = {"DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": "1800", **os.environ, "DAGSTER_HOME": home}
        output = sys.stderr if verbose else file
        command = [*_COMMAND, "--host", _HOST, "--port", str(port)]
        # Leaving this block closes the supervisor's pipe, and waits until Dagster has gone.
        with start_supervised(command, env=environment, stdout=output, stderr=output) as server:
            try:
                if _comes_up(server, port):
                    where = f"watching {deployment.inputs}, with results in {store.path}"
                    announce(f"Dagster is at http://{_HOST}:{port}/asset-groups, {where}. Ctrl-C stops it.")
                    sys.stdout.flush()
                    _follow_the_calendar(server, store, port)
            except KeyboardInterrupt:
                return
    raise SettleError(f"Dagster stopped with status {server.returncode}. Its log is {log}.")


def _require_sound_settings(deployment: Deployment) -> None:
    """Reports bad settings here, so that the user need not find them in the server's log."""
    deployment.rulebook().load()
    # This reads the folder too, so that Dagster, which allows itself three minutes to load, finds it read.
    calendar = calendar_of(deployment)
    try:
        schedules(deployment, calendar, dg.define_asset_job("any"))
    except dg.DagsterInvalidDefinitionError as error:
        raise SettleError(f"Check PJM_SETTLE_SCHEDULE and PJM_SETTLE_RETRY_SCHEDULE: {error}") from None


@contextmanager
def _dagster_home(store: Store) -> Iterator[str]:
    with ExitStack() as held:
        with open_instance(store) as instance, suppress(Timeout):
            home = instance.root_directory
            held.enter_context(FileLock(store.work / "ui.lock", blocking=False))
            # Runs that an earlier `ui` took with it would hold up the queue. A shared instance may have live ones.
            if not os.environ.get("DAGSTER_HOME"):
                for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED)):
                    if run.remote_job_origin:
                        instance.report_run_failed(run, "`pjm-settle ui` was stopped during this run. Launch it again.")
        yield home


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_HOST, port)) == 0


def _comes_up(server: subprocess.Popen, port: int) -> bool:
    while server.poll() is None and not _answers(port):
        time.sleep(0.2)
    return server.poll() is None


def _follow_the_calendar(server: subprocess.Popen, store: Store, port: int) -> None:
    """Has Dagster load the definitions again whenever the store has days that they lack, until Dagster stops."""
    note, reload = store.work / OUTGROWN, {"query": "mutation { reloadWorkspace { __typename } }"}
    note.unlink(missing_ok=True)
    while server.poll() is None:
        time.sleep(0.5)
        if note.exists():
            # If this fails, the sensor writes its note again.
            with suppress(httpx.HTTPError):
                httpx.post(f"http://{_HOST}:{port}/graphql", json=reload, timeout=300, trust_env=False)
            with suppress(OSError):
                note.unlink()
