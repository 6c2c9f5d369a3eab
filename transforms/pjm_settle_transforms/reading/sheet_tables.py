"""Takes one sheet through the steps that make it rows of tables, and records how it was read."""

import numpy as np

from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading import layouts
from pjm_settle_transforms.reading.building import declared_tables, pjm_feeds
from pjm_settle_transforms.reading.building.declared_tables import Built
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.cells.loading import read_frame
from pjm_settle_transforms.reading.header.recognised import Heading
from pjm_settle_transforms.reading.nodes import node_names
from pjm_settle_transforms.reading.opening.sheets import Sheet
from pjm_settle_transforms.reading.outcome.contents import KnownNode, Part, ReadFile, Reading
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, FileSettings
from pjm_settle_transforms.reading.times import wide_rows
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.tables.declarations import MW_PLACES, Mark


def _known_nodes(frame: Frame) -> list[KnownNode]:
    rows = [(text, name, kind) for text, (name, kind) in frame.labels.items()]
    if frame.sheet.heading.layouts[0] is layouts.NODE_LIST:
        columns = [frame.cells(name) for name in layouts.NODE_LIST.needs]
        rows = list(zip(*([cells.values[code] for code in cells.codes] for cells in columns), strict=True))
    nodes = []
    for text, name, kind in rows:
        number = frame.decimal_mark.whole_number(text)
        if number is not None and (name or kind):
            nodes.append(KnownNode(number, name, node_names.is_a_zone(kind)))
        elif node_names.is_a_name(text):
            nodes.append(KnownNode(node_names.code_of(text), text, node_names.is_a_zone(kind)))
    return nodes


def _used_columns(frame: Frame) -> list[str]:
    heading = frame.sheet.heading
    used, many = [], []
    for name, place in sorted(heading.places.items(), key=lambda item: item[1]):
        cell = " ".join(heading.cells[place].split())
        if name.startswith(("period ", "series ")):
            many.append(cell)
        elif name in (*frame.unit_columns, *frame.price_unit_columns) and name != "quantity":
            used.append(f"{cell} as unit")
        elif name.startswith("kept"):
            used.append(f"{cell} to keep {some(heading.kept[name])}")
        elif name not in heading.ignored and (name != "date_of_time" or name not in frame):
            used.append(cell if squeeze(cell) == squeeze(name) else f"{cell} as {name}")
    if many:
        used.append(f"{many[0]} to {many[-1]}")
    return used + [f"{name} = {value}" for name, value in heading.entry.add]


def _ignored_columns(frame: Frame) -> list[str]:
    heading = frame.sheet.heading
    read = {*frame.unit_columns, *frame.price_unit_columns, *(name.replace("kept", "ignored") for name in heading.kept)}
    ignored = [cell for name, cell in heading.ignored.items() if name not in read]
    if "date_of_time" in frame and "date_of_time" in heading.places:
        ignored.append(heading.cells[heading.places["date_of_time"]])
    return [" ".join(cell.split())[:40] for cell in (*ignored, *heading.entry.ignore)]


def _time_zone(frame: Frame, heading: Heading) -> str:
    if not frame.step:
        return ""
    if any(name.endswith("_utc") for name in heading.places):
        return "UTC"
    return (heading.time_zone or "Eastern") if frame.has_local_times else "by its offsets"


def _part(built: Built, sheet: Sheet, settings: FileSettings) -> Part:
    frame, heading = built.frame, sheet.heading
    notes = [*sheet.notes, *frame.notes, *(["preferred"] if heading.entry.prefer else [])]
    zone, used, ignored = _time_zone(frame, heading), _used_columns(frame), _ignored_columns(frame)
    warnings = frame.warnings + [
        f"{sheet.source} has the columns of {other} too, but is read only as {heading.layouts[0].name}. Put those in "
        "a file of their own."
        for other in heading.also_fits
    ]
    inside = sheet.source[len(settings.name) + 1 :] or sheet.names[0]
    return Part(
        sheet.source,
        built.table,
        built.rows,
        Reading(built.read_as, frame.unit, frame.step, zone, used, ignored, notes, frame.unit_is_assumed),
        sheet.page,
        {mark: ". It also ".join(dict.fromkeys(notes)) for mark, notes in frame.mark_notes.items()},
        warnings,
        list(frame.named_nodes.values()),
        [entry.as_dict() for entry in settings.fitting(inside)],
    )


def _mark_outdated_entry(frame: Frame) -> None:
    """Marks every row if its entry would change its amounts, and was written for a file with other headings."""
    entry, heading = frame.sheet.heading.entry, frame.sheet.heading
    present = set(map(squeeze, heading.cells))
    absent = [old for old, _ in entry.rename if squeeze(old) not in present]
    # One entry may rename the headings of several layouts, so a column is lost only if nothing else has its new name.
    renamed = {new for old, new in entry.rename if old not in absent}
    lost = [old for old, new in entry.rename if old in absent and new not in renamed]
    lost += [old for old in entry.headings if squeeze(old) not in present and old not in lost]
    changes = [f"{key} = {value}" for key, value in entry.add if key in ("unit", "minutes")]
    changes += [f"time_zone = {entry.time_zone}"] if entry.time_zone else []
    changes += ["negate"] if entry.negate else []
    holds_values = any(layout.timed or MW_PLACES in layout.decimals.values() for layout in heading.layouts)
    if lost and changes and holds_values:
        note = (
            f"was read with {' and '.join(changes)} from its entry in {FILE_NAME}, but that entry was written for a "
            f"file with the heading {some([f'{old!r}' for old in lost])}, which this one lacks"
        )
        frame.assume(np.ones(len(frame), bool), Mark.CONTRADICTED, note.replace("'", '"'))


def read_sheet(sheet: Sheet, file: ReadFile, settings: FileSettings) -> None:
    """Adds the sheet's parts and nodes to `file`."""
    whole = read_frame(sheet)
    sheet, heading = whole.sheet, whole.sheet.heading
    _mark_outdated_entry(whole)
    file.nodes += _known_nodes(whole)
    if heading.layouts[0] is layouts.NODE_LIST:
        file.node_lists.append(sheet.source)
        return
    parts = []
    for layout in heading.layouts:
        frame = whole.copy()
        if heading.named.series:
            frame = wide_rows.one_row_a_series(frame)
        elif layout.holds_one_value(heading.present, heading.periods is not None):
            frame = wide_rows.one_row_a_value(frame, layout)
        builder = pjm_feeds.BUILDERS.get(layout.name, declared_tables.declared)
        parts += [_part(built, sheet, settings) for built in builder(frame, layout)]
    file.parts += parts
