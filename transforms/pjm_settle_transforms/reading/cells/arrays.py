"""Turns a frame's columns into the typed Arrow arrays of an input table, and the arrays into the table.

A cell that cannot be read becomes null, and its row gets a fault. A column that the frame lacks counts as blank.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pyarrow as pa

from pjm_settle_kernels import decimals
from pjm_settle_transforms.input_rows import SCHEMAS
from pjm_settle_transforms.reading.cells.columns import TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.nodes import node_names
from pjm_settle_transforms.reading.outcome.contents import NamedNode
from pjm_settle_transforms.reading.words.cell_words import NO_VALUE, YES_OR_NO
from pjm_settle_transforms.tables.declarations import Mark

_PERCENTAGE = re.compile(r"(\d{1,3}(?:[.,]\d{1,20})?)\s*%")
# NA is left out, because it may well be an id.
_NULL_WORDS = NO_VALUE - {"na"}
# The last two are what `opening.workbooks` puts under a merged cell, and in a formula that has no result.
_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#MERGED", "=a f")


def nullable(values: np.ndarray, null: np.ndarray) -> pa.Array:
    """Makes an Arrow array that is null where `null` is true."""
    return pa.array(values, mask=null if null.any() else None)


def with_null_words_blanked(frame: Frame, name: str) -> Frame:
    """Makes `NaN`, `null` and the like blank in an optional column of text."""
    cells = frame.texts.get(name)
    if cells is None or not any(text.lower() in _NULL_WORDS for text in cells.values):
        return frame
    return frame.with_column(name, cells.recode(lambda text: "" if text.lower() in _NULL_WORDS else text))


def with_percentages_read(frame: Frame, name: str) -> Frame:
    """Turns 93% into 0.93 in a column of shares. Excel saves a share in CSV as it shows it."""
    column = frame.numbers.get(name)
    if column is None or column.unparsed is None:
        return frame
    matches = [_PERCENTAGE.fullmatch(text) for text in column.unparsed.values]
    scaled = [Decimal(match[1].replace(",", ".") if match else 0).scaleb(column.places - 2) for match in matches]
    shares = column.unparsed.per_row([int(share.to_integral_value(ROUND_HALF_UP)) for share in scaled], np.int64)
    is_percentage = column.unparsed.per_row([bool(match) for match in matches], bool)
    values = np.where(is_percentage, shares, column.values)
    states = np.where(is_percentage, np.uint8(decimals.PLAIN), column.states)
    return frame.with_column(name, replace(column, values=values, states=states))


def checked_text(frame: Frame, name: str) -> TextColumn:
    """Returns a column of text in which a spreadsheet's errors, such as #REF!, are blank and have a fault."""
    cells = frame.cells(name)
    if not any(text.startswith(("#", "=")) for text in cells.values):
        return cells
    message = f"{name} holds a spreadsheet error or is merged with the cell above. Put the value there."
    frame.remarks.fault(cells.where(lambda text: text.startswith(_SPREADSHEET_ERRORS)), message, cells.quote)
    return cells.recode(lambda text: "" if text.startswith(_SPREADSHEET_ERRORS) else text)


