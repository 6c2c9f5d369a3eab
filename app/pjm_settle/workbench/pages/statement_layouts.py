"""The form on which the user says how to read a statement, such as a settlement report with PJM's own headings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, request, url_for

from pjm_settle.analysis.reconcile.statements import own_line_labels
from pjm_settle.basics.family_display import item_title
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.editing import file_steps, inputs_folder
from pjm_settle.workbench.editing.settings_file import SettingsFile
from pjm_settle.workbench.editing.steps import Step
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.entry_forms import IGNORE, MOST_HEADINGS, entry_in, fields_of
from pjm_settle.workbench.parts.forms import Basis, acts_on, take_step
from pjm_settle.workbench.parts.statements import hash_of, keep_what_is_known
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, render
from pjm_settle_transforms.families import LINE_ITEMS
from pjm_settle_transforms.reading.previews import StatementPreview, entries_written_for, preview_statement
from pjm_settle_transforms.reading.settings.entries import FILE_NAME

pages = Blueprint("statement_layouts", __name__)

_SETTINGS = f"{inputs_folder.STATEMENTS}/{FILE_NAME}"
_SUMS_SHOWN = 20
_COLUMNS = {
    "": "As its heading says",
    IGNORE: "Ignore it",
    "datetime_beginning_ept": "Time at which the row starts",
    "datetime_ending_ept": "Time at which the row ends",
    "datetime_beginning_utc": "Time at which the row starts, in UTC",
    "datetime_ending_utc": "Time at which the row ends, in UTC",
    "operating_day": "Day",
    "hour_ending": "Hour ending",
    "month": "Month",
    "account": "Account",
    "position_id": "Position",
    "line_item": "Line item, or PJM's number",
    "amount": "Amount, $",
    "mwh": "MWh",
    "mw": "MW",
    "price": "Price, $/MWh",
}


def _mark() -> str:
    return f"{hash_of(request.values['file'])} {hash_of(_SETTINGS)}"


def _settings() -> SettingsFile:
    return SettingsFile(app_state().inputs / inputs_folder.STATEMENTS)


def _place_of_entry(settings: SettingsFile, path: Path) -> int | None:
    """Finds the description that the form changes: the last that fits the file."""
    return max((n for n, entry in enumerate(settings.descriptions) if entry.fits_file(path.name)), default=None)


def _preview(path: Path, entry: dict[str, Any] | None) -> StatementPreview:
    return preview_statement(path, entry, own_line_labels(app_state().store))


def _first_entry(path: Path) -> dict[str, Any]:
    """Gives the file's saved description, or else one that was written for the same headings, or else a suggestion."""
    settings = _settings()
    if (place := _place_of_entry(settings, path)) is not None:
        return settings.descriptions[place].as_dict()
    if alike := entries_written_for(path, path.name, settings.descriptions):
        return replace(file_steps.for_file(alike[-1], path.name), headings=()).as_dict()
    return {"match": path.name} | (_preview(path, None).suggested or {})


@pages.get("/reconcile/layout")
def form() -> Response:
    name = request.args["file"]
    mark, path = _mark(), inputs_folder.existing(app_state().inputs, name)
    entry = entry_in(request.args) if "match" in request.args else _first_entry(path)
    found = _preview(path, entry)
    columns = [
        TableColumn("For", lambda row: row.day or f"{row.month:%Y-%m}"),
        TableColumn("Account", lambda row: row.account, "name"),
        TableColumn("Position", lambda row: row.position_id, "name"),
        TableColumn("Line item", lambda row: item_title(row.line_item), "name"),
        TableColumn("Rows", lambda row: row.detail.row_count if row.detail else 1, "number", is_detail=True),
        TableColumn("Minutes in each", lambda row: row.detail and row.detail.minutes, "number", is_detail=True),
        TableColumn("Amount", lambda row: row.amount, "exact money"),
    ]
    return render(
        "statement_layout.html",
        [PageTable("sums", columns, found.billed[:_SUMS_SHOWN], "The file gives no amounts.")],
        name=name,
        mark=mark,
        raw=found,
        usual_columns=list(_COLUMNS.items()),
        line_items=[(name, item.title) for name, item in LINE_ITEMS.items()],
        **fields_of(entry),
    )


@pages.post("/reconcile/layout")
@acts_on(Basis("The statement, or its description, has changed", _mark))
def save() -> Response:
    app, name, entry = app_state(), request.form["file"], entry_in(request.form)
    path = inputs_folder.existing(app.inputs, name)
    found = _preview(path, entry)
    if not found.billed:
        app.notify("Nothing was saved, because the file cannot be read that way yet.", "trouble")
        return addresses.go_to(url_for(".form", **request.form.to_dict(flat=False)))  # type: ignore[arg-type]
    entry["headings"] = [heading for heading in found.headings if heading][:MOST_HEADINGS]
    settings = _settings()
    if (place := _place_of_entry(settings, path)) is None:
        settings.describe(entry)
    else:
        settings.change(place, entry)
    (app.inputs / inputs_folder.STATEMENTS).mkdir(exist_ok=True)
    take_step(Step(f"Saved how to read the statement {entry['match']}", {_SETTINGS: settings.content()}))
    keep_what_is_known([name])
    return addresses.go_to(url_for("reconciling.overview", statement=name))
