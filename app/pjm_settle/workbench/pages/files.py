"""The Files pages: uploading files, how each file was read, and what each day still lacks."""

import re
from collections import defaultdict
from decimal import Decimal
from pathlib import Path
from typing import IO

from flask import Blueprint, Response, abort, request, url_for

from pjm_settle.analysis.checking import FileCheck
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.tasks import DayForecast, FolderReading
from pjm_settle.workbench.editing import inputs_folder
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.attention import Attention, doubts_and_warnings
from pjm_settle.workbench.parts.tables import Link, PageTable, TableColumn, render
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.reading.templates import TEMPLATES

pages = Blueprint("files", __name__)


@pages.get("/files")
def overview() -> Response:
    app = app_state()
    reading = app.reading()
    found = reading.result
    months = addresses.months_of(found.days if found else [])
    month = addresses.asked_month(months)
    can_check_days = found and found.days and found.check.has_positions and not found.check.problems
    forecasts = app.forecasts(month) if can_check_days else None
    return render(
        "files.html",
        [_files_table(found.check.files), _passed_over_table(found)] if found else [],
        reading=reading,
        undecided=[path.name for path in inputs_folder.files_in(app.inputs / inputs_folder.UNDECIDED)],
        troubles=_troubles(found) if found else [],
        days_month=month,
        months=months,
        forecasts=forecasts,
        days=_days(forecasts.result or []) if forecasts else [],
        templates=[name for name in TEMPLATES if name.endswith(".csv")],
    )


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
        TableColumn("Why", lambda passed: passed.why, "prose"),
    ]
    return PageTable("passed-over", columns, found.check.passed_over)


def _troubles(found: FolderReading) -> list[Attention]:
    """Lists what is wrong with the files, or missing from them, each with a link to its cure."""
    check, items = found.check, []
    for unread in check.unread:
        links = [
            Link("Say how to read it", url_for("layouts.form", file=unread.file)),
            Link("See the file", _file_address(unread.file)),
        ]
        items.append(Attention("not read", [], [without_entry(problem) for problem in unread.problems], links))
    of_one_file = {problem for unread in check.unread for problem in unread.problems}
    if check.files:
        items += [Attention("bad files", [], [problem]) for problem in check.problems if problem not in of_one_file]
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


def without_entry(problem: str) -> str:
    """Drops the entry for pjm-settle.toml that a reader's message may end with. The workbench has a form for that."""
    return re.sub(r"\n.*:\n\[\[files]]\n(?s:.*)", "", problem)


def unlisted_resources(found: FolderReading) -> list[str]:
    """Lists the resources that have MW in the files but no row in the resources table."""
    listed = {row["resource_id"] for row in found.resources}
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
            items.append(Attention("complete", days, [f"These days settle as {status}."], [settle]))
    return items


@pages.post("/files")
def upload() -> Response:
    app, added = app_state(), []
    for file in request.files.getlist("files"):
        try:
            if name := _receive(file.filename or "", file.stream):
                added.append(name)
        except SettleError as error:
            app.notify(str(error), "trouble")
    if added:
        app.notify(f"Added {counted(len(added), 'file')}: {some(added, 5)}.")
    return addresses.go_to(url_for("files.overview"))


def _receive(name: str, stream: IO[bytes]) -> str | None:
    """Saves an upload, and returns its name if it was added. A different file of the same name waits for `decide`.

    Data Miner gives every month's download the same name, so the second file may not be a correction of the first.
    """
    app = app_state()
    with inputs_folder.received(app.inputs, name, stream) as draft, inputs_folder.editing:
        if inputs_folder.is_same(draft, app.inputs / name):
            app.notify(f"{name} is here already, with the same content.")
        elif inputs_folder.free_name(app.inputs, name) != name:
            inputs_folder.put(app.inputs, f"{inputs_folder.UNDECIDED}/{name}", draft)
        else:
            inputs_folder.put(app.inputs, name, draft)
            return name
    return None


@pages.post("/files/decide")
def decide() -> Response:
    """Replaces the file of the same name with a waiting upload, keeps both, or discards the upload."""
    app, name, choice = app_state(), inputs_folder.require_safe_name(request.form["file"]), request.form["choice"]
    with inputs_folder.editing:
        waiting = inputs_folder.existing(app.inputs, f"{inputs_folder.UNDECIDED}/{name}")
        if choice == "replace":
            kept = inputs_folder.put(app.inputs, name, waiting)
            app.notify(f"Replaced {name}. The old file is kept as {kept}." if kept else f"Added {name}.")
        elif choice == "both":
            other = inputs_folder.free_name(app.inputs, name)
            inputs_folder.put(app.inputs, other, waiting)
            app.notify(f"Added the new file as {other}.")
        elif choice == "discard":
            waiting.unlink()
            app.notify(f"Left {name} as it was.")
        else:
            abort(400)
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
        reading=reading,
        file_parts=parts,
        table_title=table_title,
        problems=[without_entry(problem) for file in unread for problem in file.problems],
        passed_over=[passed for passed in (check.passed_over if check else []) if passed.file == name],
    )


@pages.post("/files/withdraw")
def withdraw() -> Response:
    app, name = app_state(), request.form["file"]
    app.notify(f"Took {name} out of the inputs. It is kept as {inputs_folder.withdraw(app.inputs, name)}.")
    return addresses.go_to(url_for("files.overview"))


@pages.post("/files/read-again")
def read_again() -> Response:
    app_state().read_again()
    return addresses.go_to(url_for("files.overview"))


@pages.get("/files/templates/<name>")
def template(name: str) -> Response:
    if name not in TEMPLATES:
        abort(404)
    kind = "text/csv" if Path(name).suffix == ".csv" else "text/plain"
    return Response(TEMPLATES[name], mimetype=kind, headers={"Content-Disposition": f"attachment; filename={name}"})
