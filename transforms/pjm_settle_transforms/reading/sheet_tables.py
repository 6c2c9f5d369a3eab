"""Takes one sheet through the stages that turn it into rows of input tables, and records how it was read."""

from collections.abc import Iterable, Iterator

from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading import layouts
from pjm_settle_transforms.reading.building import declared_tables, pjm_feeds
from pjm_settle_transforms.reading.building.declared_tables import Built
from pjm_settle_transforms.reading.building.description import describe_reading
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.cells.loading import load_frame
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.nodes import node_names
from pjm_settle_transforms.reading.opening.sheets import Sheet
from pjm_settle_transforms.reading.outcome.contents import KnownNode, Part, ReadFile
from pjm_settle_transforms.reading.outcome.problems import as_problem
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, FileSettings
from pjm_settle_transforms.reading.times import wide_rows
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.tables.declarations import MW_PLACES, Mark


def read_sheet(sheet: Sheet, settings: FileSettings) -> ReadFile:
    """Returns what one sheet gives: its parts and the nodes that it names, or else the problem that stopped it."""
    nodes: list[KnownNode] = []
    try:
        frame, labels = load_frame(sheet)
        _mark_outdated_entry(frame)
        if frame.header.layouts[0] is layouts.NODE_LIST:
            return ReadFile(sheet.source, nodes=_listed_nodes(frame), node_lists=[sheet.source])
        nodes = _known_nodes(frame, [(text, label.name, label.kind) for text, label in labels.items()])
        parts = [_as_part(built, settings) for layout in frame.header.layouts for built in _build(frame, layout)]
        return ReadFile(sheet.source, parts=parts, nodes=nodes)
    except BaseException as error:
        return ReadFile(sheet.source, problems=[as_problem(error, sheet.source)], nodes=nodes)


def _build(frame: Frame, layout: Layout) -> Iterator[Built]:
    frame = wide_rows.with_one_value_a_row(frame.fork(), layout)
    builder = pjm_feeds.BUILDERS.get(layout.name, declared_tables.build_declared_tables)
    return builder(frame, layout)


def _mark_outdated_entry(frame: Frame) -> None:
    """Marks every row if the file's entry changes its amounts, and was written for a file with other headings."""
    header, entry = frame.header, frame.header.entry
    present = set(map(squeeze, header.cells))
    absent = [old for old, _ in entry.rename if squeeze(old) not in present]
    # One entry may rename the headings of several layouts, so a column is lost only if nothing else has its new name.
    renamed = {new for old, new in entry.rename if old not in absent}
    lost = [old for old, new in entry.rename if old in absent and new not in renamed]
    lost += [old for old in entry.headings if squeeze(old) not in present and old not in lost]
    changes = [f"{key} = {value}" for key, value in entry.add if key in ("unit", "minutes")]
    changes += [f"time_zone = {entry.time_zone}"] if entry.time_zone else []
    changes += ["negate"] if entry.negate else []
    holds_values = any(layout.timed or MW_PLACES in layout.decimals.values() for layout in header.layouts)
    if lost and changes and holds_values:
        note = (
            f"was read with {' and '.join(changes)} from its entry in {FILE_NAME}, but that entry was written for a "
            f"file with the heading {some([f'{old!r}' for old in lost])}, which this one lacks"
        )
        frame.remarks.mark_all(Mark.CONTRADICTED, note.replace("'", '"'))


def _listed_nodes(frame: Frame) -> list[KnownNode]:
    """Reads PJM's list of nodes."""
    columns = [frame.cells(name) for name in layouts.NODE_LIST.needs]
    ids, names, kinds = ([cells.values[code] for code in cells.codes] for cells in columns)
    return _known_nodes(frame, zip(ids, names, kinds, strict=True))


def _known_nodes(frame: Frame, rows: Iterable[tuple[str, str, str]]) -> list[KnownNode]:
    """Makes a node from the text of each id, name and type. A name may stand in place of the id."""
    nodes = []
    for text, name, kind in rows:
        number = frame.decimal_mark.whole_number(text)
        if number is not None and (name or kind):
            nodes.append(KnownNode(number, name, node_names.is_a_zone(kind)))
        elif node_names.is_a_name(text):
            nodes.append(KnownNode(node_names.code_of(text), text, node_names.is_a_zone(kind)))
    return nodes


def _as_part(built: Built, settings: FileSettings) -> Part:
    sheet, header, remarks = built.frame.sheet, built.frame.header, built.frame.remarks
    warnings = remarks.warnings + [
        f"{sheet.source} has the columns of {other} too, but is read only as {header.layouts[0].name}. Put those "
        "columns in a file of their own."
        for other in header.other_layouts
    ]
    inside = sheet.source[len(settings.name) + 1 :] or sheet.names[0]
    return Part(
        sheet.source,
        built.table,
        built.rows,
        how=describe_reading(built),
        page=sheet.page,
        mark_notes={mark: ". It also ".join(dict.fromkeys(notes)) for mark, notes in remarks.mark_notes.items()},
        warnings=warnings,
        named_nodes=list(remarks.named_nodes.values()),
        entries=[entry.as_dict() for entry in settings.fitting(inside)],
    )
