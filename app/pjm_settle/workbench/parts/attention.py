"""Lists what needs the user's attention on some days, the gravest first, each with its cure and a link to the cure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from flask import url_for

from pjm_settle.analysis.file_changes import Effect
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.tasks import DayForecast
from pjm_settle.workbench.parts.standing import Standing, revised_since
from pjm_settle.workbench.parts.tables import Link
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.disputes import LIVE_STATES, read_disputes
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.store.outcomes import group_warnings
from pjm_settle_engine.store.states import DayState
from pjm_settle_transforms.basics.calendar import describe_days


@dataclass(frozen=True)
class Attention:
    """One item of the list. `state` is the word on its badge."""

    state: str
    days: list[date]
    paragraphs: list[str]
    links: list[Link] = field(default_factory=list)
    # True if settling these days is the cure. The item then has a button that settles them.
    offers_settling: bool = False


def needs_attention(period: BillingPeriod, standing: Standing) -> list[Attention]:
    """Lists the items for a period. Until the files have been checked, only the store is used."""
    states, due = standing.states, standing.due
    files = [Link("Open Files", url_for("files.overview", month=month_of(period.first)))]
    others = [state for state in states if state not in due]
    items = [Attention("bad files", [], [error], files) for error in standing.errors]
    items += _not_settling(others, standing, files)
    items += _due(due, standing.forecasts)
    warnings = {state.day: state.manifest.warnings for state in states if state.manifest}
    items += doubts_and_warnings(warnings, files)
    items += _month_end(period)
    unknown = [state for state in others if state.day not in standing.forecasts]
    if unsettled := [state.day for state in unknown if state.status == "not settled"]:
        cure = "These days are in no total here. Add their prices and quantities, and settle them."
        items.append(Attention("not settled", unsettled, [cure], files))
    return items


def _not_settling(states: Sequence[DayState], standing: Standing, files: list[Link]) -> list[Attention]:
    """Lists the days whose last attempt failed, or whose next would. Days with the same reasons share an item."""
    days_of = defaultdict(list)
    for state in states:
        now = standing.problems_now(state.day)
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


def _due(states: Sequence[DayState], forecasts: Mapping[date, DayForecast]) -> list[Attention]:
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
        items.append(
            Attention(
                "files changed", changed, [why, *doubts_ahead(forecasts[day] for day in changed)], offers_settling=True
            )
        )
    if new := [state.day for state in states if not state.version]:
        ahead = doubts_ahead(forecasts[day] for day in new) or ["Their files are complete."]
        items.append(Attention("ready", new, ["These days are in no total yet.", *ahead], offers_settling=True))
    return items


def doubts_ahead(forecasts: Iterable[DayForecast]) -> list[str]:
    """Says which of the days would be provisional if they were settled now, and why."""
    groups = group_warnings({forecast.day: forecast.warnings for forecast in forecasts})
    return [
        f"{describe_days(group.days)} would be provisional. {group.text}"
        for group in groups
        if group.code and not group.accepted
    ]


def as_attention(effects: Iterable[Effect]) -> list[Attention]:
    return [Attention(effect.kind, effect.days, effect.messages) for effect in effects]


def doubts_and_warnings(warnings: Mapping[date, Sequence[str]], cures: Sequence[Link] = ()) -> list[Attention]:
    """Gives one item for each doubt or warning, however many days have it."""
    items = []
    for group in group_warnings(warnings):
        if group.code and not group.accepted:
            accept = url_for("descriptions.before_accepting", code=group.code, first=group.days[0], last=group.days[-1])
            links = [*cures, Link("Accept this doubt", accept)]
            items.append(Attention("provisional", group.days, [group.text], links))
        else:
            items.append(Attention("warning", group.days, [group.text]))
    return items


def _month_end(period: BillingPeriod) -> list[Attention]:
    """Lists the days that have changed since their month was closed, and the disputes that are still live."""
    store, items = app_state().store, []
    close = latest_close(store, period.first)
    if close and (revised := [day for day in revised_since(store, close) if day in period]):
        changes = Link("See the adjustments", url_for("changes.adjustments", month=close.month, since="close"))
        why = "The amounts have changed since the month was closed. Book the adjustments, and look for PJM's."
        items.append(Attention("adjusted", revised, [why], [changes]))
    for dispute in read_disputes(store):
        if dispute.state in LIVE_STATES and period.holds(dispute.period):
            link = Link(f"See dispute {dispute.number}", url_for("disputes.details", number=dispute.number))
            what = f"Dispute {dispute.number}, on {dispute.account}'s bill, is {dispute.state}."
            items.append(Attention("disputed", dispute.period.days(), [what], [link]))
    return items
