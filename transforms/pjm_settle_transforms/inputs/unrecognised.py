"""What to say of a file whose header fits no layout: what it lacks, and the entry that would most likely read it.

Imports nothing heavy.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any, NamedTuple

from pjm_settle_transforms.inputs import headings, layouts, limits, stamps
from pjm_settle_transforms.inputs.layouts import STAMPS, Layout, squeeze
from pjm_settle_transforms.inputs.naming import UNUSED, Named, name_columns, units_in
from pjm_settle_transforms.inputs.pjm_statements import is_pjm_statement
from pjm_settle_transforms.inputs.results import NotAnInput, Unreadable
from pjm_settle_transforms.inputs.settings import TO_FILL, FileEntry

Rows = Sequence[Sequence[str]]

# How far down to look, to say that a header is there but too low.
SEARCHED_ROWS = 2_000
_SAMPLE_ROWS = 20
_NUMBER = re.compile(r"[-+($ ]*[\d.,]*\d[\d.,]*(e[-+]?\d+)?\)?", re.IGNORECASE)
# Words in other people's headings that point to one of our columns, the strongest first.
_HINTS = {
    "resource_id": "resource generator plant site asset meter buyer unit name account id",
    "pnode_id": "node location bus hub",
    "meter_mw": "meter usage actual delivered import kwh load output generation net value mw kw",
    "da_mw": "dayahead da schedule cleared",
    "total_lmp_rt": "rt realtime lmp price",
    "total_lmp_da": "da dayahead",
    "mw": "mw kw load demand volume quantity",
    "account": "company owner customer participant",
    "kind": "type",
    "first_day": "start from begin",
    "last_day": "end to until",
}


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


def likely_header(rows: Rows) -> int | None:
    """The index of the row with the most columns that are known, or else the most words."""

    def likeness(n: int) -> tuple[bool, int, int]:
        known = len(headings.known_columns(rows[n]))
        words = sum(kind_of(cell) in ("text", "clock") for cell in rows[n][: limits.COLUMNS])
        return known > 2, words + known, -n

    best = max(range(min(len(rows), limits.TITLE_ROWS + 1)), key=likeness, default=None)
    return best if best is not None and likeness(best)[1] > 1 else None


def _nearest(named: Named, known: tuple[Layout, ...]) -> Layout:
    present, periods = named.present, named.periods is not None
    is_timed = periods or not present.isdisjoint(STAMPS)

    def nearness(layout: Layout) -> float:
        shared = present.intersection(layout.columns)
        return len(shared) - len(layout.lacks(present, periods)) / 2 - (is_timed and not layout.timed) * len(shared) / 2

    nearest = max((layout for layout in known if not periods or layout.wide or not layout.tables), key=nearness)
    telling = present.intersection(nearest.columns) - {*STAMPS, "operating_day", "hour_ending", "minutes", "version"}
    if known is not layouts.INPUTS or (not periods and telling - {"mw", "account", "zone", "status", "pnode_id"}):
        return nearest
    has_prices = not periods and any(re.search("lmp|price", key) for key in named.keys)
    return layouts.BY_NAME["LMPs" if has_prices else "quantities"]


class _Suggestion:
    """Meets a layout's needs from the columns that it does not use, by what they hold and what they are called."""

    def __init__(self, named: Named, layout: Layout, samples: Rows, context: str) -> None:
        self.named, self.layout, self.context = named, layout, context
        self.rename: dict[str, str] = {}
        self.add: dict[str, str] = {}
        self.samples = [[row[n].strip() for row in samples if n < len(row)] for n in range(len(named.cells))]
        used = {*layout.columns, "quantity"}
        self.free = {
            place: self._kind(place)
            for place, name in enumerate(named.names)
            if named.keys[place] and name not in used and " " not in (name or "")
        }

    def _kind(self, place: int) -> str:
        kinds = [kind for kind in map(kind_of, self.samples[place]) if kind]
        return "stamp" if "stamp" in kinds else max(kinds, key=kinds.count, default="")

    def _take(self, place: int, name: str) -> None:
        self.rename[self.named.cells[place].strip()] = name
        del self.free[place]

    def _first(self, kind: str, words: str = "") -> int | None:
        fitting = [n for n, held in self.free.items() if held == kind and re.search(words, self.named.keys[n])]
        return fitting[0] if fitting else None

    def find_time(self) -> None:
        stamp, hour = self._first("stamp"), self._first("number", "^(hour|hr|he)")
        if stamp is None and (day := self._first("date")) is not None and "operating_day" not in self.named.present:
            self._take(day, "operating_day")
        stamp = self._first("clock") if stamp is None else stamp
        if stamp is not None:
            key, first = self.named.keys[stamp], next(filter(None, self.samples[stamp]))
            seconds = stamps.time_of_day(first) or max(stamps.parse_stamp(first)[1].seconds, 0) * (":" not in first[:3])
            # A day's first row begins at midnight, and ends within the hour.
            ends = "end" in key or (0 < seconds <= 3600 and not re.search("start|begin", key))
            zone = "utc" if re.search("utc|gmt", key) or first.endswith(("Z", "+00:00")) else "ept"
            self._take(stamp, f"datetime_{'ending' if ends else 'beginning'}_{zone}")
        elif hour is not None:
            self._take(hour, "hour_ending")

    def _score(self, place: int, name: str) -> float:
        key, kind = self.named.keys[place], self.free[place]
        if kind and (kind == "number") != (name in self.layout.decimals) and not name.endswith("_id"):
            return 0
        if kind in ("stamp", "date", "clock") and not name.endswith(("_day", "_utc", "_ept")):
            return 0
        if name == "resource_id" and kind == "number" and units_in(self.named.cells[place]):
            return 0
        words = re.findall("[a-z]+", self.named.cells[place].lower())
        hints = _HINTS.get(name, "").split()
        hinted = [1 - n / 40 for n, hint in enumerate(hints) if hint in words or (len(hint) > 2 and hint in key)]
        likeness = SequenceMatcher(None, key, squeeze(name)).ratio()
        is_any_value = name in ("meter_mw", "mw") and kind == "number"
        return max(*hinted, likeness if likeness > 0.6 else 0, 0.1 * is_any_value)

    def find(self, need: Sequence[str]) -> None:
        scores = [(self._score(place, name), -place, name) for place in self.free for name in need]
        score, place, name = max(scores, default=(0, 0, ""))
        if not score:
            if need[0] not in self.layout.decimals:
                self.add[need[0]] = TO_FILL
            return
        units = units_in(self.named.cells[-place]) or units_in(self.context)
        if name.endswith("mw") and len(units) == 1:
            name = name.removesuffix("mw") + min(units).lower()
        self._take(-place, name)

    def entry(self) -> dict[str, Any]:
        present = self.named.present
        # The values first, since nearly any column could be an id.
        needs = self.layout.lacks(present, self.named.periods is not None)
        for need in sorted(needs, key=lambda need: (need[0] != STAMPS[0], need[0] not in self.layout.decimals)):
            if need[0] == STAMPS[0]:
                self.find_time()
            else:
                self.find(need)
        if self.named.periods and len(self.layout.wide) > 1 and "quantity" not in present:
            self.add["quantity"] = self.layout.wide[1]
        keep = {"Participant": TO_FILL} if self.layout is layouts.AUCTION_RESULTS else {}
        return {key: value for key, value in (("keep", keep), ("rename", self.rename), ("add", self.add)) if value}


