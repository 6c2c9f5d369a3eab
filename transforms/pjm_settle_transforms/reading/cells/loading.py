"""Reads a sheet's blocks into one frame, without the rows that hold no data or are not to be kept."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.cells import power_units, price_units
from pjm_settle_transforms.reading.cells.columns import Coded, NumberReader, Numbers
from pjm_settle_transforms.reading.cells.decimal_mark import DecimalMark
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.recognised import LABELS
from pjm_settle_transforms.reading.layouts import POINTS
from pjm_settle_transforms.reading.opening.sheets import Block, Sheet
from pjm_settle_transforms.reading.outcome.faults import Faults
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import FILE_NAME
from pjm_settle_transforms.reading.words.cell_words import FOOTER, TOTAL
from pjm_settle_transforms.reading.words.unit_words import is_a_unit, unit_in_heading
from pjm_settle_transforms.reading.words.zone_words import zone_in
from pjm_settle_transforms.tables.columns import TEXT
from pjm_settle_transforms.tables.declarations import MW_PLACES

_LARGE_ROWS = 1_000_000
_RAGGED = (
    "the row has more or fewer cells than the header. "
    "Give it one for each column, and put quotes around any value that holds a comma."
)


def _holds_data(name: str) -> bool:
    """A row with something only in an ignored column is an empty row."""
    return not name.startswith(("ignored", "kept")) and name not in ("date_of_time", "repeated_hour")


def _without_empty_rows(block: Block) -> Block:
    """Drops them early, so that a file of empty lines takes no memory."""
    empty = np.ones(len(block.rows), bool)
    columns = [cells for name, cells in block.cells.items() if _holds_data(name)]
    for cells in sorted(columns, key=lambda cells: cells.type != TEXT):
        lengths = pc.binary_length(cells.dictionary if cells.type == TEXT else cells).to_numpy()
        if lengths.all():
            return block
        empty &= (lengths == 0)[cells.indices.to_numpy()] if cells.type == TEXT else lengths == 0
    if block.ragged is not None:
        empty &= pc.binary_length(block.ragged).to_numpy() == 0
    cells = {name: cells.filter(~empty) for name, cells in block.cells.items()}
    return Block(cells, block.rows[~empty], None if block.ragged is None else block.ragged.filter(~empty))


def _padding(frame: Frame) -> np.ndarray | None:
    """The rows that are blank, or `End of Report`, or the header again where files were joined."""
    heading = frame.sheet.heading
    blank, repeated = ~frame.ragged, np.ones(len(frame), bool)
    columns: dict[str, Coded | Numbers] = {**frame.coded, **frame.numeric}
    for name, column in columns.items():
        if not _holds_data(name):
            continue
        texts, header = (
            column if isinstance(column, Coded) else column.texts,
            heading.cells[heading.places[name]].strip(),
        )
        if texts:
            blank &= column.blank | texts.where(lambda value: "nd" in value.lower() and FOOTER.fullmatch(value))
            # A heading such as 1 or 0015 is a number like any other.
            if texts is column or not header.isdigit():
                repeated &= texts.where(header.__eq__) if header in texts.values else False
        else:
            blank &= column.blank
            repeated &= header.isdigit()
        if not blank.any() and not repeated.any():
            return None
    return blank | repeated


def _totals(frame: Frame) -> np.ndarray:
    """The rows that say `Total` where others have a time, a day or an id, and have nothing else but numbers."""
    says_total, is_bare = np.zeros(len(frame), bool), ~frame.ragged
    for cells in frame.coded.values():
        if "total" in "".join(cells.values).lower():
            says_total |= cells.where(TOTAL.fullmatch)
    if says_total.any():
        for name in filter(_holds_data, frame.coded):
            is_bare &= frame.coded[name].where(lambda text: not text or TOTAL.fullmatch(text))
    return says_total & is_bare


def _kept(frame: Frame) -> Frame:
    """A ragged row may have lost the cell that would keep it."""
    heading, keep = frame.sheet.heading, np.ones(len(frame), bool)
    for name, values in heading.kept.items():
        cells, wanted = frame.coded[name], {value.casefold() for value in values}
        fits = cells.recode(str.casefold).where(wanted.__contains__)
        others = {value.casefold() for value in heading.entry.kept_by_others}
        if not fits.any() and not cells.recode(str.casefold).where(others.__contains__).all():
            column = heading.cells[heading.places[name]].strip()
            held = some([repr(text[:40]) for text in dict.fromkeys(cells.values) if text], 6)
            raise Unreadable(f"{FILE_NAME} keeps the rows whose {column} is {values[0]!r}, and it has only {held}.")
        keep &= fits | frame.ragged
    if not keep.all():
        frame.note(f"{counted(int((~keep).sum()), 'row')} not kept")
    return frame.only(keep)


def _take_labels(block: Block, labels: dict[str, tuple[str, str]]) -> None:
    """A node's name and type are read from its first row."""
    columns = [block.cells.pop(name, None) for name in LABELS]
    if "pnode_id" in block.cells and any(column is not None for column in columns):
        nodes = block.cells["pnode_id"]
        nodes = nodes if nodes.type == TEXT else nodes.dictionary_encode()
        ids = [text.strip() for text in nodes.dictionary.to_numpy(zero_copy_only=False)]
        if labels.keys() >= set(ids):
            return
        codes, rows = np.unique(nodes.indices.to_numpy(), return_index=True)
        names, kinds = (
            Coded.constant("", len(rows)) if cells is None else Coded.of([cells.take(rows).cast(TEXT)])
            for cells in columns
        )
        for code, name, kind in zip(codes.tolist(), names.codes.tolist(), kinds.codes.tolist(), strict=True):
            labels.setdefault(ids[code], (names.values[name], kinds.values[kind]))


