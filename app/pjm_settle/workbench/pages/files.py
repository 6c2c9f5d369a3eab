"""The Files pages: uploading files, how each file was read, and what each day still lacks."""

from collections import defaultdict
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path

from flask import Blueprint, Response, abort, request, url_for

from pjm_settle.analysis.checking import FileCheck
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.tasks import DayForecast, FolderReading
from pjm_settle.workbench.editing import file_steps, inputs_folder, steps
from pjm_settle.workbench.editing.steps import Step
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.attention import Attention, as_attention, doubts_and_warnings
from pjm_settle.workbench.parts.forms import FILES, acts_on, take_step
from pjm_settle.workbench.parts.standing import standing_of
from pjm_settle.workbench.parts.tables import Link, PageTable, TableColumn, render
from pjm_settle.workbench.parts.wording import in_page_words
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.settings.entries import FILE_NAME
from pjm_settle_transforms.reading.templates import TEMPLATES

pages = Blueprint("files", __name__)


@pages.get("/files")
def overview() -> Response:
    app = app_state()
    mark, reading = app.files_mark(), app.reading()
    waiting = [path.name for path in inputs_folder.files_in(app.inputs / inputs_folder.UNDECIDED)]
    found = reading.result
    months = addresses.months_of(found.days if found else [])
    month = addresses.asked_month(months)
    can_check_days = found and found.days and found.check.has_positions and not found.check.problems
    days_standing = standing_of(month.days()) if can_check_days else None
    forecasts = days_standing.forecast_jobs[0] if days_standing else None
    return render(
        "files.html",
        [_files_table(found.check.files), _passed_over_table(found)] if found else [],
        reading=reading,
        mark=mark,
        # The uploads are decided one at a time, because each choice changes what the next would do.
        undecided=waiting,
        choices=app.effects(_real_choices(waiting[0])) if waiting else None,
        as_attention=as_attention,
        troubles=_troubles(found) if found else [],
        days_month=month,
        months=months,
        days_standing=days_standing,
        forecasts=forecasts,
        days=_days(forecasts.result or []) if forecasts else [],
        templates=[name for name in TEMPLATES if name.endswith(".csv")],
    )


def _real_choices(name: str) -> dict[str, Step]:
    """Leaves out discarding the upload, which does nothing to the inputs."""
    return {key: step for key, step in file_steps.choices_for(app_state().inputs, name).items() if key != "discard"}


def _file_address(name: str) -> str:
    return url_for("files.details", file=name)


def _files_table(files: list[FileCheck]) -> PageTable:
    def mwh(file: FileCheck) -> int | None:
        return round(sum(sum(by_day.values()) for by_day in file.mwh.values())) if file.mwh else None

    columns = [
        TableColumn("File", lambda file: file.source, "name", link=lambda file: _file_address(file.file)),
        TableColumn("Gives", lambda file: table_title(file.table), "name"),
        TableColumn("Unit", lambda file: file.how.unit, is_detail=True),
        TableColumn("Step", lambda file: file.how.step, "name", is_detail=True),
        TableColumn("Time zone", lambda file: file.how.time_zone, "name", is_detail=True),
        TableColumn("Days", lambda file: describe_days(file.days, most=2), "name"),
        TableColumn("Rows", lambda file: file.rows, "number", is_detail=True),
        TableColumn("MWh", mwh, "number"),
    ]
    if any(file.bad_rows for file in files):
        columns.append(TableColumn("Bad rows", lambda file: file.bad_rows or None, "number"))
    return PageTable("files", columns, files, "No file has been read yet.")


def table_title(table: str) -> str:
    """Makes a title from an input table's name: `da_lmps` becomes "Day-ahead LMPs"."""
    spelt = {
        "da": "day-ahead",
        "rt": "real-time",
        "lmps": "LMPs",
        "ftr": "FTR",
        "ftrs": "FTRs",
        "mw": "MW",
        "ucap": "UCAP",
    }
    title = " ".join(spelt.get(word, word) for word in table.split("_"))
    return title[0].upper() + title[1:]


