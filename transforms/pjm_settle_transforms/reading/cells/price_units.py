"""Converts prices, rates and shares to their declared unit, where a file states another, such as $/kWh or %.

A unit in a heading applies to its whole column. A column of units gives a unit for each row. Each conversion is by a
power of ten, which is called its exponent here.
"""

from dataclasses import replace

import numpy as np

from pjm_settle_kernels import decimals
from pjm_settle_transforms.reading.cells.columns import NumberColumn, TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_keys import ColumnKey
from pjm_settle_transforms.reading.header.column_names import is_unit_column
from pjm_settle_transforms.reading.header.recognised import Header
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.words import unit_words
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.reading.words.unit_words import PriceUnit, price_unit_in
from pjm_settle_transforms.tables.declarations import Mark

# A value that may be converted is read with this many more decimals, so that it is rounded only once.
_SPARE_PLACES = {"share": 1, "$": 0}
_SPARE_PRICE_PLACES = 4
# What the column `per` of a rate must say for each unit.
_PER = {"MWh": "mwh", "MW-day": "mw_day", "MW-year": "mw_year"}


def _unit_columns(header: Header) -> list[ColumnKey]:
    read = (*header.places, *header.added)
    return [key for key, heading in header.ignored.items() if key in read and is_unit_column(heading)]


def spare_places(header: Header, key: ColumnKey) -> int:
    """Says how many extra decimals to read in a column of prices or shares, in case it must be converted."""
    if not header.own_words(key) and not _unit_columns(header):
        return 0
    return _SPARE_PLACES.get(header.unit_wanted(key), _SPARE_PRICE_PLACES)


def _has_per_column(header: Header) -> bool:
    """Whether the table is one of rates, whose column `per` says what each rate is per."""
    return any("per" in layout.optional for layout in header.layouts)


def _is_convertible(stated: PriceUnit, wanted: str, header: Header) -> bool:
    """Whether a value in the stated unit can be turned into the wanted one by moving its decimal point."""
    if wanted == "$":
        return stated == PriceUnit("", 0)
    if not wanted.startswith("$") or stated.exponent >= _SPARE_PRICE_PLACES:
        return False
    # Hourly reserve prices and daily capacity prices are both quoted simply in $/MW.
    return stated.per in ("", "MW") or wanted == f"$/{stated.per}" or (_has_per_column(header) and stated.per in _PER)


