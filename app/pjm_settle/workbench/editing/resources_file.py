"""Adds, changes or removes one row of the resources table, in the user's own file if that is a plain CSV.

Every other line of the file stays as it is, with its comments, other columns, encoding and line ends. A workbook or
other file is never written to. To change its row, we add a row with a higher version to a CSV file.
"""

import csv
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pjm_settle.workbench.editing import inputs_folder
from pjm_settle_engine.catalog.catalog import passing_catalog
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.input_rows import as_stored
from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.header.column_names import exact_name
from pjm_settle_transforms.tables.portfolio_tables import RESOURCES

_USUAL_FILE = "resources.csv"
_REQUIRED = [column.name for column in RESOURCES.columns if column.is_required]
_DELIMITERS = ",;\t|"
_MOST_BYTES = 16 * limits.MIB

# `Cells` is a row as the form gives it, by column. `ReadRow` is a row as a run reads it, by stored column.
Cells = dict[str, str]
ReadRow = dict[str, Any]


@dataclass
class _Record:
    cells: list[str]
    # The record exactly as it is in the file, with its line end.
    text: str


class _CsvFile:
    """A CSV file of resources that is being edited. Only the records that change are written anew."""

    def __init__(self, records: list[_Record], header: int, delimiter: str, encoding: str) -> None:
        self._records, self._header, self._delimiter, self._encoding = records, header, delimiter, encoding
        self._line_end = "\r\n" if records[header].text.endswith("\r\n") else "\n"

    @classmethod
    def parse(cls, content: bytes) -> "_CsvFile | None":
        """Parses a file. Gives None unless it has a header that names the required columns as we name them."""
        try:
            text, encoding = inputs_folder.decoded(content)
            for delimiter in _DELIMITERS:
                records = _records(text, delimiter)
                for n, record in enumerate(records[: limits.TITLE_ROWS + 1]):
                    if set(_REQUIRED) <= set(map(exact_name, record.cells)):
                        return cls(records, n, delimiter, encoding)
        except (UnicodeError, csv.Error):
            pass
        return None

    def _columns(self) -> list[str | None]:
        return [exact_name(cell) for cell in self._records[self._header].cells]

    def _rewrite(self, n: int, cells: list[str]) -> None:
        line = io.StringIO()
        csv.writer(line, delimiter=self._delimiter, lineterminator=self._line_end).writerow(cells)
        self._records[n] = _Record(cells, line.getvalue())

    def _add_column(self, name: str) -> None:
        width = len(self._columns())
        self._rewrite(self._header, [*self._records[self._header].cells, name])
        for n, record in enumerate(self._records):
            if n > self._header and len(record.cells) == width:
                self._rewrite(n, [*record.cells, ""])

    def find(self, row: ReadRow) -> int | None:
        """Finds the record that a row was read from. Gives None if the file has changed and the row has moved."""
        n, place = row["source_row"] - 1, self._columns().index("resource_id")
        cells = self._records[n].cells if self._header < n < len(self._records) else []
        return n if place < len(cells) and cells[place].strip() == row["resource_id"] else None

    def change(self, n: int, given: Cells) -> None:
        for name, value in given.items():
            if value and name not in self._columns():
                self._add_column(name)
        columns = self._columns()
        cells = self._records[n].cells + [""] * (len(columns) - len(self._records[n].cells))
        for name, value in given.items():
            if name in columns:
                cells[columns.index(name)] = value
        self._rewrite(n, cells)

    def append(self, given: Cells) -> None:
        if not self._records[-1].text.endswith(("\n", "\r")):
            self._records[-1].text += self._line_end
        self._records.append(_Record([], ""))
        self.change(len(self._records) - 1, given)

    def remove(self, n: int) -> None:
        del self._records[n]

    def content(self) -> bytes:
        """Encodes the file as it was encoded, or as UTF-8 if the old encoding lacks a character that was typed."""
        text = "".join(record.text for record in self._records)
        try:
            return text.encode(self._encoding)
        except UnicodeEncodeError:
            return text.encode("utf-8-sig")


def _records(text: str, delimiter: str) -> list[_Record]:
    lines = io.StringIO(text, newline="").readlines()
    reader, records, used = csv.reader(lines, delimiter=delimiter), [], 0
    for cells in reader:
        records.append(_Record(cells, "".join(lines[used : reader.line_num])))
        used = reader.line_num
    return records


