"""The Reconcile pages: PJM's statements against our lines, and a single amount with the lines behind it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, abort, request, url_for

from pjm_settle.analysis.disputing import claim_of, disputed_accounts, open_dispute, settle_dispute
from pjm_settle.analysis.keeping import keep_files, names_unknown_customer, set_aside_in_words
from pjm_settle.analysis.reconcile import Comparison, OurLine, Reconciliation
from pjm_settle.analysis.reconcile.comparisons import parse_tolerance
from pjm_settle.analysis.reconcile.statements import UnknownCustomer
from pjm_settle.analysis.reconcile.summary import SIGNS, summarize
from pjm_settle.basics.family_display import item_title
from pjm_settle.presentation.tables import ComparisonTable, NotComparedTable, UncheckedTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.reconciling import ReconcileRequest
from pjm_settle.workbench.background.worker import Job
from pjm_settle.workbench.editing import file_steps, inputs_folder
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.forms import Basis, acts_on, shown, take_step
from pjm_settle.workbench.parts.periods import chart_of, periods_table
from pjm_settle.workbench.parts.standing import standing_of
from pjm_settle.workbench.parts.statements import (
    balances_table,
    hash_of,
    keep_what_is_known,
    settings_for_statements,
    statements_on_page,
)
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, declared, render, summed, workbook
from pjm_settle.workbench.parts.wording import in_page_words
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.disputes import LIVE_STATES, Dispute, claim_mark, read_dispute
from pjm_settle_engine.month_end.periods import month_of, parse_month
from pjm_settle_engine.month_end.statements import Reissued, read_statements, set_aside, statements_mark
from pjm_settle_transforms.basics.calendar import parse_day
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading.statements.any_layout import UnreadStatement

pages = Blueprint("reconciling", __name__)

# These arguments of the address say which reconciliation is meant. Links between the pages pass them on.
_ARGUMENTS = ("statement", "kept", "account", "tolerance", "partial", "through")

DISPUTE = Basis("The dispute has changed", lambda number: len(read_dispute(app_state().store, number).history))
_STATEMENTS = Basis("The kept statements have changed", lambda: statements_mark(read_statements(app_state().store)))
_CHOSEN_FILES = Basis("A statement's file has changed", lambda: " ".join(map(hash_of, _asked()["statement"])))
pages.add_app_template_filter(hash_of, "file_hash")


def changes_shown() -> int | None:
    """Gives the length of the history that a dispute's form showed, or None for a script."""
    return int(mark) if (mark := shown()) else None


@pages.app_template_filter()
def file_name(name: str) -> str:
    return Path(name).name


def _asked() -> dict[str, Any]:
    return {name: [value for value in request.args.getlist(name) if value] for name in _ARGUMENTS}


