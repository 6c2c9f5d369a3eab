"""Maps a statement's line, by PJM's number or by name, to our line items and its sign.

The built-in mapping comes from the line items' declarations. `reconcile --mapping FILE` replaces it.
"""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families import LINE_ITEMS
from pjm_settle_transforms.families.declarations import LineItem

_COLUMNS = ("pjm_number", "line_item", "sign")
# PJM's own training material confirms these numbers. The others come from third parties, or have no source.
_CONFIRMED_NUMBERS = (1200, 1205)
UNSURE_SOURCES = ("unconfirmed", "from memory")
# Matches PJM's number at the start of a label. A spreadsheet may have formatted 1200 as 1,200.
_LEADING_NUMBER = re.compile(r"\s*(\d[,.\s]\d{3}|\d+)(?:$|[\s:-]+[^\d\s:-])")


def plain_name(text: str) -> str:
    """Writes a label as we write names: `DA Energy` becomes `da_energy`."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def number_in(label: str) -> str | None:
    """Takes PJM's number from a label such as `1200` or `1200 Day-ahead Spot Market Energy`."""
    found = _LEADING_NUMBER.match(label)
    return re.sub(r"\D", "", found[1]) if found else None


def is_a_reconciliation(number: str | None) -> bool:
    """Says whether PJM's number is one of load reconciliation, 14xx or 24xx, which is billed two months late."""
    return bool(re.fullmatch(r"[12]4\d\d", number or ""))


def item_named(label: str, items: Mapping[str, LineItem]) -> str | None:
    """Finds the line item with this name, whatever its capitals, spaces and hyphens."""
    if label in items:
        return label
    return next((name for name in items if plain_name(name) == plain_name(label)), None)


class MappingRow(NamedTuple):
    """A row of a mapping file."""

    pjm_number: str
    line_item: str
    sign: int
    source: str


@dataclass(frozen=True)
class LineMeaning:
    """The line items that a statement's line stands for."""

    items: frozenset[str]
    # Multiplying the statement's amount by this makes a charge positive.
    sign: int = 1
    # PJM's number, or None if the statement uses our name.
    number: str | None = None
    source: str = ""


class NumberMapping:
    def __init__(self, entries: Iterable[MappingRow], items: dict[str, LineItem], is_built_in: bool) -> None:
        self._items, self.is_built_in = items, is_built_in
        self._meanings: dict[str, LineMeaning] = {}
        for number, item, sign, source in entries:
            earlier = self._meanings.get(plain_name(number), LineMeaning(frozenset(), sign, number, source))
            self._meanings[plain_name(number)] = LineMeaning(
                earlier.items | {item}, earlier.sign, number, earlier.source
            )

    def meaning(self, label: str) -> LineMeaning | None:
        """Looks up a label such as `da_energy`, `1200` or `1200 Day-ahead Spot Market Energy`.
        Gives None if unknown.
        """
        if plain_name(label) in self._meanings:
            return self._meanings[plain_name(label)]
        if item := item_named(label, self._items):
            return LineMeaning(frozenset([item]))
        return self._meanings.get(number_in(label) or "")

    def meanings(self) -> list[LineMeaning]:
        return list(self._meanings.values())

    def numbers_of(self, item: str) -> list[str]:
        return [meaning.number or "" for meaning in self._meanings.values() if item in meaning.items]

    def is_billed_later(self, item: str) -> bool:
        """Says whether the line item is one of load reconciliation, which its own month's statement never has."""
        return any(map(is_a_reconciliation, (*self.numbers_of(item), *map(str, self._items[item].pjm_numbers))))


def line_item_groups(items: list[str], meanings: Iterable[LineMeaning]) -> dict[str, tuple[str, ...]]:
    """Gives each line item its group: the line items that share a billed number with it, and are compared as one."""
    groups: dict[str, tuple[str, ...]] = {item: (item,) for item in items}
    for meaning in meanings:
        together = {other for item in meaning.items for other in groups[item]}
        groups |= dict.fromkeys(together, tuple(item for item in items if item in together))
    return groups


def declared_entries(items: Iterable[LineItem]) -> list[MappingRow]:
    """Lists the built-in mapping. PJM numbers its credits 2xxx and shows them as positive, so their sign is -1."""
    entries = []
    for item in items:
        for number in item.pjm_numbers:
            source = "confirmed" if number in _CONFIRMED_NUMBERS else "third party"
            if number in item.unconfirmed_numbers:
                source = "unconfirmed"
            entries.append(MappingRow(str(number), item.name, -1 if number // 1000 == 2 else 1, source))
    return sorted(entries, key=lambda entry: int(entry.pjm_number))


def load_mapping(path: Path | None, items: dict[str, LineItem]) -> NumberMapping:
    """Loads the user's mapping file, or the built-in mapping if `path` is None.

    A file replaces the built-in numbers. The user's own line items keep the numbers that the inputs give them.
    """
    if path is None:
        return NumberMapping(declared_entries(items.values()), items, is_built_in=True)
    entries = _read_entries(path, items)
    mapped = LINE_ITEMS.keys() | {entry.line_item for entry in entries}
    entries += declared_entries(item for name, item in items.items() if name not in mapped)
    return NumberMapping(entries, items, is_built_in=False)


def _text(path: Path) -> str:
    """Reads the mapping file in any encoding that input files may have."""
    from pjm_settle_transforms.reading.opening.decoding import Decoder
    from pjm_settle_transforms.reading.outcome.problems import Unreadable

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
    first_line = text.partition("\n")[0]
    delimiter = max(",;\t", key=first_line.count)
    try:
        return [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text, None), delimiter=delimiter)]
    except csv.Error as error:
        raise SettleError(f"{path} is not a CSV file: {error}.") from None


def _read_entries(path: Path, items: dict[str, LineItem]) -> list[MappingRow]:
    header, *rows = _rows(path) or [[]]
    names = [plain_name(cell) for cell in header]
    if lacks := [name for name in _COLUMNS if name not in names]:
        raise SettleError(f"{path} lacks the column {', '.join(lacks)}. Its first row must name {', '.join(_COLUMNS)}.")
    entries: list[MappingRow] = []
    signs: dict[str, int] = {}
    for n, cells in enumerate(rows, 2):
        if not any(cells):
            continue
        row = dict(zip(names, cells, strict=False))
        number, label, sign = (row.get(name, "") for name in _COLUMNS)
        item = item_named(label, items)
        if not number:
            raise SettleError(f"{path} row {n}: pjm_number is empty. Fill it, or remove the row.")
        if item is None:
            raise SettleError(f"{path} row {n}: {label!r} is not a line item. They are {', '.join(items)}.")
        if sign not in ("1", "+1", "-1"):
            raise SettleError(f"{path} row {n}: sign is {sign!r}. Write 1, or -1 where PJM shows a credit as positive.")
        if signs.setdefault(plain_name(number), int(sign)) != int(sign):
            raise SettleError(f"{path} row {n}: {number} has another sign in an earlier row. Use one sign.")
        entries.append(MappingRow(number, item, int(sign), row.get("source", "")))
    return entries
