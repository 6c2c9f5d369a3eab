"""Tells what kind of thing a cell holds, where no heading says. Imports nothing heavy."""

import re
from functools import lru_cache

from pjm_settle_transforms.reading.words import stamps

_NUMBER = re.compile(r"[-+($ ]*[\d.,]*\d[\d.,]*(e[-+]?\d+)?\)?", re.IGNORECASE)


@lru_cache(maxsize=4096)
def is_number(text: str) -> bool:
    return len(text) < 40 and bool(_NUMBER.fullmatch(text.strip()))


@lru_cache(maxsize=4096)
def kind_of(text: str) -> str:
    """`number`, `stamp`, `date`, `clock`, `text`, or nothing for an empty cell."""
    text = text.strip()
    if not text or is_number(text):
        return "number" if text else ""
    day, clock = stamps.parse_stamp(text)
    if day.month_first or day.day_first:
        return "date" if clock is stamps.MIDNIGHT else "stamp"
    return "text" if stamps.time_of_day(text) is None else "clock"


@lru_cache(maxsize=4096)
def squeeze(text: str) -> str:
    """Text without its case, spacing and punctuation."""
    return re.sub(r"[^\w*]|_", "", text.lower())


FOOTER = re.compile(r"\W*end\W+of\W+(report|file|data)\W*", re.IGNORECASE)


FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"), 1)
FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux"), 0)


# What programs write for an empty cell.
# Not "none", by which a person may mean 0.
NO_VALUE = frozenset(("nan", "nat", "n/a", "na", "<na>", "null"))


TOTAL = re.compile(r"(grand |sub-?)?totals?:?", re.IGNORECASE)
