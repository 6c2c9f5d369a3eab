"""Plans the steps that add, change or remove one row of the resources table.

The user's own file is edited if it is a plain CSV. Every other line stays as it is, with its comments, other columns,
encoding and line ends. A workbook or other file is never written to. To change its row, or to change any row from some
day on, we add a row with a higher version, which outranks the old row on the days that it is in force.
"""

import csv
import io
import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pjm_settle.workbench.editing import inputs_folder
from pjm_settle.workbench.editing.steps import Step
from pjm_settle_engine.catalog.catalog import passing_catalog
from pjm_settle_transforms.basics.calendar import ONE_DAY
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
        return n if place < len(cells) and cells[place].strip() == (row["resource_id"] or "") else None

    def rows(self) -> dict[int, Cells]:
        """Gives each record under the header as it was typed, by its row number. A lone remark is not a row."""
        columns = self._columns()
        return {
            n + 1: {name: cell.strip() for name, cell in zip(columns, record.cells, strict=False) if name}
            for n, record in enumerate(self._records)
            if n > self._header and sum(bool(cell.strip()) for cell in record.cells) > 1
        }

    def change(self, n: int, given: Cells) -> None:
        for name, value in given.items():
            if value and name not in self._columns():
                self._add_column(name)
        columns = self._columns()
        # Cells beyond the header make a bad row, which saving the form must mend.
        cells = (self._records[n].cells + [""] * len(columns))[: len(columns)]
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


def unread_rows(inputs: Path, rows: list[ReadRow], files_with_problems: list[str]) -> list[ReadRow]:
    """Lists the rows of editable files that a run could not read. Each has its cells as they were typed."""
    read = {(row["source_file"], row["source_row"]) for row in rows}
    return [
        {"resource_id": cells.get("resource_id"), "source_file": name, "source_row": number, "typed": cells}
        for name in files_with_problems
        if (file := _opened(inputs, name))
        for number, cells in file.rows().items()
        if (name, number) not in read
    ]


def _term(row: ReadRow) -> tuple[date, date]:
    return row["first_day"] or date.min, row["last_day"] or date.max


def _overlapping(row: ReadRow, rows: list[ReadRow]) -> list[ReadRow]:
    """Finds the other rows that list the same resource for any of the same days."""
    first, last = _term(row)
    namesakes = [other for other in rows if other is not row and other["resource_id"] == row["resource_id"]]
    return [other for other in namesakes if _term(other)[0] <= last and first <= _term(other)[1]]


def terms_in_force(row: ReadRow, rows: list[ReadRow]) -> list[tuple[date, date]]:
    """Gives the stretches of a row's term on which no row with a higher version outranks it."""
    terms = [_term(row)]
    for other in _overlapping(row, rows):
        if other["row_version"] > row["row_version"]:
            start, end = _term(other)
            before = [(first, min(last, start - ONE_DAY)) for first, last in terms if first < start]
            terms = sorted(before + [(max(first, end + ONE_DAY), last) for first, last in terms if end < last])
    return terms


def _place(row: ReadRow) -> str:
    return f"{row['source_file']} row {row['source_row']}"


def saving(inputs: Path, rows: list[ReadRow], given: Cells, old: ReadRow | None, since: date | None) -> Step:
    """Adds a row, or changes `old`. With `since`, the change holds from that day on, and `old` holds until then."""
    file = _opened(inputs, old["source_file"]) if old else None
    place = file.find(old) if old and file else None
    if old and "typed" not in old and (since or place is None):
        given = _outranking(rows, given, old, since)
    elif old and file and place is not None:
        version = given.get("version") or (old["typed"].get("version", "") if "typed" in old else old["row_version"])
        new = check(given | {"version": str(version)})
        ties = [other for other in _overlapping(new, rows) if other["row_version"] == new["row_version"]]
        _refuse_overlap(new, [other for other in ties if other is not old])
        file.change(place, given)
        return Step(f"Saved {new['resource_id']} in {old['source_file']}", {old["source_file"]: file.content()})
    else:
        new = check(given)
        _refuse_overlap(new, _overlapping(new, rows))
    name, file = _file_to_add_to(inputs, rows)
    file.append(given)
    return Step(
        f"Saved {given['resource_id']} in {name}{f', from {since} on' if since else ''}", {name: file.content()}
    )


def _refuse_overlap(new: ReadRow, others: list[ReadRow]) -> None:
    if others:
        raise SettleError(
            f"{new['resource_id']} is listed for those days already, in {_place(others[-1])}. Edit that row. To pass "
            "the resource to another account on some day, give that day there, under “From this day on”."
        )


def _outranking(rows: list[ReadRow], given: Cells, old: ReadRow, since: date | None) -> Cells:
    """Makes the row that takes the place of `old` from `since` on, up to where a later row takes over."""
    new = check(given)
    if old["pnode_id"] is None:
        raise SettleError(
            f"{_place(old)} names a node that is not known, and would stop every run even under a new row. Correct it "
            "in that file and drop the file in again, or add a price file that names the node."
        )
    if any(old[name] != new[name] for name in ("resource_id", "first_day", "last_day")):
        if since:
            raise SettleError("A change from some day on keeps the row's id and dates. Change those by themselves.")
        raise SettleError(
            f"The workbench does not write to {old['source_file']}, so it cannot change an id or a date there. To "
            "pass the resource to another account, leave those alone, and give a day under “From this day on”."
        )
    terms = [term for term in terms_in_force(old, rows) if since is None or term[0] <= since <= term[1]]
    if not terms:
        when = f"on {since}" if since else "on any day"
        raise SettleError(f"{_place(old)} is not in force {when}. Change the row of {old['resource_id']} that is.")
    if len(terms) > 1:
        raise SettleError(f"Another row interrupts {_place(old)}. Give a day under “From this day on”.")
    first, last = since or terms[0][0], terms[0][1]
    dates = {"first_day": "" if first == date.min else str(first), "last_day": "" if last == date.max else str(last)}
    return given | dates | {"version": str(old["row_version"] + 1)}


def uncovered(rows: list[ReadRow], old: ReadRow, new: ReadRow | None) -> list[str]:
    """Names the rows that `old` outranked, and that come into force on some day once it is `new`, or is removed."""
    after = [row for row in rows if row is not old] + ([new | {"row_version": old["row_version"]}] if new else [])
    return [
        f"{_place(row)}, which has {row['resource_id']} on the account {row['account']}, is now in force on other days."
        for row in _overlapping(old, rows)
        if terms_in_force(row, after) != terms_in_force(row, rows)
    ]


def removing(inputs: Path, old: ReadRow) -> Step:
    name = old["source_file"]
    file = _opened(inputs, name)
    if file is None or (place := file.find(old)) is None:
        raise SettleError(f"The workbench does not write to {name}. Remove the row there, and drop the file in again.")
    file.remove(place)
    return Step(f"Removed {old['resource_id'] or 'a row'} from {name}", {name: file.content()})
