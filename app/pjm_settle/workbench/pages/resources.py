"""The Resources pages: the list, and a form to add or change a resource, which finds nodes by name."""

import re
from collections import defaultdict
from datetime import date
from itertools import islice

from flask import Blueprint, Response, jsonify, request, url_for

from pjm_settle.analysis.common.names import node_label
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.tasks import FolderReading
from pjm_settle.workbench.editing import resources_file
from pjm_settle.workbench.editing.resources_file import Cells, ReadRow
from pjm_settle.workbench.pages.files import unlisted_resources
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.forms import FILES, acts_on, take_step
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, render
from pjm_settle_transforms.basics.calendar import parse_day
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.nodes.node_names import NodeDirectory
from pjm_settle_transforms.reading.outcome.contents import KnownNode
from pjm_settle_transforms.tables.declarations import Column
from pjm_settle_transforms.tables.portfolio_tables import RESOURCES

pages = Blueprint("resources", __name__)

_COLUMNS = [column for column in RESOURCES.columns if column.name != "version"]
_NODES_SUGGESTED = 20
# Each column's label and hint on the form. A column that is not listed here is labelled with its name.
_WORDS = {
    "resource_id": ("Resource", "As your schedules and meter files name it."),
    "account": ("Account", "Whose bill it is on."),
    "kind": ("Kind", ""),
    "pnode_id": ("Node", "Type part of its name, or its id."),
    "load_area": ("Load area", "Only for a load that is metered by hrl_load_metered."),
    "first_day": ("First day", "Empty for no limit."),
    "last_day": ("Last day", "Empty for no limit."),
    "version": ("Version", "Of two rows for one day, the higher version counts."),
    "zone": ("Zone", "For rates and loss factors, such as COMED."),
    "region": ("Region", "For uplift rates."),
    "sink_pnode_id": ("Sink node", "Only for a wheel or an up-to-congestion trade."),
    "includes_losses": ("Its meter includes transmission losses", ""),
    "pool_scheduled": ("PJM schedules it, so it can earn day-ahead uplift", ""),
}


@pages.get("/resources")
def overview() -> Response:
    reading = app_state().reading()
    found = reading.result
    rows, names = (found.resources, found.node_names) if found else ([], {})

    def edit(row: ReadRow) -> str:
        return url_for("resources.form", file=row["source_file"], row=row["source_row"], was=row["resource_id"] or None)

    namesakes = defaultdict(list)
    for row in rows:
        namesakes[row["resource_id"]].append(row)

    columns = [TableColumn("Resource", lambda row: row["resource_id"], "name", link=edit)]
    columns += [_column(column.name, names) for column in _COLUMNS[1:] if any(row[column.name] for row in rows)]
    if any((row["row_version"] or 1) > 1 for row in rows):
        columns.append(TableColumn("Version", lambda row: row["row_version"], "number"))
        columns.append(TableColumn("In force", lambda row: _in_force(row, namesakes[row["resource_id"]]), "name"))
    columns.append(TableColumn("From", lambda row: f"{row['source_file']}:{row['source_row']}", "name", is_detail=True))
    return render(
        "resources.html",
        [PageTable("resources", columns, rows, "No resource is listed yet. Add one, or drop in a resources file.")],
        reading=reading,
        unlisted=unlisted_resources(found) if found else [],
        unread=[(row, edit(row)) for row in found.unread_resources] if found else [],
    )


def _in_force(row: ReadRow, rows: list[ReadRow]) -> str:
    terms = [
        f"{'' if first == date.min else f'from {first}'} {'' if last == date.max else f'to {last}'}".strip() or "always"
        for first, last in resources_file.terms_in_force(row, rows)
    ]
    return ", and ".join(terms) or "never: a higher version replaces it"


def _column(name: str, node_names: dict[int, str]) -> TableColumn:
    column = RESOURCES.column(name)
    title = name.replace("_", " ").capitalize() if column.kind == "flag" or name not in _WORDS else _WORDS[name][0]
    if column.kind == "node":
        return TableColumn(
            title, lambda row: row[name] and node_label(row[name], node_names), is_detail=column.optional
        )
    if column.kind == "choice":
        return TableColumn(title, lambda row: row[name] and row[name].replace("_", " "), is_detail=True)
    return TableColumn(
        title, lambda row: row[name], "name" if column.is_required else "text", is_detail=not column.is_required
    )


