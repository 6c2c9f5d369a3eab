"""The Resources pages: the list, and a form to add or change a resource, which finds nodes by name."""

import re
from itertools import islice

from flask import Blueprint, Response, jsonify, request, url_for

from pjm_settle.analysis.common.names import node_label
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.background.tasks import FolderReading
from pjm_settle.workbench.editing import resources_file
from pjm_settle.workbench.editing.resources_file import Cells, ReadRow
from pjm_settle.workbench.pages.files import unlisted_resources
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, render
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.nodes.node_names import NodeDirectory
from pjm_settle_transforms.reading.outcome.contents import KnownNode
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
        return url_for("resources.form", file=row["source_file"], row=row["source_row"], was=row["resource_id"])

    columns = [TableColumn("Resource", lambda row: row["resource_id"], "name", link=edit)]
    columns += [_column(column.name, names) for column in _COLUMNS[1:] if any(row[column.name] for row in rows)]
    if any((row["row_version"] or 1) > 1 for row in rows):
        columns.append(TableColumn("Version", lambda row: row["row_version"], "number"))
    columns.append(TableColumn("From", lambda row: f"{row['source_file']}:{row['source_row']}", "name", is_detail=True))
    return render(
        "resources.html",
        [PageTable("resources", columns, rows, "No resource is listed yet. Add one, or drop in a resources file.")],
        reading=reading,
        unlisted=unlisted_resources(found) if found else [],
    )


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
    for row in found.resources:
        if (row["source_file"], row["source_row"], row["resource_id"] or None) == wanted:
            return row
    raise SettleError(f"{wanted[0]} has changed since this page was opened. Choose the resource again, under Files.")


@pages.get("/resources/edit")
def form() -> Response:
    found = app_state().finished_reading()
    old = _row_being_changed(found)
    cells = {"resource_id": request.args.get("resource_id", "")}
    if old:
        cells = {column.name: str(old[column.name] or "") for column in _COLUMNS}
        cells |= {name: node_label(old[name], found.node_names) for name in RESOURCES.node_columns if old[name]}
    return _form(found, old, cells, None)


def _form(found: FolderReading, old: ReadRow | None, cells: Cells, trouble: str | None) -> Response:
    return render(
        "resource.html",
        old=old,
        cells=cells,
        trouble=trouble,
        columns=_COLUMNS,
        words=_WORDS,
        accounts=sorted({row["account"] for row in found.resources if row["account"]}),
        nodes=_nodes_like("", found.node_names),
    )


@pages.post("/resources/edit")
def save() -> Response:
    app, found = app_state(), app_state().finished_reading()
    old = _row_being_changed(found)
    typed = {column.name: request.form.get(column.name, "").strip() for column in _COLUMNS}
    try:
        if old and "remove" in request.form:
            name, kept = old["source_file"], resources_file.remove(app.inputs, old)
            done = f"Removed {old['resource_id']} from {name}."
        else:
            nodes = {name: _node_id(typed[name], found.node_names) for name in RESOURCES.node_columns}
            name, kept = resources_file.save(app.inputs, found.resources, typed | nodes, old)
            done = f"Saved {typed['resource_id']} in {name}."
    except SettleError as error:
        return _form(found, old, typed, str(error))
    app.notify(f"{done} The old file is kept as {kept}." if kept else done)
    return addresses.go_to(url_for("resources.overview"))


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
