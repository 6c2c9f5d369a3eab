"""The Disputes pages: the list, and a single dispute with its notes, its lines and the workbook to send."""

from collections.abc import Sequence

from flask import Blueprint, Response, request, url_for

from pjm_settle.analysis.disputing import lines_behind, present_claim, present_claims, settle_dispute
from pjm_settle.presentation.tables import DisputeHistoryTable, DisputeTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.pages.reconciling import lines_table, titles_of
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, declared, render, workbook
from pjm_settle_engine.month_end.disputes import (
    LIVE_STATES,
    STATES,
    Dispute,
    read_dispute,
    read_disputes,
    update_dispute,
)
from pjm_settle_engine.month_end.periods import month_of

pages = Blueprint("disputes", __name__)


def disputes_table(disputes: Sequence[Dispute]) -> PageTable:
    """Lists disputes with their amounts when opened, and what is outstanding of each now."""
    claims = present_claims(app_state().store, disputes)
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
        TableColumn("Outstanding", lambda dispute: claims[dispute.number].difference, "exact money"),
    ]
    nothing = "No dispute has been opened. To open one, reconcile a statement and click on a difference."
    return PageTable("disputes", columns, disputes[::-1], nothing)


@pages.get("/disputes")
def overview() -> Response:
    return render("disputes.html", [disputes_table(read_disputes(app_state().store))])


@pages.get("/disputes/<int:number>")
def details(number: int) -> Response:
    store = app_state().store
    dispute = read_dispute(store, number)
    history = [declared(column) for column in DisputeHistoryTable.columns()]
    claim = present_claim(store, dispute)
    lines = lines_table(lines_behind(store, claim), claim.baseline is not None)
    return render(
        "dispute.html",
        [PageTable("history", history, dispute.history), lines],
        month=month_of(dispute.period.first),
        dispute=dispute,
        claim=claim,
        is_live=dispute.state in LIVE_STATES,
        title=titles_of(dispute.line_items),
        states=STATES,
    )


@pages.post("/disputes/<int:number>")
def update(number: int) -> Response:
    app = app_state()
    state, note = request.form.get("state"), request.form.get("note", "")
    dispute = update_dispute(app.store, number, state, note, request.form.get("changes_shown", type=int))
    app.notify(f"Saved. Dispute {number} is {dispute.state}.")
    return addresses.go_to(url_for("disputes.details", number=number))


@pages.post("/disputes/<int:number>/settle")
def settle(number: int) -> Response:
    app = app_state()
    dispute = read_dispute(app.store, number)
    is_paid = not present_claim(app.store, dispute).is_outstanding
    settled = settle_dispute(app.store, dispute, is_paid, request.form.get("changes_shown", 0, type=int))
    app.notify(f"Dispute {number} is {settled.state}.")
    return addresses.go_to(url_for("disputes.details", number=number))


@pages.get("/disputes/<int:number>/workbook")
def download(number: int) -> Response:
    store = app_state().store
    return workbook(
        f"dispute-{number}", lambda path: app_state().workbooks.write_dispute(store, read_dispute(store, number), path)
    )
