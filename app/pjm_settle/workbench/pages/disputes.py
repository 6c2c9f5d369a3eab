"""The Disputes pages: the list, and a single dispute with its notes, its lines and the workbook to send."""

from collections.abc import Sequence

from flask import Blueprint, Response, request, url_for

from pjm_settle.analysis.disputing import lines_behind, present_claim, present_claims, settle_dispute
from pjm_settle.presentation.tables import DisputeHistoryTable, DisputeTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.pages.reconciling import DISPUTE, changes_shown, lines_table, titles_of
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.forms import acts_on
from pjm_settle.workbench.parts.standing import standing_of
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
        declared(DisputeTable.CHANGED.showing(lambda dispute: dispute.changed_at), is_detail=True),
        declared(DisputeTable.BILLED, is_detail=True),
        declared(DisputeTable.OURS, is_detail=True),
        declared(DisputeTable.DIFFERENCE),
        TableColumn("Outstanding", lambda dispute: claims[dispute.number].difference, "exact money"),
    ]
    nothing = "No dispute has been opened. To open one, reconcile a statement and click on a difference."
    return PageTable("disputes", columns, disputes[::-1], nothing)


@pages.get("/disputes")
def overview() -> Response:
    disputes = read_disputes(app_state().store)
    standing = standing_of(day for dispute in disputes for day in dispute.period.days())
    return render("disputes.html", [disputes_table(disputes)], standing=standing)


@pages.get("/disputes/<int:number>")
def details(number: int) -> Response:
    store = app_state().store
    dispute = read_dispute(store, number)
    when = DisputeHistoryTable.WHEN.showing(lambda change: change.at)
    history = [declared(column) for column in (when, DisputeHistoryTable.STATE, DisputeHistoryTable.NOTE)]
    claim = present_claim(store, dispute)
    lines = lines_table(lines_behind(store, claim), claim.baseline is not None)
    return render(
        "dispute.html",
        [PageTable("history", history, dispute.history), lines],
        month=month_of(dispute.period.first),
        dispute=dispute,
        claim=claim,
        standing=standing_of(claim.period.days()),
        is_live=dispute.state in LIVE_STATES,
        title=titles_of(dispute.line_items),
        states=STATES,
    )


@pages.post("/disputes/<int:number>")
@acts_on(DISPUTE, takes_scripts=True)
def update(number: int) -> Response:
    app = app_state()
    state, note = request.form.get("state"), request.form.get("note", "")
    dispute = update_dispute(app.store, number, state, note, changes_shown())
    app.notify(f"Saved. Dispute {number} is {dispute.state}.")
    return addresses.go_to(url_for("disputes.details", number=number))


@pages.post("/disputes/<int:number>/settle")
@acts_on(DISPUTE)
def settle(number: int) -> Response:
    app = app_state()
    dispute = read_dispute(app.store, number)
    is_paid = not present_claim(app.store, dispute).is_outstanding
    settled = settle_dispute(app.store, dispute, is_paid, changes_shown())
    app.notify(f"Dispute {number} is {settled.state}.")
    return addresses.go_to(url_for("disputes.details", number=number))


@pages.get("/disputes/<int:number>/workbook")
def download(number: int) -> Response:
    store = app_state().store
    dispute = read_dispute(store, number)
    name = f"Dispute {number}, {dispute.account}, {titles_of(dispute.line_items)}, {dispute.period}"
    return workbook(name, lambda path: app_state().workbooks.write_dispute(store, dispute, path))