def _opened(inputs: Path, name: str) -> _CsvFile | None:
    """Opens a file for editing. Gives None for a file that the workbench must not write to."""
    path = inputs / name
    is_text = path.suffix.lower() in (".csv", ".tsv", ".txt") and path.is_file() and path.stat().st_size < _MOST_BYTES
    # A link is not edited, because others may share the file that it leads to.
    return _CsvFile.parse(path.read_bytes()) if is_text and not path.is_symlink() else None


def _file_to_add_to(inputs: Path, rows: list[ReadRow]) -> tuple[str, _CsvFile]:
    """Chooses the first editable file that holds resources, or else a new resources.csv."""
    for name in dict.fromkeys([*(row["source_file"] for row in rows), _USUAL_FILE]):
        if file := _opened(inputs, name):
            return name, file
    return inputs_folder.free_name(inputs, _USUAL_FILE), _new_file()


def _new_file() -> _CsvFile:
    return _CsvFile([_Record(list(_REQUIRED), ",".join(_REQUIRED) + "\n")], 0, ",", "utf-8")


def check(given: Cells) -> ReadRow:
    """Reads the form's row as a run would. If a run would refuse the row, this raises an error in the same words."""
    file = _new_file()
    file.append(given)
    rows = _read(file)
    if not rows:
        raise SettleError("That is not a row of the resources table. Fill in its id, account, kind and node.")
    return rows[0]


def _read(file: _CsvFile) -> list[ReadRow]:
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        (Path(scratch) / _USUAL_FILE).write_bytes(file.content())
        with passing_catalog(Path(scratch), None) as catalog:
            if faults := catalog.problems() + catalog.faults():
                # Each fault begins with the scratch file's name and row, which would mean nothing to the user.
                raise SettleError("\n".join(fault.partition(": ")[2] for fault in faults))
            return as_stored(catalog.rows(RESOURCES.name)).to_pylist()


def _overlap(row: ReadRow, other: ReadRow) -> bool:
    """Says whether two rows list the same resource for any of the same days."""

    def ends_before(first: ReadRow, second: ReadRow) -> bool:
        return bool(first["last_day"] and second["first_day"] and first["last_day"] < second["first_day"])

    return row["resource_id"] == other["resource_id"] and not ends_before(row, other) and not ends_before(other, row)


def save(inputs: Path, rows: list[ReadRow], given: Cells, old: ReadRow | None) -> tuple[str, str | None]:
    """Adds a row, or changes `old`. Returns the file's name, and where its old content is kept."""
    new = check(given)
    for other in rows:
        is_outranked = old is not None and other["row_version"] < old["row_version"]
        if other is not old and not is_outranked and _overlap(new, other):
            raise SettleError(
                f"{new['resource_id']} is listed for those days already, in {other['source_file']} row "
                f"{other['source_row']}. Edit that row, or give the two rows dates that do not overlap."
            )
    with inputs_folder.editing:
        if old and (file := _opened(inputs, old["source_file"])) and (place := file.find(old)) is not None:
            file.change(place, given)
            return old["source_file"], inputs_folder.write(inputs, old["source_file"], file.content())
        if old:
            _require_same_key(old, new)
            given = given | {"version": str(old["row_version"] + 1)}
        name, file = _file_to_add_to(inputs, rows)
        file.append(given)
        return name, inputs_folder.write(inputs, name, file.content())


def _require_same_key(old: ReadRow, new: ReadRow) -> None:
    """Refuses a change of id or dates, because a row with a higher version replaces only a row with the same key."""
    if any(old[name] != new[name] for name in ("resource_id", "first_day", "last_day")):
        raise SettleError(f"The workbench does not write to {old['source_file']}. Change an id or a date in that file.")


def remove(inputs: Path, old: ReadRow) -> str | None:
    """Removes a row. Returns where the file's old content is kept."""
    with inputs_folder.editing:
        file = _opened(inputs, old["source_file"])
        if file is None or (place := file.find(old)) is None:
            raise SettleError(f"The workbench does not write to {old['source_file']}. Remove the row in that file.")
        file.remove(place)
        return inputs_folder.write(inputs, old["source_file"], file.content())
