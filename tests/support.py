"""Running the command line, and reading what it published."""

import csv
import io
import shutil
import sys
from decimal import Decimal
from pathlib import Path

from click.testing import CliRunner

from pjm_settle.commands import cli

SCENARIOS = Path(__file__).parent / "scenarios"
# The installed command, for tests that need a process of its own.
COMMAND = str(Path(sys.executable).with_name("pjm-settle"))


def pjm_settle(*arguments, status=0):
    """Run a command in this process. An exception that would be a traceback fails the test."""
    result = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def export(store, table, *arguments):
    return list(csv.DictReader(io.StringIO(pjm_settle("export", table, "--store", store, *arguments).stdout)))


def amounts(rows):
    """Lines by day, account, position and line item."""
    return {(r["operating_day"], r["account"], r["position_id"], r["line_item"]): Decimal(r["amount"]) for r in rows}


def lines(store, *arguments):
    return amounts(export(store, "settlement_lines", *arguments))


def copy_of(scenario, folder):
    """A scenario's inputs, to change."""
    return Path(shutil.copytree(SCENARIOS / scenario / "inputs", folder / "inputs"))
