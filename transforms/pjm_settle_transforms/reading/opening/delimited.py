"""Reads CSV and other delimited text in blocks of 2 MiB, so that a large file is never in memory as text.

Arrow parses a block whose rows all have the header's width. Python's slower `csv` module parses any other block.
"""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.header import finding, unrecognised
from pjm_settle_transforms.reading.header.recognised import NODE_LABELS, Header
from pjm_settle_transforms.reading.opening.decoding import Decoder
from pjm_settle_transforms.reading.opening.sheets import Block, Origin, Sheet, row_numbers
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.words.cell_words import FOOTER
from pjm_settle_transforms.tables.columns import TEXT

BLOCK_BYTES = 2 * limits.MIB
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_CUT_OFF = "the file is cut off in its last row. Get it again or, if it is whole, complete the row and end the line."
_OPEN_QUOTE = 'a quotation mark (") opens a cell and does not close it. Remove or close it.'


def split_rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_header(head: bytes, origin: Origin) -> tuple[str, int, Header, int]:
    """Tries each delimiter. Returns the delimiter, the header's row number, the header, and the offset of the data."""
    offset = 0

    def lines() -> Iterator[str]:
        nonlocal offset
        for line in _LINE.finditer(head):
            offset = line.end()
            yield line[0].decode(errors="replace")

    entry = origin.entry()
    for delimiter in sorted(DELIMITERS, key=lambda mark: -head.count(mark.encode(), 0, 4096)):
        with suppress(csv.Error):
            if found := finding.find_header(split_rows(lines(), delimiter), origin.layouts, entry):
                return delimiter, *found, offset
    raise origin.not_recognised(rows_as_found(head, unrecognised.SEARCHED_ROWS), entry)


def rows_as_found(text: bytes, most: int | None = None) -> list[list[str]]:
    """Splits text that has no known header into rows, at the delimiter that is commonest in it."""
    delimiter = max(DELIMITERS, key=lambda mark: text.count(mark.encode(), 0, 65_536) * (1 + (mark != ",")))
    lines = (line[0].decode(errors="replace") for line in _LINE.finditer(text))
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(split_rows(lines, delimiter), most))
    return rows


def _end_of_last_row(data: bytes) -> int:
    """Finds where to cut a block: at the last line end that is outside quotes, or else at the very last line end."""

    def before(limit: int) -> int:
        newline = data.rfind(b"\n", 0, limit)
        # A CR just before the limit may be half of a CRLF.
        return max(newline, data.rfind(b"\r", newline + 1, max(limit - 1, 0))) + 1

    last = end = before(len(data))
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        earlier = before(max(end - 1, 0))
        quotes -= data.count(b'"', earlier, end)
        end = earlier
    return last