def _below_units_row(sheet: Sheet) -> Sheet:
    """Takes a row of units from under the header, and adds what it says to the heading."""
    block, heading = next(sheet.blocks, None), sheet.heading
    if block is None or not len(block.rows):
        return replace(sheet, blocks=chain([block] if block else [], sheet.blocks))
    first = {name: cells[0].as_py().strip().strip("()[]") for name, cells in block.cells.items()}
    above_numbers = [text for name, text in first.items() if name in heading.decimals and text]
    dated = [name for name in first if name in heading.time_columns or name.endswith(("_day", "_year", "_date"))]
    has_a_time = any(re.search("[1-9].*[1-9]", first[name]) for name in dated)
    # A dash stands for a column that has no unit.
    if above_numbers and all(is_a_unit(text) or text == "-" for text in above_numbers) and dated and not has_a_time:
        said = {name: text for name, text in first.items() if text and (is_a_unit(text) or zone_in(text))}
        heading = replace(heading, units_row=said)
        ragged = None if block.ragged is None else block.ragged[1:]
        block = Block({name: cells[1:] for name, cells in block.cells.items()}, block.rows[1:], ragged)
        sheet.notes.append("units in the row under the header")
    return replace(sheet, heading=heading, blocks=chain([block], sheet.blocks))


def _number_readers(sheet: Sheet) -> dict[str, NumberReader]:
    heading, may_differ = sheet.heading, power_units.may_have_other_units(sheet)
    readers = {}
    for name in heading.decimals.keys() & {*heading.places, *heading.added}:
        places = heading.decimals[name]
        if heading.unit_wanted(name) != "MW":
            spare = price_units.spare_places(heading, name)
            readers[name] = NumberReader(places + spare, cut=spare > 0)
        elif name not in (*POINTS, "avg_ecomax"):
            readers[name] = NumberReader(power_units.FINE_PLACES, cut=True) if may_differ else NumberReader(places)
        elif heading.named.units.get(name) or unit_in_heading(heading.own_words(name)) not in ("", "MW"):
            raise Unreadable(f"the column {heading.quoted(name)} is not in MW, as an offer must be. Convert it to MW.")
        else:
            readers[name] = NumberReader(places)
    return readers