def _passed_over_table(found: FolderReading) -> PageTable:
    columns = [
        TableColumn("File", lambda passed: passed.source, "name", link=lambda passed: _file_address(passed.file)),
        TableColumn("Why", lambda passed: in_page_words(passed.why), "prose"),
    ]
    return PageTable("passed-over", columns, found.check.passed_over)


def _troubles(found: FolderReading) -> list[Attention]:
    """Lists what is wrong with the files, or missing from them, each with a link to its cure."""
    check, items = found.check, []
    resources = Link("Mend it under Resources", url_for("resources.overview"))
    descriptions = [Link("Open Descriptions", url_for("descriptions.overview"))]
    for unread in check.unread:
        links = [Link("See the file", _file_address(unread.file))]
        if any(row["source_file"] == unread.file for row in found.unread_resources):
            links.insert(0, resources)
        elif unread.file != FILE_NAME:
            links.insert(0, Link("Say how to read it", url_for("layouts.form", file=unread.file)))
        items.append(Attention("not read", [], unread.problems, links))
    for name, pattern in found.lookalikes.items():
        what = f"{name} has no description, and has the headings that the description for {pattern} was written for."
        use = Link("Read it the same way", url_for("layouts.form", file=name, like=pattern))
        items.append(Attention("same headings", [], [what], [use]))
    of_one_file = {problem for unread in check.unread for problem in unread.problems}
    if check.files:
        items += [
            Attention("bad files", [], [problem], descriptions if problem.startswith(FILE_NAME) else [])
            for problem in check.problems
            if problem not in of_one_file
        ]
    for file in check.files:
        if file.faults:
            items.append(Attention("bad rows", [], file.faults, [Link("See the file", _file_address(file.file))]))
    if unlisted := unlisted_resources(found):
        what = f"The files have MW for {some(unlisted, 5)}. Say whose each is, and at which node."
        add = Link(f"Add {unlisted[0][:30]}", url_for("resources.form", resource_id=unlisted[0]))
        items.append(Attention("not listed", [], [what], [add]))
    elif check.files:
        items += [Attention("next", [], [step]) for step in check.next_steps]
    return items + [Attention("warning", [], [warning]) for warning in check.warnings]


def unlisted_resources(found: FolderReading) -> list[str]:
    """Lists the resources that have MW in the files but no row in the resources table."""
    listed = {row["resource_id"] for row in (*found.resources, *found.unread_resources)}
    named = {name for file in found.check.files for name in file.resources}
    return sorted(named - listed)


def _days(forecasts: list[DayForecast]) -> list[Attention]:
    """Lists what each refused day lacks, then the days' doubts, and then the days that are ready to settle."""
    refused = defaultdict(list)
    for forecast in forecasts:
        if forecast.problems:
            refused[tuple(forecast.problems)].append(forecast.day)
    items = [Attention("incomplete", days, list(problems)) for problems, days in refused.items()]
    items += doubts_and_warnings({forecast.day: forecast.warnings for forecast in forecasts})
    for status in ("provisional", "firm"):
        if days := [forecast.day for forecast in forecasts if forecast.status == status]:
            settle = Link("Go to Settle", url_for("settling.form", month=f"{days[0]:%Y-%m}"))
            items.append(
                Attention(
                    "complete" if status == "firm" else "ready", days, [f"These days settle as {status}."], [settle]
                )
            )
    return items


@pages.post("/files")
@acts_on(takes_scripts=True)
def upload() -> Response:
    app, drafts = app_state(), {}
    with ExitStack() as stack:
        for file in request.files.getlist("files"):
            try:
                draft = stack.enter_context(inputs_folder.received(app.inputs, file.filename or "", file.stream))
                if draft.name in drafts:
                    _hold_back(draft)
                elif inputs_folder.is_same(draft, app.inputs / draft.name):
                    app.notify(f"{draft.name} is here already, with the same content.")
                elif inputs_folder.free_name(app.inputs, draft.name) != draft.name:
                    _hold_back(draft)
                else:
                    drafts[draft.name] = draft
            except SettleError as error:
                app.notify(str(error), "trouble")
        if drafts:
            take_step(file_steps.adding(app.inputs, drafts))
    return addresses.go_to(url_for("files.overview"))


