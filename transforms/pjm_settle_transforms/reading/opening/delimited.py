"""CSV and its kin, streamed in blocks. Arrow parses a regular block; Python's `csv` takes any other."""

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
from pjm_settle_transforms.reading.header.recognised import LABELS, Heading
from pjm_settle_transforms.reading.opening.decoding import Decoder
from pjm_settle_transforms.reading.opening.sheets import Block, Origin, Sheet, row_numbers
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.words.cell_words import FOOTER
from pjm_settle_transforms.tables.columns import TEXT

BLOCK_BYTES = 2 * limits.MIB
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_CUT_OFF = "the file is cut off in its last row. Get it again or, if it is whole, complete the row and end the line."
_OPEN_QUOTE = 'a quotation mark (") opens a cell and does not close it. Remove or close it.'


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_header(head: bytes, origin: Origin) -> tuple[str, int, Heading, int]:
    """The delimiter, the header's row, the header, and the offset of what follows it."""
    offset = 0

    def lines() -> Iterator[str]:
        nonlocal offset
        for line in _LINE.finditer(head):
            offset = line.end()
            yield line[0].decode(errors="replace")

    entry = origin.entry()
    for delimiter in sorted(_DELIMITERS, key=lambda mark: -head.count(mark.encode(), 0, 4096)):
        with suppress(csv.Error):
            if found := finding.find_header(_rows(lines(), delimiter), origin.layouts, entry):
                return delimiter, *found, offset
    raise origin.not_recognised(rows_as_found(head, unrecognised.SEARCHED_ROWS), entry)


def rows_as_found(text: bytes, most: int | None = None) -> list[list[str]]:
    """The rows of text that has no known header, split at whichever delimiter gives the most cells."""
    delimiter = max(_DELIMITERS, key=lambda mark: text.count(mark.encode(), 0, 65_536) * (1 + (mark != ",")))
    lines = (line[0].decode(errors="replace") for line in _LINE.finditer(text))
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(_rows(lines, delimiter), most))
    return rows