def _job() -> Job[Reconciliation | SettleError]:
    """Starts the reconciliation that the address asks for, or finds it if it has been started already."""
    app, given = app_state(), request.args
    if not given.get("statement") and not given.get("kept"):
        raise SettleError("Choose a statement first, under Reconcile.")
    asked = ReconcileRequest(
        app.store,
        [inputs_folder.existing(app.inputs, name) for name in given.getlist("statement")],
        account=given.get("account") or None,
        tolerance=parse_tolerance(given["tolerance"]) if given.get("tolerance") else None,
        partial="partial" in given,
        through=parse_day(given["through"]) if given.get("through") else None,
        kept=tuple(given.getlist("kept", type=int)),
        settings=settings_for_statements(),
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


def _progress_page(job: Job) -> Response:
    """Shows progress, and passes any notices on to the result, which may replace this page before they are read."""
    app = app_state()
    notices = app.take_notices()
    page = render("reconciling.html", job=job)
    app.notices += notices
    return page


def _refunded(comparisons: Iterable[Comparison]) -> list[Dispute]:
    """Lists the disputes that adjustments have settled, and that are not yet recorded as settled."""
    return [dispute for comparison in comparisons for dispute in comparison.settles if dispute.state != "settled"]


def _shared() -> tuple[list[PageTable], dict[str, Any]]:
    """Gives the tables and context that the Reconcile page has whatever else it shows."""
    tables, context = statements_on_page()
    chosen = request.args.getlist("statement")
    return tables, context | {"chosen": chosen, "asked": _asked(), "unknown": None, "unread": None}


def _refusal_page(error: SettleError) -> Response:
    """Says why nothing was compared. For an unknown customer, the page asks which account it is."""
    tables, context = _shared()
    context["unknown"] = error if isinstance(error, UnknownCustomer) else None
    if isinstance(error, UnreadStatement):
        context["unread"] = error.path.relative_to(app_state().inputs).as_posix()
    return render("reconcile.html", tables, found=None, trouble=str(error), **context)


@pages.get("/reconcile")
def overview() -> Response:
    if not request.args.get("statement") and not request.args.get("kept"):
        tables, context = _shared()
        balances = balances_table()
        standing = standing_of(day for row in balances.all_rows for day in parse_month(row.month).days())
        return render("reconcile.html", [*tables, balances], found=None, trouble=None, standing=standing, **context)
    try:
        job = _job()
        if _shows_progress(job):
            return _progress_page(job)
        found = _result(job)
    except SettleError as error:
        return _refusal_page(error)
    tables, context = _shared()
    month = found.billed.latest_month or addresses.asked_month()
    differences = [comparison for comparison in found.problems if not comparison.is_incomplete]
    periods, periods_count = periods_table(found, differences)
    tables += [
        periods,
        PageTable("differences", _columns(found), differences, "No difference."),
        _incomplete(found),
        PageTable("agreed", _columns(found), found.agreed),
        _not_checked(found),
        _not_compared(found),
    ]
    return render(
        "reconcile.html",
        tables,
        found=found,
        periods_count=periods_count,
        month=month,
        close=latest_close(app_state().store, month.first),
        refunded=_refunded(found.comparisons),
        summary=[sentence.text for sentence in summarize(found) if sentence.kind == "statement"],
        accounts_in_workbook=disputed_accounts(found),
        signs=SIGNS,
        standing=standing_of(version_status.day for version_status in found.version_statuses),
        workbook_address=url_for("reconciling.download", **_asked()),
        **context,
    )


@pages.post("/reconcile")
@acts_on(takes_scripts=True)
def upload() -> Response:
    app, names = app_state(), []
    kept = app.inputs / inputs_folder.STATEMENTS
    for file in request.files.getlist("files"):
        with inputs_folder.received(app.inputs, file.filename or "", file.stream) as draft:
            same = next(
                (path.name for path in inputs_folder.files_in(kept) if inputs_folder.is_same(draft, path)), None
            )
            name = f"{inputs_folder.STATEMENTS}/{same or inputs_folder.free_name(kept, draft.name)}"
            if not same:
                inputs_folder.put(app.inputs, name, draft)
        names.append(name)
    names = list(dict.fromkeys(names))
    keep_what_is_known(names)
    return addresses.go_to(url_for("reconciling.overview", statement=names))


@pages.post("/reconcile/keep")
@acts_on(_STATEMENTS, _CHOSEN_FILES)
def keep() -> Response:
    """Keeps the chosen files. The form may say which account a customer is, or that a statement was reissued."""
    app, form, asked = app_state(), request.form, _asked()
    paths = [inputs_folder.existing(app.inputs, name) for name in asked["statement"]]
    settings = settings_for_statements()
    account = form.get("account") or request.args.get("account") or None
    if "customer" in form:
        if not form.get("account"):
            raise SettleError(f"Choose which of our accounts {form['customer']} is. If it is none, take the file out.")
        # The answer is for that customer alone. If the customer has become known, the core checks the answer.
        paths = [path for path in paths if names_unknown_customer(app.store, path, form["customer"], settings)] or paths
    try:
        kept = keep_files(app.store, paths, account, "replace" in form, shown(), settings)
    except UnknownCustomer as unknown:
        return _refusal_page(unknown)
    except Reissued:
        # The page that follows names the kept statement, and offers to replace it.
        return addresses.go_to(url_for("reconciling.overview", **asked | {"account": account}))
    for sentence in kept.sentences:
        app.notify(sentence)
    if not kept.outcomes:
        # A preview is not kept, so only the address can say whose it is.
        asked["account"] = account
    return addresses.go_to(url_for("reconciling.overview", **asked))


@pages.post("/reconcile/set-aside")
@acts_on(_STATEMENTS)
def set_statement_aside() -> Response:
    app = app_state()
    app.notify(set_aside_in_words(*set_aside(app.store, request.form.get("number", 0, type=int))))
    return addresses.go_to(url_for("reconciling.overview"))


def _dropped_file() -> str:
    return f"{inputs_folder.STATEMENTS}/{file_name(request.form['file'])}"


@pages.post("/reconcile/take-out")
@acts_on(Basis("The statement's file has changed", lambda: hash_of(_dropped_file())))
def take_out() -> Response:
    """Takes a dropped file off the page. The store's kept statements do not depend on their files."""
    take_step(file_steps.taking_out(app_state().inputs, _dropped_file()))
    return addresses.go_to(url_for("reconciling.overview"))


@pages.post("/reconcile/settle/<int:number>")
@acts_on(DISPUTE)
def settle(number: int) -> Response:
    app = app_state()
    comparisons = _result(_job()).comparisons
    is_paid = any(dispute.number == number for comparison in comparisons for dispute in comparison.settles)
    settled = settle_dispute(app.store, read_dispute(app.store, number), is_paid, changes_shown())
    app.notify(f"Dispute {number} is {settled.state}.")
    return addresses.go_to(url_for("reconciling.overview", **_asked()))


@pages.get("/reconcile/workbook")
def download() -> Response:
    found = _result(_job())
    subject = ", ".join(["Reconciliation", *disputed_accounts(found), *map(str, found.billed.months())])
    return workbook(subject, lambda path: app_state().workbooks.write_reconciliation(app_state().store, found, path))


def _chosen(found: Reconciliation) -> Comparison:
    fitting = [comparison for comparison in found.comparisons if comparison.key == request.args.get("key")]
    return fitting[0] if fitting else abort(404, "The statement no longer has that amount. Reconcile it again.")


@pages.get("/reconcile/amount")
def amount() -> Response:
    job = _job()
    if _shows_progress(job):
        return _progress_page(job)
    found = _result(job)
    comparison = _chosen(found)
    periods, periods_count = periods_table(found, [comparison])
    has_no_claim = comparison.is_incomplete or comparison.is_part_of_a_day or comparison.periods_cancel
    is_disputed = any(dispute.state in LIVE_STATES for dispute in comparison.disputes)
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
            periods,
        ],
        periods_count=periods_count,
        chart=chart_of(found, comparison),
        month=month_of(comparison.cell.period.first),
        comparison=comparison,
        title=titles_of(comparison.cell.items),
        signs=SIGNS,
        standing=standing_of(comparison.cell.period.days()),
        can_dispute=comparison.is_problem and not has_no_claim and not is_disputed,
        mark=_claim_mark(comparison),
        refunded=_refunded([comparison]),
        asked=_asked(),
        back=url_for("reconciling.overview", **_asked()),
        dispute_address=url_for("reconciling.dispute", key=comparison.key, **_asked()),
    )


