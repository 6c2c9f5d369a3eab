"""The commands that read the store as it is: `export`, `sql` and `verify`."""

import sys
from datetime import date
from pathlib import Path

import click

from pjm_settle.commands import options
from pjm_settle.terminal.printing import Progress, print_notice, print_result, table
from pjm_settle_engine.querying.exports import ORDER
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.states import describe_stale
from pjm_settle_transforms.basics.calendar import days_between, describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import counted

_ROWS_ON_A_TERMINAL = 200
_TO_FILE = "Write a .csv, .parquet or .xlsx file instead of standard output."


@click.command(epilog=f"Tables: {', '.join(ORDER)}.")
@click.argument("name", metavar="TABLE", type=click.Choice(list(ORDER)))
@options.days(required=False)
@click.option("--version", "number", type=click.IntRange(1), metavar="N", help="Read version N in place of the latest.")
@options.account()
@options.output(_TO_FILE)
@options.store
def export(
    name: str,
    first: date | None,
    last: date | None,
    number: int | None,
    account: str | None,
    output: Path | None,
    store: Path | None,
) -> None:
    """Write a published table as CSV: the latest version of every day, or of the days named."""
    from pjm_settle.analysis.published_tables import published_rows
    from pjm_settle.presentation.files import print_csv, save
    from pjm_settle_engine.querying.views import connection

    first, last = options.bounds(first, last)
    opened = Store(store)
    with connection() as db:
        rows = published_rows(db, opened, name, first, last, number, account)
        if output:
            save(rows, output, name)
        else:
            print_csv(rows)
    if number is None:
        print_notice(*describe_stale(opened, opened.days(first, last)))
    if first and last:
        absent = set(days_between(first, last)) - {version.day for version in opened.select(first, last, number)}
        if absent:
            print_notice(
                f"Warning: the store has no {'such version' if number else 'version'} of {describe_days(absent)}."
            )


@click.command()
@click.argument("query")
@options.output(_TO_FILE)
@options.store
def sql(query: str, output: Path | None, store: Path | None) -> None:
    """Run a read-only query over the published tables.

    A table's name gives each day's latest version, history.NAME every version, and inputs.NAME the input rows that
    the latest versions keep. `show all tables` lists them. The result is CSV, or a table on a terminal.
    """
    import tempfile

    import duckdb

    from pjm_settle.presentation.files import as_text, print_csv, save
    from pjm_settle_engine.querying.user_queries import read_only
    from pjm_settle_engine.querying.views import connection

    opened = Store(store)
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch, connection() as db:
        try:
            rows = read_only(db, opened, query, Path(scratch))
            if output:
                save(rows, output, "query", Path(scratch))
            elif not sys.stdout.isatty():
                print_csv(rows, Path(scratch))
            else:
                shown = as_text(rows).limit(_ROWS_ON_A_TERMINAL + 1).fetchall()
                text = [n for n, kind in enumerate(rows.types) if str(kind) == "VARCHAR"]
                print_result(table(rows.columns, shown[:_ROWS_ON_A_TERMINAL], text))
                if len(shown) > _ROWS_ON_A_TERMINAL:
                    print_notice(
                        f"These are the first {_ROWS_ON_A_TERMINAL} rows. Use --output, or a pipe, for them all."
                    )
        except duckdb.Error as error:
            raise SettleError(f"{error}\nThe tables are {', '.join(ORDER)}.") from None
    print_notice(*describe_stale(opened, opened.days()))


@click.command()
@options.days(required=False)
@options.store
def verify(first: date | None, last: date | None, store: Path | None) -> None:
    """Prove that stored results are intact, and follow from their stored inputs."""
    first, last = options.bounds(first, last)
    opened = Store(store)
    with Progress() as progress:
        from pjm_settle_engine.run.verifying import verify_store

        count, differences = verify_store(opened, first, last, progress)
    if differences:
        print_result(*differences)
        raise SettleError("The store failed verification. Restore what is listed from a backup.")
    print_result(f"Verified {counted(count, 'version')}: the files are intact, and follow from their inputs.")


COMMANDS = (export, sql, verify)
