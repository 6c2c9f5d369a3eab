"""The Month page, with totals, a calendar and what needs attention. Also the page of one day, and closing a month."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from operator import methodcaller

from flask import Blueprint, Response, request, url_for

from pjm_settle.analysis.closing import bookings, close_month, live_disputes, mark_of, reservations
from pjm_settle.analysis.common.totals import Totals, combined, totals_of_lines, totals_of_manifests
from pjm_settle.basics.family_display import FAMILY_TITLES
from pjm_settle.presentation.tables import TotalsTable
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.pages.disputes import disputes_table
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.attention import needs_attention
from pjm_settle.workbench.parts.forms import Basis, acts_on, shown
from pjm_settle.workbench.parts.standing import standing_of
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, declared, render, summed
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.states import DayState, day_states
from pjm_settle_transforms.basics.calendar import parse_day
from pjm_settle_transforms.basics.errors import SettleError

pages = Blueprint("month", __name__)


@pages.get("/")
def month() -> Response:
    app, months = app_state(), addresses.settled_months()
    if not months and "month" not in request.args:
        return render("welcome.html", reading=app.reading() if any(app.inputs.iterdir()) else None)
    period = addresses.asked_month()
    standing = standing_of(period.days())
    states = standing.states
    overall, tables, damage = _totals(period, states)
    return render(
        "month.html",
        [*tables, _closes_table(period)],
        month=period,
        months=months,
        states=states,
        overall=overall,
        damage=damage,
        net_of={state.day: _net(state) for state in states},
        standing=standing,
        attention=needs_attention(period, standing),
        close=latest_close(app.store, period.first),
    )


@pages.get("/day/<day>")
def day(day: str) -> Response:
    when = parse_day(day)
    standing, period = standing_of([when]), BillingPeriod(when, when)
    (state,) = standing.states
    overall, tables, damage = _totals(period, [state])
    return render(
        "day.html",
        [*tables, versions_table(when)],
        month=month_of(when),
        state=state,
        overall=overall,
        damage=damage,
        standing=standing,
        attention=needs_attention(period, standing),
    )


@pages.get("/close")
def before_closing() -> Response:
    app, period = app_state(), addresses.asked_month()
    standing = standing_of(period.days())
    states = standing.states
    overall, tables, damage = _totals(period, states)
    return render(
        "close.html",
        [*tables, _closes_table(period), disputes_table(live_disputes(app.store, period))],
        mark=mark_of(states),
        month=period,
        overall=overall,
        damage=damage,
        reservations=reservations(app.store, period),
        standing=standing,
        close=latest_close(app.store, period.first),
    )


def _days_mark() -> str:
    return mark_of(day_states(app_state().store, addresses.asked_month().days()))


@pages.post("/close")
@acts_on(Basis("The month's days have changed", _days_mark), takes_scripts=True)
def close() -> Response:
    app, period = app_state(), addresses.asked_month()
    form = request.form
    _, is_new = close_month(app.store, period, "anyway" in form, form.get("note", ""), shown())
    if is_new:
        app.notify(f"{period.first:%B %Y} is closed. Later versions will show as adjustments, under Changes.")
    else:
        app.notify(f"{period.first:%B %Y} was closed on these versions already.")
    return addresses.go_to(url_for("month.month", month=period))


def _closes_table(period: BillingPeriod) -> PageTable:
    """Lists the month's closes, the latest first, with what each booked."""
    columns = [
        TableColumn("Close", lambda booking: booking.close.number),
        TableColumn("Closed on", lambda booking: booking.close.closed_at),
        TableColumn("Days", lambda booking: len(booking.close.versions), "number", is_detail=True),
        TableColumn("PJM bill", lambda booking: booking.totals.bill if booking.totals else None, "money"),
        TableColumn("Net", lambda booking: booking.totals.net if booking.totals else None, "money"),
        TableColumn("Change in the net", lambda booking: booking.change, "money"),
        TableColumn("Note", lambda booking: [booking.close.note, *booking.close.reservations], "prose"),
    ]
    return PageTable("closes", columns, bookings(app_state().store, period)[::-1])


def _net(state: DayState) -> Decimal | None:
    if state.manifest is None:
        return None
    return combined(totals_of_manifests([state.manifest])).net


def _totals(period: BillingPeriod, states: Sequence[DayState]) -> tuple[Totals | None, list[PageTable], str | None]:
    """Gives the overall totals, the tables of accounts, and an error message.

    If a stored file is damaged there is only the message, because a total that lacks a day would mislead.
    """
    versions = [state.version for state in states if state.version]
    if not versions:
        return None, [], None
    try:
        with connection() as db:
            accounts = totals_of_lines(db, Views(app_state().store, versions).table("settlement_lines"))
    except SettleError as damage:
        return None, [], str(damage)
    overall = combined(accounts)
    return overall, _account_tables(period, accounts, overall), None


def _account_tables(period: BillingPeriod, accounts: list[Totals], overall: Totals) -> list[PageTable]:
    """Makes the table of accounts. Each family is a column of it if there is room, or else of a second table."""
    name = declared(TotalsTable.ACCOUNT, link=lambda totals: addresses.lines(period, account=totals.name))
    sums = [declared(TotalsTable.BILL, is_summed=True)]
    if overall.off_bill:
        sums.append(declared(TotalsTable.OUTSIDE, is_summed=True, is_detail=True))
        sums.append(declared(TotalsTable.NET, is_summed=True))

    def families(is_detail: bool) -> list[TableColumn]:
        return [
            summed(FAMILY_TITLES[family], methodcaller("billed_for", family), is_detail=is_detail)
            for family in overall.billed_families()
        ]

    if overall.has_few_families:
        return [PageTable("accounts", [name, *families(is_detail=True), *sums], accounts, "These days have no lines.")]
    return [
        PageTable("accounts", [name, *sums], accounts),
        PageTable("families", [name, *families(is_detail=False)], accounts),
    ]


def versions_table(when: date) -> PageTable:
    manifests = [manifest for version in app_state().store.versions(when) if (manifest := version.readable_manifest())]

    def changes(manifest: Manifest) -> str | None:
        number = manifest.version
        return url_for("changes.versions", day=when, a=number - 1, b=number) if number > 1 else None

    columns = [
        TableColumn("Version", lambda manifest: manifest.version),
        TableColumn("Status", lambda manifest: manifest.status, "state"),
        TableColumn("Rulebook", lambda manifest: manifest.rulebook, "name"),
        TableColumn("Published", lambda manifest: datetime.fromisoformat(manifest.published_at_utc)),
        TableColumn("Changes", lambda manifest: "What changed" if manifest.version > 1 else None, link=changes),
        TableColumn("Input files", lambda manifest: len(manifest.input_hashes), "number", is_detail=True),
    ]
    return PageTable("versions", columns, manifests[::-1], "This day has no version yet.")
