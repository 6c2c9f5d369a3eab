"""Gives a command's second core something to do. Imports nothing heavy, so that it can start before Dagster loads.

With many new files, a second process reads them from the last backwards, and then prices the days from the last
backwards. The run works forwards, and finds the rest done. Otherwise the second process loads dbt, and runs it when
the run asks. No result depends on either: the run does for itself whatever the second process has not done.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from pjm_settle_engine.second_process import SecondProcess
from pjm_settle_engine.store.layout import WORK, Store, is_store, store_path

if TYPE_CHECKING:
    from pjm_settle_transforms.rulebook import Rulebook

# Less than this is read before a second process has started.
_WORTHWHILE_FILES, _WORTHWHILE_BYTES = 200, 200_000_000


@contextmanager
def working_ahead(inputs: Path, store: Path | None, set_up: str) -> Iterator[SecondProcess | None]:
    """Gives the second process, or None on a machine with one core. `set_up` names a task that it does first.

    A small run waits for dbt to load, so this needs no more than the paths, and can come before all else.
    """
    if (os.cpu_count() or 1) < 2:
        yield None
        return
    with SecondProcess(runs_dbt=not _has_much_to_read(inputs, store_path(store))) as second:
        second.start(set_up)
        if second.runs_dbt:
            second.start("pjm_settle_engine.run.dbt_task:warm_up")
        yield second


def read_ahead(
    second: SecondProcess | None, inputs: Path, store: Store, days: Sequence[date] | None, rules: "Rulebook"
) -> None:
    """Sets the second process to read and price, unless it is there to run dbt."""
    if second and not second.runs_dbt:
        second.start("pjm_settle_engine.run.pricing_step:price_backwards", inputs.absolute(), store, days, rules)
        # Its memory is then free for dbt.
        second.start("os:_exit", 0)


def _has_much_to_read(inputs: Path, store: Path) -> bool:
    """Estimates whether a second process pays, from the files that have changed since the cache last did."""
    cached_at = max((folder.stat().st_mtime for folder in (store / WORK / "cache").glob("*")), default=0)
    sizes = []
    for folder, subfolders, names in os.walk(inputs):
        subfolders[:] = [name for name in subfolders if name[0] != "." and not is_store(Path(folder, name))]
        for name in names:
            with suppress(OSError):
                stat = Path(folder, name).stat()
                if max(stat.st_mtime, stat.st_ctime) > cached_at:
                    sizes.append(stat.st_size)
    is_much = len(sizes) >= _WORTHWHILE_FILES or sum(sizes) >= _WORTHWHILE_BYTES
    # Both processes would read the one file that is nearly all of it.
    return is_much and max(sizes) < sum(sizes) / 2
