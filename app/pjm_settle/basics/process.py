"""Tunes a new process for speed. The command line and the workbench's workers call this before they import much."""

import gc
import os
import sys

# A command is given this as its context's object when the process was started just for that command.
OWN_PROCESS = object()


def tune_process() -> None:
    # Importing Dagster and dbt makes a million lasting objects, which the garbage collector would scan again and again.
    gc.set_threshold(200_000, 20, 100)
    # Arrow's own allocator keeps the memory that it frees, so NumPy and DuckDB could not reuse it.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if sys.platform == "linux":
        _keep_freed_arrays()


def _keep_freed_arrays() -> None:
    """Has glibc reuse the memory of freed arrays, in all threads.

    It would otherwise give each array of a few MB back to the system, and a fifth of a large run's time would go on
    having those pages cleared again. A run gives freed memory back between its steps.
    """
    import ctypes

    mallopt = getattr(ctypes.CDLL(None), "mallopt", lambda *_: None)
    trim_threshold, mmap_threshold, most_arenas = -1, -3, -8
    mallopt(mmap_threshold, 16 * 2**20)
    mallopt(trim_threshold, 48 * 2**20)
    mallopt(most_arenas, 1)
