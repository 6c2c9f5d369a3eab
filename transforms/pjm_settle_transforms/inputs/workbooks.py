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

from pjm_settle_transforms.inputs import layouts, limits
from pjm_settle_transforms.inputs.results import Problem, Unreadable
from pjm_settle_transforms.inputs.sheets import Block, Origin, Sheet, row_numbers

_BLOCK_ROWS = 20_000
_PLACE = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)["']""")
_ERROR = re.compile(rb"""<(?:\w+:)?c\b([^>]*\bt=["']e["'][^>]*)>(?:(?!</(?:\w+:)?c>).)*?(#[^<"]*)</(?:\w+:)?v>""", re.S)
_NO_RESULT = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)\s*"
    rb"(<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)


@dataclass
class _Survey:
    """What calamine would hide or choke on. It reads an error as an empty cell, and allocates a sheet's whole area."""

    height: int = 0
    width: int = 0
    hidden: dict[int, dict[int, str]] = field(default_factory=dict)

    def add(self, xml: bytes) -> None:
        # Cells that are only formatted close themselves, and take no room.
        filled = re.findall(rb"""\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""", xml)
        self.width = max([self.width, *map(_column_number, {letters for letters, _ in filled})])
        self.height = max([self.height, *map(int, {digits for _, digits in filled})])
        if b'"e"' in xml or b"'e'" in xml:
            for attributes, error in _ERROR.findall(xml):
                self._note(attributes, error.decode(errors="replace"))
        if b"<f" in xml or b":f" in xml:
            for attributes, empty in _NO_RESULT.findall(xml):
                if not (empty and b"str" in attributes):
                    self._note(attributes, "=a formula with no saved result")

    def _note(self, attributes: bytes, text: str) -> None:
        place = _PLACE.search(attributes)
        if not place:
            raise Unreadable(f"a cell holds {text}. Correct it, and save the workbook in Excel.")
        self.hidden.setdefault(int(place[2]), {})[_column_number(place[1]) - 1] = text


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()[:8])))


def _survey(archive: ZipFile, member: str) -> _Survey:
    survey, held = _Survey(), b""
    with archive.open(member) as stream:
        while more := stream.read(limits.MIB):
            whole, end, held = (held + more).rpartition(b"row>")
            survey.add(whole + end)
            if len(held) > 32 * limits.MIB:
                raise limits.over("32 MiB in one row")
    if survey.width > limits.COLUMNS:
        raise limits.over(f"{limits.COLUMNS:,} columns")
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


def _blocks(rows: Iterator[list[Any]], heading: layouts.Heading, first: int) -> Iterator[Block]:
    while some := list(islice(rows, _BLOCK_ROWS)):
        cells = {name: pa.array([_text(row[at]) for row in some], pa.string()) for name, at in heading.places.items()}
        yield Block(cells, row_numbers(first, len(some)))
        first += len(some)


def read_workbook(stream: IO[bytes], archive: ZipFile, origin: Origin) -> Iterator[Sheet | Problem]:
    from python_calamine import CalamineWorkbook

    members = archive.infolist()
    unpacked, packed = sum(info.file_size for info in members), sum(info.compress_size for info in members)
    limits.check_unpacked(unpacked, packed, limits.WORKBOOK_BYTES)
    surveys = {name: _survey(archive, member) for name, member in _sheet_members(archive).items()}
    stream.seek(0)
    workbook = CalamineWorkbook.from_filelike(stream)
    found = False
    for name, survey in surveys.items():
        source = f"{origin.source}:{name}" if len(surveys) > 1 else origin.source
        rows = _rows(workbook.get_sheet_by_name(name), survey)
        top = list(islice(rows, limits.TITLE_ROWS + 1))
        texts = [[_text(value) for value in row] for row in top]
        try:
            header = layouts.find_header(texts, origin.layouts)
            # Notes and summaries are passed over, but not a table whose header has a fault.
            if not header and any(map(_is_like_a_header, texts)):
                raise layouts.not_recognised(texts, origin.layouts)
        except Unreadable as error:
            found = True
            yield Problem(source, str(error))
            continue
        if header:
            found = True
            row, heading = header
            notes = [*origin.wrappers, "xlsx", *([f"header in row {row}"] if row > 1 else [])]
            blocks = _blocks(chain(top[row:], rows), heading, row + 1)
            yield Sheet(source, (name, *origin.names), heading, blocks, notes)
    if not found:
        raise layouts.not_recognised([], origin.layouts)


def _is_like_a_header(cells: list[str]) -> bool:
    known = layouts.known_columns(cells)
    return len(known) > 1 and (len(known) > 2 or any("_" in name for name in known))