def _decide_decimal_mark(frame: Frame) -> None:
    numeric, is_stated = frame.numeric, power_units.headings_state_units(frame.sheet.heading)
    is_in_mw = not (frame.unit_columns or is_stated or power_units.units_told_by(frame.sheet) - {"MW"})
    in_mw = [column for name, column in numeric.items() if is_in_mw and frame.sheet.heading.decimals[name] == MW_PLACES]
    frame.decimal_mark = mark = DecimalMark.of(list(numeric.values()), frame.sheet.delimiter, in_mw)
    if mark.thousands:
        for column in numeric.values():
            column.values[column.states == mark.thousands] *= 1000
    if mark.comma:
        frame.note("decimal commas")


def read_frame(sheet: Sheet) -> Frame:
    sheet = _below_units_row(sheet)
    heading, readers = sheet.heading, _number_readers(sheet)
    are_labels = LABELS if heading.layouts[0].name.startswith("LMPs") else ()
    coded: dict[str, list[pa.Array]] = {name: [] for name in heading.places if name not in (*readers, *are_labels)}
    labels: dict[str, tuple[str, str]] = {}
    rows, ragged, count, seen = [np.empty(0, np.int32)], [], 0, 0
    # A row of periods, or of nodes, counts as one for each.
    most = limits.ROWS // (len(heading.periods.columns) if heading.periods else len(heading.named.series) or 1)
    for block in sheet.blocks:
        seen += len(block.rows)
        if seen > most:
            raise limits.over(f"{most:,} rows")
        if are_labels:
            _take_labels(block, labels)
        block = _without_empty_rows(block)
        if not len(block.rows):
            continue
        for name, cells in block.cells.items():
            if name in readers:
                readers[name].add(cells.dictionary_decode() if cells.type == TEXT else cells)
            else:
                coded[name].append(cells if cells.type == TEXT else cells.dictionary_encode())
        if block.ragged is not None:
            at = np.flatnonzero(pc.binary_length(block.ragged).to_numpy())
            ragged.append((at + count, _RAGGED, pc.utf8_slice_codeunits(block.ragged.take(at), 0, 80)))
        rows.append(block.rows)
        count += len(block.rows)
    numeric = {name: readers[name].finish() for name in heading.places if name in readers}
    # One column at a time, so that all the pieces and all the columns are never in memory together.
    texts = {name: Coded.of(coded.pop(name)) for name in list(coded)}
    if count > _LARGE_ROWS:
        pa.default_memory_pool().release_unused()
    faults = Faults(count, [piece for piece in ragged if len(piece[0])])
    frame = Frame(sheet, np.concatenate(rows), texts, numeric, faults, faults.bad, np.zeros(count, np.int16), labels)
    if (padding := _padding(frame)) is not None:
        frame = frame.only(~padding)
    if (totals := _totals(frame)).any():
        frame = frame.only(~totals)
    if seen > len(frame):
        frame.note(f"{counted(seen - len(frame), 'blank, header, total or footer row')} ignored")
    frame = _kept(frame)

    frame.coded |= {
        name: Coded.constant(text, len(frame)) for name, text in heading.added.items() if name not in readers
    }
    frame.unit_columns = power_units.unit_columns(frame) if MW_PLACES in heading.decimals.values() else []
    _decide_decimal_mark(frame)
    for name in heading.added.keys() & readers.keys():
        # What pjm-settle.toml adds has a decimal point, whatever the file has.
        readers[name].add(pa.array([heading.added[name]]))
        frame.numeric[name] = readers[name].finish().as_plain().take(np.zeros(len(frame), np.intp))
    return price_units.in_declared_units(power_units.without_reactive_rows(frame))
