"""The option `--quick`, which runs only the tests that start no dbt, process or browser.

No test has to be marked for this. A test is skipped at the moment when it, or a fixture that it needs, tries to start
one of those.
"""

import multiprocessing.process
import subprocess
import sys
from pathlib import Path

import pytest

# Libraries run small system programs, such as uname, when they are imported. Those do not make a test slow.
_OUR_PROGRAMS = (Path(sys.executable).name, "pjm-settle", "dbt", "chrom", "node")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="skip the tests that start dbt, a process or a browser")


def _skipping(what):
    def skip(*_, **__):
        pytest.skip(f"starts {what}")

    return skip


@pytest.fixture(scope="session", autouse=True)
def _only_quick_tests(request):
    if not request.config.getoption("--quick"):
        yield
        return
    start_process = subprocess.Popen.__init__

    def start_or_skip(process, arguments, *more, **options):
        process._child_created = False
        if Path(arguments if isinstance(arguments, str) else arguments[0]).name.startswith(_OUR_PROGRAMS):
            pytest.skip("starts a process")
        start_process(process, arguments, *more, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subprocess.Popen, "__init__", start_or_skip)
        patch.setattr(multiprocessing.process.BaseProcess, "start", _skipping("a process"))
        patch.setattr("pjm_settle_engine.dbt.project.invoke", _skipping("dbt"))
        # These are on their way to dbt, and are stopped before they have spent any time.
        patch.setattr("pjm_settle_engine.run.dbt_task.build", _skipping("dbt"))
        patch.setattr("pjm_settle_orchestration.runner.open_instance", _skipping("dbt"))
        patch.setattr("dagster.JobDefinition.execute_in_process", _skipping("dbt"))
        yield
