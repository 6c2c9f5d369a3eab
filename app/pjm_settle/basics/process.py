"""Process."""

import gc
import os


def tune_process() -> None:
    # Importing Dagster and dbt makes a million lasting objects, which the collector would go through again and again.
    gc.set_threshold(200_000, 20, 100)
    # Arrow's own allocator keeps what it frees, where numpy and DuckDB cannot use it.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
