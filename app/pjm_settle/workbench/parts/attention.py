"""What needs attention on some days, the gravest first, each with its cure and a way to it."""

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
    state: str
    days: list[date]
    paragraphs: list[str]
    links: list[Link] = field(default_factory=list)
    # Settling these days is the cure.
    offers_settling: bool = False


def needs_attention(period: BillingPeriod, states: Sequence[DayState], job: Job[list[DayForecast]]) -> list[Attention]:
    """`job` says what the files would give now. Until it has ended, only the store speaks."""
    forecasts = {verdict.day: verdict for verdict in job.result or []}
    files = [Link("Open Files", url_for("files.overview", month=month_of(period.first)))]
    due = [state for state in states if state.day in forecasts and forecasts[state.day].is_due(state)]
    others = [state for state in states if state not in due]
    items = [Attention("bad files", [], [job.error], files)] if job.error else []
    items += _not_settling(others, forecasts, files)
    items += _due(due)
    items += doubts_and_warnings({s.day: s.manifest.warnings for s in states if s.manifest}, files)
    items += _month_end(period, states)
    if unsettled := [s.day for s in others if s.status == "not settled" and s.day not in forecasts]:
        cure = "In no total here. Add each day's prices and quantities, and settle it."
        items.append(Attention("not settled", unsettled, [cure], files))
    return items


def _not_settling(states: Sequence[DayState], forecasts: dict[date, DayForecast], files: list[Link]) -> list[Attention]:
    """Days whose last attempt failed, or whose next one would. Those with the same reasons share an item."""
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
        items.append(Attention("ready", new, ["In no total here yet. The files are complete."], offers_settling=True))
    return items


def doubts_and_warnings(warnings: Mapping[date, Sequence[str]], cures: Sequence[Link] = ()) -> list[Attention]:
    """One item for each doubt, however many days have it."""
    items = []
    for group in group_warnings(warnings):
        if group.code and not group.accepted:
            items.append(Attention("provisional", group.days, [group.text], list(cures)))
        else:
            items.append(Attention("warning", group.days, [group.text]))
    return items


def _month_end(period: BillingPeriod, states: Sequence[DayState]) -> list[Attention]:
    store, items = app_state().store, []
    if close := latest_close(store, period.first):
        revised = [s.day for s in states if s.manifest and s.manifest.results != close.results.get(s.day)]
        if revised:
            changes = Link("See the adjustments", url_for("changes.adjustments", month=close.month, since="close"))
            why = "The amounts have changed since the month was closed. Book the adjustments, and look for PJM's."
            items.append(Attention("adjusted", revised, [why], [changes]))
    for dispute in read_disputes(store):
        if dispute.state in LIVE_STATES and period.holds(dispute.period):
            link = Link(f"See dispute {dispute.number}", url_for("disputes.one", number=dispute.number))
            what = f"Dispute {dispute.number}, on {dispute.account}'s bill, is {dispute.state}."
            items.append(Attention("disputed", dispute.period.days(), [what], [link]))
    return items