def _row_being_changed(found: FolderReading) -> ReadRow | None:
    """Finds the row that the address names, or None for a new resource. A row that has moved is an error."""
    if "file" not in request.args:
        return None
    wanted = (request.args["file"], request.args.get("row", type=int), request.args.get("was"))
    for row in (*found.resources, *found.unread_resources):
        if (row["source_file"], row["source_row"], row["resource_id"] or None) == wanted:
            return row
    raise SettleError(f"{wanted[0]} has changed since this page was opened. Choose the resource again, under Files.")


@pages.get("/resources/edit")
def form() -> Response:
    mark, found = app_state().files_mark(), app_state().finished_reading()
    old = _row_being_changed(found)
    cells, trouble = {"resource_id": request.args.get("resource_id", "")}, None
    if old and "typed" in old:
        cells, trouble = _as_typed(old["typed"], found)
    elif old:
        cells = {column.name: str(old[column.name] or "") for column in _COLUMNS}
        cells |= {name: node_label(old[name], found.node_names) for name in RESOURCES.node_columns if old[name]}
    return _form(found, mark, old, cells, trouble)


def _as_typed(typed: Cells, found: FolderReading) -> tuple[Cells, str]:
    """Fills the form from a row that could not be read, and says what is wrong with the row."""
    trouble = "A run could not read this row. Check each field, and save it."
    try:
        resources_file.check(_with_node_ids(typed, found))
    except SettleError as error:
        trouble = str(error)
    return typed, trouble


def _form(found: FolderReading, mark: str, old: ReadRow | None, cells: Cells, trouble: str | None) -> Response:
    return render(
        "resource.html",
        mark=mark,
        old=old,
        cells=cells,
        trouble=trouble,
        columns=_columns_for(old),
        words=_WORDS,
        accounts=sorted({row["account"] for row in found.resources if row["account"]}),
        nodes=_nodes_like("", found.node_names),
    )


def _columns_for(old: ReadRow | None) -> list[Column]:
    """The form leaves the version to the workbench, unless it is in a bad row, where it may be what is wrong."""
    return list(RESOURCES.columns) if old and "version" in old.get("typed", {}) else _COLUMNS


@pages.post("/resources/edit")
@acts_on(FILES, takes_scripts=True)
def save() -> Response:
    app = app_state()
    mark, found = app.files_mark(), app.finished_reading()
    old, new = _row_being_changed(found), None
    typed = {column.name: request.form.get(column.name, "").strip() for column in _columns_for(old)}
    since = request.form.get("since", "").strip()
    try:
        if old and "remove" in request.form:
            step = resources_file.removing(app.inputs, old)
        else:
            given = _with_node_ids(typed, found)
            step = resources_file.saving(app.inputs, found.resources, given, old, parse_day(since) if since else None)
            new = resources_file.check(given)
    except SettleError as error:
        return _form(found, mark, old, typed | {"since": since}, str(error))
    take_step(step, *(resources_file.uncovered(found.resources, old, new) if old and "typed" not in old else []))
    return addresses.go_to(url_for("resources.overview"))


def _with_node_ids(typed: Cells, found: FolderReading) -> Cells:
    return typed | {name: _node_id(typed.get(name, ""), found.node_names) for name in RESOURCES.node_columns}


def _node_id(typed: str, names: dict[int, str]) -> str:
    """Finds a node's id from what was typed: an id, one of the suggestions, or a whole name in any case."""
    if as_offered := re.fullmatch(r"(\d*)( \(.*\))?", typed, re.ASCII):
        return as_offered[1]
    fitting = NodeDirectory(KnownNode(node, name, is_zone=False) for node, name in names.items()).ids_of(typed)
    if len(fitting) == 1:
        return str(fitting[0])
    if like := _nodes_like(typed, names):
        raise SettleError(f"{typed!r} does not name one node. Choose among {some(like, 6)}.")
    raise SettleError(f"No price file names a node {typed!r}. Drop in its prices first, or give its id.")


def _nodes_like(typed: str, names: dict[int, str]) -> list[str]:
    labels = (node_label(node, names) if name else str(node) for node, name in sorted(names.items()))
    return list(islice((label for label in labels if typed.casefold() in label.casefold()), _NODES_SUGGESTED))


@pages.get("/nodes")
def nodes() -> Response:
    """Suggests nodes as the user types, for static/workbench.js."""
    found = app_state().reading().result
    return jsonify(_nodes_like(request.args.get("q", "").strip(), found.node_names if found else {}))
