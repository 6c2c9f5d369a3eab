"""Lists what needs the user's attention on some days, the gravest first, each with its cure and a link to the cure."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from flask import url_for

from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.tasks import DayForecast
from pjm_settle.workbench.background.worker import Job
from pjm_settle.workbench.parts.tables import Link
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.disputes import LIVE_STATES, read_disputes
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.store.outcomes import group_warnings
from pjm_settle_engine.store.states import DayState


@dataclass(frozen=True)
class Attention:
    """One item of the list. `state` is the word on its badge."""

    state: str
    days: list[date]
    paragraphs: list[str]
    links: list[Link] = field(default_factory=list)
    # True if settling these days is the cure. The item then has a button that settles them.
    offers_settling: bool = False


def needs_attention(period: BillingPeriod, states: Sequence[DayState], job: Job[list[DayForecast]]) -> list[Attention]:
    """Lists the items for a period. `job` says what the files would give now. Until it ends, only the store is used."""
    forecasts = {forecast.day: forecast for forecast in job.result or []}
    files = [Link("Open Files", url_for("files.overview", month=month_of(period.first)))]
    due = [state for state in states if state.day in forecasts and forecasts[state.day].is_due(state)]
    others = [state for state in states if state not in due]
    items = [Attention("bad files", [], [job.error], files)] if job.error else []
    items += _not_settling(others, forecasts, files)
    items += _due(due)
    items += doubts_and_warnings({state.day: state.manifest.warnings for state in states if state.manifest}, files)
    items += _month_end(period, states)
    if unsettled := [state.day for state in others if state.status == "not settled" and state.day not in forecasts]:
        cure = "These days are in no total here. Add their prices and quantities, and settle them."
        items.append(Attention("not settled", unsettled, [cure], files))
    return items


def _not_settling(states: Sequence[DayState], forecasts: dict[date, DayForecast], files: list[Link]) -> list[Attention]:
    """Lists the days whose last attempt failed, or whose next would. Days with the same reasons share an item."""
    days_of = defaultdict(list)
    for state in states:
        now = forecasts[state.day].problems if state.day in forecasts else []
        if state.status == "damaged":
            days_of["damaged", *state.problems].append(state.day)
        elif state.status == "stale":
            opening = "The amounts shown are from before the last attempt to settle, which failed:"
            days_of["stale", opening, *(now or state.problems)].append(state.day)
        elif state.problems:
            days_of[state.status, *(now or state.problems)].append(state.day)
        elif now and state.version:
            days_of["files changed", "The files as they are now would be refused:", *now].append(state.day)
        elif now:
            days_of["not settled", *now].append(state.day)
    return [Attention(state, days, paragraphs, files) for (state, *paragraphs), days in days_of.items()]


def _due(states: Sequence[DayState]) -> list[Attention]:
    """Lists the days that settling would mend, update or add."""
    items = []
    if damaged := [state for state in states if state.status == "damaged"]:
        problems = [problem for state in damaged for problem in state.problems]
        items.append(Attention("damaged", [state.day for state in damaged], problems, offers_settling=True))
    if stale := [state.day for state in states if state.status == "stale"]:
        why = "The last attempt to settle failed, so the amounts shown are from before it. The files would settle now."
        items.append(Attention("stale", stale, [why], offers_settling=True))
    if changed := [state.day for state in states if state.status in ("firm", "provisional")]:
        why = "The files have changed since the latest version, so the amounts shown may be out of date."
        items.append(Attention("files changed", changed, [why], offers_settling=True))
    if new := [state.day for state in states if not state.version]:
        items.append(
            Attention("ready", new, ["These days are in no total yet. Their files are complete."], offers_settling=True)
        )
    return items


def doubts_and_warnings(warnings: Mapping[date, Sequence[str]], cures: Sequence[Link] = ()) -> list[Attention]:
    """Gives one item for each doubt or warning, however many days have it."""
    items = []
    for group in group_warnings(warnings):
        if group.code and not group.accepted:
            items.append(Attention("provisional", group.days, [group.text], list(cures)))
        else:
            items.append(Attention("warning", group.days, [group.text]))
    return items


def _month_end(period: BillingPeriod, states: Sequence[DayState]) -> list[Attention]:
    """Lists the days that have changed since their month was closed, and the disputes that are still live."""
    store, items = app_state().store, []
    if close := latest_close(store, period.first):
        revised = [
            state.day for state in states if state.manifest and state.manifest.results != close.results.get(state.day)
        ]
        if revised:
            changes = Link("See the adjustments", url_for("changes.adjustments", month=close.month, since="close"))
            why = "The amounts have changed since the month was closed. Book the adjustments, and look for PJM's."
            items.append(Attention("adjusted", revised, [why], [changes]))
    for dispute in read_disputes(store):
        if dispute.state in LIVE_STATES and period.holds(dispute.period):
            link = Link(f"See dispute {dispute.number}", url_for("disputes.details", number=dispute.number))
            what = f"Dispute {dispute.number}, on {dispute.account}'s bill, is {dispute.state}."
            items.append(Attention("disputed", dispute.period.days(), [what], [link]))
    return items
