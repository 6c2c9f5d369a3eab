"""Finds the unit of a file's MW columns, and turns kW, kWh and the like into MW.

The first of these that gives a unit decides: the file's entry in pjm-settle.toml, a column of units, the column's own
heading, and the file's name or title. If a heading's unit is overruled, its rows are marked.
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pjm_settle_kernels import decimals
from pjm_settle_transforms.reading.cells.arrays import nullable, scaled_numbers
from pjm_settle_transforms.reading.cells.columns import NumberColumn, TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_keys import ColumnKey, IgnoredColumn, PeriodColumn
from pjm_settle_transforms.reading.header.column_names import is_unit_column
from pjm_settle_transforms.reading.header.recognised import Header
from pjm_settle_transforms.reading.layouts import ONE_VALUE
from pjm_settle_transforms.reading.opening.sheets import Sheet
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import TO_FILL
from pjm_settle_transforms.reading.words import column_words
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.reading.words.unit_words import (
    EXPONENTS,
    REACTIVE,
    UNITS,
    unit_in_heading,
    unit_of,
    units_in,
)
from pjm_settle_transforms.tables.declarations import MW_PLACES, Mark

# Until its unit is known, a value is kept to this many decimal places, so that it is rounded only once.
FINE_PLACES = 9
# A column with one of these words in its heading, and no unit, is seldom in MW.
_USAGE_WORDS = {"usage", "consumption", "energy"}
# What meters and their vendors write for a failed reading.
_ERROR_CODES = (
    *(-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999, 99999.999, 999999),
    *(16777.215, 167772.15, 1677721.5, 16777215, 4294967.295, 32767, -32768, 65535),
)


def _is_below_mw(unit: str) -> bool:
    return EXPONENTS[unit] < 0


def units_in_name_or_title(sheet: Sheet) -> set[str]:
    """Finds the units in the file's title, or else in the innermost name that has any.

    If those are MW or MWh, a kW or kWh in any other name is returned too, so that the conflict is seen.
    """
    for text in (sheet.header.title, *sheet.names):
        # GW in a title is the size of a portfolio.
        if units := {unit for unit in units_in(text) if EXPONENTS[unit] <= 0}:
            outer = {unit for name in sheet.names for unit in units_in(name) if _is_below_mw(unit)}
            return units if any(map(_is_below_mw, units)) else units | outer
    return set()


def _column_in_file(header: Header, name: ColumnKey) -> ColumnKey:
    """Finds the file's column that the values of `name` came from. The first period stands for all of a day's."""
    if name in header.places:
        return name
    return PeriodColumn(header.periods.columns[0].place) if header.periods else ONE_VALUE


def stated_unit(header: Header, name: ColumnKey) -> str:
    """Returns the unit that the file itself gives above a column of MW, whatever the column was renamed to."""
    column = _column_in_file(header, name)
    unit = unit_in_heading(header.own_words(column))
    if unit and unit not in UNITS:
        raise Unreadable(
            f"the column {header.quoted(column)} is read as {header.name_of(name)}, but its unit is not one of real "
            f"power or energy. Use a column that is in one of {', '.join(UNITS)}."
        )
    return unit


def headings_state_units(header: Header) -> bool:
    """Whether a heading gives a unit other than by the `_mw` of our own names."""
    in_mw = [name for name in header.places if name in header.decimals and header.unit_wanted(name) == "MW"]
    return any(header.named.units.values()) or any(stated_unit(header, name) not in ("", "MW") for name in in_mw)


def may_have_other_units(sheet: Sheet) -> bool:
    """Whether anything in the header, name or title could turn out to give a unit other than MW."""
    header = sheet.header
    columns = (*header.places, *header.added)
    may_hold_units = any(isinstance(column, IgnoredColumn) or column == "quantity" for column in columns)
    return may_hold_units or headings_state_units(header) or bool(units_in_name_or_title(sheet) - {"MW"})


def _headings_give_units(frame: Frame) -> bool:
    header = frame.header
    return all(unit or stated_unit(header, name) for name, unit in header.named.units.items())


def _holds_units(frame: Frame, column: ColumnKey) -> bool:
    """Whether an ignored column, or the column `quantity`, gives each row's unit."""
    cells, heading = frame.texts[column], frame.header.ignored.get(column, "")
    if (not heading and column != "quantity") or len(cells.values) > 50:
        return False
    filled = [text for text in cells.values if text and text != heading]
    # A generator may be called K1, and a status W, so such short codes are weak evidence.
    clear_units = [text for text in filled if unit_of(text) and len(text) > 1 and not text[-1].isdigit()]
    if column == "quantity":
        # In this column meter_mw is only a name, and its suffix is not evidence of the unit.
        return any(unit_of(text) != "MW" for text in clear_units)
    if not is_unit_column(heading):
        return bool(clear_units) and clear_units == filled and not _headings_give_units(frame)
    # A column called just `Unit` may name generating units, so it needs the stronger evidence.
    is_named_for_measures = re.search("measure|uom|units", squeeze(heading))
    return any(map(unit_of, filled)) if is_named_for_measures else bool(clear_units)


