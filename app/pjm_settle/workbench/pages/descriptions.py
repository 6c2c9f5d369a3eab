"""The Descriptions page: all that pjm-settle.toml says, with the forms that remove an entry and accept a doubt."""

from collections.abc import Mapping

from flask import Blueprint, Response, abort, request, url_for

from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.editing import inputs_folder
from pjm_settle.workbench.editing.settings_file import SettingsFile
from pjm_settle.workbench.editing.steps import Step
from pjm_settle.workbench.pages.files import confirmation
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.forms import FILES, acts_on, take_step
from pjm_settle.workbench.parts.tables import Link, PageTable, TableColumn, render
from pjm_settle_transforms.basics.acceptance import Acceptance
from pjm_settle_transforms.basics.calendar import parse_day
from pjm_settle_transforms.basics.doubts import DOUBTS, Doubt
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, FileEntry
from pjm_settle_transforms.reading.settings.toml_file import load_settings

pages = Blueprint("descriptions", __name__)


@pages.get("/files/descriptions")
def overview() -> Response:
    inputs = app_state().inputs
    settings = load_settings(inputs)
    return render(
        "descriptions.html",
        [_descriptions_table(settings.files), _accepted_table(_acceptances())],
        has_file=(inputs / FILE_NAME).exists(),
        file_name=FILE_NAME,
    )


def _acceptances() -> list[Acceptance]:
    accept = load_settings(app_state().inputs).accept
    return [Acceptance(entry) if isinstance(entry, str) else entry for entry in accept]


def _descriptions_table(entries: tuple[FileEntry, ...]) -> PageTable:
    names = inputs_folder.input_names(app_state().inputs)
    rows = [(number, entry, list(filter(entry.fits_file, names))) for number, entry in enumerate(entries, 1)]

    def actions(number: int, entry: FileEntry, files: list[str]) -> list[Link]:
        change = [Link("Change", url_for("layouts.form", file=name, entry=number)) for name in files[:1]]
        return [*change, Link("Remove", url_for(".remove", key="files", entry=number, was=entry.match))]

    columns = [
        TableColumn("Number", lambda row: row[0]),
        TableColumn("For files named", lambda row: row[1].match, "name"),
        TableColumn("Fits", lambda row: some(row[2]) or "no file", "name"),
        TableColumn("Says", lambda row: _in_words(row[1]), "prose"),
        TableColumn("To do", lambda row: actions(*row)),
    ]
    return PageTable("descriptions", columns, rows, "No file is described. Each is read as its own headings say.")


def _in_words(entry: FileEntry) -> list[str]:
    flags = {
        "Its MW change sign.": entry.negate,
        "Where files disagree, it is right.": entry.prefer,
        "It is skipped.": entry.skip,
        f"Its times are in {entry.time_zone}.": entry.time_zone,
    }
    return [
        *(f"{heading} is {column}." for heading, column in entry.rename),
        *(f"{heading} is ignored." for heading in entry.ignore),
        *(f"Every row's {column} is {value}." for column, value in entry.add),
        *(f"Only rows whose {heading} is {' or '.join(values)} are kept." for heading, values in entry.keep),
        *(words for words, is_set in flags.items() if is_set),
    ]


def _accepted_table(acceptances: list[Acceptance]) -> PageTable:
    columns = [
        TableColumn("Doubt", lambda row: row[1].code),
        TableColumn("Resource", lambda row: row[1].resource or "every one", "name"),
        TableColumn("First day", lambda row: row[1].first_day),
        TableColumn("Last day", lambda row: row[1].last_day),
        TableColumn("Reason", lambda row: row[1].reason, "prose"),
        TableColumn(
            "To do",
            lambda _: "Remove",
            link=lambda row: url_for(".remove", key="accept", entry=row[0], was=row[1].code),
        ),
    ]
    return PageTable("accepted", columns, list(enumerate(acceptances, 1)), "No doubt is accepted.")


def _removal(fields: Mapping[str, str]) -> tuple[str, Step]:
    """Plans the removal of the entry that the fields name, and says which entry that is."""
    settings, is_description = SettingsFile(app_state().inputs), fields["key"] == "files"
    names = [entry.match for entry in settings.descriptions] if is_description else [a.code for a in _acceptances()]
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    if numbered.get(fields["entry"]) != fields["was"]:
        raise SettleError("The entries have changed since that page was shown. Choose again, under Descriptions.")
    (settings.remove if is_description else settings.stop_accepting)(int(fields["entry"]) - 1)
    what = f"the description for {fields['was']}" if is_description else f"the acceptance of {fields['was']}"
    return what, Step(f"Removed {what}", {FILE_NAME: settings.content()})


@pages.get("/files/descriptions/remove")
def before_removing() -> Response:
    mark, (what, step) = app_state().files_mark(), _removal(request.args)
    fields = {name: request.args[name] for name in ("key", "entry", "was")}
    return confirmation(step, mark, f"Remove {what}", ["History can put it back."], "Remove it", fields)


@pages.post("/files/descriptions/remove")
@acts_on(FILES)
def remove() -> Response:
    take_step(_removal(request.form)[1])
    return addresses.go_to(url_for(".overview"))


def _asked_doubt() -> Doubt:
    return DOUBTS.get(request.values["code"]) or abort(404, "There is no such doubt.")


@pages.get("/files/accept")
def before_accepting() -> Response:
    return render("accept.html", doubt=_asked_doubt(), mark=app_state().files_mark())


@pages.post("/files/accept")
@acts_on(FILES)
def accept() -> Response:
    code, settings = _asked_doubt().code, SettingsFile(app_state().inputs)
    first, last, resource, reason = (
        request.form.get(name, "").strip() for name in ("first", "last", "resource", "reason")
    )
    first_day, last_day = (parse_day(text) if text else None for text in (first, last))
    settings.accept(Acceptance(code, resource, first_day, last_day, reason))
    take_step(
        Step(f"Accepted the doubt {code}", {FILE_NAME: settings.content()}), "Settle its days again to record that."
    )
    return addresses.go_to(url_for("month.month", month=f"{last_day:%Y-%m}" if last_day else None))
