"""Drops the rows of a sheet that hold no data, and the rows that the user's entry does not keep."""

import numpy as np
import pyarrow.compute as pc

from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.reading.cells.columns import NumberColumn, TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_keys import ColumnKey, FilterColumn, IgnoredColumn
from pjm_settle_transforms.reading.header.recognised import HELP_WITH_TIME
from pjm_settle_transforms.reading.opening.sheets import Block
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import FILE_NAME
from pjm_settle_transforms.reading.words.cell_words import FOOTER, TOTAL
from pjm_settle_transforms.tables.columns import TEXT


def _holds_data(column: ColumnKey) -> bool:
    """Whether a cell in this column makes its row a row of data. A remark in an ignored column does not."""
    return not isinstance(column, IgnoredColumn | FilterColumn) and column not in HELP_WITH_TIME


def without_empty_rows(block: Block) -> Block:
    """Drops a block's empty rows before they are stored, so that a file of empty lines takes no memory."""
    empty = np.ones(len(block.row_numbers), bool)
    columns = [cells for column, cells in block.cells.items() if _holds_data(column)]
    # Coded columns come first, because their few distinct values quickly show that no row is empty.
    for cells in sorted(columns, key=lambda cells: cells.type != TEXT):
        lengths = pc.binary_length(cells.dictionary if cells.type == TEXT else cells).to_numpy()
        if lengths.all():
            return block
        empty &= (lengths == 0)[cells.indices.to_numpy()] if cells.type == TEXT else lengths == 0
    if block.ragged is not None:
        empty &= pc.binary_length(block.ragged).to_numpy() == 0
    kept = {column: cells.filter(~empty) for column, cells in block.cells.items()}
    return Block(kept, block.row_numbers[~empty], None if block.ragged is None else block.ragged.filter(~empty))


def without_padding(frame: Frame) -> Frame:
    """Drops the rows that are blank, say `End of Report`, or repeat the header where two files were joined."""
    blank, repeats_header = ~frame.ragged, np.ones(len(frame), bool)
    columns: dict[ColumnKey, TextColumn | NumberColumn] = {**frame.texts, **frame.numbers}
    for key, column in columns.items():
        if not _holds_data(key):
            continue
        texts = column if isinstance(column, TextColumn) else column.unparsed
        heading = frame.header.cells[frame.header.places[key]].strip()
        if texts:
            blank &= column.blank | texts.where(lambda text: "nd" in text.lower() and FOOTER.fullmatch(text))
            # In a column of numbers, a heading such as 1 or 0015 cannot be told from a value.
            if texts is column or not heading.isdigit():
                repeats_header &= texts.equals(heading) if heading in texts.values else False
        else:
            blank &= column.blank
            repeats_header &= heading.isdigit()
        if not blank.any() and not repeats_header.any():
            return frame
    return frame.only(~(blank | repeats_header))


def without_totals(frame: Frame) -> Frame:
    """Drops the rows that say `Total` in place of a time, a day or an id, and otherwise hold only numbers."""
    says_total = np.zeros(len(frame), bool)
    for cells in frame.texts.values():
        if "total" in "".join(cells.values).lower():
            says_total |= cells.where(TOTAL.fullmatch)
    if not says_total.any():
        return frame
    has_no_other_text = ~frame.ragged
    for column in filter(_holds_data, frame.texts):
        has_no_other_text &= frame.texts[column].where(lambda text: not text or TOTAL.fullmatch(text))
    return frame.only(~(says_total & has_no_other_text))


def only_kept_rows(frame: Frame) -> Frame:
    """Applies the entry's `keep`. A ragged row stays, because it may have lost the cell that would keep it."""
    header, keep = frame.header, np.ones(len(frame), bool)
    kept_by_others = {value.casefold() for value in header.entry.kept_by_others}
    for column, values in header.filters.items():
        cells = frame.texts[column]
        lower_case = cells.recode(str.casefold)
        fits = lower_case.is_in({value.casefold() for value in values})
        if not fits.any() and not lower_case.is_in(kept_by_others).all():
            heading = header.name_of(column)
            held = some([repr(text[:40]) for text in dict.fromkeys(cells.values) if text], 6)
            raise Unreadable(f"{FILE_NAME} keeps the rows whose {heading} is {values[0]!r}, and it has only {held}.")
        keep &= fits | frame.ragged
    if not keep.all():
        frame.remarks.note(f"{counted(int((~keep).sum()), 'row')} not kept")
    return frame.only(keep)
