"""The commands that answer an analyst's questions: `explain`, `diff` and `reconcile`."""

from datetime import date, datetime, time
from decimal import Decimal, InvalidOperation
from pathlib import Path

import click

from pjm_settle.commands import options
from pjm_settle.terminal import say, tell
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.tables import LINE_ITEMS
from pjm_settle_transforms.calendar import EASTERN, describe_days
from pjm_settle_transforms.errors import SettleError

_ROWS_SHOWN = 20
_VERSION = click.IntRange(1)
_all = click.option("--all", "everything", is_flag=True, help="Show long lists whole.")


@click.command(epilog=f"Line items: {', '.join(LINE_ITEMS)}.")
@click.argument("day", type=options.DAY)
@click.argument("position")
@click.argument("item", metavar="LINE_ITEM", type=click.Choice(list(LINE_ITEMS), case_sensitive=False))
@click.option("--account", metavar="NAME", help="One side of a contract.  [default: both]")
@click.option("--version", "number", type=_VERSION, metavar="N", help="That version, and not the latest.")
@click.option("--intervals", is_flag=True, help="A row for each five minutes, and not for each hour.")
@options.store
def explain(
    day: date, position: str, item: str, account: str | None, number: int | None, intervals: bool, store: Path | None
) -> None:
    """Show one line's formula, its numbers, and the files and rows that they came from.

    POSITION is a resource_id or a contract_id.
    """
    from pjm_settle.analysis.explain import lines
    from pjm_settle.analysis.explain.stored import StoredDay
    from pjm_settle_engine.store.views import connection

    opened = Store(store)
    version, latest = opened.version(day, number), opened.version(day).number
    with connection() as db:
        text, sound = lines.explain(StoredDay(db, opened, version), position, item, account, intervals, latest)
    say(*text)
    if not sound:
        raise SettleError(f"The stored detail of {version} does not add up to this line. Run `pjm-settle verify`.")


def _baseline(_: click.Context, __: click.Parameter, text: str | None) -> str | datetime | None:
    if text in (None, "first", "previous"):
        return text
    try:
        moment = datetime.fromisoformat(str(text))
    except ValueError:
        raise click.BadParameter("Give first, previous, or a day like 2024-08-05, with a time if you wish.") from None
    if len(str(text)) <= len("2024-08-05"):
        moment = datetime.combine(moment, time.max)
    return moment if moment.tzinfo else moment.replace(tzinfo=EASTERN)


@click.command()
@click.argument("day", type=options.DAY, required=False)
@click.option("--versions", nargs=2, type=_VERSION, metavar="A B", help="Two versions of DAY.")
@options.days(required=False)
@click.option(
    "--since",
    callback=_baseline,
    metavar="first|previous|DATE",
    help="Compare the latest version with that one, or with the one that stood at the end of DATE, Eastern time.  "
    "[default: previous for a DAY, first for a range]",
)
@_all
@options.output("Also write every changed line to a .csv, .parquet or .xlsx file.")
@options.store
def diff(
    day: date | None,
    versions: tuple[int, int] | None,
    first: date | None,
    last: date | None,
    since: str | datetime | None,
    everything: bool,
    output: Path | None,
    store: Path | None,
) -> None:
    """Show which lines changed between two versions of DAY, and why.

    With --from and --to, show each account's prior-period adjustment over those days.
    """
    from pjm_settle.analysis.diff.amounts import CHANGED, Pair, lines_of, pair_since
    from pjm_settle.analysis.diff.page import day_page, range_page, unrevised
    from pjm_settle.output import save
    from pjm_settle_engine.store.views import connection

    if bool(day) == bool(first) or (last and not first):
        raise click.UsageError("Give either a DAY, or --from and --to.")
    if versions and (since or not day or versions[0] == versions[1]):
        raise click.UsageError("--versions takes two different versions of one DAY, and does not go with --since.")
    opened, limit = Store(store), None if everything else _ROWS_SHOWN
    since = since or ("previous" if day else "first")
    days = [day] if day else options.day_range(first or date.min, last)
    settled = days if day else opened.days(days[0], days[-1])
    if not settled:
        raise SettleError(f"No day of {describe_days(days)} has been settled in {opened.path}.")
    if day and versions:
        pairs = [Pair(opened.version(day, versions[0]), opened.version(day, versions[1]))]
    else:
        pairs = [pair_since(opened, one, since) for one in settled]
    with connection() as db:
        db.execute(f"create table lines as {lines_of(opened, pairs)}")
        if output:
            save(db.sql(CHANGED), output, "changes")
        if not day:
            say(*range_page(db, opened, pairs, since, limit))
        else:
            say(*([unrevised(pairs[0], since)] if pairs[0].is_same else day_page(db, opened, pairs[0], limit)))
    if absent := set(days) - set(settled):
        tell(f"Warning: the store has no version of {describe_days(absent)}.")


