"""The `pjm-settle` command. Each command imports what it needs when it runs, so the quick ones start quickly."""

import errno
import gc
import io
import os
import sqlite3
import sys

import click

from pjm_settle.commands import analysis, folders, month_end, pull, report, serve, settling, studies, tables, ui, verify
from pjm_settle.terminal import print_notice
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.basics.errors import SettleError


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except SettleError as error:
            print_notice(error)
        except BrokenPipeError:
            # The reader, such as `head`, has all that it wants.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except Exception as error:
            if (trouble := trouble_with_files(error)) is None:
                raise
            print_notice(f"{trouble} No day was left half written.")
        raise SystemExit(1)


def trouble_with_files(error: BaseException | None) -> str | None:
    """What the machine refused, however many libraries have wrapped it, and the cure."""
    cure = "\nFree some space, or mend the path or its permissions, and run again."
    while error:
        if isinstance(error, OSError) and error.errno and error.errno != errno.EINTR:
            return f"Cannot use {error.filename or 'a file'}: {os.strerror(error.errno)}.{cure}"
        if isinstance(error, sqlite3.DatabaseError):
            damaged = "If it is damaged, delete .work/dagster in the store, which holds only the history of runs."
            return f"Cannot record the run in Dagster's database: {error}.{cure} {damaged}"
        if type(error).__name__ == "IOException":
            return f"{error}{cure}"
        if isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryException":
            return "This machine ran out of memory.\nClose other programs, or ask for fewer days, and run again."
        error = error.__cause__ or error.__context__
    return None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="pjm-settle")
@click.option("--store", metavar="DIR", hidden=True)
def cli(store: str | None) -> None:
    """Shadow settlement for the PJM power market: what you should be charged or paid, to the cent, and why.

    New here? Try `pjm-settle demo`. A positive amount is a charge, and a negative one a credit.
    """


for _module in (settling, serve, ui, folders, pull, tables, verify, analysis, month_end, report, studies):
    for _command in _module.COMMANDS:
        # Click would cut the first sentence short to fit one line.
        _command.short_help = (_command.help or "").splitlines()[0].partition(". ")[0].rstrip(".") + "."
        cli.add_command(_command)


def tune_process() -> None:
    # Importing Dagster and dbt makes a million lasting objects, which the collector would go through again and again.
    gc.set_threshold(200_000, 20, 100)
    # Arrow's own allocator keeps what it frees, where numpy and DuckDB cannot use it.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    tune_process()
    try:
        cli(prog_name="pjm-settle")
    finally:
        gc.freeze()