def _merged(entry: FileEntry, more: dict[str, Any]) -> dict[str, Any] | None:
    """An entry that is already there stays, so only what it lacks is suggested."""
    if entry.keep:
        more.pop("keep", None)
    return more or None


def _too_low(rows: Rows, known: tuple[Layout, ...], entry: FileEntry) -> Unreadable | None:
    below = [(n, row) for n, row in enumerate(rows[:SEARCHED_ROWS], 1) if n > limits.TITLE_ROWS + 1]
    for number, row in below:
        if len(row) > 2 and kind_of(row[0]) in ("text", "") and headings.find_header([row], known, entry):
            return Unreadable(
                f"the header is in row {number}, and the limit is {limits.TITLE_ROWS} rows above it. Remove some."
            )
    return None


def not_recognised(rows: Rows, known: tuple[Layout, ...], entry: FileEntry, name: str = "") -> Unreadable:
    """Names the nearest layout to the likeliest header among a file's first rows, and what it lacks."""
    at = likely_header(rows)
    cells = [cell[:200] for cell in rows[at][: limits.COLUMNS]] if at is not None else []
    named = name_columns(headings.as_entered(cells, entry), leniently=True)
    if known is layouts.INPUTS and (is_pjm_statement(rows) or headings.fitting(named, layouts.STATEMENTS)):
        return NotAnInput("a statement, which is for `reconcile`")
    if too_low := _too_low(rows, known, entry):
        return too_low
    nearest = _nearest(named, known)
    suggested = None
    if known is layouts.INPUTS and at is not None:
        context = " ".join([name, *(cell for row in rows[:at] for cell in row)])
        suggested = _merged(entry, _Suggestion(named, nearest, rows[at + 1 : at + _SAMPLE_ROWS], context).entry())
    if not named.present - {*UNUSED, *dict(entry.add)} and not (suggested and "rename" in suggested):
        return Unreadable(
            f"not recognised: no header row names the columns of a known layout "
            f"({', '.join(layout.name for layout in known)}). Add the header, or move the file away if it is not an "
            "input.",
            suggested={"skip": True} if known is layouts.INPUTS else None,
        )
    lacking = [
        "datetime_beginning_utc or datetime_beginning_ept or operating_day with hour_ending"
        if need[0] == STAMPS[0]
        else " or ".join(need)
        for need in nearest.lacks(named.present, named.periods is not None)
    ]
    lacking += named.periods.lacking[:4] if named.periods else []
    has = ", ".join(cell.strip()[:40] for cell in cells[:16] if cell.strip()) + (", ..." if len(cells) > 16 else "")
    fault = f"lacks the column {'; and '.join(lacking)}" if lacking else "has the columns of another layout too"
    return Unreadable(
        f"not recognised. The nearest layout is {nearest.name}, but the file {fault}. It has: {has}. "
        "Rename or add what it lacks, or move the file away if it is not an input.",
        suggested=suggested,
    )


