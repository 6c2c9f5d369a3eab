"""A sheet read into memory as compact columns, and their conversion to a table's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_kernels import decimals
from pjm_settle_transforms.inputs import layouts, limits
from pjm_settle_transforms.inputs.cells import Coded, DecimalMark, NumberReader, Numbers
from pjm_settle_transforms.inputs.declarations import Mark
from pjm_settle_transforms.inputs.delimited import FOOTER
from pjm_settle_transforms.inputs.faults import Faults
from pjm_settle_transforms.inputs.sheets import Block, Sheet
from pjm_settle_transforms.inputs.tables import SCHEMAS, TEXT

_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"), 1)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux"), 0)
_LARGE_ROWS = 1_000_000
_RAGGED = (
    "the row has more or fewer cells than the header. "
    "Give it one for each column, and put quotes around any value that holds a comma."
)


def nullable(values: np.ndarray, null: np.ndarray) -> pa.Array:
    return pa.array(values, mask=null if null.any() else None)


@dataclass
class Frame:
    """The methods that give a column also mark the cells that they cannot read, and leave those null."""

    sheet: Sheet
    rows: np.ndarray
    coded: dict[str, Coded]
    numeric: dict[str, Numbers]
    decimal_mark: DecimalMark
    faults: Faults
    ragged: np.ndarray
    # What had to be assumed about each row, as `Mark`s.
    marks: np.ndarray
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.coded or name in self.numeric

    def take(self, at: np.ndarray) -> "Frame":
        coded = {name: column.take(at) for name, column in self.coded.items()}
        numeric = {name: column.take(at) for name, column in self.numeric.items()}
        faults = self.faults.take(at)
        rows, ragged, marks = self.rows[at], self.ragged[at], self.marks[at]
        return replace(self, rows=rows, coded=coded, numeric=numeric, faults=faults, ragged=ragged, marks=marks)

    def only(self, keep: np.ndarray) -> "Frame":
        """Some rows, with faults of their own from here on."""
        if keep.all():
            return replace(self, faults=Faults(len(self), list(self.faults.marks)))
        return self.take(np.flatnonzero(keep))

    def filled(self, *names: str) -> np.ndarray:
        """The rows with something in one of these columns. A ragged row may have lost it."""
        filled = self.ragged.copy()
        for name in names:
            if name in self.numeric:
                filled |= ~self.numeric[name].blank
        return filled

    def assume(self, where: np.ndarray, mark: Mark) -> None:
        if where.any():
            # Not in place, since other tables' frames share the array.
            self.marks = self.marks | where * np.int16(mark.value)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def cells(self, name: str) -> Coded:
        return self.coded.get(name) or Coded.empty(len(self))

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
        return cells.recode(lambda value: (spell(layouts.squeeze(value)) or value) if value else default)

    def scaled(self, name: str, default: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The values, and where there is none."""
        if name not in self.numeric:
            return np.zeros(len(self), np.int64), np.full(len(self), default is None)
        column = self.numeric[name]
        null = column.states > decimals.BLANK
        if null.any():
            message = f"{name} is not a number. Put a number there, or empty the cell if it has no value."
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

    def node(self, name: str = "pnode_id") -> pa.Array:
        return self._choice(
            name, self.decimal_mark.whole_number, None, np.int64, "a whole number. Give PJM's id with all its digits"
        )

    def whole(self, name: str, default: int | None) -> pa.Array:
        def read(text: str) -> int | None:
            number = self.decimal_mark.whole_number(text)
            return number if number is not None and number < 2**31 else None

        cure = "Number versions 1, 2, 3" if "version" in name else "Correct it"
        return self._choice(name, read, default, np.int32, f"a whole number up to 2147483647. {cure}")

    def flag(self, name: str, default: bool | None) -> pa.Array:
        what = "true or false. Write one of them"
        return self._choice(name, lambda text: _FLAGS.get(text.lower()), default, bool, what)

    def table(self, name: str, columns: Mapping[str, pa.Array | np.ndarray]) -> pa.Table:
        """The table's own columns, then any others that are given for validation to use."""
        problem, found = self.faults.columns()
        given = {**columns, "row": self.rows, "marks": self.marks, "problem": problem, "found": found}
        arrays = {key: pa.array(array) if isinstance(array, np.ndarray) else array for key, array in given.items()}
        schema = SCHEMAS[name]
        for extra in sorted(arrays.keys() - set(schema.names)):
            schema = schema.append(pa.field(extra, arrays[extra].type))
        return pa.Table.from_arrays([arrays[key] for key in schema.names], schema=schema)


