"""The form on which the user says how to read a file. It previews the result, and saves it to pjm-settle.toml."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from flask import Blueprint, Response, request, url_for
from werkzeug.datastructures import MultiDict

from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.editing import file_steps, inputs_folder
from pjm_settle.workbench.editing.settings_file import SettingsFile
from pjm_settle.workbench.editing.steps import Step
from pjm_settle.workbench.pages.files import table_title
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.entry_forms import IGNORE, MOST_HEADINGS, entry_in, fields_of
from pjm_settle.workbench.parts.forms import FILES, acts_on, take_step
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, render
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.layouts import rename_targets
from pjm_settle_transforms.reading.previews import Preview, entries_written_for, preview
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, TO_FILL, FileEntry
from pjm_settle_transforms.reading.settings.toml_file import file_entry
from pjm_settle_transforms.reading.words.unit_words import UNITS

pages = Blueprint("layouts", __name__)

# The form offers these columns first, in plain words. The other columns follow under their own names, by layout.
_USUAL_COLUMNS = {
    "datetime_beginning_ept": "Time at which the row starts",
    "datetime_ending_ept": "Time at which the row ends",
    "operating_day": "Day",
    "hour_ending": "Hour ending",
    "resource_id": "Resource",
    "meter_id": "Meter, of several",
    "meter_mw": "Meter reading",
    "injection_mw": "Meter channel: given to the grid",
    "withdrawal_mw": "Meter channel: taken from the grid",
    "telemetry_mw": "Telemetry",
    "reconciled_mw": "Final load, as reconciled",
    "da_mw": "Day-ahead schedule",
    "unit": "Unit",
    "pnode_id": "Node",
    "total_lmp_da": "Day-ahead LMP",
    "total_lmp_rt": "Real-time LMP",
}


@pages.get("/files/layout")
def form() -> Response:
    app, name = app_state(), request.args["file"]
    path = inputs_folder.existing(app.inputs, name)
    mark, saved = app.files_mark(), SettingsFile(app.inputs).descriptions
    fitting = [n for n, other in enumerate(saved) if other.fits_file(name)]
    offers = {other.match: other for other in entries_written_for(path, name, saved) if not other.fits_file(name)}
    number, entry = _being_changed(request.args, saved, fitting[-1] if fitting else None), None
    names = inputs_folder.input_names(app.inputs)
    if "match" in request.args:
        entry = entry_in(request.args)
    elif like := offers.get(request.args.get("like", "")):
        entry = replace(file_steps.for_file(like, name), prefer=None).as_dict()
        # A description that has lost its own file moves to this one.
        number = number if any(map(like.fits_file, names)) else saved.index(like)
    elif number is not None:
        entry = saved[number].as_dict()
    found = _preview(name, entry, saved, number)
    if entry is None:
        entry = {"match": name} | (found.suggested or {})
        if found.suggested:
            found = _preview(name, entry, saved, number)
    # An entry that skips the file gives no rows to show, so the rows are read without the entry.
    raw = preview(path, name) if entry.get("skip") else found
    readings = found.readings
    energy = [
        (resource, table_title(reading.table), mwh) for reading in readings for resource, mwh in reading.mwh.items()
    ]
    columns = [
        TableColumn("Resource", lambda row: row[0], "name"),
        TableColumn("Of", lambda row: row[1]),
        TableColumn("MWh in the file", lambda row: round(Decimal(row[2]), 3), "number", shown=lambda r: f"{r[2]:,.3f}"),
    ]
    targets = {layout: [n for n in names if n not in _USUAL_COLUMNS] for layout, names in rename_targets().items()}
    return render(
        "layout.html",
        [PageTable("energy", columns, energy)],
        name=name,
        mark=mark,
        number="new" if number is None else number + 1,
        shared_with=[]
        if number is None
        else [other for other in names if other != name and saved[number].fits_file(other)],
        also_applying={n + 1: saved[n].match for n in fitting if n != number},
        offers=[] if "like" in request.args else list(offers),
        raw=raw,
        **fields_of(entry),
        problems=found.problems,
        readings=readings,
        table_title=table_title,
        usual_columns=[("", "As its heading says"), (IGNORE, "Ignore it"), *_USUAL_COLUMNS.items()],
        other_columns=targets,
        known_columns={IGNORE, *_USUAL_COLUMNS, *(column for names in targets.values() for column in names)},
        units=[(unit, unit) for unit in UNITS],
    )


def _being_changed(fields: MultiDict[str, str], saved: list[FileEntry], otherwise: int | None) -> int | None:
    """Finds the place of the description that the field `entry` numbers. The word "new" gives None."""
    if "entry" not in fields:
        return otherwise
    if fields["entry"] == "new":
        return None
    number = fields.get("entry", 0, type=int)
    if not 1 <= number <= len(saved):
        raise SettleError("That description has been removed. Choose another, under Descriptions.")
    return number - 1


@pages.post("/files/layout")
@acts_on(FILES, takes_scripts=True)
def save() -> Response:
    app, name, entry = app_state(), request.form["file"], entry_in(request.form)
    settings = SettingsFile(app.inputs)
    saved = settings.descriptions
    same_pattern = [n for n, other in enumerate(saved) if other.match == entry["match"]]
    number = _being_changed(request.form, saved, same_pattern[-1] if same_pattern else None)
    found = _preview(name, entry, saved, number)
    is_skipped = entry.get("skip") and file_entry(entry).fits_file(name)
    # The entry is good if any row can be read. Bad rows are the file's own fault, and the Files page lists them.
    if not is_skipped and not any(reading.rows > reading.bad_rows for reading in found.readings):
        app.notify("Nothing was saved, because the file cannot be read that way yet.", "trouble")
        return addresses.go_to(url_for("layouts.form", **request.form.to_dict(flat=False)))  # type: ignore[arg-type]
    described = file_entry(entry)
    if described.changes_values or described.describes_columns:
        # The entry records the file's headings, so that it is offered for another file that has them, and is not
        # silently applied to a different file that is later saved under this name.
        entry["headings"] = [heading for heading in found.headings if heading][:MOST_HEADINGS]
    remarks = []
    if number is None:
        settings.describe(entry)
    else:
        settings.change(number, entry)
        names = inputs_folder.input_names(app.inputs)
        if lost := [other for other in names if saved[number].fits_file(other) and not described.fits_file(other)]:
            remarks.append(f"The description no longer applies to {some(lost, 5)}.")
    take_step(Step(f"Saved how to read {entry['match']}", {FILE_NAME: settings.content()}), *remarks)
    return addresses.go_to(url_for("files.overview"))


def _preview(name: str, entry: dict[str, Any] | None, saved: list[FileEntry], number: int | None) -> Preview:
    """Reads the file as a run would, with `entry` in the place `number` among the saved descriptions, or after them.

    If the entry cannot be used, the preview has no rows and says why.
    """
    earlier, later = (saved, []) if number is None else (saved[:number], saved[number + 1 :])
    path = inputs_folder.existing(app_state().inputs, name)
    try:
        if entry is None or file_entry(entry).fits_file(name):
            return _with_a_unit(preview(path, name, entry, earlier, later))
        problem = f"The pattern {entry['match']} does not fit {name}. Use its name, with * for what varies."
    except SettleError as error:
        is_unfilled = TO_FILL in str(entry)
        problem = "The file leaves some of the choices above open. Fill them in." if is_unfilled else str(error)
    return replace(preview(path, name), problems=[problem], readings=[])


def _with_a_unit(found: Preview) -> Preview:
    """Refuses a preview whose unit was only assumed. Choosing "Meter reading" for a column does not give its unit."""
    if not any(reading.how.unit_is_assumed for reading in found.readings):
        return found
    problem = "The file does not say whether its numbers are MW, kW, MWh or kWh. Choose the unit above."
    return replace(found, problems=[problem], readings=[])
