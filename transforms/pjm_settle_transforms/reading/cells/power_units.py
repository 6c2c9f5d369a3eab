"""Finds the unit of a file's MW columns, and turns kW, kWh and the like into MW.

The first of these that gives a unit decides: the file's entry in pjm-settle.toml, a column of units, the column's own
heading, and the file's name or title. A heading that is overruled gives its rows a doubt.
"""

import re

import numpy as np
import pyarrow as pa

from pjm_settle_kernels import decimals
from pjm_settle_transforms.reading.cells.columns import Coded, Numbers
from pjm_settle_transforms.reading.cells.frame import Frame, nullable
from pjm_settle_transforms.reading.header.column_names import is_unit_column
from pjm_settle_transforms.reading.header.recognised import Heading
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

# Until its unit is known, a value is cut to this many places, so that it is rounded only once.
FINE_PLACES = 9
# A column that is called one of these, with no unit, is seldom in MW.
_USAGE_WORDS = {"usage", "consumption", "energy"}
# What meters and their vendors write for a failed reading.
_ERROR_CODES = (
    *(-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999, 99999.999, 999999),
    *(16777.215, 167772.15, 1677721.5, 16777215, 4294967.295, 32767, -32768, 65535),
)


def _is_small(unit: str) -> bool:
    return EXPONENTS[unit] < 0


def units_told_by(sheet: Sheet) -> set[str]:
    """The units in the file's title, or else in the nearest name that has any."""
    for text in (sheet.heading.title, *sheet.names):
        # GW in a title is the size of a portfolio.
        if units := {unit for unit in units_in(text) if EXPONENTS[unit] <= 0}:
            outer = {unit for name in sheet.names for unit in units_in(name) if _is_small(unit)}
            return units if any(map(_is_small, units)) else units | outer
    return set()


def _column_in_file(heading: Heading, name: str) -> str:
    """The column that the values of `name` stand in. Of a day's periods, the first speaks for all."""
    if name in heading.places:
        return name
    return f"period {heading.periods.columns[0].place}" if heading.periods else ONE_VALUE


def stated_unit(heading: Heading, name: str) -> str:
    """The unit that the file itself gives above a column of MW, whatever the column was renamed to."""
    column = _column_in_file(heading, name)
    unit = unit_in_heading(heading.own_words(column))
    if unit and unit not in UNITS:
        raise Unreadable(
            f"the column {heading.quoted(column)} is read as {name}, but its unit is not one of real power or energy. "
            f"Use a column that is in one of {', '.join(UNITS)}."
        )
    return unit


def headings_state_units(heading: Heading) -> bool:
    """Whether a heading gives a unit other than by the `_mw` of our own names."""
    in_mw = [name for name in heading.places if name in heading.decimals and heading.unit_wanted(name) == "MW"]
    return any(heading.named.units.values()) or any(stated_unit(heading, name) not in ("", "MW") for name in in_mw)


def may_have_other_units(sheet: Sheet) -> bool:
    heading = sheet.heading
    may_hold_units = any(name.startswith("ignored") or name == "quantity" for name in (*heading.places, *heading.added))
    return may_hold_units or headings_state_units(heading) or bool(units_told_by(sheet) - {"MW"})


def _headings_give_units(frame: Frame) -> bool:
    heading = frame.sheet.heading
    return all(unit or stated_unit(heading, name) for name, unit in heading.named.units.items())


def unit_columns(frame: Frame) -> list[str]:
    """Finds the columns that give each row's unit, such as `UOM`.

    Where no heading gives a unit, a column of any name counts if it holds nothing but units.
    """
    found = []
    for name, cells in frame.coded.items():
        heading = frame.sheet.heading.ignored.get(name)
        if (heading is None and name != "quantity") or len(cells.values) > 50:
            continue
        filled = [text for text in cells.values if text and text != heading]
        # A generator may be called K1, and a status W.
        plain = [text for text in filled if unit_of(text) and len(text) > 1 and not text[-1].isdigit()]
        if name == "quantity":
            # There, meter_mw is a name, whose suffix any other sign of a unit overrides.
            holds_units = any(unit_of(text) != "MW" for text in plain)
        elif is_unit_column(heading or "") and not re.search("measure|uom|units", squeeze(heading or "")):
            holds_units = bool(plain)
        elif is_unit_column(heading or ""):
            holds_units = any(map(unit_of, filled))
        else:
            holds_units = bool(plain) and plain == filled and not _headings_give_units(frame)
        if holds_units:
            found.append(name)
    return found


