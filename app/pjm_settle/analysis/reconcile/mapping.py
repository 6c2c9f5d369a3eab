"""Which of our line items a statement's line is, and its sign."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from pjm_settle_engine.store.tables import LINE_ITEMS
from pjm_settle_transforms.errors import SettleError

BUILT_IN = Path(__file__).with_name("pjm_line_items.csv")
_COLUMNS = ("pjm_number", "line_item", "sign")


@dataclass(frozen=True)
class Meaning:
    items: frozenset[str]
    # Times the statement's amount, this makes a charge positive.
    sign: int = 1
    # None where the statement uses our own name.
    number: str | None = None
    source: str = ""


def _name(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.strip().lower())


class Mapping(dict[str, Meaning]):
    def meaning(self, label: str) -> Meaning | None:
        """Of `da_energy`, `1200` or `1200 Day-ahead Spot Market Energy`. None for what we do not cover."""
        if _name(label) in self:
            return self[_name(label)]
        if _name(label) in LINE_ITEMS:
            return Meaning(frozenset([_name(label)]))
        # A spreadsheet may have formatted the number as 1,200.
        number = re.match(r"\s*(\d[,.\s]\d{3}|\d+)(?:$|[\s:-]+[^\d\s:-])", label)
        return self.get(re.sub(r"\D", "", number[1])) if number else None

    def items_numbered(self) -> set[str]:
        return {item for meaning in self.values() for item in meaning.items}


def _text(path: Path) -> str:
    from pjm_settle_transforms.inputs.decoding import Decoder
    from pjm_settle_transforms.inputs.results import Unreadable

    if not path.is_file():
        raise SettleError(f"There is no mapping file {path}. `pjm-settle reconcile --show-mapping` prints one to edit.")
    with path.open("rb") as file:
        decoder = Decoder(file)
        try:
            return b"".join(iter(lambda: decoder.read(1 << 16), b"")).decode()
        except Unreadable as error:
            raise SettleError(f"{path}: {error} A mapping is a CSV file.") from None


def _rows(path: Path) -> list[list[str]]:
    text = _text(path)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    try:
        return [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text, None), delimiter=delimiter)]
    except csv.Error as error:
        raise SettleError(f"{path} is not a CSV file: {error}.") from None


def read_mapping(path: Path | None = None) -> Mapping:
    path = path or BUILT_IN
    header, *rows = _rows(path) or [[]]
    names, mapping = [_name(cell) for cell in header], Mapping()
    if lacks := [name for name in _COLUMNS if name not in names]:
        raise SettleError(f"{path} lacks the column {', '.join(lacks)}. Its first row must name {', '.join(_COLUMNS)}.")
    for n, cells in enumerate(rows, 2):
        if not any(cells):
            continue
        row = dict(zip(names, cells, strict=False))
        number, item, sign = (row.get(name, "") for name in _COLUMNS)
        if not number:
            raise SettleError(f"{path} row {n}: pjm_number is empty. Fill it, or remove the row.")
        if _name(item) not in LINE_ITEMS:
            raise SettleError(f"{path} row {n}: {item!r} is not a line item. They are {', '.join(LINE_ITEMS)}.")
        if sign not in ("1", "+1", "-1"):
            raise SettleError(f"{path} row {n}: sign is {sign!r}. Write 1, or -1 where PJM shows a credit as positive.")
        earlier = mapping.get(_name(number), Meaning(frozenset(), int(sign)))
        if earlier.sign != int(sign):
            raise SettleError(f"{path} row {n}: {number} has another sign in an earlier row. Give it one.")
        mapping[_name(number)] = Meaning(earlier.items | {_name(item)}, int(sign), number, row.get("source", ""))
    return mapping
