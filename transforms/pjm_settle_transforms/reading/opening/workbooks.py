"""Reads Excel workbooks. Each sheet with a known header is read, and sheets of notes are passed over."""

import posixpath
import re
from collections.abc import Iterator
from datetime import timedelta
from itertools import chain, islice
from typing import IO, Any
from xml.etree import ElementTree
from zipfile import ZipFile

import pyarrow as pa

from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.header import finding, unrecognised
from pjm_settle_transforms.reading.header.recognised import Header
from pjm_settle_transforms.reading.opening import folder
from pjm_settle_transforms.reading.opening.days_mentioned import days_with_times
from pjm_settle_transforms.reading.opening.sheets import Block, Origin, Sheet, row_numbers
from pjm_settle_transforms.reading.opening.workbook_survey import SheetSurvey, long_string_lengths, survey_sheet
from pjm_settle_transforms.reading.outcome.problems import NotAnInput, PassedOver, Problem, Unreadable
from pjm_settle_transforms.reading.words.cell_words import kind_of

_BLOCK_ROWS = 20_000
# How much of a sheet that is passed over is searched for times.
_SEARCHED_CELLS = 1_000_000
# The columns that say when a row is for, or whose it is.
_WHEN_OR_WHOSE = {
    *(*layouts.STAMPS, "operating_day", "hour_ending", "first_day", "last_day", "start_utc", "start_ept"),
    *("resource_id", "contract_id", "ftr_id", "unit_code", "line_item", "account", "participant", "kind"),
    *(*layouts.QUANTITIES, *layouts.AWARDS, "mw"),
}


def _sheet_members(archive: ZipFile) -> dict[str, str]:
    """Returns the zip member that stores each sheet, by the sheet's name."""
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


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        # Excel keeps 15 digits; the rest is noise.
        return f"{value:.15g}"
    if isinstance(value, timedelta):
        return f"{value // timedelta(hours=1)}:{value.seconds // 60 % 60:02}"
    return str(value)


def _rows(sheet: Any, survey: SheetSurvey) -> Iterator[list[Any]]:
    """Yields the sheet's rows from A1, with the survey's replacements, and with #MERGED under a merged cell."""
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        for row in range(top + 2, min(bottom + 1, survey.height) + 1):
            survey.replacements.setdefault(row, {})[left] = "#MERGED"
    rows = sheet.to_python(skip_empty_area=False)
    for number, row in enumerate(chain(rows, ([] for _ in range(survey.height - len(rows)))), 1):
        row += [""] * (survey.width - len(row))
        for column, text in survey.replacements.get(number, {}).items():
            if column < len(row):
                row[column] = text
        yield row


def _blocks(rows: Iterator[list[Any]], header: Header, first: int) -> Iterator[Block]:
    while batch := list(islice(rows, _BLOCK_ROWS)):
        cells = {
            name: pa.array([cell_text(row[at]) for row in batch], pa.string()) for name, at in header.places.items()
        }
        yield Block(cells, row_numbers(first, len(batch)))
        first += len(batch)


def read_workbook(stream: IO[bytes], archive: ZipFile, origin: Origin) -> Iterator[Sheet | Problem]:
    """Yields each sheet that has a known header. If no sheet has one, the workbook is a problem."""
    from python_calamine import CalamineWorkbook

    members = archive.infolist()
    unpacked, packed = sum(info.file_size for info in members), sum(info.compress_size for info in members)
    limits.check_unpacked(unpacked, packed, limits.WORKBOOK_BYTES)
    long_strings = long_string_lengths(archive)
    is_uncalculated = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read("xl/workbook.xml")))
    sheets = _sheet_members(archive)
    stream.seek(0)
    workbook = CalamineWorkbook.from_filelike(stream)
    # The sheets that have no header, each with the error to give if no other sheet has one.
    headerless: list[tuple[PassedOver, Problem]] = []
    for name, member in sheets.items():
        source = f"{origin.source}:{name}" if len(sheets) > 1 else origin.source
        try:
            entry = origin.entry(name)
            survey = survey_sheet(archive, member, long_strings, is_uncalculated)
            rows = _rows(workbook.get_sheet_by_name(name), survey)
            top = list(islice(rows, limits.TITLE_ROWS + 1))
            texts = [[cell_text(value) for value in row] for row in top]
            origin.log.record_first_rows(source, texts)
            if found := finding.find_header(texts, origin.layouts, entry):
                row, header = found
                blocks = _blocks(chain(top[row:], rows), header, row + 1)
                yield Sheet(source, (name, *origin.names), header, blocks, origin.notes("xlsx", row))
                continue
            most = _SEARCHED_CELLS // max(survey.width, 1)
            texts += [[cell_text(value) for value in row] for row in islice(rows, most)]
            error = origin.not_recognised(texts, entry)
            # Notes and summaries are passed over, but not a table whose header has a fault or stands too low.
            if isinstance(error, NotAnInput) or _may_be_an_input(texts[: unrecognised.SEARCHED_ROWS]):
                raise error
            why = folder.NO_HEADER if survey.cells else "it is empty"
            headerless.append((PassedOver(source, why, days=days_with_times(texts)), error.at(source)))
        except Unreadable as error:
            yield error.at(source)
    if not sheets:
        yield Problem(origin.source, "the workbook has no sheet of cells. Get it again, or remove it.")
    elif len(headerless) == len(sheets):
        # The sheet with times on the most days is the likeliest to be the data.
        _, problem = max(headerless, key=lambda other: len(other[0].days))
        yield problem
    elif origin.layouts is layouts.INPUTS:
        yield from (passed_over for passed_over, _ in headerless)


def _may_be_an_input(rows: list[list[str]]) -> bool:
    """Whether a sheet has several of our headings, and says when or whose its rows are.

    The sheets of nodal prices in PJM's auction workbook have such headings, but neither dates nor an owner.
    """
    headers = [known for known in map(finding.known_columns, rows) if len(known) > 1]
    headers = [known for known in headers if len(known) > 2 or any("_" in name for name in known)]
    if any(not known.isdisjoint(_WHEN_OR_WHOSE) for known in headers):
        return True
    return bool(headers) and any(kind_of(cell) in ("date", "stamp") for row in rows for cell in row)