def _tolerance(_: click.Context, __: click.Parameter, text: str) -> Decimal:
    try:
        if 0 <= (amount := Decimal(text.removeprefix("$"))) < 10**12 and amount == round(amount, 6):
            return amount
    except InvalidOperation:
        pass
    raise click.BadParameter("Give dollars, 0 or more, like 0.05.")


def _show_mapping(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from pjm_settle.analysis.reconcile.mapping import BUILT_IN

        say(*BUILT_IN.read_text(encoding="utf-8").splitlines())
        ctx.exit()


@click.command()
@click.argument("statement", type=options.PATH)
@click.option(
    "--tolerance",
    default="0.01",
    show_default=True,
    callback=_tolerance,
    metavar="DOLLARS",
    help="The largest difference that still agrees.",
)
@click.option("--partial", is_flag=True, help="The statement is an extract: compare only what it lists.")
@click.option("--through", type=options.DAY, help="The statement is month-to-date, and ends on this day.")
@click.option("--mapping", type=options.PATH, metavar="FILE", help="Your own table of PJM's line numbers.")
@click.option(
    "--show-mapping",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_mapping,
    help="Print the built-in table, to copy and change.",
)
@_all
@options.output("Also write a workbook (.xlsx), or the problems alone (.csv).")
@options.store
def reconcile(
    statement: Path,
    tolerance: Decimal,
    partial: bool,
    through: date | None,
    mapping: Path | None,
    everything: bool,
    output: Path | None,
    store: Path | None,
) -> None:
    """Compare PJM's bill with the latest versions, and show the differences.

    STATEMENT is a CSV or xlsx file with operating_day or month, account, line_item (our name or PJM's number),
    amount, and optionally position_id. The status is 1 if there is a difference.
    """
    from pjm_settle.analysis.reconcile import workbook
    from pjm_settle.analysis.reconcile.causes import add_causes
    from pjm_settle.analysis.reconcile.mapping import read_mapping
    from pjm_settle.analysis.reconcile.matching import Reconciliation
    from pjm_settle.analysis.reconcile.page import page
    from pjm_settle_engine.store.views import connection
    from pjm_settle_transforms.inputs.statements import read_statement

    if not statement.is_file():
        raise SettleError(f"There is no file {statement}. Give the statement, as CSV or xlsx.")
    if output and output.resolve() in (statement.resolve(), mapping and mapping.resolve()):
        raise click.UsageError(f"--output would overwrite {output}. Give it another name.")
    opened, numbers, rows = Store(store), read_mapping(mapping), read_statement(statement)
    with connection() as db:
        found = Reconciliation(db, opened, rows, numbers, tolerance, partial, through)
        add_causes(db, opened, found)
        if output:
            workbook.write(db, opened, found, statement, output)
    say(*page(found, None if everything else _ROWS_SHOWN))
    if found.problems:
        raise SystemExit(1)


COMMANDS = (explain, diff, reconcile)
