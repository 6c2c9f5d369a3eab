"""Loads a sheet's blocks of text into one frame. `load_frame` lists the steps."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_transforms.basics.phrases import counted
from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.cells import dropped_rows, power_units, price_units
from pjm_settle_transforms.reading.cells.columns import NumberReader, TextColumn
from pjm_settle_transforms.reading.cells.decimal_mark import DecimalMark
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.cells.remarks import Remarks
from pjm_settle_transforms.reading.header.column_keys import ColumnKey
from pjm_settle_transforms.reading.header.recognised import NODE_LABELS, Header
from pjm_settle_transforms.reading.layouts import POINTS
from pjm_settle_transforms.reading.opening.sheets import Block, Sheet
from pjm_settle_transforms.reading.outcome.faults import LONGEST_QUOTE, FaultGroup, Faults
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.words.unit_words import is_a_unit, unit_in_heading
from pjm_settle_transforms.reading.words.zone_words import zone_in
from pjm_settle_transforms.tables.columns import TEXT
from pjm_settle_transforms.tables.declarations import MW_PLACES

# Above this many rows, it pays to give Arrow's freed memory back to the system.
_LARGE_ROWS = 1_000_000
_RAGGED = (
    "the row has more or fewer cells than the header. "
    "Give it one for each column, and put quotes around any value that holds a comma."
)


class NodeLabel(NamedTuple):
    """What a price file says of a node, beside its id."""

    name: str
    kind: str


def load_frame(sheet: Sheet) -> tuple[Frame, dict[str, NodeLabel]]:
    """Returns the sheet's rows of data, and for a price file, each node's label by the text of its id."""
    sheet = _with_units_row_in_header(sheet)
    frame, labels, rows_seen = _read_blocks(sheet)
    frame = dropped_rows.without_padding(frame)
    frame = dropped_rows.without_totals(frame)
    if rows_seen > len(frame):
        frame.remarks.note(f"{counted(rows_seen - len(frame), 'blank, header, total or footer row')} ignored")
    frame = dropped_rows.only_kept_rows(frame)
    frame = _with_added_texts(frame)
    frame = power_units.with_unit_columns_found(frame)
    frame = _with_decimal_mark_decided(frame)
    frame = _with_added_numbers(frame)
    frame = power_units.without_reactive_rows(frame)
    return price_units.in_declared_units(frame), labels


def _with_units_row_in_header(sheet: Sheet) -> Sheet:
    """If the first row under the header gives units, such as `kWh`, moves it out of the data and into the header."""
    block, header = next(sheet.blocks, None), sheet.header
    if block is None:
        return sheet
    if not len(block.row_numbers):
        return replace(sheet, blocks=chain([block], sheet.blocks))
    first = {column: cells[0].as_py().strip().strip("()[]") for column, cells in block.cells.items()}
    above_numbers = [text for column, text in first.items() if column in header.decimals and text]
    names = [column for column in first if isinstance(column, str)]
    dated = [name for name in names if name in header.time_columns or name.endswith(("_day", "_year", "_date"))]
    has_a_time = any(re.search("[1-9].*[1-9]", first[name]) for name in dated)
    # A dash stands for a column that has no unit.
    if above_numbers and all(is_a_unit(text) or text == "-" for text in above_numbers) and dated and not has_a_time:
        units = {column: text for column, text in first.items() if text and (is_a_unit(text) or zone_in(text))}
        notes = (*sheet.notes, "units in the row under the header")
        sheet = replace(sheet, header=replace(header, units_row=units), notes=notes)
        ragged = None if block.ragged is None else block.ragged[1:]
        block = Block({column: cells[1:] for column, cells in block.cells.items()}, block.row_numbers[1:], ragged)
    return replace(sheet, blocks=chain([block], sheet.blocks))


def _number_readers(sheet: Sheet) -> dict[ColumnKey, NumberReader]:
    """Makes a reader for each column of decimals. A column that may need converting is read with more decimals."""
    header, may_not_be_mw = sheet.header, power_units.may_have_other_units(sheet)
    readers = {}
    for column in (*header.places, *header.added):
        if column not in header.decimals:
            continue
        places = header.decimals[column]
        if header.unit_wanted(column) != "MW":
            spare = price_units.spare_places(header, column)
            readers[column] = NumberReader(places + spare, cut=spare > 0)
        elif column in (*POINTS, "avg_ecomax"):
            _require_offer_in_mw(header, header.name_of(column))
            readers[column] = NumberReader(places)
        elif may_not_be_mw:
            readers[column] = NumberReader(power_units.FINE_PLACES, cut=True)
        else:
            readers[column] = NumberReader(places)
    return readers


def _require_offer_in_mw(header: Header, name: str) -> None:
    if header.named.units.get(name) or unit_in_heading(header.own_words(name)) not in ("", "MW"):
        raise Unreadable(f"the column {header.quoted(name)} is not in MW, as an offer must be. Convert it to MW.")


def _new_labels(block: Block, known: Mapping[str, NodeLabel]) -> dict[str, NodeLabel]:
    """Reads the name and type of each node that is not `known` yet, from the node's first row in the block."""
    columns = [block.cells.get(name) for name in NODE_LABELS]
    if "pnode_id" not in block.cells or all(cells is None for cells in columns):
        return {}
    nodes = block.cells["pnode_id"]
    nodes = nodes if nodes.type == TEXT else nodes.dictionary_encode()
    ids = [text.strip() for text in nodes.dictionary.to_numpy(zero_copy_only=False)]
    if known.keys() >= set(ids):
        return {}
    codes, first_rows = np.unique(nodes.indices.to_numpy(), return_index=True)
    names, kinds = (
        TextColumn.constant("", len(codes)) if cells is None else TextColumn.of([cells.take(first_rows).cast(TEXT)])
        for cells in columns
    )
    labels: dict[str, NodeLabel] = {}
    for code, name, kind in zip(codes.tolist(), names.codes.tolist(), kinds.codes.tolist(), strict=True):
        if ids[code] not in known:
            labels.setdefault(ids[code], NodeLabel(names.values[name], kinds.values[kind]))
    return labels


