"""Scans a sheet's XML before calamine, the library that reads workbooks, is given the sheet.

calamine reads an error such as #REF! as an empty cell, so the scan finds those cells. It also allocates the sheet's
whole area, so the scan refuses a sheet that would not fit in memory.
"""

import re
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.outcome.problems import Unreadable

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
class SheetSurvey:
    """Collects a sheet's size, and the cells that calamine would misread."""

    # The length of each long shared string, by its number.
    long_strings: dict[int, int]
    # Whether the program that wrote the workbook left its formulas for Excel to work out.
    is_uncalculated: bool
    long_bytes: int = 0
    cells: int = 0
    # For each column, the rows whose formula has the saved result 0.
    zero_results: dict[int, list[int]] = field(default_factory=dict)
    # The columns in which a formula has a saved result other than 0.
    has_results: set[int] = field(default_factory=set)
    height: int = 0
    width: int = 0
    # By row and column, the text to read in place of what calamine gives for the cell.
    replacements: dict[int, dict[int, str]] = field(default_factory=dict)

    def add(self, xml: bytes) -> None:
        """Scans some whole rows of the sheet's XML."""
        # Cells that are only formatted close themselves, and take no room.
        filled = re.findall(rb"""\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""", xml)
        self.width = max([self.width, *map(_column_number, {letters for letters, _ in filled})])
        self.height = max([self.height, *map(int, {digits for _, digits in filled})])
        self.cells += len(filled)
        if self.long_strings:
            self.long_bytes += sum(self.long_strings.get(int(number), 0) for number in _SHARED_STRING.findall(xml))
        if b'"e"' in xml or b"'e'" in xml:
            for attributes, error in _ERROR.findall(xml):
                self._replace(attributes, error.decode(errors="replace"))
        if b"<f" in xml or b":f" in xml:
            for attributes, empty in _NO_RESULT.findall(xml):
                if not (empty and b"str" in attributes):
                    self._replace(attributes, "=a formula with no saved result")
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

    def replace_placeholders(self) -> None:
        """Flags each column whose formulas all give 0, which is what a program saves when it does
        not calculate them.
        """
        for column in self.zero_results.keys() - self.has_results:
            for row in self.zero_results[column]:
                self.replacements.setdefault(row, {})[column] = (
                    "=a formula whose saved 0 is a placeholder: save it in Excel"
                )

    def _replace(self, attributes: bytes, text: str) -> None:
        place = _PLACE.search(attributes)
        if not place:
            raise Unreadable(f"a cell holds {text}. Correct it, and save the workbook in Excel.")
        self.replacements.setdefault(int(place[2]), {})[_column_number(place[1]) - 1] = text


def _column_number(letters: bytes) -> int:
    """Turns A into 1, and AA into 27."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()[:8])))


def long_string_lengths(archive: ZipFile) -> dict[int, int]:
    """Returns the length of each long text in the workbook's shared strings, by the text's number."""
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


def survey_sheet(archive: ZipFile, member: str, long_strings: dict[int, int], is_uncalculated: bool) -> SheetSurvey:
    """Scans the sheet that is stored in `member`, and refuses it if it is over a limit."""
    survey = SheetSurvey(long_strings, is_uncalculated)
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
    survey.replace_placeholders()
    if survey.width * survey.height > limits.SHEET_CELLS:
        raise limits.over(f"{limits.SHEET_CELLS:,} cells in a sheet")
    return survey
