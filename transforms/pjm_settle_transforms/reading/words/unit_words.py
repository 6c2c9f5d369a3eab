"""Recognises units as people write them in headings, cells and titles. Imports nothing heavy."""

import re
from functools import lru_cache
from typing import NamedTuple

# Each unit of power or energy, and the power of ten that turns it into MW or MWh.
EXPONENTS = {"MW": 0, "kW": -3, "MWh": 0, "kWh": -3, "W": -6, "Wh": -6, "GW": 3, "GWh": 3}
UNITS = tuple(EXPONENTS)
# What `unit_of` returns for units such as kVARh, and for units that are not electric power at all, such as therms.
REACTIVE, NOT_POWER = "reactive", "not power"

_BY_LOWER_CASE = {unit.lower(): unit for unit in UNITS}
_PREFIXES = {"kilo": "k", "mega": "m", "giga": "g"}
_POWER = r"(kilo|mega|giga|[kmg])?(?:[ -]?watts?|w)([ -]?(?:hours?|hrs?|h))?"
_POWER_IN_TEXT = re.compile(rf"(?<![a-z]){_POWER}(?![a-z])")
# KH, K1, K2, K3 and K4 are the codes of utilities' EDI usage records.
_OTHER_WORDS = {"kh": "kWh", "k1": "kW"}
_OTHER_WORDS |= dict.fromkeys(("k2", "k3", "k4", "var", "varh"), REACTIVE)
_OTHER_WORDS |= dict.fromkeys(("therms", "therm", "ccf", "mcf", "mmbtu", "amps", "volts", "kv", "%"), NOT_POWER)
_REACTIVE_IN_TEXT = re.compile(r"(?<![a-z])[km]var?h?r?(?![a-z])")
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")

# The spellings of each unit of money, and the power of ten that turns it into dollars.
_CURRENCIES = {r"cents?|¢|c(?= ?/)": -2, r"mills?": -3, r"\$ ?(?:000s?|k)|k\$|thousands?": 3, r"\$|usd|dollars?": 0}
_SPANS = {"d": "day", "y": "year", "a": "year", "m": "month"}
_PER_POWER = re.compile(rf"(?<![a-z]){_POWER}(?:(?:[ /-]|per)*(days?|d|years?|yr|y|annum|months?|mo))?(?![a-z])")


class PriceUnit(NamedTuple):
    """A unit of money, such as cents/kWh."""

    # What the price is per: MWh, MW, MW-day, MW-month or MW-year. It is empty for a plain sum of money.
    per: str
    # The power of ten that turns a value in this unit into dollars per `per`.
    exponent: int


def _lower_words(text: str) -> str:
    """Puts the text in lower case, and splits `UsageKWH` and `usage_kwh` into two words."""
    text = re.sub(r"(?<=[a-z])(?=[KM]W|kW|Kwh)|(?<=[a-z]{3})(?=Wh\b)", " ", text).lower().replace("_", " ")
    # Splitting `kWh` at its capital, as some programs do, gives `K Wh`.
    return re.sub(r"\bk wh\b", "kwh", text).replace("kwh", " kwh ")


def _power_unit(prefix: str | None, hours: str | None) -> str:
    """Spells a unit our way from the groups of `_POWER`: `kilo` and `hours` give kWh."""
    return _BY_LOWER_CASE[f"{_PREFIXES.get(prefix or '', prefix or '')}w{'h' if hours else ''}"]


@lru_cache(maxsize=256)
def _units_in_order(text: str) -> tuple[str, ...]:
    # The unit in $/MWh belongs to a price, and a lone W is more often a name than a watt.
    matches = _POWER_IN_TEXT.finditer(re.sub(rf"(/|\bper) *{_POWER}", "", _lower_words(text)))
    return tuple(_power_unit(*match.groups()) for match in matches if match[0].strip() != "w")


def units_in(text: str) -> frozenset[str]:
    """Finds the units of power or energy that a file's name, title or heading mentions."""
    return frozenset(_units_in_order(text))


def unit_of(cell: str) -> str:
    """Returns the unit that a cell names, such as kWh for `KH` or `kWh Delivered`, or "" if it names none."""
    if "/" in cell or "per " in cell.lower():
        return ""
    key = re.sub(r"[^\w%]|_", "", cell.lower())
    if key in _OTHER_WORDS or key in _BY_LOWER_CASE:
        return _OTHER_WORDS.get(key) or _BY_LOWER_CASE[key]
    if len(cell) >= 24 or any(map(str.isdigit, cell)):
        return ""
    if _REACTIVE_IN_TEXT.search(cell.lower()):
        return REACTIVE
    named = units_in(cell)
    return min(named) if len(named) == 1 else ""


def unit_in_heading(heading: str) -> str:
    """Returns the unit that a heading gives, or "". A unit in brackets wins, as in `500 kW array (MWh)`."""
    for inside in reversed(_IN_BRACKETS.findall(heading)):
        # A generator may be called K1.
        if not inside[-1:].isdigit() and (unit := unit_of(inside)):
            return unit
    if named := _units_in_order(heading):
        return named[-1]
    if _REACTIVE_IN_TEXT.search(_lower_words(heading)):
        return REACTIVE
    return "W" if re.search(r"(power|load|demand|output|meter) w$", _lower_words(heading).strip()) else ""


def price_unit_in(text: str, may_omit_dollars: bool = False) -> PriceUnit | None:
    """Returns the unit of money that a heading or cell names. With `may_omit_dollars`, `kWh` is taken as $/kWh."""
    words = " ".join(_lower_words(text).split())
    currencies = (power for names, power in _CURRENCIES.items() if re.search(rf"(?<![a-z])({names})(?![a-z])", words))
    currency = next(currencies, None)
    per = next((match for match in _PER_POWER.finditer(words) if match[0].strip() != "w"), None)
    if per is None:
        return None if currency is None else PriceUnit("", currency)
    if currency is None and not may_omit_dollars and not words[: per.start()].rstrip().endswith(("/", "per")):
        return None
    unit = _power_unit(per[1], per[2])
    if unit.endswith("h"):
        ours = "MWh"
    elif span := per[3]:
        ours = f"MW-{_SPANS[span[0]]}"
    else:
        ours = "MW"
    return PriceUnit(ours, (currency or 0) - EXPONENTS[unit])


def says_percent(text: str) -> bool:
    return bool(re.search(r"%|(?<![a-z])(pct|percent(age)?)(?![a-z])", text.lower()))


def is_a_unit(text: str) -> bool:
    """Whether a short text is a unit of power, energy, money or percent."""
    is_short = len(text) < 24 and not any(digit in text for digit in "123456789")
    return is_short and bool(unit_of(text) or says_percent(text) or price_unit_in(text, may_omit_dollars=True))
