"""The package as users install it: from a wheel or a git URL, with no checkout, read-only, run from anywhere."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True)


@pytest.mark.install
@pytest.mark.own_history
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_a_read_only_install(source, tmp_path):
    checkout, target, elsewhere = tmp_path / "checkout", tmp_path / "install", tmp_path / "elsewhere"
    subprocess.run(["git", "clone", "--quiet", ROOT, checkout], check=True)
    if source == "wheel":
        pip("wheel", "--no-deps", "--wheel-dir", tmp_path, checkout)
    pip("install", "--no-deps", "--target", target, next(tmp_path.glob("*.whl"), f"git+{checkout.as_uri()}"))
    shutil.rmtree(checkout)
    subprocess.run(["chmod", "-R", "a-w", target], check=True)
    before = sorted(target.rglob("*"))

    elsewhere.mkdir()
    # -S leaves out this environment's link to the checkout, so only its dependencies are borrowed.
    path = os.pathsep.join([str(target), sysconfig.get_path("purelib")])
    environment = os.environ | {"PYTHONPATH": path, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    # Root ignores permissions unless it gives that power up.
    unprivileged = ["setpriv", "--bounding-set", "-dac_override"] if os.geteuid() == 0 else []
    command = [*unprivileged, sys.executable, "-S", target / "bin" / "pjm-settle"]

    def run(*arguments):
        return subprocess.run(
            [*command, *arguments], cwd=elsewhere, env=environment, check=True, stdout=subprocess.PIPE
        )

    assert b"Demo Generation" in run("demo").stdout
    run("report", "--from", "2024-07-17", "--output", "report.html")
    assert sorted(target.rglob("*")) == before
    assert list((tmp_path / "cache").rglob("*.nbc"))
