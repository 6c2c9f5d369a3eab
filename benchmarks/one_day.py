"""Shows what each part of a small one-day run costs on a new store, when one process does it all.

The `run` command takes less, because its second process loads dbt meanwhile. Run this twice on a new install.

python benchmarks/one_day.py
"""

import contextlib
import functools
import io
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

DAY = "2024-07-01"
seconds: Counter[str] = Counter()


def time_calls(owner: object, name: str, stage: str) -> None:
    function: Callable[..., Any] = getattr(owner, name)

    @functools.wraps(function)
    def timed(*arguments: Any, **options: Any) -> Any:
        began = time.perf_counter()
        try:
            return function(*arguments, **options)
        finally:
            seconds[stage] += time.perf_counter() - began

    setattr(owner, name, timed)


def run(inputs: Path, store: Path) -> float:
    began = time.perf_counter()
    from pjm_settle import commands
    from pjm_settle.basics.process import tune_process

    tune_process()
    import dagster  # noqa: F401

    from pjm_settle_engine.catalog import catalog
    from pjm_settle_engine.run import building_step, pricing_step, publishing_step

    time_calls(catalog.Catalog, "__init__", "Import pandera, then read and validate the files")
    time_calls(pricing_step, "price_days", "Price the day")
    time_calls(building_step, "build_days", "Import dbt, then build and test the models")
    time_calls(publishing_step, "publish_days", "Publish the day")
    from pjm_settle_orchestration import runner

    seconds["Import Dagster and DuckDB"] = time.perf_counter() - began
    time_calls(runner, "open_instance", "Create Dagster's databases")
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        commands.cli.main(["run", str(inputs), "--from", DAY, "--store", str(store)], standalone_mode=False)
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "inputs"
        sizes = ["--resources", "10", "--nodes", "10", "--days", "1", "--first", DAY]
        subprocess.run([sys.executable, Path(__file__).with_name("make_inputs.py"), folder, *sizes], check=True)
        total = run(folder, Path(scratch) / "store")
    seconds["Dagster's definitions and events, and the rest"] = total - seconds.total()
    for stage, spent in [*seconds.items(), ("One day of 10 resources", total)]:
        print(f"{stage:<58}{spent:8.2f} s")
