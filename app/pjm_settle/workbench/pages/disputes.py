"""The Disputes pages: the list, and a single dispute with its notes, its lines and the workbook to send."""

from flask import Blueprint, Response, request, url_for

from pjm_settle.analysis.disputing import lines_behind
from pjm_settle.presentation.tables import DisputeHistoryTable, DisputeTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.pages.reconciling import lines_table, titles_of
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.tables import PageTable, declared, render, workbook
from pjm_settle_engine.month_end.disputes import STATES, read_dispute, read_disputes, update_dispute
from pjm_settle_engine.month_end.periods import month_of

pages = Blueprint("disputes", __name__)


@pages.get("/disputes")
def overview() -> Response:
    columns = [
        declared(
            DisputeTable.NUMBER,
            link=lambda dispute: url_for("disputes.details", number=dispute.number),
            shown=lambda dispute: f"Dispute {dispute.number}",
        ),
        declared(DisputeTable.STATE),
        declared(DisputeTable.ACCOUNT, is_detail=True),
        declared(DisputeTable.PERIOD),
        declared(DisputeTable.LINE_ITEM.showing(lambda dispute: titles_of(dispute.line_items)), is_detail=True),
        declared(DisputeTable.CHANGED, is_detail=True),
        declared(DisputeTable.BILLED, is_detail=True),
        declared(DisputeTable.OURS, is_detail=True),
        declared(DisputeTable.DIFFERENCE),
    ]
    nothing = "No dispute has been opened. To open one, reconcile a statement and click on a difference."
    return render("disputes.html", [PageTable("disputes", columns, read_disputes(app_state().store)[::-1], nothing)])


@pages.get("/disputes/<int:number>")
def details(number: int) -> Response:
    store = app_state().store
    dispute = read_dispute(store, number)
    history = [declared(column) for column in DisputeHistoryTable.columns()]
    lines = lines_table(lines_behind(store, dispute), dispute.baseline is not None)
    return render(
        "dispute.html",
        [PageTable("history", history, dispute.history), lines],
        month=month_of(dispute.period.first),
        dispute=dispute,
        title=titles_of(dispute.line_items),
        states=STATES,
    )


@pages.post("/disputes/<int:number>")
def update(number: int) -> Response:
    app = app_state()
    dispute = update_dispute(app.store, number, request.form.get("state"), request.form.get("note", ""))
    app.notify(f"Saved. Dispute {number} is {dispute.state}.")
    return addresses.go_to(url_for("disputes.details", number=number))


@pages.get("/disputes/<int:number>/workbook")
def download(number: int) -> Response:
    store = app_state().store
    return workbook(
        f"dispute-{number}", lambda path: app_state().workbooks.write_dispute(store, read_dispute(store, number), path)
    )