def without_reactive_rows(frame: Frame) -> Frame:
    for name in frame.unit_columns:
        reactive = frame.coded[name].where(lambda text: unit_of(text) == REACTIVE) & ~frame.ragged
        if reactive.any():
            frame.note(f"{int(reactive.sum()):,} rows of reactive or apparent power ignored")
            frame = frame.only(~reactive)
    return frame


def _own_unit(frame: Frame, name: str) -> str:
    """A column's unit by its heading, or else by the file's name or title. Nothing if they do not settle it."""
    named, told = frame.sheet.heading.named, units_told_by(frame.sheet)
    says_kilo = any(map(_is_small, told))
    is_one_value = ONE_VALUE in named.units and name not in named.names
    unit = named.units.get(ONE_VALUE if is_one_value else name, "MW")
    if unit in ("", "MW"):
        unit = stated_unit(frame.sheet.heading, name) or unit
    if unit:
        return "" if says_kilo and not _is_small(unit) else unit
    if len(told) == 1:
        return told.pop()
    # Hours of no stated unit are MW, as in PJM's own reports. A utility's usage seldom is.
    words = " ".join((*frame.sheet.names, frame.sheet.heading.title)).lower()
    is_usage = not is_one_value or ("quantity" not in frame and ("usage" in words or "consumption" in words))
    is_hourly = named.periods is not None and named.periods.minutes == 60
    return "" if says_kilo or is_usage or (told and not is_hourly) else "MW"


def _row_units(frame: Frame, name: str) -> Coded:
    """Each row's unit. A row that has none is marked."""
    own, heading = _own_unit(frame, name), frame.sheet.heading
    choices = ["", *UNITS]
    codes = np.zeros(len(frame), np.int32)
    by_entry = [column for column in frame.unit_columns if column in heading.added and column != "quantity"]
    for column in by_entry or sorted(frame.unit_columns, key="quantity".__eq__):
        cells = frame.coded[column]
        units = cells.recode(unit_of)
        said = units.spread([choices.index(unit) if unit in choices else 0 for unit in units.values], np.int32)
        if column == "quantity":
            said = np.where(codes > 0, 0, said)
        else:
            message = f"{heading.ignored[column]} is not one of {', '.join(UNITS)}. Correct it, or keep other rows."
            frame.faults.mark((said == 0) & ~cells.blank, message, cells.found)
        message = "two columns give the row different units. Correct one."
        frame.faults.mark((said > 0) & (codes > 0) & (said != codes), message, cells.found)
        codes = np.where(said > 0, said, codes)

    says_kilo = any(map(_is_small, units_told_by(frame.sheet)))
    in_mega = np.isin(codes, (choices.index("MW"), choices.index("MWh")))
    if (not own and not codes.any() and len(frame)) or (says_kilo and in_mega.any() and not by_entry):
        cause = "the file's name or title says kW or kWh, and its columns do not" if says_kilo else "nothing gives it"
        # The name or title is followed only where no column says otherwise.
        told = units_told_by(frame.sheet)
        likeliest = min(told) if len(told) == 1 and not codes.any() and not stated_unit(heading, name) else TO_FILL
        raise Unreadable(
            f"the unit of {name} is not clear: {cause}. Name it in the heading, as in meter_kwh, or change the name "
            f"or title. The units are {', '.join(UNITS)}.",
            suggested={"add": {"unit": likeliest}},
        )
    if not codes.all():
        # A unit may have been typed only on a resource's first row.
        ids = frame.cells("resource_id").codes
        unclear = (codes == 0) & (np.isin(ids, ids[(codes > 0) & (codes != choices.index(own))]) | (not own))
        message = "the row has no unit, and others have. Give every row its unit."
        frame.faults.mark(unclear, message, frame.numeric[name].found)
    return Coded(np.where(codes > 0, codes, choices.index(own or "MW")), choices)


