"""Recognises the keywords of a column, such as `rt` or `SR`, however a file spells them.

Each function here takes text that `squeeze` has stripped of case and punctuation. It returns our spelling of the
keyword, or None if the text is not a keyword. Imports nothing heavy.
"""

from collections.abc import Callable

from pjm_settle_transforms.basics.terms import LOCALES, RTO, SERVICES, SUBZONE
from pjm_settle_transforms.families.rates.tables import RATE_ITEMS
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.tables.declarations import Column

Spelling = Callable[[str], str | None]

_OTHER_WORDS = {"dayahead": "da", "realtime": "rt", "utc": "up_to_congestion", "24hour": "24H"}
# An ARR that is self-scheduled into an auction becomes an FTR that was bought.
_OTHER_WORDS["selfscheduled"] = "buy"


def locale(key: str) -> str | None:
    if key == "mad" or key.startswith("midatl"):
        return SUBZONE
    return RTO if key.removeprefix("pjm").removesuffix("zone").removesuffix("reserve") == "rto" else None


def service(key: str) -> str | None:
    key = key.removesuffix("s").removesuffix("reserve")
    if key in ("sr", "sync", "synch", "synchronized", "synchronised"):
        return "SR"
    if key in ("pr", "primary"):
        return "PR"
    return "30MIN" if key.startswith(("30min", "thirtymin")) else None


def spelling(column: Column) -> Spelling | None:
    """Returns the function that recognises a column's keywords, or None if the column holds free text."""
    if column.choices == LOCALES:
        return locale
    if column.choices == SERVICES:
        return service
    words = tuple(RATE_ITEMS) if column.name == "line_item" else column.choices
    if not words:
        return None
    others = {other: word for other, word in _OTHER_WORDS.items() if word in words}
    return ({squeeze(word): word for word in words} | others).get
