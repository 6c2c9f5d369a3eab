"""Excel workbooks: each sheet with a known header is a grid."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import chain, islice
from typing import IO, Any
from xml.etree import ElementTree
from zipfile import ZipFile

import pyarrow as pa

from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.header import finding, unrecognised
from pjm_settle_transforms.reading.header.recognised import Heading
from pjm_settle_transforms.reading.opening import folder
from pjm_settle_transforms.reading.opening.days_mentioned import days_with_times
from pjm_settle_transforms.reading.opening.sheets import Block, Origin, Sheet, row_numbers
from pjm_settle_transforms.reading.outcome.problems import NotAnInput, PassedOver, Problem, Unreadable
from pjm_settle_transforms.reading.words.cell_words import kind_of

_BLOCK_ROWS = 20_000
# How much of a sheet that is passed over is searched for times.
_SEARCHED_CELLS = 1_000_000
_WHEN_OR_WHOSE = {
    *(*layouts.STAMPS, "operating_day", "hour_ending", "first_day", "last_day", "start_utc", "start_ept"),
    *("resource_id", "contract_id", "ftr_id", "unit_code", "line_item", "account", "participant", "kind"),
    *(*layouts.QUANTITIES, *layouts.AWARDS, "mw"),
}
_PLACE = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)["']""")
_ERROR = re.compile(rb"""<(?:\w+:)?c\b([^>]*\bt=["']e["'][^>]*)>(?:(?!</(?:\w+:)?c>).)*?(#[^<"]*)</(?:\w+:)?v>""", re.S)
_NO_RESULT = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)\s*"
    rb"(<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_FORMULA_RESULT = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)\s*<(?:\w+:)?v>([^<]+)<"
)
_SHARED_STRING = re.compile(rb"""\bt=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")


@dataclass
class _Survey:
    """What calamine would hide or choke on. It reads an error as an empty cell, and allocates a sheet's whole area."""

    # The length of each long shared string, by its number.
    long_strings: dict[int, int]
    # The program that wrote the workbook left its formulas for Excel to work out.
    is_uncalculated: bool
    long_bytes: int = 0
    cells: int = 0
    # By column: the rows whose formula has the result 0, and whether any has another.
    zero_results: dict[int, list[int]] = field(default_factory=dict)
    has_results: set[int] = field(default_factory=set)
    height: int = 0
    width: int = 0
    hidden: dict[int, dict[int, str]] = field(default_factory=dict)

    def add(self, xml: bytes) -> None:
        # Cells that are only formatted close themselves, and take no room.
        filled = re.findall(rb"""\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""", xml)
        self.width = max([self.width, *map(_column_number, {letters for letters, _ in filled})])
        self.height = max([self.height, *map(int, {digits for _, digits in filled})])
        self.cells += len(filled)
        if self.long_strings:
            self.long_bytes += sum(self.long_strings.get(int(number), 0) for number in _SHARED_STRING.findall(xml))
        if b'"e"' in xml or b"'e'" in xml:
            for attributes, error in _ERROR.findall(xml):
                self._note(attributes, error.decode(errors="replace"))
        if b"<f" in xml or b":f" in xml:
            for attributes, empty in _NO_RESULT.findall(xml):
                if not (empty and b"str" in attributes):
                    self._note(attributes, "=a formula with no saved result")
            if self.is_uncalculated:
                self._note_results(xml)

    def _note_results(self, xml: bytes) -> None:
        for attributes, result in _FORMULA_RESULT.findall(xml):
            if place := _PLACE.search(attributes):
                column = _column_number(place[1]) - 1
                if result == b"0":
                    self.zero_results.setdefault(column, []).append(int(place[2]))
                else:
                    self.has_results.add(column)

    def hide_placeholders(self) -> None:
        """Such programs save 0 as every formula's result, unless they are given the real ones."""
        for column in self.zero_results.keys() - self.has_results:
            for row in self.zero_results[column]:
                self.hidden.setdefault(row, {})[column] = "=a formula whose saved 0 is a placeholder: save it in Excel"

    def _note(self, attributes: bytes, text: str) -> None:
        place = _PLACE.search(attributes)
        if not place:
            raise Unreadable(f"a cell holds {text}. Correct it, and save the workbook in Excel.")
        self.hidden.setdefault(int(place[2]), {})[_column_number(place[1]) - 1] = text


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()[:8])))


