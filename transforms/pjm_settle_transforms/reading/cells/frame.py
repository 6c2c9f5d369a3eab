"""A sheet's rows in memory as compact columns, and their conversion to a table's."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pyarrow as pa

from pjm_settle_kernels import decimals
from pjm_settle_transforms.input_rows import SCHEMAS
from pjm_settle_transforms.reading.cells.columns import Coded, Numbers
from pjm_settle_transforms.reading.cells.decimal_mark import DecimalMark
from pjm_settle_transforms.reading.nodes import node_names
from pjm_settle_transforms.reading.opening.sheets import Sheet
from pjm_settle_transforms.reading.outcome.contents import NamedNode
from pjm_settle_transforms.reading.outcome.faults import Faults
from pjm_settle_transforms.reading.words.cell_words import FLAGS, NO_VALUE, squeeze
from pjm_settle_transforms.tables.declarations import Mark

_PERCENTAGE = re.compile(r"(\d{1,3}(?:[.,]\d{1,20})?)\s*%")


def nullable(values: np.ndarray, null: np.ndarray) -> pa.Array:
    return pa.array(values, mask=null if null.any() else None)


@dataclass
class Frame:
    """The methods that give a column also mark the cells that they cannot read, and leave those null."""

    sheet: Sheet
    rows: np.ndarray
    coded: dict[str, Coded]
    numeric: dict[str, Numbers]
    faults: Faults
    ragged: np.ndarray
    # What had to be assumed about each row, as `Mark`s.
    marks: np.ndarray
    # A price file's name and type for each node, by the text of its id.
    labels: dict[str, tuple[str, str]]
    decimal_mark: DecimalMark = field(default_factory=DecimalMark)
    unit_columns: list[str] = field(default_factory=list)
    price_unit_columns: list[str] = field(default_factory=list)
    # Where a day's periods have become rows: each one's start, and the day that it may belong to instead.
    placed: tuple[np.ndarray, np.ndarray] | None = None
    # Some stamps name no zone.
    has_local_times: bool = False
    # How it was read, for `check` and for doubts.
    unit: str = ""
    # A renamed column was taken as MW, although nothing but its new name says so.
    unit_is_assumed: bool = False
    step: str = ""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    mark_notes: dict[str, list[str]] = field(default_factory=dict)
    named_nodes: dict[int, NamedNode] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.coded or name in self.numeric

    def take(self, at: np.ndarray) -> "Frame":
        taken = self.copy()
        taken.coded = {name: column.take(at) for name, column in self.coded.items()}
        taken.numeric = {name: column.take(at) for name, column in self.numeric.items()}
        taken.rows, taken.ragged, taken.marks = self.rows[at], self.ragged[at], self.marks[at]
        taken.faults, taken.placed = self.faults.take(at), self.placed and (self.placed[0][at], self.placed[1][at])
        return taken

    def copy(self) -> "Frame":
        """The same rows, with faults and notes of their own from here on."""
        return replace(
            self,
            coded=dict(self.coded),
            numeric=dict(self.numeric),
            faults=Faults(len(self), list(self.faults.marks)),
            notes=list(self.notes),
            warnings=list(self.warnings),
            mark_notes={name: list(notes) for name, notes in self.mark_notes.items()},
            named_nodes=dict(self.named_nodes),
        )

    def only(self, keep: np.ndarray) -> "Frame":
        return self.copy() if keep.all() else self.take(np.flatnonzero(keep))

    def filled(self, *names: str) -> np.ndarray:
        """The rows with something in one of these columns. A ragged row may have lost it."""
        filled = self.ragged.copy()
        for name in names:
            if name in self.numeric:
                filled |= ~self.numeric[name].blank
        return filled

    def assume(self, where: np.ndarray, mark: Mark, note: str = "") -> None:
        if where.any():
            # Not in place, since other tables' frames share the array.
            self.marks = self.marks | where * np.int16(mark.value)
            if note:
                self.mark_notes.setdefault(str(mark.name), []).append(note)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def cells(self, name: str) -> Coded:
        return self.coded.get(name) or Coded.constant("", len(self))

    def empty_the_nulls(self, name: str) -> None:
        """In an optional column, `NaN` and its like are no value. An id may well be NA."""
        if name in self.coded and any(text.lower() in NO_VALUE - {"na"} for text in self.coded[name].values):
            self.coded[name] = self.coded[name].recode(lambda text: "" if text.lower() in NO_VALUE - {"na"} else text)

    def read_percentages(self, name: str) -> None:
        """Excel saves a ratio as it shows it, which may be 93%."""
        column = self.numeric.get(name)
        if column and column.texts:
            matches = [_PERCENTAGE.fullmatch(text) for text in column.texts.values]
            scaled = [
                Decimal(match[1].replace(",", ".") if match else 0).scaleb(column.places - 2) for match in matches
            ]
            values = column.texts.spread([int(value.to_integral_value(ROUND_HALF_UP)) for value in scaled], np.int64)
            are = column.texts.spread([bool(match) for match in matches], bool)
            states = np.where(are, np.uint8(decimals.PLAIN), column.states)
            self.numeric[name] = Numbers(np.where(are, values, column.values), states, column.places, column.texts)

    def text_cells(self, name: str) -> Coded:
        cells = self.cells(name)
        if any(value.startswith(("#", "=")) for value in cells.values):
            errors = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#MERGED", "=a f")
            message = f"{name} holds a spreadsheet error or is merged with the cell above. Put the value there."
            self.faults.mark(cells.where(lambda value: value.startswith(errors)), message, cells.found)
            cells = cells.recode(lambda value: "" if value.startswith(errors) else value)
        return cells

    def text(self, name: str) -> pa.Array:
        return self.text_cells(name).arrow()

    @staticmethod
    def keywords(cells: Coded, spell: Callable[[str], str | None], default: str = "") -> Coded:
        """In their proper spelling. What `spell` does not know stays as typed, for the schema to refuse."""
        return cells.recode(lambda value: (spell(squeeze(value)) or value) if value else default)

    def scaled(self, name: str, default: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The values, and where there is none."""
        if name not in self.numeric:
            return np.zeros(len(self), np.int64), np.full(len(self), default is None)
        column = self.numeric[name]
        null = column.states > decimals.BLANK
        if null.any():
            message = f"{name} is not a number. Put the right number there, which is 0 only if it really was zero."
            self.faults.mark(column.states == decimals.NOT_A_NUMBER, message, column.found)
            self.faults.mark(null, f"{name} is too large to be real. Correct it.", column.found)
        if self.decimal_mark.unclear:
            unclear = np.isin(column.states, self.decimal_mark.unclear)
            message = (
                f"{name} has a point or comma that could mark either decimals or thousands. "
                "Save the file as CSV with commas between cells, decimal points and no thousands separators."
            )
            self.faults.mark(unclear, message, column.found)
            null |= unclear
        if default is None:
            return column.values, null | column.blank
        return np.where(column.blank, default * 10**column.places, column.values) if default else column.values, null

    def number(self, name: str, default: int | None = None) -> pa.Array:
        return nullable(*self.scaled(name, default))

    def _choice(
        self, name: str, read: Callable[[str], int | None], default: int | None, kind: type, what: str
    ) -> pa.Array:
        cells = self.cells(name)
        results = [read(value) if value else default for value in cells.values]
        values = cells.spread([result or 0 for result in results], kind)
        if None not in results:
            return pa.array(values)
        null = cells.spread([result is None for result in results], bool)
        self.faults.mark(null & ~cells.blank, f"{name} is not {what}.", cells.found)
        return nullable(values, null)

    def node(self, name: str, are_prices: bool = False) -> pa.Array:
        """Ids, and a code for each node that is given by name."""
        cells = self.cells(name)
        ids = {text: self.decimal_mark.whole_number(text) for text in cells.values}
        names = [text for text, number in ids.items() if number is None and node_names.is_a_name(text)]
        if names:
            # Among ids, a name that nobody knows is a slip. A price file by name has many that nobody holds.
            is_needed = not are_prices or any(number is not None for number in ids.values())
            codes, firsts = np.unique(cells.codes, return_index=True)
            first_rows = {cells.values[code]: int(self.rows[first]) for code, first in zip(codes, firsts, strict=True)}
            for text in first_rows.keys() & set(names):
                ids[text] = code = node_names.code_of(text)
                self.named_nodes.setdefault(code, NamedNode(code, text, first_rows[text], is_needed))
        what = "a whole number or a node's name. Give PJM's id with all its digits"
        return self._choice(name, ids.get, None, np.int64, what)

    def whole(self, name: str, default: int | None) -> pa.Array:
        def read(text: str) -> int | None:
            number = self.decimal_mark.whole_number(text)
            return number if number is not None and number < 2**31 else None

        cure = "Number versions 1, 2, 3" if "version" in name else "Correct it"
        return self._choice(name, read, default, np.int32, f"a whole number up to 2147483647. {cure}")

    def flag(self, name: str, default: bool | None) -> pa.Array:
        what = "true or false. Write one of them"
        return self._choice(name, lambda text: FLAGS.get(text.lower()), default, bool, what)

    def table(self, name: str, columns: Mapping[str, pa.Array | np.ndarray]) -> pa.Table:
        """The table's own columns, then any others that are given for validation to use."""
        problem, found = self.faults.columns()
        if self.sheet.heading.entry.prefer:
            self.assume(np.ones(len(self), bool), Mark.PREFERRED)
        given = {**columns, "row": self.rows, "marks": self.marks, "problem": problem, "found": found}
        arrays = {key: pa.array(array) if isinstance(array, np.ndarray) else array for key, array in given.items()}
        schema = SCHEMAS[name]
        for extra in sorted(arrays.keys() - set(schema.names)):
            schema = schema.append(pa.field(extra, arrays[extra].type))
        return pa.Table.from_arrays([arrays[key] for key in schema.names], schema=schema)