def _hold_back(draft: Path) -> None:
    """Leaves an upload for `decide`, because another file has its name.

    Data Miner gives every month's download the same name, so the second file may not be a correction of the first.
    """
    inputs, name = app_state().inputs, f"{inputs_folder.UNDECIDED}/{draft.name}"
    if not (inputs / name).exists():
        inputs_folder.put(inputs, name, draft)
    elif not inputs_folder.is_same(draft, inputs / name):
        take_step(Step(f"Replaced the {draft.name} that was waiting for your choice", {name: draft}))


@pages.post("/files/decide")
@acts_on(FILES, takes_scripts=True)
def decide() -> Response:
    """Replaces the file of the same name with a waiting upload, keeps both, or discards the upload."""
    choices = file_steps.choices_for(app_state().inputs, inputs_folder.require_safe_name(request.form["file"]))
    take_step(choices.get(request.form["choice"]) or abort(400))
    return addresses.go_to(url_for("files.overview"))


@pages.get("/files/file")
def details() -> Response:
    app, name = app_state(), request.args["file"]
    path = inputs_folder.existing(app.inputs, name)
    reading = app.reading()
    check = reading.result.check if reading.result else None
    parts = [file for file in check.files if file.file == name] if check else []
    unread = [file for file in check.unread if file.file == name] if check else []
    energy = [
        (resource, table_title(part.table), day, mwh)
        for part in parts
        for resource, by_day in part.mwh.items()
        for day, mwh in by_day.items()
    ]
    columns = [
        TableColumn("Resource", lambda row: row[0], "name"),
        TableColumn("Of", lambda row: row[1]),
        TableColumn("Day", lambda row: row[2]),
        TableColumn("MWh", lambda row: round(Decimal(row[3]), 3), "number", shown=lambda row: f"{row[3]:,.3f}"),
    ]
    return render(
        "file.html",
        [PageTable("energy", columns, energy)],
        name=name,
        size=path.stat().st_size,
        can_be_described=inputs_folder.can_be_described(name),
        earlier=[step for step in steps.history(app.inputs) if name in step.kept],
        reading=reading,
        file_parts=parts,
        table_title=table_title,
        problems=[problem for file in unread for problem in file.problems],
        passed_over=[passed for passed in (check.passed_over if check else []) if passed.file == name],
    )


@pages.get("/files/withdraw")
def before_withdrawing() -> Response:
    app, name = app_state(), request.args["file"]
    mark, step = app.files_mark(), file_steps.taking_out(app.inputs, name)
    remark = "A copy is kept, and History can put it back." + (
        " Its description goes with it." if step.settings else ""
    )
    return confirmation(step, mark, f"Take out {name}", [remark], "Take it out", {"file": name})


@pages.post("/files/withdraw")
@acts_on(FILES, takes_scripts=True)
def withdraw() -> Response:
    take_step(file_steps.taking_out(app_state().inputs, request.form["file"]))
    return addresses.go_to(url_for("files.overview"))


def confirmation(
    step: Step, mark: str, title: str, remarks: list[str], button: str, fields: dict[str, str]
) -> Response:
    """Shows what a step would do, above the form that takes it. `mark` is of the files that the step was planned on."""
    job = app_state().effects({"step": step})
    effects = job.result["step"] if job.result else []
    return render(
        "step.html",
        title=title,
        remarks=remarks,
        job=job,
        effects=as_attention(effects),
        does_harm=any(effect.is_harm for effect in effects),
        button=button,
        fields=fields,
        mark=mark,
    )


@pages.post("/files/read-again")
@acts_on(takes_scripts=True)
def read_again() -> Response:
    app_state().read_again()
    return addresses.go_to(url_for("files.overview"))


@pages.get("/files/templates/<name>")
def template(name: str) -> Response:
    if name not in TEMPLATES:
        abort(404)
    kind = "text/csv" if Path(name).suffix == ".csv" else "text/plain"
    return Response(TEMPLATES[name], mimetype=kind, headers={"Content-Disposition": f"attachment; filename={name}"})