def with_unit_columns_found(frame: Frame) -> Frame:
    """Finds the columns that give each row's unit, such as `UOM`.

    Where no heading gives a unit, a column of any name counts if it holds nothing but units.
    """
    if MW_PLACES not in frame.header.decimals.values():
        return frame
    return replace(frame, unit_columns=tuple(column for column in frame.texts if _holds_units(frame, column)))


def without_reactive_rows(frame: Frame) -> Frame:
    """Drops the rows in kVARh and the like, which meter files often mix with the rows in kWh."""
    for name in frame.unit_columns:
        reactive = frame.texts[name].where(lambda text: unit_of(text) == REACTIVE) & ~frame.ragged
        if reactive.any():
            frame.remarks.note(f"{int(reactive.sum()):,} rows of reactive or apparent power ignored")
            frame = frame.only(~reactive)
    return frame


def _column_unit(frame: Frame, name: str) -> str:
    """Returns a column's unit by its heading, or else by the file's name or title. It is "" if they
    leave it unclear.
    """
    named, in_name = frame.header.named, units_in_name_or_title(frame.sheet)
    says_kilo = any(map(_is_below_mw, in_name))
    is_one_value = ONE_VALUE in named.units and name not in named.names
    unit = named.units.get(ONE_VALUE if is_one_value else name, "MW")
    if unit in ("", "MW"):
        unit = stated_unit(frame.header, name) or unit
    if unit:
        return "" if says_kilo and not _is_below_mw(unit) else unit
    if len(in_name) == 1:
        return in_name.pop()
    # Columns of hours with no stated unit are in MW, as in PJM's own reports. A utility's usage seldom is in MW.
    words = " ".join((*frame.sheet.names, frame.header.title)).lower()
    is_usage = not is_one_value or ("quantity" not in frame and ("usage" in words or "consumption" in words))
    is_hourly = named.periods is not None and named.periods.minutes == 60
    return "" if says_kilo or is_usage or (in_name and not is_hourly) else "MW"


def _row_units(frame: Frame, name: str) -> TextColumn:
    """Decides each row's unit. A row with no unit gets a fault, and a file with no unit at all is refused."""
    column_unit, header = _column_unit(frame, name), frame.header
    choices = ["", *UNITS]
    codes = np.zeros(len(frame), np.int32)
    by_entry = [column for column in frame.unit_columns if column in header.added and column != "quantity"]
    for column in by_entry or sorted(frame.unit_columns, key=lambda column: column == "quantity"):
        cells = frame.texts[column]
        units = cells.recode(unit_of)
        stated = units.per_row([choices.index(unit) if unit in choices else 0 for unit in units.values], np.int32)
        if column == "quantity":
            stated = np.where(codes > 0, 0, stated)
        else:
            message = f"{header.ignored[column]} is not one of {', '.join(UNITS)}. Correct it, or keep other rows."
            frame.remarks.fault((stated == 0) & ~cells.blank, message, cells.quote)
        message = "two columns give the row different units. Correct whichever is wrong."
        frame.remarks.fault((stated > 0) & (codes > 0) & (stated != codes), message, cells.quote)
        codes = np.where(stated > 0, stated, codes)

    says_kilo = any(map(_is_below_mw, units_in_name_or_title(frame.sheet)))
    in_mega = np.isin(codes, (choices.index("MW"), choices.index("MWh")))
    if (not column_unit and not codes.any() and len(frame)) or (says_kilo and in_mega.any() and not by_entry):
        cause = "the file's name or title says kW or kWh, and its columns do not" if says_kilo else "nothing gives it"
        # The name or title is followed only where no column says otherwise.
        in_name = units_in_name_or_title(frame.sheet)
        likeliest = min(in_name) if len(in_name) == 1 and not codes.any() and not stated_unit(header, name) else TO_FILL
        raise Unreadable(
            f"the unit of {name} is not clear: {cause}. Name it in the heading, as in meter_kwh, or change the name "
            f"or title. The units are {', '.join(UNITS)}.",
            suggested={"add": {"unit": likeliest}},
        )
    if not codes.all():
        # A unit may have been typed only on a resource's first row, so its other rows cannot take the column's unit.
        ids = frame.cells("resource_id").codes
        has_another_unit = (codes > 0) & (codes != choices.index(column_unit))
        unclear = (codes == 0) & (np.isin(ids, ids[has_another_unit]) | (not column_unit))
        message = "the row has no unit, and others have. Give every row its unit."
        frame.remarks.fault(unclear, message, frame.numbers[name].quote)
    return TextColumn(np.where(codes > 0, codes, choices.index(column_unit or "MW")), choices)


