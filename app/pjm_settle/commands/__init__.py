"""The `pjm-settle` command. A command reads its options, calls the engine or `analysis`, and hands the result to a
face.

    options          the options that several commands take. Read this first
    settling         demo, run
    servers          serve, ui
    inputs           init, check, pull
    stored_results   export, sql, verify
    analysis         explain, diff, reconcile
    month_end        close, statements, dispute
    report           report
    studies          compare, study

To add a command, list it in its module's `COMMANDS`. Import heavy libraries inside the command, so that `--help` stays
quick.
"""

import gc
import io
import os
import sys

import click

from pjm_settle.basics.failures import describe_machine_failure
from pjm_settle.basics.process import OWN_PROCESS, tune_process
from pjm_settle.commands import analysis, inputs, month_end, report, servers, settling, stored_results, studies
from pjm_settle.terminal.printing import print_notice
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.basics.errors import SettleError


class _Commands(click.Group):
    """Lists the commands in the order in which they were added, and prints a user's error without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except SettleError as error:
            print_notice(error)
        except BrokenPipeError:
            # The program that reads our output, such as `head`, has closed the pipe because it has all that it wants.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except Exception as error:
            if (trouble := describe_machine_failure(error)) is None:
                raise
            print_notice(f"{trouble} No day was left half written.")
        raise SystemExit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="pjm-settle")
@click.option("--store", metavar="DIR", hidden=True)
def cli(store: str | None) -> None:
    """Shadow settlement for the PJM power market: what you should be charged or paid, to the cent, and why.

    New here? Try `pjm-settle demo`. A positive amount is a charge, and a negative one a credit.
    """


for _module in (settling, servers, inputs, stored_results, analysis, month_end, report, studies):
    for _command in _module.COMMANDS:
        # Click would cut the first sentence short to fit one line.
        _command.short_help = (_command.help or "").splitlines()[0].partition(". ")[0].rstrip(".") + "."
        cli.add_command(_command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    tune_process()
    try:
        cli(prog_name="pjm-settle", obj=OWN_PROCESS)
    finally:
        # This spares Python a last, slow garbage collection as it exits.
        gc.freeze()
