"""The Settle pages: the form that starts a run, the run's progress, and each day's result."""

from flask import Blueprint, Response, abort, jsonify, request, url_for

from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.parts import addresses, rulebooks
from pjm_settle.workbench.parts.attention import Attention, doubts_ahead, doubts_and_warnings
from pjm_settle.workbench.parts.forms import FILES, acts_on
from pjm_settle.workbench.parts.standing import standing_of
from pjm_settle.workbench.parts.tables import Link, PageTable, TableColumn, render
from pjm_settle_engine.store.outcomes import Outcome, describe_refusals
from pjm_settle_transforms.basics.calendar import parse_day
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.rulebook import Rulebook

pages = Blueprint("settling", __name__)


@pages.get("/settle")
def form() -> Response:
    app = app_state()
    mark, reading = app.files_mark(), app.reading()
    days_in_files = reading.result.days if reading.result else []
    month = addresses.asked_month(addresses.months_of(days_in_files))
    standing = standing_of(month.days())
    (forecasts,) = standing.forecast_jobs
    due = [standing.forecasts[state.day] for state in standing.due]
    return render(
        "settle.html",
        month=month,
        months=addresses.months_of(days_in_files),
        reading=reading,
        days=[day for day in days_in_files if day in month],
        forecasts=forecasts,
        mark=mark,
        standing=standing,
        due=[forecast.day for forecast in due],
        doubts=doubts_ahead(due),
        refused=[forecast.day for forecast in forecasts.result or [] if forecast.problems],
        rulebooks=list(rulebooks.offered()),
        for_new_days=rulebooks.label_of(app.rules),
        in_use=rulebooks.rules_of(app.store.select(month.first, month.last)),
        last_run=app.last_run,
    )


@pages.post("/settle")
@acts_on(FILES, takes_scripts=True)
def start() -> Response:
    """Settles the form's list of days, or its range. With neither, it settles every day that has a position."""
    days = sorted({parse_day(text) for text in request.form.getlist("day")})
    if not days and (request.form.get("from") or request.form.get("to")):
        days = addresses.asked_period().days()
    number = app_state().settle(days, _chosen_rulebook())
    return addresses.go_to(url_for("settling.run", number=number))


def _chosen_rulebook() -> Rulebook | None:
    name, whole_market = request.form.get("rules"), "whole_market" in request.form
    if name:
        return rulebooks.chosen(name, [], whole_market)
    if whole_market:
        raise SettleError("Choose a rulebook too, to settle as a whole market.")
    return None


@pages.get("/settle/<int:number>")
def run(number: int) -> Response:
    job = app_state().runs.get(number) or abort(
        404, "The workbench has been restarted since that run. Its results are on the Month page."
    )
    job = job.snapshot()
    outcomes = job.result.outcomes if job.result else []
    columns = [
        TableColumn("Day", lambda outcome: outcome.day, link=lambda outcome: addresses.day(outcome.day)),
        TableColumn("State", lambda outcome: outcome.status, "state"),
        TableColumn("Version", _version),
    ]
    return render(
        "run.html",
        [PageTable("days", columns, outcomes)],
        job=job,
        outcomes=outcomes,
        months=addresses.months_of(outcome.day for outcome in outcomes),
        attention=attention_in(outcomes),
    )


def _version(outcome: Outcome) -> str:
    if outcome.manifest is None:
        return "none new"
    return f"{outcome.manifest.version}, {'new' if outcome.state == 'published' else 'unchanged'}"


def attention_in(outcomes: list[Outcome]) -> list[Attention]:
    """Lists a run's refusals, doubts and warnings."""
    files = [Link("Open Files", url_for("files.overview"))]
    items = [Attention("refused", [], [message], files) for message in describe_refusals(outcomes)]
    return items + doubts_and_warnings({outcome.day: outcome.warnings for outcome in outcomes})


@pages.get("/jobs/<int:number>")
def progress(number: int) -> Response:
    """Tells a waiting page how a job is doing. It answers as soon as the job ends, or else after a quarter second."""
    job = app_state().job(number)
    if job is None or job.ended.wait(0.25):
        return jsonify(running=False)
    return jsonify(running=True, progress=job.progress)