def _read_blocks(sheet: Sheet) -> tuple[Frame, dict[str, NodeLabel], int]:
    """Parses every block. Returns the rows that are not empty, the nodes' labels, and how many rows there were."""
    header, readers = sheet.header, _number_readers(sheet)
    label_columns = NODE_LABELS if header.layouts[0].holds_lmps else ()
    pieces: dict[ColumnKey, list[pa.Array]] = {
        column: [] for column in header.places if column not in readers and column not in label_columns
    }
    labels: dict[str, NodeLabel] = {}
    row_numbers, ragged_rows = [np.empty(0, np.int32)], []
    rows_seen = rows_kept = 0
    # A row that holds several periods, nodes or fuels will become a row for each.
    most_rows = limits.ROWS // (len(header.periods.columns) if header.periods else len(header.named.series) or 1)
    for block in sheet.blocks:
        rows_seen += len(block.row_numbers)
        if rows_seen > most_rows:
            raise limits.over(f"{most_rows:,} rows")
        if label_columns:
            labels |= _new_labels(block, labels)
            block = replace(block, cells={key: cells for key, cells in block.cells.items() if key not in label_columns})
        block = dropped_rows.without_empty_rows(block)
        if not len(block.row_numbers):
            continue
        for column, cells in block.cells.items():
            if column in readers:
                readers[column].add(cells.dictionary_decode() if cells.type == TEXT else cells)
            else:
                pieces[column].append(cells if cells.type == TEXT else cells.dictionary_encode())
        if block.ragged is not None and len(at := np.flatnonzero(pc.binary_length(block.ragged).to_numpy())):
            found = pc.utf8_slice_codeunits(block.ragged.take(at), 0, LONGEST_QUOTE)
            ragged_rows.append(FaultGroup(at + rows_kept, _RAGGED, found))
        row_numbers.append(block.row_numbers)
        rows_kept += len(block.row_numbers)

    numbers = {column: readers[column].finish() for column in header.places if column in readers}
    # Each column's pieces are freed as it is joined, so that all the pieces and all the columns never coexist.
    texts = {column: TextColumn.of(pieces.pop(column)) for column in list(pieces)}
    if rows_kept > _LARGE_ROWS:
        pa.default_memory_pool().release_unused()
    remarks = Remarks(Faults(rows_kept, ragged_rows), np.zeros(rows_kept, np.int16))
    return Frame(sheet, np.concatenate(row_numbers), texts, numbers, remarks.faults.bad, remarks), labels, rows_seen


def _with_added_texts(frame: Frame) -> Frame:
    """Adds the columns of text that the entry's `add` gives."""
    for column, text in frame.header.added.items():
        if column not in frame.header.decimals:
            frame = frame.with_column(column, TextColumn.constant(text, len(frame)))
    return frame


def _with_added_numbers(frame: Frame) -> Frame:
    """Adds the columns of numbers that the entry's `add` gives. They have a decimal point, whatever the file has."""
    added = {column: text for column, text in frame.header.added.items() if column in frame.header.decimals}
    for column, text in added.items():
        reader = _number_readers(frame.sheet)[column]
        reader.add(pa.array([text]))
        frame = frame.with_column(column, reader.finish().as_plain().take(np.zeros(len(frame), np.intp)))
    return frame


def _with_decimal_mark_decided(frame: Frame) -> Frame:
    header = frame.header
    states_units = power_units.headings_state_units(header)
    is_in_mw = not (frame.unit_columns or states_units or power_units.units_in_name_or_title(frame.sheet) - {"MW"})
    in_mw = [column for key, column in frame.numbers.items() if is_in_mw and header.decimals[key] == MW_PLACES]
    mark = DecimalMark.of(list(frame.numbers.values()), frame.sheet.delimiter, in_mw)
    if mark.thousands:
        # This finishes the parsing, in place. Nothing outside this module has seen the values, and they may be large.
        for column in frame.numbers.values():
            column.values[column.states == mark.thousands] *= 1000
    if mark.comma:
        frame.remarks.note("decimal commas")
    return replace(frame, decimal_mark=mark)
