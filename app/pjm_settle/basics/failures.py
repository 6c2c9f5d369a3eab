"""Explains failures that the machine causes, such as a full disk, so that the user sees a cure and not a traceback."""

import errno
import os
import sqlite3


def describe_machine_failure(error: BaseException | None) -> str | None:
    """Says what the machine refused and how to cure it. Gives None for any other error.

    Dagster, dbt and DuckDB wrap such errors in their own, so this follows the chain of causes.
    """
    cure = "\nFree some space, or mend the path or its permissions, and run again."
    while error:
        if isinstance(error, OSError) and error.errno and error.errno != errno.EINTR:
            return f"Cannot use {error.filename or 'a file'}: {os.strerror(error.errno)}.{cure}"
        if isinstance(error, sqlite3.DatabaseError):
            damaged = "If it is damaged, delete .work/dagster in the store, which holds only the history of runs."
            return f"Cannot record the run in Dagster's database: {error}.{cure} {damaged}"
        # DuckDB's errors are matched by name, so that a quick command need not import DuckDB.
        if type(error).__name__ == "IOException":
            return f"{error}{cure}"
        if isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryException":
            return "This machine ran out of memory.\nClose other programs, or ask for fewer days, and run again."
        error = error.__cause__ or error.__context__
    return None
