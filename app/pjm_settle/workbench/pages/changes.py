"""The Changes pages: a month's adjustments, and two versions of a day side by side with the causes."""

from datetime import date
from decimal import Decimal
from operator import itemgetter

from flask import Blueprint, Response, request, url_for

from pjm_settle.analysis.common.totals import totals_of_manifests
from pjm_settle.analysis.diff import causes_of, diff_days, diff_versions
from pjm_settle.analysis.diff.amounts import AccountChange, ChangedLine, Changes, VersionPair, parse_since
from pjm_settle.basics.family_display import item_title
from pjm_settle.presentation.tables import AccountChangeTable, ChangedLineTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.standing import standing_of
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, declared, render, summed
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.periods import month_of
from pjm_settle_transforms.basics.calendar import parse_day

pages = Blueprint("changes", __name__)

_BASELINES = {"close": "Since the close", "first": "Since version 1", "previous": "Since the version before"}
_ROWS_OF_EACH_TABLE = 500


@pages.get("/changes")
def adjustments() -> Response:
    store, month = app_state().store, addresses.asked_month()
    is_closed = latest_close(store, month.first) is not None
    since = request.args.get("since") or ("close" if is_closed else "first")
    tables = []
    if store.days(month.first, month.last):
        changes = diff_days(store, month.days(), parse_since(since))
        tables = [_accounts(changes), _days(changes), _lines(changes, with_day=True)]
    return render(
        "changes.html",
        tables,
        month=month,
        months=addresses.settled_months(),
        since=since,
        baselines={name: title for name, title in _BASELINES.items() if is_closed or name != "close"},
        standing=standing_of(month.days()),
    )


@pages.get("/changes/<day>")
def versions(day: str) -> Response:
    store, when = app_state().store, parse_day(day)
    after = store.version(when, request.args.get("b", type=int))
    before = store.version(when, request.args.get("a", max(after.number - 1, 1), type=int))
    changes = diff_versions(store, when, before.number, after.number)
    causes = causes_of(store, changes.pairs[0], _ROWS_OF_EACH_TABLE)
    rules = [TableColumn(title, itemgetter(n), "name") for n, title in enumerate(("Setting", "Before", "After"))]
    rows = [
        TableColumn("Table", lambda row: row[0].replace("_", " ")),
        TableColumn("Row", lambda row: row[1].subject, "name"),
        TableColumn("Change", lambda row: row[1].change("→"), "name"),
        TableColumn("Where", lambda row: row[1].place, "name"),
    ]
    return render(
        "versions.html",
        [
            _accounts(changes),
            _lines(changes, with_day=False),
            PageTable("rules", rules, causes.rules),
            PageTable("rows", rows, [(table.table, shown) for table in causes.rows for shown in table.shown]),
        ],
        month=month_of(when),
        day=when,
        numbers=[str(version.number) for version in store.versions(when)],
        manifests=[before.manifest(), after.manifest()],
        causes=causes,
        standing=standing_of([when], [before, after]),
    )


def _accounts(changes: Changes) -> PageTable:
    """Lists the accounts that changed and then the rest, so that the totals are those of the whole PJM bill."""
    changed, zero = {row.account for row in changes.accounts}, Decimal("0.00")
    unchanged = [
        AccountChange(totals.name, totals.bill, totals.bill, zero, zero, zero)
        for totals in totals_of_manifests(pair.after.manifest() for pair in changes.pairs)
        if totals.name not in changed
    ]
    columns = [
        declared(AccountChangeTable.ACCOUNT),
        declared(AccountChangeTable.BILL_BEFORE, is_summed=True, is_detail=True),
        declared(AccountChangeTable.BILL_AFTER, is_summed=True, is_detail=True),
        declared(AccountChangeTable.BILL_CHANGE, is_summed=True),
    ]
    if any(row.outside_change for row in changes.accounts):
        columns += [
            declared(AccountChangeTable.OUTSIDE_CHANGE, is_summed=True),
            declared(AccountChangeTable.NET_CHANGE, is_summed=True),
        ]
    return PageTable("accounts", columns, changes.accounts + unchanged, "These days have no lines.")


def _days(changes: Changes) -> PageTable:
    by_day: dict[date, list] = {pair.after.day: [] for pair in changes.pairs}
    for line in changes.lines:
        by_day[line.operating_day].append(line.change)

    def side_by_side(pair: VersionPair) -> str:
        if pair.before is None:
            return addresses.day(pair.after.day)
        return url_for("changes.versions", day=pair.after.day, a=pair.before.number, b=pair.after.number)

    columns = [
        TableColumn("Day", lambda pair: pair.after.day, link=side_by_side),
        TableColumn("Versions", lambda pair: f"{pair.before.number if pair.before else 'none'} → {pair.after.number}"),
        TableColumn("Lines changed", lambda pair: len(by_day[pair.after.day]), "number"),
        summed("Net change", lambda pair: sum(by_day[pair.after.day])),
    ]
    return PageTable(
        "days", columns, [pair for pair in changes.pairs if not pair.is_same], "No day has a later version."
    )


def _lines(changes: Changes, with_day: bool) -> PageTable:
    def explanation(line: ChangedLine, version: int | None) -> str:
        return addresses.explanation(line.operating_day, line.account, line.position_id, line.line_item, version)

    columns = [
        declared(ChangedLineTable.POSITION),
        declared(ChangedLineTable.ACCOUNT, is_detail=True),
        declared(ChangedLineTable.LINE_ITEM.showing(lambda line: item_title(line.line_item))),
        declared(
            ChangedLineTable.BEFORE,
            is_summed=True,
            link=lambda line: explanation(line, line.version_before) if line.amount_before else None,
            is_detail=True,
        ),
        declared(
            ChangedLineTable.AFTER,
            is_summed=True,
            link=lambda line: explanation(line, line.version_after) if line.amount_after else None,
        ),
        declared(ChangedLineTable.CHANGE, is_summed=True),
    ]
    if with_day:
        columns.insert(0, declared(ChangedLineTable.DAY))
    return PageTable("lines", columns, changes.lines, "No line has changed.")
