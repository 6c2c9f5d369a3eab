"""The Reconcile pages: PJM's statements against our lines, and a single amount with the lines behind it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, request, url_for

from pjm_settle.analysis.common.names import UnknownAccount
from pjm_settle.analysis.disputing import disputed_accounts, open_dispute
from pjm_settle.analysis.reconcile import Comparison, OurLine, Reconciliation
from pjm_settle.analysis.reconcile.comparisons import parse_tolerance
from pjm_settle.analysis.reconcile.summary import SIGNS, summarize
from pjm_settle.basics.family_display import item_title
from pjm_settle.presentation.tables import ComparisonTable, NotComparedTable, UncheckedTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.reconciling import ReconcileRequest
from pjm_settle.workbench.background.worker import Job
from pjm_settle.workbench.editing import inputs_folder
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, declared, render, summed, workbook
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.disputes import LIVE_STATES
from pjm_settle_engine.month_end.periods import month_of
from pjm_settle_engine.store.states import day_states
from pjm_settle_transforms.basics.calendar import parse_day
from pjm_settle_transforms.basics.errors import SettleError

pages = Blueprint("reconciling", __name__)

# These arguments of the address say which reconciliation is meant. Links between the pages pass them on.
_ARGUMENTS = ("statement", "account", "tolerance", "partial", "through")


@pages.app_template_filter()
def file_name(name: str) -> str:
    return Path(name).name


def _asked() -> dict[str, Any]:
    return {name: [value for value in request.args.getlist(name) if value] for name in _ARGUMENTS}


def _job() -> Job[Reconciliation | SettleError]:
    """Starts the reconciliation that the address asks for, or finds it if it has been started already."""
    app, given = app_state(), request.args
    if not given.get("statement"):
        raise SettleError("Choose a statement first, under Reconcile.")
    asked = ReconcileRequest(
        app.store,
        [inputs_folder.existing(app.inputs, name) for name in given.getlist("statement")],
        account=given.get("account") or None,
        tolerance=parse_tolerance(given["tolerance"]) if given.get("tolerance") else None,
        partial="partial" in given,
        through=parse_day(given["through"]) if given.get("through") else None,
    )
    return app.reconciliation(asked)


def _result(job: Job[Reconciliation | SettleError]) -> Reconciliation:
    """Waits for the job, and gives its result or raises its error."""
    job.ended.wait()
    if isinstance(job.result, Reconciliation):
        return job.result
    raise job.result or SettleError(job.error)


def _shows_progress(job: Job) -> bool:
    """Says whether to show a progress page. A download has no page, so it waits for the job instead."""
    return job.is_running and "download" not in request.args


def _statements() -> list[str]:
    """Lists the statements to choose from: uploads, the newest first, and then any that lie among the inputs."""
    app = app_state()
    kept = sorted(inputs_folder.files_in(app.inputs / inputs_folder.STATEMENTS), key=lambda path: -path.stat().st_mtime)
    reading = app.reading().result
    among_inputs = [passed.file for passed in reading.check.passed_over if passed.is_statement] if reading else []
    names = [f"{inputs_folder.STATEMENTS}/{path.name}" for path in kept] + among_inputs
    return list(dict.fromkeys(names))


@pages.get("/reconcile")
def overview() -> Response:
    chosen = request.args.getlist("statement")
    context: dict[str, Any] = {"statements": _statements(), "chosen": chosen}
    if not chosen:
        return render("reconcile.html", found=None, trouble=None, accounts=[], **context)
    try:
        job = _job()
        if _shows_progress(job):
            return render("reconciling.html", job=job)
        found = _result(job)
    except SettleError as error:
        accounts = error.accounts if isinstance(error, UnknownAccount) else []
        return render("reconcile.html", found=None, trouble=str(error), accounts=accounts, **context)
    month = max((month_of(row.billed_in.last) for row in found.billed.rows), default=addresses.asked_month())
    tables = [
        PageTable("differences", _columns(found), found.problems, "No difference."),
        PageTable("agreed", _columns(found), found.agreed),
        _not_checked(found),
        _not_compared(found),
    ]
    return render(
        "reconcile.html",
        tables,
        found=found,
        month=month,
        close=latest_close(app_state().store, month.first),
        summary=[sentence.text for sentence in summarize(found) if sentence.kind == "statement"],
        accounts_in_workbook=disputed_accounts(found),
        signs=SIGNS,
        states=day_states(app_state().store, [version_status.day for version_status in found.version_statuses]),
        workbook_address=url_for("reconciling.download", **_asked()),
        accounts=[],
        **context,
    )


@pages.post("/reconcile")
def upload() -> Response:
    app, names = app_state(), []
    kept = app.inputs / inputs_folder.STATEMENTS
    for file in request.files.getlist("files"):
        with inputs_folder.received(app.inputs, file.filename or "", file.stream) as draft, inputs_folder.editing:
            same = next(
                (path.name for path in inputs_folder.files_in(kept) if inputs_folder.is_same(draft, path)), None
            )
            name = f"{inputs_folder.STATEMENTS}/{same or inputs_folder.free_name(kept, draft.name)}"
            if not same:
                inputs_folder.put(app.inputs, name, draft)
        names.append(name)
    return addresses.go_to(url_for("reconciling.overview", statement=list(dict.fromkeys(names))))


@pages.get("/reconcile/workbook")
def download() -> Response:
    found = _result(_job())
    return workbook(
        "reconciliation", lambda path: app_state().workbooks.write_reconciliation(app_state().store, found, path)
    )


def _chosen(found: Reconciliation) -> Comparison:
    fitting = [comparison for comparison in found.comparisons if comparison.key == request.args.get("key")]
    return fitting[0] if fitting else abort(404, "The statement no longer has that amount. Reconcile it again.")


@pages.get("/reconcile/amount")
def amount() -> Response:
    job = _job()
    if _shows_progress(job):
        return render("reconciling.html", job=job)
    comparison = _chosen(_result(job))
    billed = [
        TableColumn("Row", lambda pair: pair[0].place, "name"),
        TableColumn("Billed in", lambda pair: str(pair[0].billed_in)),
        TableColumn("Adjustment", lambda pair: bool(pair[0].adjusts)),
        TableColumn("As billed", lambda pair: pair[0].amount, "exact money"),
    ]
    return render(
        "difference.html",
        [
            lines_table(comparison.lines, comparison.baseline is not None),
            PageTable("billed", billed, comparison.rows, "It is not billed."),
        ],
        month=month_of(comparison.cell.period.first),
        comparison=comparison,
        title=titles_of(comparison.cell.items),
        signs=SIGNS,
        states=day_states(app_state().store, comparison.cell.period.days()),
        can_dispute=comparison.is_problem and not any(dispute.state in LIVE_STATES for dispute in comparison.disputes),
        back=url_for("reconciling.overview", **_asked()),
        dispute_address=url_for("reconciling.dispute", key=comparison.key, **_asked()),
    )


@pages.post("/reconcile/dispute")
def dispute() -> Response:
    app = app_state()
    opened = open_dispute(app.store, _chosen(_result(_job())), request.form.get("note", ""))
    app.notify(f"Opened dispute {opened.number}. Download its workbook to send to PJM.")
    return addresses.go_to(url_for("disputes.details", number=opened.number))


def titles_of(items: Iterable[str]) -> str:
    return " + ".join(map(item_title, items))


def _line_item(comparison: Comparison) -> str:
    return titles_of(comparison.cell.items) + (", adjustment" if comparison.cell.is_change else "")


def _latest_dispute(comparison: Comparison) -> str | None:
    return f"{comparison.disputes[-1].number}, {comparison.disputes[-1].state}" if comparison.disputes else None


def _columns(found: Reconciliation) -> list[TableColumn]:
    cells, asked = [comparison.cell for comparison in found.comparisons], _asked()
    columns = [
        declared(
            ComparisonTable.LINE_ITEM.showing(_line_item),
            link=lambda comparison: url_for("reconciling.amount", key=comparison.key, **asked),
        ),
        declared(ComparisonTable.PJM_NUMBER, is_detail=True),
        declared(ComparisonTable.PERIOD, is_detail=len({cell.period for cell in cells}) == 1),
        declared(ComparisonTable.ACCOUNT, is_detail=len({cell.account for cell in cells}) == 1),
    ]
    if any(cell.position for cell in cells):
        columns.append(declared(ComparisonTable.POSITION))
    # If the statements bill both a month and its days, a total would count the days twice.
    adds_up = not found.overlaps
    columns += [
        declared(ComparisonTable.BILLED, is_summed=adds_up),
        declared(ComparisonTable.OURS, is_summed=adds_up, is_detail=True),
        declared(ComparisonTable.DIFFERENCE, is_summed=adds_up),
        declared(ComparisonTable.RESULT, is_detail=True),
    ]
    if any(comparison.disputes for comparison in found.comparisons):
        columns.append(
            declared(
                ComparisonTable.DISPUTES.showing(_latest_dispute),
                link=lambda comparison: url_for("disputes.details", number=comparison.disputes[-1].number),
            )
        )
    return columns


def _not_checked(found: Reconciliation) -> PageTable:
    columns = [declared(UncheckedTable.LINE), declared(UncheckedTable.AMOUNT), declared(UncheckedTable.NEEDS)]
    return PageTable("unchecked", columns, found.unchecked)


def _not_compared(found: Reconciliation) -> PageTable:
    columns = [declared(column) for column in NotComparedTable.columns()]
    return PageTable("uncompared", columns, [(why, lines) for why, lines in found.not_compared.items() if lines])


def lines_table(lines: list[OurLine], are_changes: bool) -> PageTable:
    """Makes the table of our lines behind an amount. Each amount links to its explanation."""
    columns = [
        TableColumn("Day", lambda line: line.day),
        TableColumn("Position", lambda line: line.position, "name"),
        TableColumn("Line item", lambda line: item_title(line.item), "name", is_detail=True),
        TableColumn("Version", lambda line: line.version, "number", is_detail=True),
        summed(
            "Change" if are_changes else "Amount",
            lambda line: line.amount,
            link=lambda line: addresses.explanation(line.day, line.account, line.position, line.item, line.version),
        ),
    ]
    return PageTable("lines", columns, sorted(lines), "We have no line for it.")