def _without_empty_rows(block: Block) -> Block:
    """Drops them early, so that a file of empty lines takes no memory."""
    empty = None
    for cells in sorted(block.cells.values(), key=lambda cells: cells.type != TEXT):
        lengths = pc.binary_length(cells.dictionary if cells.type == TEXT else cells).to_numpy()
        if lengths.all():
            return block
        blank = (lengths == 0)[cells.indices.to_numpy()] if cells.type == TEXT else lengths == 0
        empty = blank if empty is None else empty & blank
    assert empty is not None
    if block.ragged is not None:
        empty &= pc.binary_length(block.ragged).to_numpy() == 0
    cells = {name: cells.filter(~empty) for name, cells in block.cells.items()}
    return Block(cells, block.rows[~empty], None if block.ragged is None else block.ragged.filter(~empty))


def _padding(frame: Frame) -> np.ndarray | None:
    """The rows that are blank, or `End of Report`, or the header again where files were joined."""
    header = {name: frame.sheet.heading.cells[place].strip() for name, place in frame.sheet.heading.places.items()}
    blank, repeated = ~frame.ragged, np.ones(len(frame), bool)
    columns: dict[str, Coded | Numbers] = {**frame.coded, **frame.numeric}
    for name, column in columns.items():
        texts = column if isinstance(column, Coded) else column.texts
        if texts:
            blank &= column.blank | texts.where(lambda value: "nd" in value.lower() and FOOTER.fullmatch(value))
            repeated &= texts.where(header[name].__eq__) if header[name] in texts.values else False
        else:
            blank &= column.blank
            repeated[:] = False
        if not blank.any() and not repeated.any():
            return None
    return blank | repeated


def read_frame(sheet: Sheet) -> Frame:
    places = sheet.heading.decimals
    coded: dict[str, list[pa.Array]] = {name: [] for name in sheet.heading.places if name not in places}
    readers = {name: NumberReader(places[name]) for name in sheet.heading.places if name in places}
    rows, ragged, count, seen = [np.empty(0, np.int32)], [], 0, 0
    for block in sheet.blocks:
        seen += len(block.rows)
        if seen > limits.ROWS:
            raise limits.over(f"{limits.ROWS:,} rows")
        block = _without_empty_rows(block)
        if not len(block.rows):
            continue
        for name, cells in block.cells.items():
            if name in places:
                readers[name].add(cells)
            else:
                coded[name].append(cells if cells.type == TEXT else cells.dictionary_encode())
        if block.ragged is not None:
            at = np.flatnonzero(pc.binary_length(block.ragged).to_numpy())
            ragged.append((at + count, _RAGGED, pc.utf8_slice_codeunits(block.ragged.take(at), 0, 80)))
        rows.append(block.rows)
        count += len(block.rows)
    numeric = {name: reader.finish() for name, reader in readers.items()}
    # One column at a time, so that all the pieces and all the columns are never in memory together.
    texts = {name: Coded.of(coded.pop(name)) for name in list(coded)}
    if count > _LARGE_ROWS:
        pa.default_memory_pool().release_unused()
    mark = DecimalMark.of(list(numeric.values()), sheet.delimiter)
    for column in numeric.values() if mark.thousands else ():
        column.values[column.states == mark.thousands] *= 1000
    faults = Faults(count, [piece for piece in ragged if len(piece[0])])
    frame = Frame(sheet, np.concatenate(rows), texts, numeric, mark, faults, faults.bad, np.zeros(count, np.int16))
    if (padding := _padding(frame)) is not None:
        frame = frame.only(~padding)
    if mark.comma:
        frame.note("decimal commas")
    if seen > len(frame):
        frame.note(f"{seen - len(frame):,} blank, header or footer rows ignored")
    return frame