def _last_break(data: bytes) -> int:
    """The end of the last whole row: a line end outside quotes, where one is near."""

    def before(limit: int) -> int:
        newline = data.rfind(b"\n", 0, limit)
        # A CR just short of the limit may be half of a CRLF.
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
    def __init__(self, heading: Heading, delimiter: str, row: int) -> None:
        self.places, self.delimiter, self.row = heading.places, delimiter, row
        self.width = len(heading.cells)
        self.named = max(place for place, cell in enumerate(heading.cells) if cell.strip()) + 1
        self.least = heading.least_cells
        self.decimals = heading.decimals
        self.node = self.places.get("pnode_id") if heading.layouts[0].name.startswith("LMPs") else None
        # A node's name and type are parsed only in blocks that bring a new node, which saves a fifth of the time.
        self.nodes: set[str] = set()
        self.expects_nodes = True

    def blocks(self, data: bytes, decoder: Decoder, notes: list[str]) -> Iterator[Block]:
        while more := decoder.read(BLOCK_BYTES):
            end = _last_break(data)
            if len(data) - end > limits.LINE_BYTES:
                raise limits.over(f"{limits.size(limits.LINE_BYTES)} in one row")
            if end:
                yield self._block(data[:end])
            data = data[end:] + more
        # DOS ends a file with Ctrl-Z.
        if data := data.rstrip(b"\x1a"):
            block = self._block(data)
            if not data.endswith((b"\n", b"\r")):
                self._refuse_cut_off(data)
            yield block
        notes.append(decoder.encoding)

    def _block(self, data: bytes) -> Block:
        block = self._regular(data)
        if block and self.node is not None:
            had_labels, known = self.expects_nodes, len(self.nodes)
            self.nodes.update(block.cells["pnode_id"].dictionary.to_numpy(zero_copy_only=False))
            self.expects_nodes = len(self.nodes) > known
            if self.expects_nodes and not had_labels:
                block = self._regular(data)
        block = block or self._irregular(data)
        self.row += len(block.rows)
        return block

    def _regular(self, data: bytes) -> Block | None:
        quoted = b'"' in data
        if quoted and f'{self.delimiter} "'.encode() in data:
            return None
        # Some programs end every row but the header with a delimiter.
        first = _LINE.match(data)
        spare = bool(first and not quoted and first[0].count(self.delimiter.encode()) == self.width)
        places = {name: at for name, at in self.places.items() if self.expects_nodes or name not in LABELS}
        types = {str(place): pa.string() if name in self.decimals else TEXT for name, place in places.items()}
        types |= {str(self.width): TEXT} if spare else {}
        names = [str(place) for place in range(self.width + spare)]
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
        if spare and table[str(self.width)].chunk(0).dictionary.to_pylist() != [""]:
            return None
        cells = {name: table[str(place)].chunk(0) for name, place in places.items()}
        return Block(cells, row_numbers(self.row, len(table)))

    def _irregular(self, data: bytes) -> Block:
        rows: list[tuple[str, ...]] = []
        ragged: list[str] = []
        quoted = b'"' in data
        if (data.count(b"\n") or data.count(b"\r")) * self.named > limits.SHEET_CELLS and self.named > 30:
            raise Unreadable("most of its rows have far fewer cells than the header. Remove those that are no data.")
        try:
            for cells in _rows(io.StringIO(data.decode(), newline=""), self.delimiter):
                if quoted and any(map(self._swallows_rows, cells)):
                    raise Unreadable(_OPEN_QUOTE, self.row + len(rows), self.delimiter.join(cells))
                count = len(cells)
                fits = self.least <= count and not "".join(cells[self.width :]).strip()
                text = "" if fits else self.delimiter.join(cells)
                ragged.append(text if text and "".join(cells).strip() and not FOOTER.fullmatch(text) else "")
                # The garbage collector stops tracking tuples of text, but would keep walking through lists.
                rows.append((*cells, *[""] * (self.named - count)))
        except csv.Error:
            raise Unreadable(f"a cell is far too long, or {_OPEN_QUOTE}", self.row + len(rows)) from None
        columns = {name: pa.array([row[place] for row in rows], pa.string()) for name, place in self.places.items()}
        return Block(columns, row_numbers(self.row, len(rows)), pa.array(ragged, pa.string()))

    def _swallows_rows(self, cell: str) -> bool:
        return any(line.count(self.delimiter) >= self.least - 1 for line in cell.splitlines()[1:])

    def _refuse_cut_off(self, data: bytes) -> None:
        """Many whole files lack the last line end too, so there must be a second sign."""
        lines = [line.decode(errors="replace") for line in data[-65_536:].splitlines()[-50:]]
        *earlier, last = (next(_rows(iter([line]), self.delimiter), []) for line in lines)
        if not "".join(last).strip() or FOOTER.fullmatch(lines[-1]):
            return
        short = len(last) < self.named and not any(self.least <= len(row) <= len(last) for row in earlier)
        open_quote = lines[-1].count('"') % 2 and last[-1] and lines[-1].endswith(f'"{last[-1]}')
        decimals = [len(re.sub(r"^[^.,]*", "", row[-1].strip())) if row else 0 for row in (*earlier[1:], last)]
        is_number = any(place == len(last) - 1 and name in self.decimals for name, place in self.places.items())
        fewer_decimals = len(decimals) > 10 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]
        if short or open_quote or (is_number and fewer_decimals):
            raise Unreadable(_CUT_OFF, self.row - 1, lines[-1][-80:])


def read_delimited(head: bytes, decoder: Decoder, origin: Origin) -> Sheet:
    """`head` is what has been read from `decoder` so far."""
    if origin.first_rows is not None:
        origin.saw(rows_as_found(head, 2 * limits.TITLE_ROWS))
    delimiter, row, heading, offset = _find_header(head, origin)
    notes = [*origin.wrappers, f"text with {_DELIMITERS[delimiter]}", *([f"header in row {row}"] if row > 1 else [])]
    blocks = _Parser(heading, delimiter, row + 1).blocks(head[offset:], decoder, notes)
    return Sheet(origin.source, origin.names, heading, blocks, notes, delimiter)
