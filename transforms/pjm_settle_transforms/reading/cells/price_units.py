"""Converts prices, rates and shares to their declared unit, where a file states another, such as $/kWh or %.

A heading's unit counts for its whole column, and a column of units for its own row. `units` does the same for MW.
"""

import numpy as np

from pjm_settle_kernels import decimals
from pjm_settle_transforms.reading.cells.columns import Coded, Numbers
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_names import is_unit_column
from pjm_settle_transforms.reading.header.recognised import Heading
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.words import unit_words
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.reading.words.unit_words import PriceUnit, price_unit
from pjm_settle_transforms.tables.declarations import Mark

# A value that may be converted is read with this many more decimals, so that it is rounded only once.
_SPARE_PLACES = {"share": 1, "$": 0}
_SPARE_PRICE_PLACES = 4
# What the column `per` of a rate must say for each unit.
_PER = {"MWh": "mwh", "MW-day": "mw_day", "MW-year": "mw_year"}


def _unit_columns(heading: Heading) -> list[str]:
    read = (*heading.places, *heading.added)
    return [name for name, text in heading.ignored.items() if name in read and is_unit_column(text)]


def spare_places(heading: Heading, name: str) -> int:
    """How many decimals beyond its own a column of prices or shares must be read with."""
    if not heading.own_words(name) and not _unit_columns(heading):
        return 0
    return _SPARE_PLACES.get(heading.unit_wanted(name), _SPARE_PRICE_PLACES)


def _has_per(heading: Heading) -> bool:
    return any("per" in layout.optional for layout in heading.layouts)


def _measures(stated: PriceUnit, wanted: str, heading: Heading) -> bool:
    """Whether a value in the stated unit can be turned into the wanted one by moving its decimal point."""
    if wanted == "$":
        return stated == PriceUnit("", 0)
    if not wanted.startswith("$") or stated.exponent >= _SPARE_PRICE_PLACES:
        return False
    # Hourly reserve prices and daily capacity prices are both quoted simply in $/MW.
    return stated.per in ("", "MW") or wanted == f"$/{stated.per}" or (_has_per(heading) and stated.per in _PER)


