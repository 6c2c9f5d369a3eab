"""Each test runs a small kernel in fresh processes, which print its result and their cache hits."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sys
from pjm_settle_kernels.jit import kernel

@kernel()
def scaled(x):
    return 2 * x

print(scaled(float(sys.argv[1]) if "." in sys.argv[1] else int(sys.argv[1])), scaled.stats.cache_hits.total())
"""


@pytest.fixture
def script(tmp_path):
    path = tmp_path / "install" / "script.py"
    path.parent.mkdir()
    path.write_text(SCRIPT)
    return path


def start(script, argument):
    home = script.parents[1] / "home"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {
        "HOME": str(home),
        "XDG_CACHE_HOME": str(home),
        "PYTHONPATH": str(Path(__file__).parents[2] / "kernels"),
    }
    return subprocess.Popen([sys.executable, script, argument], env=environment, stdout=subprocess.PIPE, text=True)


def run(script, argument="21"):
    return start(script, argument).communicate()[0].strip()


def block(folder):
    """A file in the folder's place stops root too, which permissions would not."""
    folder.touch()


def test_a_read_only_install_caches_in_the_users_folder(script):
    block(script.parent / "__pycache__")
    assert [run(script), run(script)] == ["42 0", "42 1"]
    assert len(list((script.parents[1] / "home").rglob("*.nbc"))) == 1


def test_with_nowhere_to_write_it_still_runs(script):
    block(script.parent / "__pycache__")
    block(script.parents[1] / "home")
    assert run(script) == "42 0"


def test_processes_that_compile_at_once_each_keep_their_own_code(script):
    racers = [start(script, argument) for argument in ("21", "0.25")]
    assert [racer.communicate()[0].strip() for racer in racers] == ["42 0", "0.5 0"]
    assert [run(script, "21"), run(script, "0.25")] == ["42 1", "0.5 1"]


def test_a_damaged_or_stale_cache_is_compiled_again(script):
    run(script)
    [cached] = script.parent.rglob("*.nbc")
    cached.write_bytes(cached.read_bytes()[:-100])
    assert run(script) == "42 0"
    script.write_text(SCRIPT.replace("2 * x", "3 * x"))
    assert run(script) == "63 0"
