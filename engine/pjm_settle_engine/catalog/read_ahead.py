"""A second process that reads input files into a store's cache, from the last to the first.

Importing Dagster leaves a core idle, and so does reading small files, which is nearly all Python. The run reads from
the first file, and finds the rest in the cache. Nothing depends on this process. Imports nothing heavy.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pjm_settle_engine.store.layout import Store, is_store

# Less than this is read before a second process has started.
_WORTHWHILE_FILES, _WORTHWHILE_BYTES = 200, 200_000_000


@contextmanager
def reading_ahead(inputs: Path, store: Store) -> Iterator[None]:
    if not _has_much_to_read(inputs, store):
        yield
        return
    # The run meets any trouble for itself, and reports it. -P keeps the working folder off the import path.
    command = [sys.executable, "-P", "-m", __name__, str(inputs.absolute()), str(store.path)]
    nowhere = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
        try:
            yield
        finally:
            process.kill()


def _has_much_to_read(inputs: Path, store: Store) -> bool:
    """Estimates whether a second process pays, from the files that have changed since the cache last did."""
    cached_at = max((folder.stat().st_mtime for folder in (store.work / "cache").glob("*")), default=0)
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
    return is_much and max(sizes) < sum(sizes) / 2 and (os.cpu_count() or 1) > 1


if __name__ == "__main__":
    from pjm_settle_engine.catalog.catalog import Catalog

    Catalog(Path(sys.argv[1]), Store(sys.argv[2]).work / "cache", backwards=True)