class _Parser:
    """Parses the text under a header block by block, and keeps count of the rows."""

    def __init__(self, header: Header, delimiter: str, row: int) -> None:
        self.places, self.delimiter, self.next_row = header.places, delimiter, row
        self.width = len(header.cells)
        # The width without any empty headings at the end.
        self.headed_width = max(place for place, cell in enumerate(header.cells) if cell.strip()) + 1
        self.fewest_cells = header.fewest_cells
        self.decimals = header.decimals
        self.has_priced_nodes = header.layouts[0].holds_lmps and "pnode_id" in self.places
        # A node's name and type are parsed only in blocks that bring a new node, which saves a fifth of the time.
        self.nodes_seen: set[str] = set()
        self.reads_labels = True

    def blocks(self, data: bytes, decoder: Decoder) -> Iterator[Block]:
        """Yields the blocks of `data`, and then of the rest of the text that `decoder` holds."""
        while more := decoder.read(BLOCK_BYTES):
            end = _end_of_last_row(data)
            if len(data) - end > limits.LINE_BYTES:
                raise limits.over(f"{limits.size(limits.LINE_BYTES)} in one row")
            if end:
                yield self._parse(data[:end])
            data = data[end:] + more
        # DOS ends a file with Ctrl-Z.
        if data := data.rstrip(b"\x1a"):
            block = self._parse(data)
            if not data.endswith((b"\n", b"\r")):
                self._refuse_cut_off(data)
            yield block

    def _parse(self, data: bytes) -> Block:
        block = self._parse_with_arrow(data)
        if block and self.has_priced_nodes:
            had_labels, known = self.reads_labels, len(self.nodes_seen)
            self.nodes_seen.update(block.cells["pnode_id"].dictionary.to_numpy(zero_copy_only=False))
            self.reads_labels = len(self.nodes_seen) > known
            if self.reads_labels and not had_labels:
                block = self._parse_with_arrow(data)
        block = block or self._parse_with_python(data)
        self.next_row += len(block.row_numbers)
        return block

    def _parse_with_arrow(self, data: bytes) -> Block | None:
        """Returns None if the block has anything irregular, such as a ragged row or a line break inside a cell."""
        quoted = b'"' in data
        if quoted and f'{self.delimiter} "'.encode() in data:
            return None
        # Some programs end every row but the header with a delimiter.
        first = _LINE.match(data)
        has_spare_cell = bool(first and not quoted and first[0].count(self.delimiter.encode()) == self.width)
        places = {name: at for name, at in self.places.items() if self.reads_labels or name not in NODE_LABELS}
        types = {str(place): pa.string() if name in self.decimals else TEXT for name, place in places.items()}
        types |= {str(self.width): TEXT} if has_spare_cell else {}
        names = [str(place) for place in range(self.width + has_spare_cell)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False, newlines_in_values=quoted),
                pyarrow.csv.ConvertOptions(check_utf8=False, column_types=types, include_columns=list(types)),
            ).combine_chunks()
        except pa.ArrowInvalid:
            return None
        if not len(table) or (quoted and len(table) != len(data.splitlines())):
            return None
        if has_spare_cell and table[str(self.width)].chunk(0).dictionary.to_pylist() != [""]:
            return None
        cells = {name: table[str(place)].chunk(0) for name, place in places.items()}
        return Block(cells, row_numbers(self.next_row, len(table)))

    def _parse_with_python(self, data: bytes) -> Block:
        """Parses any block, and keeps the text of each row that has too many or too few cells."""
        rows: list[tuple[str, ...]] = []
        ragged: list[str] = []
        quoted = b'"' in data
        if (data.count(b"\n") or data.count(b"\r")) * self.headed_width > limits.SHEET_CELLS and self.headed_width > 30:
            raise Unreadable("most of its rows have far fewer cells than the header. Remove the rows with no data.")
        try:
            for cells in split_rows(io.StringIO(data.decode(), newline=""), self.delimiter):
                if quoted and any(map(self._swallows_rows, cells)):
                    raise Unreadable(_OPEN_QUOTE, self.next_row + len(rows), self.delimiter.join(cells))
                count = len(cells)
                fits = self.fewest_cells <= count and not "".join(cells[self.width :]).strip()
                text = "" if fits else self.delimiter.join(cells)
                ragged.append(text if text and "".join(cells).strip() and not FOOTER.fullmatch(text) else "")
                # The garbage collector stops tracking tuples of text, but would keep walking through lists.
                rows.append((*cells, *[""] * (self.headed_width - count)))
        except csv.Error:
            raise Unreadable(f"a cell is far too long, or {_OPEN_QUOTE}", self.next_row + len(rows)) from None
        columns = {name: pa.array([row[place] for row in rows], pa.string()) for name, place in self.places.items()}
        return Block(columns, row_numbers(self.next_row, len(rows)), pa.array(ragged, pa.string()))

    def _swallows_rows(self, cell: str) -> bool:
        """Whether a cell holds what look like further rows, as happens after a quotation mark that is never closed."""
        return any(line.count(self.delimiter) >= self.fewest_cells - 1 for line in cell.splitlines()[1:])

    def _refuse_cut_off(self, data: bytes) -> None:
        """Refuses a file whose last line has no line end, if there is a second sign that the file was cut off.

        The second sign is needed because many whole files lack the last line end too.
        """
        lines = [line.decode(errors="replace") for line in data[-65_536:].splitlines()[-50:]]
        *earlier, last = (next(split_rows(iter([line]), self.delimiter), []) for line in lines)
        if not "".join(last).strip() or FOOTER.fullmatch(lines[-1]):
            return
        others_are_as_short = any(self.fewest_cells <= len(row) <= len(last) for row in earlier)
        lacks_cells = len(last) < self.headed_width and not others_are_as_short
        has_open_quote = lines[-1].count('"') % 2 and last[-1] and lines[-1].endswith(f'"{last[-1]}')
        ends_in_a_number = any(place == len(last) - 1 and name in self.decimals for name, place in self.places.items())
        decimals = [len(re.sub(r"^[^.,]*", "", row[-1].strip())) if row else 0 for row in (*earlier[1:], last)]
        lacks_decimals = len(decimals) > 10 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]
        if lacks_cells or has_open_quote or (ends_in_a_number and lacks_decimals):
            raise Unreadable(_CUT_OFF, self.next_row - 1, lines[-1][-80:])


def read_delimited(head: bytes, decoder: Decoder, origin: Origin) -> Sheet:
    """Opens delimited text as a sheet. `head` is what has been read from `decoder` so far."""
    if origin.log.keeps_first_rows:
        origin.log.record_first_rows(origin.source, rows_as_found(head, 2 * limits.TITLE_ROWS))
    delimiter, row, header, offset = _find_header(head, origin)
    notes = origin.notes(f"text with {DELIMITERS[delimiter]}", row)
    blocks = _Parser(header, delimiter, row + 1).blocks(head[offset:], decoder)
    return Sheet(origin.source, origin.names, header, blocks, notes, delimiter, decoder=decoder)
