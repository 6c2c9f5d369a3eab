"""The first page: a month's totals, its calendar and what needs attention. Also one day's page, and closing."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from operator import methodcaller

from flask import Blueprint, Response, request, url_for

from pjm_settle.analysis.closing import close_month, reservations
from pjm_settle.analysis.common.totals import Totals, account_totals
from pjm_settle.basics.family_display import HEADINGS
from pjm_settle.presentation.theme import eastern
from pjm_settle.workbench.app_state import workplace
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.attention import needs_attention
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, render, summed
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.states import DayState, day_state, day_states
from pjm_settle_transforms.basics.calendar import parse_day
from pjm_settle_transforms.basics.errors import SettleError

pages = Blueprint("month", __name__)


@pages.get("/")
def month() -> Response:
    place, months = workplace(), addresses.settled_months()
    if not months and "month" not in request.args:
        return render("welcome.html", reading=place.reading() if any(place.inputs.iterdir()) else None)
    period = addresses.asked_month()
    states = day_states(place.store, period.days())
    verdicts = place.verdicts(period)
    overall, tables, damage = _totals(period, states)
    return render(
        "month.html",
        tables,
        month=period,
        months=months,
        states=states,
        overall=overall,
        damage=damage,
        net_of={state.day: _net(state) for state in states},
        verdicts=verdicts,
        attention=needs_attention(period, states, verdicts),
        close=latest_close(place.store, period.first),
    )


@pages.get("/day/<day>")
def day(day: str) -> Response:
    place, when = workplace(), parse_day(day)
    state, period = day_state(place.store, when), BillingPeriod(when, when)
    verdicts = place.verdicts(month_of(when))
    overall, tables, damage = _totals(period, [state])
    return render(
        "day.html",
        [*tables, versions_table(when)],
        month=month_of(when),
        state=state,
        overall=overall,
        damage=damage,
        verdicts=verdicts,
        attention=needs_attention(period, [state], verdicts),
    )


@pages.get("/close")
def before_closing() -> Response:
    place, period = workplace(), addresses.asked_month()
    states = day_states(place.store, period.days())
    verdicts = place.verdicts(period)
    overall, tables, damage = _totals(period, states)
    return render(
        "close.html",
        tables,
        month=period,
        overall=overall,
        damage=damage,
        reservations=reservations(place.store, period),
        verdicts=verdicts,
        attention=[item for item in needs_attention(period, states, verdicts) if item.state == "files changed"],
        close=latest_close(place.store, period.first),
    )


@pages.post("/close")
def close() -> Response:
    place, period = workplace(), addresses.asked_month()
    _, is_new = close_month(place.store, period, "anyway" in request.form, request.form.get("note", ""))
    if is_new:
        place.notify(f"{period.first:%B %Y} is closed. Later versions will show as adjustments, under Changes.")
    else:
        place.notify(f"{period.first:%B %Y} was closed on these versions already.")
    return addresses.go_to(url_for("month.month", month=period))


def _net(state: DayState) -> Decimal | None:
    if state.manifest is None:
        return None
    return sum((Decimal(amount) for amounts in state.manifest.totals.values() for amount in amounts), Decimal(0))


def _totals(period: BillingPeriod, states: Sequence[DayState]) -> tuple[Totals | None, list[PageTable], str | None]:
    """All accounts' totals and the table of each one's; or else the damage that stands in their way."""
    versions = [state.version for state in states if state.version]
    if not versions:
        return None, [], None
    try:
        with connection() as db:
            lines = Views(workplace().store, versions).table("settlement_lines")
            db.execute(f"create view settlement_lines as {lines}")
            accounts, overall = account_totals(db)
    except SettleError as damage:
        return None, [], str(damage)
    return overall, _account_tables(period, accounts, overall), None


def _account_tables(period: BillingPeriod, accounts: list[Totals], overall: Totals) -> list[PageTable]:
    """The families stand beside the totals where there is room, and else in a table of their own."""
    name = TableColumn("Account", lambda t: t.name, "name", link=lambda t: addresses.lines(period, account=t.name))
    sums = [summed("PJM bill", lambda totals: totals.bill)]
    if overall.off_bill:
        sums.append(summed("Outside PJM", lambda totals: totals.outside, is_detail=True))
        sums.append(summed("Net", lambda totals: totals.net))

    def families(is_detail: bool) -> list[TableColumn]:
        return [
            summed(HEADINGS[kind], methodcaller("billed_for", kind), is_detail=is_detail)
            for kind in overall.billed_kinds()
        ]

    if overall.has_few_kinds:
        return [PageTable("accounts", [name, *families(is_detail=True), *sums], accounts, "These days have no lines.")]
    return [
        PageTable("accounts", [name, *sums], accounts),
        PageTable("families", [name, *families(is_detail=False)], accounts),
    ]


def versions_table(when: date) -> PageTable:
    manifests = [m for version in workplace().store.versions(when) if (m := version.readable_manifest())]

    def changes(manifest: Manifest) -> str | None:
        number = manifest.version
        return url_for("changes.versions", day=when, a=number - 1, b=number) if number > 1 else None

    headings = [
        TableColumn("Version", lambda m: m.version),
        TableColumn("Status", lambda m: m.status, "state"),
        TableColumn("Rulebook", lambda m: m.rulebook, "name"),
        TableColumn("Published", lambda m: eastern(m.published_at_utc)),
        TableColumn("Changes", lambda m: "What changed" if m.version > 1 else None, link=changes),
        TableColumn("Input files", lambda m: len(m.input_hashes), "number", is_detail=True),
    ]
    return PageTable("versions", headings, manifests[::-1], "This day has no version yet.")