def _long_strings(archive: ZipFile) -> dict[int, int]:
    lengths, count = {}, 0
    for member in (name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")):
        with archive.open(member) as stream:
            for _, element in ElementTree.iterparse(stream):
                if element.tag.rpartition("}")[2] == "si":
                    length = sum(map(len, element.itertext()))
                    if length > limits.LONG_STRING_BYTES:
                        lengths[count] = length
                    count += 1
                    element.clear()
    return lengths


def _survey(archive: ZipFile, member: str, survey: _Survey) -> _Survey:
    held = b""
    with archive.open(member) as stream:
        while more := stream.read(limits.MIB):
            whole, end, held = (held + more).rpartition(b"row>")
            survey.add(whole + end)
            if len(held) > 32 * limits.MIB:
                raise limits.over("32 MiB in one row")
    if survey.width > limits.COLUMNS:
        raise limits.over(f"{limits.COLUMNS:,} columns")
    if survey.long_bytes > limits.LONG_STRINGS_BYTES:
        raise limits.over(f"{limits.size(limits.LONG_STRINGS_BYTES)} of long texts in a sheet's cells")
    if survey.width * survey.height > max(limits.SPARSE_SHEET_CELLS, limits.SPARSE_SHEET_RATIO * survey.cells):
        raise Unreadable(
            f"the sheet reaches row {survey.height:,} and column {survey.width:,}, and is nearly all empty. Past "
            f"{limits.SPARSE_SHEET_CELLS:,} cells, the limit is {limits.SPARSE_SHEET_RATIO} for each that is filled. "
            "Press Ctrl+End in Excel to find the stray cell, and delete its row."
        )
    survey.hide_placeholders()
    if survey.width * survey.height > limits.SHEET_CELLS:
        raise limits.over(f"{limits.SHEET_CELLS:,} cells in a sheet")
    return survey


def _sheet_members(archive: ZipFile) -> dict[str, str]:
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {
        link.get("Id"): link.get("Target", "") for link in relations if link.get("Type", "").endswith("worksheet")
    }
    members = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for key, value in sheet.items():
            if key.endswith("}id") and value in targets:
                members[sheet.get("name", "")] = posixpath.normpath(posixpath.join("/xl", targets[value]))[1:]
    return members


def _text(value: Any) -> str:
    if isinstance(value, float):
        # Excel keeps 15 digits; the rest is noise.
        return f"{value:.15g}"
    if isinstance(value, timedelta):
        return f"{value // timedelta(hours=1)}:{value.seconds // 60 % 60:02}"
    return str(value)


def _rows(sheet: Any, survey: _Survey) -> Iterator[list[Any]]:
    """The sheet from A1, so that a row's place is its number."""
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        for row in range(top + 2, min(bottom + 1, survey.height) + 1):
            survey.hidden.setdefault(row, {})[left] = "#MERGED"
    rows = sheet.to_python(skip_empty_area=False)
    for number, row in enumerate(chain(rows, ([] for _ in range(survey.height - len(rows)))), 1):
        row += [""] * (survey.width - len(row))
        for column, text in survey.hidden.get(number, {}).items():
            if column < len(row):
                row[column] = text
        yield row


def _blocks(rows: Iterator[list[Any]], heading: Heading, first: int) -> Iterator[Block]:
    while some := list(islice(rows, _BLOCK_ROWS)):
        cells = {name: pa.array([_text(row[at]) for row in some], pa.string()) for name, at in heading.places.items()}
        yield Block(cells, row_numbers(first, len(some)))
        first += len(some)


def read_workbook(stream: IO[bytes], archive: ZipFile, origin: Origin) -> Iterator[Sheet | Problem]:
    from python_calamine import CalamineWorkbook

    members = archive.infolist()
    unpacked, packed = sum(info.file_size for info in members), sum(info.compress_size for info in members)
    limits.check_unpacked(unpacked, packed, limits.WORKBOOK_BYTES)
    long_strings = _long_strings(archive)
    is_uncalculated = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read("xl/workbook.xml")))
    sheets = _sheet_members(archive)
    stream.seek(0)
    workbook = CalamineWorkbook.from_filelike(stream)
    # The sheets that have no header, each with the error to give if no other sheet has one.
    others: list[tuple[PassedOver, Problem]] = []
    for name, member in sheets.items():
        source = f"{origin.source}:{name}" if len(sheets) > 1 else origin.source
        try:
            entry = origin.entry(name)
            survey = _survey(archive, member, _Survey(long_strings, is_uncalculated))
            rows = _rows(workbook.get_sheet_by_name(name), survey)
            top = list(islice(rows, limits.TITLE_ROWS + 1))
            texts = [[_text(value) for value in row] for row in top]
            origin.saw(texts, source)
            if header := finding.find_header(texts, origin.layouts, entry):
                row, heading = header
                notes = [*origin.wrappers, "xlsx", *([f"header in row {row}"] if row > 1 else [])]
                yield Sheet(
                    source, (name, *origin.names), heading, _blocks(chain(top[row:], rows), heading, row + 1), notes
                )
                continue
            most = _SEARCHED_CELLS // max(survey.width, 1)
            texts += [[_text(value) for value in row] for row in islice(rows, most)]
            error = origin.not_recognised(texts, entry)
            # Notes and summaries are passed over, but not a table whose header has a fault or stands too low.
            if isinstance(error, NotAnInput) or _may_be_an_input(texts[: unrecognised.SEARCHED_ROWS]):
                raise error
            why = folder.NO_HEADER if survey.cells else "it is empty"
            others.append((PassedOver(source, why, days=days_with_times(texts)), error.at(source)))
        except Unreadable as error:
            yield error.at(source)
    if len(others) == len(sheets):
        yield (
            max(others, key=lambda other: len(other[0].days))[1]
            if others
            else Problem(origin.source, "it has no sheet.")
        )
    elif origin.layouts is layouts.INPUTS:
        yield from (passed_over for passed_over, _ in others)


def _may_be_an_input(rows: list[list[str]]) -> bool:
    """Whether a sheet has several of our headings, and says when or whose its rows are.

    The sheets of nodal prices in PJM's auction workbook have such headings, but neither dates nor an owner.
    """
    headers = [known for known in map(finding.known_columns, rows) if len(known) > 1]
    headers = [known for known in headers if len(known) > 2 or any("_" in name for name in known)]
    if any(not known.isdisjoint(_WHEN_OR_WHOSE) for known in headers):
        return True
    return bool(headers) and any(kind_of(cell) in ("date", "stamp") for row in rows for cell in row)
