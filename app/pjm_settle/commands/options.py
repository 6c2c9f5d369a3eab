"""Declares the arguments and options that several commands take."""

import functools
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click

from pjm_settle_engine.month_end import periods
from pjm_settle_transforms.basics import calendar
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.terms import DEFAULT_RULEBOOK

Decorator = Callable[[Any], Any]


class _Day(click.ParamType):
    name = "DAY"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return calendar.parse_day(str(value))
        except SettleError as error:
            self.fail(str(error), param, ctx)


class _Month(click.ParamType):
    name = "MONTH"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> periods.BillingPeriod:
        try:
            return periods.parse_month(str(value))
        except SettleError as error:
            self.fail(str(error), param, ctx)


DAY = _Day()
MONTH = _Month()
NODE = click.IntRange(0, 2**63 - 1)
PATH = click.Path(path_type=Path)


def _together(*decorators: Decorator) -> Decorator:
    """Combines several options into one decorator."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _store_here_or_earlier(ctx: click.Context, _: click.Parameter, value: Path | None) -> Path | None:
    """Takes --store from the command, or else from before the command's name."""
    given, group = value, ctx.parent
    while group and not given:
        given, group = group.params.get("store"), group.parent
    return Path(given) if given else None


inputs = click.argument("inputs", type=PATH)
store = click.option(
    "--store",
    type=PATH,
    metavar="DIR",
    callback=_store_here_or_earlier,
    help="Where results live.  [default: $PJM_SETTLE_STORE, else ./settlement-store]",
)
verbose = click.option("--verbose", "-v", is_flag=True, help="Show Dagster's and dbt's own logs.")
changes = click.option("--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change one key of the rulebook.")
whole_market = click.option("--whole-market", is_flag=True, help="The inputs hold every participant.")
rules = _together(
    click.option("--rules", metavar="NAME|FILE", help=f"The rulebook.  [default: {DEFAULT_RULEBOOK}]"),
    changes,
    whole_market,
)


def days(required: bool = True) -> Decorator:
    """Adds --from, --to and --month. Whichever the user gives, the command receives `first` and `last`."""

    def month_as_days(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def run(
            *arguments: Any, first: date | None, last: date | None, month: periods.BillingPeriod | None, **others: Any
        ) -> Any:
            if month and (first or last):
                raise click.UsageError("Give either --month, or --from and --to.")
            if month:
                first, last = month.first, month.last
            if required and not first:
                raise click.UsageError("Missing option '--from' or '--month'.")
            return command(*arguments, first=first, last=last, **others)

        return run

    return _together(
        click.option("--from", "first", type=DAY, help="The first operating day."),
        click.option("--to", "last", type=DAY, help="The last operating day.  [default: the first]"),
        click.option("--month", type=MONTH, help="Every day of a month, like 2024-07, in place of --from and --to."),
        month_as_days,
    )


def account(description: str = "Only this account.") -> Decorator:
    return click.option("--account", metavar="NAME", help=description)


def parsed_by(parse: Callable[[str], Any]) -> Callable[[click.Context, click.Parameter, str | None], Any]:
    """Makes a callback that parses an option, and turns a `SettleError` into a usage error."""

    def callback(_: click.Context, __: click.Parameter, text: str | None) -> Any:
        try:
            return None if text is None else parse(text)
        except SettleError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def _parse_tolerance(text: str) -> Any:
    from pjm_settle.analysis.reconcile.comparisons import parse_tolerance

    return parse_tolerance(text)


statement_settings = click.option(
    "--settings", type=PATH, metavar="FILE", help="A TOML file whose [[files]] entries say how to read the statements."
)
# The statements and options that `reconcile` and `dispute open` both take.
statements = _together(
    click.argument("statements", metavar="STATEMENT...", nargs=-1, required=True, type=PATH),
    account("Which of our accounts the statement is for, where the names differ or it has several."),
    click.option(
        "--tolerance",
        callback=parsed_by(_parse_tolerance),
        metavar="DOLLARS|rounding",
        help="The largest difference that still agrees. Rounding is half a cent for each position and hour.  "
        "[default: rounding for PJM's layout, else 0.01]",
    ),
    click.option("--partial", is_flag=True, help="The statement is an extract: compare only what it lists."),
    click.option("--through", type=DAY, help="The statement is month-to-date, and ends on this day."),
    click.option("--mapping", type=PATH, metavar="FILE", help="Your own table of PJM's line numbers."),
    statement_settings,
)


def refuse_to_overwrite(output: Path | None, *read: Path | None) -> None:
    """Refuses an --output that is one of the files that the command reads."""
    if output and any(path and path.resolve() == output.resolve() for path in read):
        raise click.UsageError(f"--output would overwrite {output}. Give it another name.")


def output(description: str, required: bool = False) -> Decorator:
    return click.option("--output", "-o", type=PATH, metavar="FILE", required=required, help=description)


def bounds(first: date | None, last: date | None) -> tuple[date | None, date | None]:
    """Checks --from and --to, either of which may be missing. A missing --to is the same day as --from."""
    if first and last and last < first:
        raise click.UsageError(f"--to {last} is before --from {first}.")
    return first, last or first


def day_range(first: date, last: date | None) -> list[date]:
    try:
        return calendar.day_range(first, last or first)
    except SettleError as error:
        raise click.UsageError(str(error)) from None
