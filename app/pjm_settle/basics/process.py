"""Tunes a new process for speed. The command line and the workbench's workers call this before they import much."""

import gc
import os


def tune_process() -> None:
    # Importing Dagster and dbt makes a million lasting objects, which the garbage collector would scan again and again.
    gc.set_threshold(200_000, 20, 100)
    # Arrow's own allocator keeps the memory that it frees, so NumPy and DuckDB could not reuse it.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