def _shifted(column: NumberColumn, places: int, exponents: np.ndarray | int) -> NumberColumn:
    """Multiplies each value by ten to its exponent, and rounds it half away from zero to `places` decimals."""
    divisor = 10 ** np.asarray(column.places - places - exponents, np.int64)
    values = np.sign(column.values) * ((np.abs(column.values) + divisor // 2) // divisor)
    return NumberColumn(values, column.states, places, column.unparsed)


def _share_exponent(frame: Frame, key: ColumnKey, highest: float) -> int:
    """Returns -2 if a column of shares holds percentages, and otherwise 0.

    Excel keeps a cell that shows 95% as 0.95, so a heading's % counts only if a value is too large to be a share.
    """
    column, header = frame.numbers[key], frame.header
    name = header.name_of(key)
    is_number = column.states < decimals.BLANK
    too_large = is_number & (column.values > highest * 10**column.places)
    if not unit_words.says_percent(header.own_words(key)) or not too_large.any():
        return 0
    message = f"{name} could be a share or a percentage, since other rows are percentages. Write it with a % sign."
    frame.remarks.fault(is_number & ~too_large & (column.values != 0), message, column.quote)
    frame.remarks.note(f"{name} in %")
    return -2


def _heading_unit(frame: Frame, key: ColumnKey) -> PriceUnit | None:
    """Returns the unit of money that a heading states, and refuses a unit that cannot be converted."""
    header = frame.header
    words, wanted = header.own_words(key), header.unit_wanted(key)
    # In `Rate (kWh)` the brackets give what the rate is per. In `kWh rate` they need not be there.
    stated = price_unit_in(words, may_omit_dollars=wanted.startswith("$/"))
    is_percent = unit_words.says_percent(words) and wanted != "share"
    if is_percent or (stated and not _is_convertible(stated, wanted, header)):
        ours = (
            "dollars per MWh, MW-day or MW-year" if _has_per_column(header) else wanted.replace("share", "a share of 1")
        )
        raise Unreadable(
            f"the column {header.quoted(key)} is in a unit that cannot be turned into {ours or 'a plain number'}, "
            f"which {header.name_of(key)} is given in. Convert its values, and correct the heading."
        )
    return stated


def _with_per(frame: Frame, stated: TextColumn) -> Frame:
    """Fills a rate's blank `per` with what its stated unit is per. A `per` that is given must agree with the unit."""
    choices = {squeeze(word): word for word in _PER.values()}
    given = frame.cells("per").recode(lambda text: choices.get(squeeze(text), text))
    # Both columns are coded against one list of words, so that their codes can be compared.
    words = [*given.values, *stated.values]
    given_codes, stated_codes = given.codes, stated.codes + len(given.values)
    first_equal = np.array([words.index(word) for word in words])
    disagree = ~given.blank & ~stated.blank & (first_equal[given_codes] != first_equal[stated_codes])
    message = "per disagrees with the unit that the file gives for the rate. Correct one of them."
    frame.remarks.fault(disagree, message, given.quote)
    codes = np.where(given.blank, stated_codes, given_codes).astype(np.int32)
    return frame.with_column("per", TextColumn(codes, words).recode(str))


def _apply_unit_column(
    frame: Frame, key: ColumnKey, unit_column: ColumnKey, by_heading: PriceUnit | None
) -> tuple[Frame, np.ndarray]:
    """Reads a column of units for the prices in `key`. Returns the frame with `per` filled, and each row's exponent."""
    header, cells, name = frame.header, frame.texts[unit_column], frame.header.name_of(key)
    # In a file that also has MW, a bare `kWh` is the unit of the MW.
    has_mw = any(header.unit_wanted(other) == "MW" for other in frame.numbers)
    stated = [price_unit_in(text, may_omit_dollars=not has_mw) for text in cells.values]
    usable = [unit if unit and _is_convertible(unit, header.unit_wanted(key), header) else None for unit in stated]
    is_unclear = [
        bool(text) and not fits and (bool(unit) or not has_mw)
        for text, unit, fits in zip(cells.values, stated, usable, strict=True)
    ]
    heading_exponent = by_heading.exponent if by_heading else 0
    exponents = cells.per_row([unit.exponent if unit else heading_exponent for unit in usable], np.int64)
    note = f"has a column {header.quoted(unit_column)} whose unit is not one that {name} can be given in"
    frame.remarks.mark(cells.per_row(is_unclear, bool), Mark.CONTRADICTED, note)
    if by_heading and by_heading.per:
        note = f"gives {name} one unit in the heading {header.quoted(key)}, and another in {header.quoted(unit_column)}"
        frame.remarks.mark(exponents != heading_exponent, Mark.CONTRADICTED, note)
    if _has_per_column(header):
        frame = _with_per(frame, TextColumn(cells.codes, [_PER.get(unit.per, "") if unit else "" for unit in usable]))
    if any(usable) or any(is_unclear):
        frame = replace(frame, price_unit_columns=(*frame.price_unit_columns, unit_column))
    return frame, exponents


def in_declared_units(frame: Frame) -> Frame:
    """Converts each column of prices or shares to its declared unit, and rounds it to its declared decimals."""
    header = frame.header
    keys = [key for key in frame.numbers if header.unit_wanted(key) != "MW"]
    prices = [key for key in header.decimals if key in keys and header.unit_wanted(key).startswith("$/")]
    tables = [table for layout in header.layouts for table in layout.tables]
    highest = {column.heading: column.high for table in tables for column in table.columns}
    for key in keys:
        stated = _heading_unit(frame, key)
        exponents: np.ndarray | int = stated.exponent if stated else 0
        if stated and stated.exponent:
            frame.remarks.note(f"{header.name_of(key)} converted from the unit in its heading")
        if stated and stated.per in _PER and _has_per_column(header):
            frame = _with_per(frame, TextColumn.constant(_PER[stated.per], len(frame)))
        if header.unit_wanted(key) == "share":
            exponents = _share_exponent(frame, key, highest[header.name_of(key)])
        # A column of units applies to the table's first price, and to the prices that are declared in the same unit.
        elif key in prices and header.unit_wanted(key) == header.unit_wanted(prices[0]):
            for unit_column in _unit_columns(header):
                frame, exponents = _apply_unit_column(frame, key, unit_column, stated)
        if frame.numbers[key].places != header.decimals[key]:
            frame = frame.with_column(key, _shifted(frame.numbers[key], header.decimals[key], exponents))
    return frame