def mark_error_codes(frame: Frame, column: NumberColumn) -> None:
    """Marks a meter's error codes as the file wrote them. After a change of unit or sign they cannot be recognised."""
    codes = [round(code * 1000) * 10**column.places // 1000 for code in _ERROR_CODES]
    is_code = np.isin(column.values, codes)
    others, ids = ~is_code & ~column.blank, frame.cells("resource_id").codes
    for code in np.unique(column.values[is_code]):
        # A large load may really have such a value, and then it has other readings that are close to it.
        real = ids[others & (np.abs(column.values - code) < abs(code) // 4)]
        frame.remarks.mark((column.values == code) & ~np.isin(ids, real), Mark.ERROR_CODE)


def _check_against_heading(frame: Frame, name: str, used: TextColumn, minutes: np.ndarray | None) -> None:
    """Marks the rows that were read in another unit than their heading gives, or as MW for want of any unit."""
    header = frame.header
    column, stated = _column_in_file(header, name), stated_unit(header, name)
    words = header.own_words(column)
    if stated:
        differs = used.where(lambda unit: bool(unit) and EXPONENTS[unit] != EXPONENTS[stated])
        if minutes is not None:
            differs |= used.where(lambda unit: unit.endswith("h") != stated.endswith("h")) & (minutes < 60)
        if differs.any():
            unit = used.values[used.codes[differs.argmax()]]
            note = f"gives the unit of {header.quoted(column)} as {stated}, and it was read as {unit}"
            frame.remarks.mark(differs, Mark.CONTRADICTED, note)
    elif words and name in header.places and name not in header.named.units and not frame.unit_columns:
        frame.remarks.unit_is_assumed = not units_in_name_or_title(frame.sheet) and not words.lower().endswith("mw")
        if frame.remarks.unit_is_assumed and column_words.words_in(words) & _USAGE_WORDS:
            note = (
                f"gives no unit for {header.quoted(column)}, which was read as MW although usage is mostly in kWh "
                '(say which with add = { unit = "kWh" } or "MW")'
            )
            frame.remarks.mark_all(Mark.CONTRADICTED, note)


def megawatts(frame: Frame, name: str, minutes: np.ndarray | None, is_a_meter: bool = False) -> pa.Array:
    """Converts a column to thousandths of a MW, and notes its unit in the remarks.

    `minutes` is how long each row is, which turns energy into power. It is None for rows that have no length.
    """
    values, null = scaled_numbers(frame, name)
    if name not in frame:
        return nullable(values, null)
    column, unit, units = frame.numbers[name], "MW", TextColumn.constant("MW", len(frame))
    if column.places != MW_PLACES:
        units = _row_units(frame, name)
        unit = " and ".join(units.values[code] for code in np.unique(units.codes))
        is_energy = units.where(lambda unit: unit.endswith("h"))
        # Trading systems write MWh for a contract's MW, meaning MWh in each hour.
        if minutes is None and is_energy.any() and (unit != "MWh" or not frame.unit_columns):
            raise Unreadable(f"{name} is given as energy, but its rows have no length. Give it in MW or kW.")
        too_large = (np.abs(values) > 7 * 10**17) & (column.states < decimals.BLANK)
        frame.remarks.fault(too_large, f"{name} is too large to be real. Correct it.", column.quote)
        null = null | too_large
        rows_in_an_hour = 1 if minutes is None else np.where(is_energy, 60 // minutes, 1)
        size = np.abs(np.where(null, 0, values)) * rows_in_an_hour
        divisor = units.per_row([10 ** (FINE_PLACES - MW_PLACES - EXPONENTS.get(text, 0)) for text in units.values])
        values = np.sign(values) * ((size + divisor // 2) // divisor)
    elif not _column_unit(frame, name):
        # This refuses the file, because nothing gives its unit.
        _row_units(frame, name)
    _check_against_heading(frame, name, units, minutes)
    if frame.header.entry.negate:
        values, unit = -values, f"{unit}, with its sign changed"
    if is_a_meter and unit != "MW":
        mark_error_codes(frame, column)
    frame.remarks.unit = unit
    return nullable(values, null)