def _claim_mark(comparison: Comparison) -> str:
    return claim_mark(claim_of(comparison), comparison.disputes)


@pages.post("/reconcile/dispute")
@acts_on(
    Basis("This difference has changed, or has been disputed,", lambda: _claim_mark(_chosen(_result(_job())))),
    takes_scripts=True,
)
def dispute() -> Response:
    app, found = app_state(), _result(_job())
    opened = open_dispute(app.store, found, _chosen(found), request.form.get("note", ""), shown())
    app.notify(f"Opened dispute {opened.number}. Download its workbook to send to PJM.")
    return addresses.go_to(url_for("disputes.details", number=opened.number))


def titles_of(items: Iterable[str]) -> str:
    return " + ".join(map(item_title, items))


def _line_item(comparison: Comparison) -> str:
    cell = comparison.cell
    return titles_of(cell.items) + (", adjustment" if cell.is_change else ", in detail" if cell.is_timed else "")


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


def _incomplete(found: Reconciliation) -> PageTable:
    """Lists the amounts whose days are not all settled. It shows no difference, which would look like an overcharge."""
    hidden = (ComparisonTable.OURS.title, ComparisonTable.DIFFERENCE.title)
    columns = [column for column in _columns(found) if column.title not in hidden]
    return PageTable("incomplete", columns, [comparison for comparison in found.problems if comparison.is_incomplete])


def _not_checked(found: Reconciliation) -> PageTable:
    needs = declared(UncheckedTable.NEEDS.showing(lambda line: in_page_words(UncheckedTable.NEEDS.value(line) or "")))
    columns = [declared(UncheckedTable.LINE), declared(UncheckedTable.AMOUNT), needs]
    return PageTable("unchecked", columns, found.unchecked)


def _not_compared(found: Reconciliation) -> PageTable:
    columns = [declared(column) for column in NotComparedTable.columns()]
    rows = [(in_page_words(why), lines) for why, lines in found.not_compared.items() if lines]
    return PageTable("uncompared", columns, rows)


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