class _Stamp(NamedTuple):
    day: int
    seconds: float
    # It has a time of day, or its row has one or holds a whole day's values.
    is_timed: bool


def _stamps_beside_numbers(rows: Rows) -> list[list[_Stamp]]:
    """Column by column."""
    columns: dict[int, list[_Stamp]] = defaultdict(list)
    for row in rows:
        kinds = [kind_of(cell) for cell in row[: limits.COLUMNS]]
        numbers = kinds.count("number")
        for place, kind in enumerate(kinds):
            if numbers and kind in ("stamp", "date"):
                day, clock = stamps.parse_stamp(row[place].strip())
                is_timed = kind == "stamp" or "clock" in kinds or numbers >= 23
                # Only a whole stamp at midnight may be the end of the day before.
                seconds = clock.seconds if "clock" not in kinds and numbers < 23 else 1
                columns[place].append(_Stamp(day.month_first or day.day_first or 0, seconds, is_timed))
    return list(columns.values())


def days_with_times(rows: Rows) -> list[str]:
    """If some rows look like a table of times and numbers, the days that they have times on."""
    days: set[int] = set()
    for column in _stamps_beside_numbers(rows):
        counts = Counter(stamp.day for stamp in column)
        timed = {stamp.day for stamp in column if stamp.is_timed}
        past_midnight = {stamp.day for stamp in column if stamp.seconds > 0}
        # A list of dates is no table of times, unless each comes again for every hour.
        days.update(day for day, count in counts.items() if count >= 12)
        days.update(day for day in timed if day in past_midnight or day - 1 not in past_midnight)
    return [str(stamps.as_date(day)) for day in sorted(days)]
