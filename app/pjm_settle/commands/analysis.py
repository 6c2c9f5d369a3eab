"""The commands that answer an analyst's questions: `explain`, `diff` and `reconcile`."""

from __future__ import annotations

from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pjm_settle.commands import options
from pjm_settle.presentation.tables import ChangedLineTable
from pjm_settle.terminal.printing import print_notice, print_result, prose
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.families import LINE_ITEMS

if TYPE_CHECKING:
    from pjm_settle.analysis.diff import Changes
    from pjm_settle.analysis.diff.amounts import Since
    from pjm_settle.analysis.reconcile.comparisons import Tolerance

_ROWS_SHOWN = 20
_VERSION = click.IntRange(1)
_all = click.option("--all", "everything", is_flag=True, help="Show long lists whole.")


@click.command(epilog=f"Line items: {', '.join(LINE_ITEMS)}, and your own.")
@click.argument("day", type=options.DAY)
@click.argument("position")
@click.argument("item", metavar="LINE_ITEM", nargs=-1, required=True)
@options.account("Explain only this account's side of a contract.  [default: both]")
@click.option("--version", "number", type=_VERSION, metavar="N", help="Read version N in place of the latest.")
@click.option("--intervals", is_flag=True, help="Show a row for each five minutes, not for each hour.")
@options.store
def explain(
    day: date,
    position: str,
    item: tuple[str, ...],
    account: str | None,
    number: int | None,
    intervals: bool,
    store: Path | None,
) -> None:
    """Show one line's formula, its numbers, and the files and rows that they came from.

    POSITION is a resource_id, a contract_id or an ftr_id. LINE_ITEM is our name or PJM's number, or both, as
    `reconcile` prints them.
    """
    from pjm_settle.analysis.common.line_items import UnknownLineItem
    from pjm_settle.analysis.explain import explain
    from pjm_settle.terminal.explanation import printout

    try:
        explanations = explain(Store(store), day, position, " ".join(item), account, number)
    except UnknownLineItem as error:
        raise click.BadParameter(str(error), param_hint="LINE_ITEM") from None
    print_result(*printout(explanations, intervals))
    if not all(explanation.adds_up for explanation in explanations):
        version = f"{day} version {explanations[0].version_status.version}"
        raise SettleError(f"The stored detail of {version} does not add up to this line. Run `pjm-settle verify`.")


def _parse_since(text: str) -> Since:
    from pjm_settle.analysis.diff.amounts import parse_since

    return parse_since(text)


@click.command()
@click.argument("day", type=options.DAY, required=False)
@click.option("--versions", nargs=2, type=_VERSION, metavar="A B", help="Compare these two versions of DAY.")
@options.days(required=False)
@click.option(
    "--since",
    callback=options.parsed_by(_parse_since),
    metavar="first|previous|close|DATE",
    help="The version to compare the latest with: the first, the previous, the version on which the month was "
    "closed, or the latest at the end of DATE, Eastern time.  [default: previous for a DAY, first for a range]",
)
@_all
@options.output("Also write every changed line to a .csv, .parquet or .xlsx file.")
@options.store
def diff(
    day: date | None,
    versions: tuple[int, int] | None,
    first: date | None,
    last: date | None,
    since: Since | None,
    everything: bool,
    output: Path | None,
    store: Path | None,
) -> None:
    """Show which lines changed between two versions of DAY, and why.

    With --month, or --from and --to, show each account's prior-period adjustment over those days.
    """
    from pjm_settle.analysis.common.version_status import doubt_sentences, stale_sentences
    from pjm_settle.analysis.diff import causes_of, diff_days, diff_versions
    from pjm_settle.presentation.files import save_rows
    from pjm_settle.terminal.changes import adjustment

    if bool(day) == bool(first) or (last and not first):
        raise click.UsageError("Give either a DAY, or --from and --to, or --month.")
    if versions and (since or not day or versions[0] == versions[1]):
        raise click.UsageError("--versions takes two different versions of one DAY, and does not go with --since.")
    days = [day] if day else options.day_range(first or date.min, last)
    since = since or ("previous" if day else "first")
    opened, limit = Store(store), None if everything else _ROWS_SHOWN
    changes = diff_versions(opened, day, *versions) if day and versions else diff_days(opened, days, since)
    if output:
        save_rows(ChangedLineTable.columns(), changes.lines, output, "changes")
    if day:
        _print_day(opened, changes, since, limit)
    else:
        print_result(*adjustment(changes, since, partial(causes_of, opened, limit=1), limit))
    print_result(*map(prose, stale_sentences(changes.version_statuses)))
    print_notice(*doubt_sentences(changes.version_statuses))
    if changes.unsettled:
        print_notice(f"Warning: the store has no version of {describe_days(changes.unsettled)}.")


def _print_day(store: Store, changes: Changes, since: Since, limit: int | None) -> None:
    from pjm_settle.analysis.common.version_status import status_of
    from pjm_settle.analysis.diff import causes_of
    from pjm_settle.terminal.changes import one_day, unrevised, why

    (pair,) = changes.pairs
    if pair.is_same:
        print_result(unrevised(pair, since))
    elif pair.before is None:
        print_result(*one_day(changes, None, limit))
    else:
        print_result(*one_day(changes, status_of(store, pair.before), limit))
        print_result(*why(causes_of(store, pair, limit // 2 if limit else None)))


def _show_mapping(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from pjm_settle_engine.month_end.mapping import MappingRow, declared_entries

        print_result(*(",".join(map(str, row)) for row in (MappingRow._fields, *declared_entries(LINE_ITEMS.values()))))
        ctx.exit()


@click.command()
@options.statements
@click.option(
    "--show-mapping",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_mapping,
    help="Print the built-in table of PJM's numbers, to copy and change.",
)
@_all
@options.output("Also write the workbook to send with a dispute (.xlsx), or the problems and their leads (.csv).")
@options.store
def reconcile(
    statements: tuple[Path, ...],
    account: str | None,
    tolerance: Tolerance | None,
    partial: bool,
    through: date | None,
    mapping: Path | None,
    settings: Path | None,
    everything: bool,
    output: Path | None,
    store: Path | None,
) -> None:
    """Compare PJM's bills with the latest versions, and show the differences.

    STATEMENT is PJM's monthly or weekly billing statement, as CSV or xlsx. Or it is a table with a time, operating_day
    or month, and account, line_item (our name or PJM's number), amount, and optionally position_id and adjusts. Hourly
    and five-minute rows are compared period by period, and their price and mwh show the cause of a difference. The
    status is 1 if there is a difference. Kept statements that bill or adjust the same months are counted too.
    """
    from pjm_settle.analysis.common.version_status import doubt_sentences
    from pjm_settle.analysis.reconcile import reconcile
    from pjm_settle.terminal.reconciliation import printout

    options.refuse_to_overwrite(output, *statements, mapping, settings)
    opened = Store(store)
    found = reconcile(opened, statements, account, tolerance, partial, through, mapping, settings=settings)
    warnings = doubt_sentences(found.version_statuses)
    if output:
        from pjm_settle.analysis.disputing import disputed_accounts
        from pjm_settle.workbook import write_reconciliation

        write_reconciliation(opened, found, output)
        accounts = disputed_accounts(found)
        if output.suffix.lower() == ".xlsx" and len(accounts) > 1:
            warnings.append(f"Warning: {output} holds {some(accounts)}. For a workbook to send, give --account NAME.")
    print_result(*printout(found, None if everything else _ROWS_SHOWN))
    print_notice(*warnings)
    if found.problems or not found.comparisons:
        raise SystemExit(1)


COMMANDS = (explain, diff, reconcile)
