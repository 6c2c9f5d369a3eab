"""Disputes: the list, and one with its notes, its lines and the workbook to send."""

from flask import Blueprint, Response, request, url_for

from pjm_settle.analysis.disputing import lines_behind
from pjm_settle.presentation.theme import eastern
from pjm_settle.workbench.app_state import workplace
from pjm_settle.workbench.pages.reconciling import lines_table, titles_of
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, render, workbook
from pjm_settle_engine.month_end.disputes import STATES, read_dispute, read_disputes, update_dispute
from pjm_settle_engine.month_end.periods import month_of

pages = Blueprint("disputes", __name__)


@pages.get("/disputes")
def overview() -> Response:
    headings = [
        TableColumn(
            "Dispute",
            lambda dispute: dispute.number,
            link=lambda dispute: url_for("disputes.one", number=dispute.number),
            shown=lambda dispute: f"Dispute {dispute.number}",
        ),
        TableColumn("State", lambda dispute: dispute.state, "state"),
        TableColumn("Account", lambda dispute: dispute.account, "name", is_detail=True),
        TableColumn("Period", lambda dispute: str(dispute.period)),
        TableColumn("Line item", lambda dispute: titles_of(dispute.line_items), "name", is_detail=True),
        TableColumn("Last changed", lambda dispute: eastern(dispute.changed_at), is_detail=True),
        TableColumn("Billed", lambda dispute: dispute.theirs, "money", is_detail=True),
        TableColumn("Ours", lambda dispute: dispute.ours, "money", is_detail=True),
        TableColumn("Difference", lambda dispute: dispute.difference, "money"),
    ]
    nothing = "No dispute has been opened. To open one, reconcile a statement and click on a difference."
    return render("disputes.html", [PageTable("disputes", headings, read_disputes(workplace().store)[::-1], nothing)])


@pages.get("/disputes/<int:number>")
def one(number: int) -> Response:
    store = workplace().store
    dispute = read_dispute(store, number)
    history = [
        TableColumn("When", lambda change: eastern(change.at)),
        TableColumn("State", lambda change: change.state, "state"),
        TableColumn("Note", lambda change: change.note, "prose"),
    ]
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
    place = workplace()
    dispute = update_dispute(place.store, number, request.form.get("state"), request.form.get("note", ""))
    place.notify(f"Saved. Dispute {number} is {dispute.state}.")
    return addresses.go_to(url_for("disputes.one", number=number))


@pages.get("/disputes/<int:number>/workbook")
def download(number: int) -> Response:
    store = workplace().store
    return workbook(
        f"dispute-{number}", lambda path: workplace().workbooks.write_dispute(store, read_dispute(store, number), path)
    )