def _shifted(column: Numbers, places: int, exponents: np.ndarray | int) -> Numbers:
    """The column with `places` decimals, and each value multiplied by ten to its exponent."""
    divisor = 10 ** np.asarray(column.places - places - exponents, np.int64)
    values = np.sign(column.values) * ((np.abs(column.values) + divisor // 2) // divisor)
    return Numbers(values, column.states, places, column.texts)


def _set_per(frame: Frame, per: Coded) -> None:
    """A rate's unit fills in an empty `per`, and must agree with one that is given."""
    given = frame.cells("per")
    choices = {squeeze(word): word for word in _PER.values()}
    given = given.recode(lambda text: choices.get(squeeze(text), text))
    words = [*given.values, *per.values]
    own, stated = given.codes, per.codes + len(given.values)
    same = np.array([words.index(word) for word in words])
    message = "per disagrees with the unit that the file gives for the rate. Correct one of them."
    frame.faults.mark(~given.blank & ~per.blank & (same[own] != same[stated]), message, given.found)
    frame.coded["per"] = Coded(np.where(given.blank, stated, own).astype(np.int32), words).recode(str)


def _share_exponent(frame: Frame, name: str, highest: float) -> int:
    """Excel keeps a cell that shows 95% as 0.95, so a heading's % counts only if a value is too large for a share."""
    column, heading = frame.numeric[name], frame.sheet.heading
    is_number = column.states < decimals.BLANK
    too_large = is_number & (column.values > highest * 10**column.places)
    if not unit_words.says_percent(heading.own_words(name)) or not too_large.any():
        return 0
    message = f"{name} could be a share or a percentage, since other rows are percentages. Write it with a % sign."
    frame.faults.mark(is_number & ~too_large & (column.values != 0), message, column.found)
    frame.note(f"{name} in %")
    return -2


def _heading_unit(frame: Frame, name: str) -> PriceUnit | None:
    heading = frame.sheet.heading
    words, wanted = heading.own_words(name), heading.unit_wanted(name)
    # In `Rate (kWh)` the brackets give what the rate is per. In `kWh rate` they need not be there.
    stated = price_unit(words, may_omit_dollars=wanted.startswith("$/"))
    is_percent = unit_words.says_percent(words) and wanted != "share"
    if is_percent or (stated and not _measures(stated, wanted, heading)):
        ours = "dollars per MWh, MW-day or MW-year" if _has_per(heading) else wanted.replace("share", "a share of 1")
        raise Unreadable(
            f"the column {heading.quoted(name)} is in a unit that cannot be turned into {ours or 'a plain number'}, "
            f"which {name} is given in. Convert its values, and correct the heading."
        )
    return stated


def _row_exponents(frame: Frame, name: str, column: str, by_heading: PriceUnit | None) -> np.ndarray:
    """The exponent that a column of units gives each row of the column `name`."""
    heading, cells = frame.sheet.heading, frame.coded[column]
    # Beside MW, a bare `kWh` is the unit of the MW.
    has_mw = any(heading.unit_wanted(other) == "MW" for other in frame.numeric)
    stated = [price_unit(text, may_omit_dollars=not has_mw) for text in cells.values]
    usable = [unit if unit and _measures(unit, heading.unit_wanted(name), heading) else None for unit in stated]
    is_unclear = [
        bool(text) and not fits and (bool(unit) or not has_mw)
        for text, unit, fits in zip(cells.values, stated, usable, strict=True)
    ]
    own = by_heading.exponent if by_heading else 0
    exponents = cells.spread([unit.exponent if unit else own for unit in usable], np.int64)
    note = f"has a column {heading.quoted(column)} whose unit is not one that {name} can be given in"
    frame.assume(cells.spread(is_unclear, bool), Mark.CONTRADICTED, note)
    if by_heading and by_heading.per:
        note = f"gives {name} one unit in the heading {heading.quoted(name)}, and another in {heading.quoted(column)}"
        frame.assume(exponents != own, Mark.CONTRADICTED, note)
    if _has_per(heading):
        _set_per(frame, Coded(cells.codes, [_PER.get(unit.per, "") if unit else "" for unit in usable]))
    if any(usable) or any(is_unclear):
        frame.price_unit_columns.append(column)
    return exponents


def in_declared_units(frame: Frame) -> Frame:
    """The frame with each column of prices or shares in its declared unit, and with its declared decimals."""
    heading, frame = frame.sheet.heading, frame.copy()
    names = [name for name in frame.numeric if heading.unit_wanted(name) != "MW"]
    prices = [name for name in heading.decimals if name in names and heading.unit_wanted(name).startswith("$/")]
    highest = {c.heading: c.high for layout in heading.layouts for table in layout.tables for c in table.columns}
    for name in names:
        stated = _heading_unit(frame, name)
        exponents: np.ndarray | int = stated.exponent if stated else 0
        if stated and stated.exponent:
            frame.note(f"{name} converted from the unit in its heading")
        if stated and stated.per in _PER and _has_per(heading):
            _set_per(frame, Coded.constant(_PER[stated.per], len(frame)))
        if heading.unit_wanted(name) == "share":
            exponents = _share_exponent(frame, name, highest[name])
        # A column of units speaks for the table's main price, and for those in the same unit.
        elif name in prices and heading.unit_wanted(name) == heading.unit_wanted(prices[0]):
            for column in _unit_columns(heading):
                exponents = _row_exponents(frame, name, column, stated)
        if frame.numeric[name].places != heading.decimals[name]:
            frame.numeric[name] = _shifted(frame.numeric[name], heading.decimals[name], exponents)
    return frame