def _mark_error_codes(frame: Frame, column: Numbers) -> None:
    """Once its unit or sign has changed, a code no longer looks like one."""
    codes = [round(code * 1000) * 10**column.places // 1000 for code in _ERROR_CODES]
    is_code = np.isin(column.values, codes)
    others, ids = ~is_code & ~column.blank, frame.cells("resource_id").codes
    for code in np.unique(column.values[is_code]):
        # A large load passes through such a value honestly, between readings like it.
        honest = ids[others & (np.abs(column.values - code) < abs(code) // 4)]
        frame.assume((column.values == code) & ~np.isin(ids, honest), Mark.ERROR_CODE)


def _check_against_heading(frame: Frame, name: str, used: Coded, minutes: np.ndarray | None) -> None:
    """Marks the rows that were read in another unit than their heading gives, or as MW for want of any unit."""
    heading = frame.sheet.heading
    column, stated = _column_in_file(heading, name), stated_unit(heading, name)
    words = heading.own_words(column)
    if stated:
        differs = used.where(lambda unit: bool(unit) and EXPONENTS[unit] != EXPONENTS[stated])
        if minutes is not None:
            differs |= used.where(lambda unit: unit.endswith("h") != stated.endswith("h")) & (minutes < 60)
        if differs.any():
            unit = used.values[used.codes[differs.argmax()]]
            note = f"gives the unit of {heading.quoted(column)} as {stated}, and it was read as {unit}"
            frame.assume(differs, Mark.CONTRADICTED, note)
    elif words and name in heading.places and name not in heading.named.units and not frame.unit_columns:
        frame.unit_is_assumed = not units_told_by(frame.sheet) and not words.lower().endswith("mw")
        if frame.unit_is_assumed and column_words.words_in(words) & _USAGE_WORDS:
            note = (
                f"gives no unit for {heading.quoted(column)}, which was read as MW although usage is mostly in kWh "
                '(say which with add = { unit = "kWh" } or "MW")'
            )
            frame.assume(np.ones(len(frame), bool), Mark.CONTRADICTED, note)


def megawatts(frame: Frame, name: str, minutes: np.ndarray | None, is_a_reading: bool = False) -> pa.Array:
    """A column in thousandths of a MW. `minutes` is how long each row is, where rows have a length."""
    values, null = frame.scaled(name)
    if name not in frame:
        return nullable(values, null)
    column, unit, units = frame.numeric[name], "MW", Coded.constant("MW", len(frame))
    if column.places != MW_PLACES:
        units = _row_units(frame, name)
        unit = " and ".join(units.values[code] for code in np.unique(units.codes))
        is_energy = units.where(lambda unit: unit.endswith("h"))
        # Trading systems say MWh of a contract's MW, meaning each hour.
        if minutes is None and is_energy.any() and (unit != "MWh" or not frame.unit_columns):
            raise Unreadable(f"{name} is given as energy, but its rows have no length. Give it in MW or kW.")
        too_large = (np.abs(values) > 7 * 10**17) & (column.states < decimals.BLANK)
        frame.faults.mark(too_large, f"{name} is too large to be real. Correct it.", column.found)
        null = null | too_large
        size = np.abs(np.where(null, 0, values)) * (1 if minutes is None else np.where(is_energy, 60 // minutes, 1))
        divisor = units.spread([10 ** (FINE_PLACES - MW_PLACES - EXPONENTS.get(one, 0)) for one in units.values])
        values = np.sign(values) * ((size + divisor // 2) // divisor)
    elif not _own_unit(frame, name):
        _row_units(frame, name)
    _check_against_heading(frame, name, units, minutes)
    if frame.sheet.heading.entry.negate:
        values, unit = -values, f"{unit}, with its sign changed"
    if is_a_reading and unit != "MW":
        _mark_error_codes(frame, column)
    frame.unit = unit
    return nullable(values, null)
