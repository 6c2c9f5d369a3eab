"""Tells what a cell holds from its text alone. Imports nothing heavy."""

import re
from functools import lru_cache

from pjm_settle_transforms.reading.words import stamps

# What programs write for an empty cell. "None" is left out, because a person may mean 0 by it.
NO_VALUE = frozenset(("nan", "nat", "n/a", "na", "<na>", "null"))
# The spellings of true (1) and false (0), in lower case.
YES_OR_NO = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"), 1)
YES_OR_NO |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux"), 0)
FOOTER = re.compile(r"\W*end\W+of\W+(report|file|data)\W*", re.IGNORECASE)
TOTAL = re.compile(r"(grand |sub-?)?totals?:?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+($ ]*[\d.,]*\d[\d.,]*(e[-+]?\d+)?\)?", re.IGNORECASE)


@lru_cache(maxsize=4096)
def is_number(text: str) -> bool:
    return len(text) < 40 and bool(_NUMBER.fullmatch(text.strip()))


@lru_cache(maxsize=4096)
def kind_of(text: str) -> str:
    """Returns "number", "stamp" (a date with a time), "date", "clock" (a time alone) or "text", or "" if blank."""
    text = text.strip()
    if not text or is_number(text):
        return "number" if text else ""
    day, clock = stamps.parse_stamp(text)
    if day.month_first or day.day_first:
        return "date" if clock is stamps.MIDNIGHT else "stamp"
    return "text" if stamps.time_of_day(text) is None else "clock"


@lru_cache(maxsize=4096)
def squeeze(text: str) -> str:
    """Drops case, spacing and punctuation, so that `Meter MW` and `meter_mw` both become `metermw`."""
    return re.sub(r"[^\w*]|_", "", text.lower())
