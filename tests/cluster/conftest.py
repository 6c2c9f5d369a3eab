"""Postgres and Redis on loopback, with the settings in deploy/."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.orchestration.services import free_port, running, wait_for

DEPLOY = Path(__file__).parents[2] / "deploy"


def _postgres(program):
    found = shutil.which(program) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{program}"), default=None)
    assert found, "Install Postgres and Redis first. On Debian: apt-get install postgresql redis-server"
    return found


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def cluster(tmp_path):
    """The environment that every process of the cluster shares."""
    postgres_port, redis_port = free_port(), free_port()
    with ExitStack() as stack:
        data = stack.enter_context(tempfile.TemporaryDirectory(prefix="pjm-settle-postgres-"))
        # Postgres will not run as root.
        quietly = {"cwd": data, "stdout": subprocess.DEVNULL} | ({"user": "postgres"} if os.geteuid() == 0 else {})
        shutil.chown(data, quietly.get("user", os.geteuid()))
        subprocess.run([_postgres("initdb"), "-A", "trust", "-U", "dagster", "-E", "UTF8", data], check=True, **quietly)
        address = ["-h", "127.0.0.1", "-p", str(postgres_port)]
        server = [_postgres("postgres"), "-D", data, *address, "-k", data]
        stack.enter_context(running(server, stderr=subprocess.DEVNULL, **quietly))
        redis = ["redis-server", "--bind", "127.0.0.1", "--port", redis_port, "--save", ""]
        stack.enter_context(running(redis, cwd=tmp_path, stdout=subprocess.DEVNULL))
        wait_for("Redis", lambda: _listens(redis_port))
        wait_for("Postgres", lambda: subprocess.run([_postgres("pg_isready"), "-q", *address]).returncode == 0)

        (tmp_path / "dagster").mkdir()
        shutil.copy(DEPLOY / "dagster.yaml", tmp_path / "dagster")
        settings = dict(
            line.split("=", 1) for line in (DEPLOY / "cluster.env").read_text().splitlines() if line[0] != "#"
        )
        yield {
            name: value.replace("/srv/pjm-settle", str(tmp_path))
            .replace("5432/dagster", f"{postgres_port}/postgres")
            .replace(":6379", f":{redis_port}")
            for name, value in settings.items()
        } | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "C_FORCE_ROOT": "1"}
