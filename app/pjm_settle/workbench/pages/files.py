"""Files: dropping them in, how each was read, and what each day still lacks."""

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
    place = app_state()
    reading = place.reading()
    found = reading.result
    months = addresses.months_of(found.days if found else [])
    month = addresses.asked_month(months)
    can_check_days = found and found.days and found.check.has_positions and not found.check.problems
    forecasts = place.forecasts(month) if can_check_days else None
    return render(
        "files.html",
        [_files_table(found.check.files), _passed_over_table(found)] if found else [],
        reading=reading,
        undecided=[path.name for path in inputs_folder.files_in(place.inputs / inputs_folder.UNDECIDED)],
        troubles=_troubles(found) if found else [],
        days_month=month,
        months=months,
        forecasts=forecasts,
        days=_days(forecasts.result or []) if forecasts else [],
        templates=[name for name in TEMPLATES if name.endswith(".csv")],
    )


def _file_address(name: str) -> str:
    return url_for("files.one", file=name)


def _files_table(files: list[FileCheck]) -> PageTable:
    def mwh(file: FileCheck) -> int | None:
        return round(sum(sum(by_day.values()) for by_day in file.mwh.values())) if file.mwh else None

    headings = [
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
        headings.append(TableColumn("Bad rows", lambda file: file.bad_rows or None, "number"))
    return PageTable("files", headings, files, "No file has been read yet.")


def table_title(table: str) -> str:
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
    headings = [
        TableColumn("File", lambda one: one.source, "name", link=lambda one: _file_address(one.file)),
        TableColumn("Why", lambda one: one.why, "prose"),
    ]
    return PageTable("passed-over", headings, found.check.passed_over)


def _troubles(found: FolderReading) -> list[Attention]:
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
    """A message may end with an entry to paste into pjm-settle.toml. Here a form writes that."""
    return re.sub(r"\n.*:\n\[\[files]]\n(?s:.*)", "", problem)


def unlisted_resources(found: FolderReading) -> list[str]:
    listed = {row["resource_id"] for row in found.resources}
    named = {name for file in found.check.files if file.table in ("schedules", "meters") for name in file.mwh}
    return sorted(named - listed)


def _days(forecasts: list[DayForecast]) -> list[Attention]:
    """What each day lacks, then its doubts, and then the days that are complete."""
    refused = defaultdict(list)
    for verdict in forecasts:
        if verdict.problems:
            refused[tuple(verdict.problems)].append(verdict.day)
    items = [Attention("incomplete", days, list(problems)) for problems, days in refused.items()]
    items += doubts_and_warnings({verdict.day: verdict.warnings for verdict in forecasts})
    for status in ("provisional", "firm"):
        if days := [verdict.day for verdict in forecasts if verdict.status == status]:
            settle = Link("Go to Settle", url_for("settling.form", month=f"{days[0]:%Y-%m}"))
            items.append(Attention("complete", days, [f"These days settle as {status}."], [settle]))
    return items


@pages.post("/files")
def upload() -> Response:
    place, added = app_state(), []
    for file in request.files.getlist("files"):
        try:
            if name := _receive(file.filename or "", file.stream):
                added.append(name)
        except SettleError as error:
            place.notify(str(error), "trouble")
    if added:
        place.notify(f"Added {counted(len(added), 'file')}: {some(added, 5)}.")
    return addresses.go_to(url_for("files.overview"))


def _receive(name: str, stream: IO[bytes]) -> str | None:
    """The name, if it was new. Data Miner gives every month's download one name, so a second may be no correction."""
    place = app_state()
    with inputs_folder.received(place.inputs, name, stream) as draft, inputs_folder.editing:
        if inputs_folder.is_same(draft, place.inputs / name):
            place.notify(f"{name} is here already, with the same content.")
        elif inputs_folder.free_name(place.inputs, name) != name:
            inputs_folder.put(place.inputs, f"{inputs_folder.UNDECIDED}/{name}", draft)
        else:
            inputs_folder.put(place.inputs, name, draft)
            return name
    return None


@pages.post("/files/decide")
def decide() -> Response:
    place, name, choice = app_state(), inputs_folder.plain_name(request.form["file"]), request.form["choice"]
    with inputs_folder.editing:
        waiting = inputs_folder.existing(place.inputs, f"{inputs_folder.UNDECIDED}/{name}")
        if choice == "replace":
            kept = inputs_folder.put(place.inputs, name, waiting)
            place.notify(f"Replaced {name}. The old file is kept as {kept}." if kept else f"Added {name}.")
        elif choice == "both":
            other = inputs_folder.free_name(place.inputs, name)
            inputs_folder.put(place.inputs, other, waiting)
            place.notify(f"Added the new file as {other}.")
        elif choice == "discard":
            waiting.unlink()
            place.notify(f"Left {name} as it was.")
        else:
            abort(400)
    return addresses.go_to(url_for("files.overview"))


@pages.get("/files/file")
def one() -> Response:
    place, name = app_state(), request.args["file"]
    path = inputs_folder.existing(place.inputs, name)
    reading = place.reading()
    check = reading.result.check if reading.result else None
    parts = [file for file in check.files if file.file == name] if check else []
    energy = [
        (resource, table_title(part.table), day, mwh)
        for part in parts
        for resource, by_day in part.mwh.items()
        for day, mwh in by_day.items()
    ]
    headings = [
        TableColumn("Resource", lambda row: row[0], "name"),
        TableColumn("Of", lambda row: row[1]),
        TableColumn("Day", lambda row: row[2]),
        TableColumn("MWh", lambda row: round(Decimal(row[3]), 3), "number", shown=lambda row: f"{row[3]:,.3f}"),
    ]
    return render(
        "file.html",
        [PageTable("energy", headings, energy)],
        name=name,
        size=path.stat().st_size,
        reading=reading,
        file_parts=parts,
        table_title=table_title,
        problems=[
            without_entry(p) for one in (check.unread if check else []) if one.file == name for p in one.problems
        ],
        passed_over=[one for one in (check.passed_over if check else []) if one.file == name],
    )


@pages.post("/files/withdraw")
def withdraw() -> Response:
    place, name = app_state(), request.form["file"]
    place.notify(f"Took {name} out of the inputs. It is kept as {inputs_folder.withdraw(place.inputs, name)}.")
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
