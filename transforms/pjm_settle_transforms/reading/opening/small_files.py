"""Reads a small file whole, as plain rows of text. It is for a document with no single header: PJM's statement.

A file that is large, damaged or of another format gives no rows. `containers` can then say what is wrong with it.
"""

import csv
import gzip
import io
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from zipfile import ZipFile

from pjm_settle_transforms.reading.opening import folder
from pjm_settle_transforms.reading.opening.decoding import decoded_text
from pjm_settle_transforms.reading.opening.delimited import DELIMITERS, split_rows
from pjm_settle_transforms.reading.opening.workbooks import cell_text
from pjm_settle_transforms.reading.outcome.problems import Unreadable, is_from_damage

Rows = list[list[str]]

# PJM's statement has a few hundred rows at most.
MOST_BYTES = 4 * 2**20
MOST_MEMBERS, MOST_LAYERS = 200, 2
# A filled cell beyond column ZZ or row 9,999, for which calamine would allocate the whole area.
_FAR_CELL = re.compile(rb"""<(?:\w+:)?c\b[^>]*\br=["'](?:[A-Za-z]{3,}\d+|[A-Za-z]+\d{5,})["'][^>]*(?<!/)>""")


def rows_in(path: Path, name: str, is_wanted: Callable[[Rows], bool]) -> list[tuple[str, Rows]]:
    """Returns the name and rows of each text file or sheet in the file whose rows `is_wanted` accepts."""
    try:
        if path.stat().st_size > MOST_BYTES:
            return []
        return _unpack(path.read_bytes(), name, is_wanted, layer=0)
    except BaseException as error:
        if not is_from_damage(error):
            raise
        return []


def _unpack(data: bytes, name: str, is_wanted: Callable[[Rows], bool], layer: int) -> list[tuple[str, Rows]]:
    """Does the work of `rows_in` on bytes that stand inside `layer` archives."""
    if len(data) > MOST_BYTES or layer > MOST_LAYERS:
        return []
    if data.startswith(folder.GZIP):
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
            return _unpack(unpacked.read(MOST_BYTES + 1), name, is_wanted, layer + 1)
    if not data.startswith(folder.ZIP):
        return [(name, rows) for rows in _text_rows(data, is_wanted)]
    with ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if len(members) > MOST_MEMBERS or sum(member.file_size for member in members) > MOST_BYTES:
            return []
        files = {member.filename: archive.read(member) for member in members if not member.is_dir()}
    if "xl/workbook.xml" in files:
        if any(_FAR_CELL.search(xml) for xml in files.values()):
            return []
        return [(source, rows) for source, rows in _sheets(data, name) if is_wanted(rows)]
    found = []
    for member, content in sorted(files.items()):
        # A download may hold the same bill as a PDF too.
        with suppress(Unreadable, csv.Error):
            found += _unpack(content, f"{name}:{member}", is_wanted, layer + 1)
    return found


def _text_rows(data: bytes, is_wanted: Callable[[Rows], bool]) -> list[Rows]:
    """Splits text at the first delimiter that gives wanted rows. Returns [rows], or [] if no delimiter does."""
    text = decoded_text(io.BytesIO(data)).rstrip("\x1a")
    for delimiter in DELIMITERS:
        rows = list(split_rows(io.StringIO(text, newline=""), delimiter))
        if is_wanted(rows):
            return [rows]
    return []


def _sheets(data: bytes, name: str) -> list[tuple[str, Rows]]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    for sheet in workbook.sheet_names:
        cells = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        rows = [[cell_text(cell) for cell in row] for row in cells]
        sheets.append((f"{name}:{sheet}" if len(workbook.sheet_names) > 1 else name, rows))
    return sheets