def scaled_numbers(frame: Frame, name: str, default: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Returns a column's scaled integers, and whether each row has no value. A blank cell takes the default."""
    if name not in frame.numbers:
        return np.zeros(len(frame), np.int64), np.full(len(frame), default is None)
    column = frame.numbers[name]
    null = column.states > decimals.BLANK
    if null.any():
        message = f"{name} is not a number. Put the right number there, which is 0 only if it really was zero."
        frame.remarks.fault(column.states == decimals.NOT_A_NUMBER, message, column.quote)
        frame.remarks.fault(null, f"{name} is too large to be real. Correct it.", column.quote)
    if frame.decimal_mark.unclear:
        unclear = np.isin(column.states, frame.decimal_mark.unclear)
        message = (
            f"{name} has a point or comma that could mark either decimals or thousands. "
            "Save the file as CSV with commas between cells, decimal points and no thousands separators."
        )
        frame.remarks.fault(unclear, message, column.quote)
        null |= unclear
    if default is None:
        return column.values, null | column.blank
    if default == 0:
        # A blank cell holds 0 already.
        return column.values, null
    return np.where(column.blank, default * 10**column.places, column.values), null


def number_array(frame: Frame, name: str, default: int | None = None) -> pa.Array:
    return nullable(*scaled_numbers(frame, name, default))


def _parsed_array(
    frame: Frame, name: str, parse: Callable[[str], int | None], default: int | None, dtype: type, expected: str
) -> pa.Array:
    """Parses each distinct text once. Where `parse` gives None, the fault says that the cell is not `expected`."""
    cells = frame.cells(name)
    results = [parse(text) if text else default for text in cells.values]
    values = cells.per_row([result or 0 for result in results], dtype)
    if None not in results:
        return pa.array(values)
    null = cells.per_row([result is None for result in results], bool)
    frame.remarks.fault(null & ~cells.blank, f"{name} is not {expected}.", cells.quote)
    return nullable(values, null)


def node_array(frame: Frame, name: str, are_prices: bool = False) -> pa.Array:
    """Returns the nodes' ids. A node that is given by name gets a code in place of its id, and goes in the remarks."""
    cells = frame.cells(name)
    ids = {text: frame.decimal_mark.whole_number(text) for text in cells.values}
    names = [text for text, number in ids.items() if number is None and node_names.is_a_name(text)]
    if names:
        # Among ids, an unknown name is a mistake. But a price file that has only names prices many unknown nodes.
        is_needed = not are_prices or any(number is not None for number in ids.values())
        codes, firsts = np.unique(cells.codes, return_index=True)
        first_rows = {cells.values[code]: int(row) for code, row in zip(codes, frame.row_numbers[firsts], strict=True)}
        for text in first_rows.keys() & set(names):
            ids[text] = code = node_names.code_of(text)
            frame.remarks.named_nodes.setdefault(code, NamedNode(code, text, first_rows[text], is_needed))
    expected = "a whole number or a node's name. Give PJM's id with all its digits"
    return _parsed_array(frame, name, ids.get, None, np.int64, expected)


def whole_number_array(frame: Frame, name: str, default: int | None) -> pa.Array:
    def parse(text: str) -> int | None:
        number = frame.decimal_mark.whole_number(text)
        return number if number is not None and number < 2**31 else None

    cure = "Number versions 1, 2, 3" if "version" in name else "Correct it"
    return _parsed_array(frame, name, parse, default, np.int32, f"a whole number up to 2147483647. {cure}")


def flag_array(frame: Frame, name: str, default: bool | None) -> pa.Array:
    expected = "true or false. Write one of them"
    return _parsed_array(frame, name, lambda text: YES_OR_NO.get(text.lower()), default, bool, expected)


def as_table(frame: Frame, table: str, columns: Mapping[str, pa.Array | np.ndarray]) -> pa.Table:
    """Joins the columns into an input table, with each row's number, marks and fault.

    A column that the table does not declare is put last, for validation to use and then drop.
    """
    problem, found = frame.remarks.faults.columns()
    marks = frame.remarks.marks
    if frame.header.entry.prefer:
        marks = marks | np.int16(Mark.PREFERRED.value)
    given = {**columns, "row": frame.row_numbers, "marks": marks, "problem": problem, "found": found}
    arrays = {key: pa.array(array) if isinstance(array, np.ndarray) else array for key, array in given.items()}
    schema = SCHEMAS[table]
    for extra in sorted(arrays.keys() - set(schema.names)):
        schema = schema.append(pa.field(extra, arrays[extra].type))
    return pa.Table.from_arrays([arrays[key] for key in schema.names], schema=schema)
