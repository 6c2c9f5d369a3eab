"""Suggests the `[[files]]` entry for a file whose header fits no layout. Imports nothing heavy.

Users paste what is suggested. So a column is given a name only if its heading and its values both point to that name,
and no other column's do. Whatever else the layout needs is left as a question, "?".
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from difflib import SequenceMatcher
from typing import Any

from pjm_settle_transforms.basics.calendar import EASTERN
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading import keywords, layouts
from pjm_settle_transforms.reading.header.channel_names import CHANNELS, find_channels, is_for_a_load
from pjm_settle_transforms.reading.header.column_keys import PeriodColumn, SeriesColumn
from pjm_settle_transforms.reading.header.column_names import NamedColumns, is_unit_column, without_unit_or_zone
from pjm_settle_transforms.reading.layouts import STAMPS, Layout
from pjm_settle_transforms.reading.settings.entries import TO_FILL
from pjm_settle_transforms.reading.words import column_words, stamps
from pjm_settle_transforms.reading.words.cell_words import kind_of, squeeze
from pjm_settle_transforms.reading.words.unit_words import UNITS, unit_in_heading, unit_of, units_in
from pjm_settle_transforms.reading.words.zone_words import zone_in

_DAY_AHEAD = r"da|dam|day ahead|dayahead"
_REAL_TIME = r"rt|real time|realtime"
_COMPONENT = r"congestion|cong|loss|losses|energy|mcc|mlc|mec|reserve|reg|regulation|strike|contract|forecast"
_ONE_DIRECTION = r"received|export\w*|charg\w*|discharg\w*|inject\w*|withdraw\w*|pump\w*"
_NOT_A_METER = (
    rf"{_DAY_AHEAD}|{_ONE_DIRECTION}|sched\w*|cleared|award\w*|bid|offer\w*|dispatch\w*|base ?point|set ?point"
)
_NOT_A_METER += r"|reg|regulation|reserve|gross|aux\w*|loss\w*|plan\w*ed|plan|deviation"
_NOT_A_METER += "".join(
    f"|{table.known_as}" for table in INPUT_TABLES.values() if table.joined_later and table.known_as
)
# For each of our names: the words that point to the name, and the words that rule it out.
_WORDS = {
    "resource_id": ("resource|generator|plant|site|asset|meter|buyer|unit|facility|premise", "type|status|uom|measure"),
    "pnode_id": ("node|pnode|location|bus|hub", "type|source|sink"),
    "meter_mw": (
        r"meter|metered|usage|consumption|actual|delivered|import|load|output|generation|net|energy|power|[kmg]?wh?"
        r"|k?watts?",
        _NOT_A_METER,
    ),
    "da_mw": (f"{_DAY_AHEAD}|schedule|scheduled|cleared", f"{_REAL_TIME}|bid|offer|reg|regulation|reserve"),
    "total_lmp_da": (_DAY_AHEAD, f"{_REAL_TIME}|{_COMPONENT}"),
    "total_lmp_rt": (_REAL_TIME, f"{_DAY_AHEAD}|{_COMPONENT}"),
    "lmp": ("lmp|price", f"{_DAY_AHEAD}|{_REAL_TIME}|{_COMPONENT}"),
    "mw": ("[km]wh?|load|demand|volume|quantity", "forecast"),
    "account": ("company|owner|customer|participant|account", "number"),
    "kind": ("type|kind", ""),
    "first_day": ("start|from|begin|effective", ""),
    "last_day": ("end|to|until|expiry|expiration", ""),
    "amount": ("charges?|credits?|amount|amt|dollars|billed", "price|rate|lmp|type|code"),
    "line_item": ("bli|line|item|charge type|charge code", ""),
    "position_id": ("resource|generator|plant|asset|position|unit", "type|status|uom|measure"),
    "price": ("price|lmp", ""),
    "mwh": ("[km]wh?", "price|lmp|rate"),
}
_WORDS |= {
    table.values[0].heading: (table.known_as, "")
    for table in INPUT_TABLES.values()
    if table.joined_later and table.known_as
}
_LEAST_LIKENESS = 0.8
_BEGINS, _ENDS = "begin|beginning|start|starting|from", "end|ending|to"
# A stamp with one of these words says when the row was written, and not when the power flowed.
_RECORD_KEEPING = "created|updated|modified|exported|received|loaded|inserted"


@dataclass(frozen=True)
class _Candidate:
    """A column that the layout does not use yet, with the values in its first rows."""

    heading: str
    samples: list[str]

    @property
    def kind(self) -> str:
        """What most of the samples are, as `kind_of` names it. Stamps at midnight may look like dates, so any stamp
        wins.
        """
        kinds = [kind_of(text) for text in self.samples]
        return "stamp" if "stamp" in kinds else max(kinds, key=kinds.count, default="")

    def heading_has(self, words: str) -> bool:
        """Whether the heading has any of these words, which are joined by `|`."""
        return bool(words) and bool(re.search(rf"\b({words})\b", column_words.as_words(self.heading)))

    @property
    def holds_amounts(self) -> bool:
        """Whether the column holds numbers that measure something, and not ids or counts of hours."""
        has_a_unit = units_in(self.heading) or column_words.names_money(self.heading)
        counts_time = self.heading_has("hour|hr|he|hb|interval|period|day(?! ahead)|month|year")
        is_an_id = column_words.names_an_id(self.heading) or self.heading_has("node|pnode|location|bus|unnamed|index")
        return self.kind == "number" and bool(has_a_unit or not (counts_time or is_an_id))


def _values_fit(column: _Candidate, name: str, layout: Layout) -> bool:
    """Whether a column's values, and the unit in its heading, are of the kind that `name` holds."""
    if name in layout.decimals:
        is_money, unit = column_words.names_money(column.heading), unit_in_heading(column.heading)
        if layout.units.get(name) == "MW":
            describes = name != "mw" and column_words.names_a_state_or_limit(column.heading)
            return column.holds_amounts and not is_money and not describes and unit in ("", *UNITS)
        return column.holds_amounts and not unit and (is_money or "lmp" not in name)
    declared = [ours for table in layout.tables for ours in table.columns if ours.heading == name]
    if declared and declared[0].kind == "choice" and (spell := keywords.spelling(declared[0])):
        return bool(column.samples) and all(spell(squeeze(text)) for text in column.samples)
    if name.endswith(("_day", "_utc", "_ept")):
        return column.kind in ("date", "stamp")
    is_whole = column.kind == "number" and all(text.isdigit() for text in column.samples)
    is_an_id = column_words.names_an_id(column.heading) or name.endswith("pnode_id")
    names_units = any(map(unit_of, column.samples)) and is_unit_column(column.heading)
    return (column.kind == "text" and not names_units) or (is_whole and is_an_id and not units_in(column.heading))


def _heading_fits(column: _Candidate, name: str) -> bool:
    """Whether a column's heading points to our name `name`, by its words or by its likeness."""
    if name in _WORDS:
        return column.heading_has(_WORDS[name][0]) and not column.heading_has(_WORDS[name][1])
    return SequenceMatcher(None, squeeze(without_unit_or_zone(column.heading)), squeeze(name)).ratio() > _LEAST_LIKENESS


def _seconds_into_the_day(text: str, is_utc: bool) -> float:
    """Returns a stamp's time of day: on the Eastern clock if the stamp `is_utc`, and otherwise as it is written."""
    if (seconds := stamps.time_of_day(text)) is not None:
        return seconds % stamps.DAY_SECONDS
    day, clock = stamps.parse_stamp(text)
    if not is_utc or not day.month_first or (clock.seconds == 0 and not clock.offset):
        return clock.seconds % stamps.DAY_SECONDS
    utc = datetime.fromtimestamp(day.month_first * stamps.DAY_SECONDS, UTC)
    eastern = (utc + timedelta(seconds=clock.seconds - (clock.offset or 0))).astimezone(EASTERN)
    return eastern.hour * 3600 + eastern.minute * 60


def _stamp_name(column: _Candidate) -> str:
    """Names a column of stamps, or returns "?" if nothing shows whether the stamps begin or end their rows.

    The heading may say so. Otherwise a first stamp at midnight is a beginning, and a first stamp one step later is an
    end.
    """
    stated = zone_in(column.heading)
    offset = stamps.parse_stamp(column.samples[0])[1].offset
    is_utc = (stated is not None and stated.name == "UTC") or offset not in (None, -4 * 3600, -5 * 3600)
    first, second = (_seconds_into_the_day(text, is_utc) for text in [*dict.fromkeys(column.samples), ""][:2])
    step = (second - first) % stamps.DAY_SECONDS if len(set(column.samples)) > 1 else 3600
    if column.heading_has(_BEGINS) != column.heading_has(_ENDS):
        edge = "ending" if column.heading_has(_ENDS) else "beginning"
    elif step <= 3600 and first in (0, step):
        edge = "ending" if first else "beginning"
    else:
        return TO_FILL
    return f"datetime_{edge}_{'utc' if is_utc else 'ept'}"


class _EntryDraft:
    """An entry in the making. Each `find_` method meets one of the layout's needs from the free columns."""

    def __init__(self, named: NamedColumns, layout: Layout, rows: Sequence[Sequence[str]], context: str) -> None:
        self.named, self.layout, self.context = named, layout, context
        self.rename: dict[str, str] = {}
        self.add: dict[str, str] = {}
        # Set if the layout needs something, such as the time, that neither a column nor an added value can give.
        self.is_hopeless = False
        used = {*layout.columns, "quantity", layouts.ONE_VALUE}
        self.free = [
            _Candidate(cell.strip(), [text for row in rows if place < len(row) and (text := row[place].strip())])
            for place, (cell, name) in enumerate(zip(named.cells, named.names, strict=True))
            if squeeze(cell) and name not in used and not isinstance(name, PeriodColumn | SeriesColumn)
        ]

    def _take(self, column: _Candidate, name: str) -> None:
        """Renames a free column to `name`."""
        self.rename[column.heading] = name
        self.free.remove(column)

    def _ask_about(self, columns: Sequence[_Candidate]) -> None:
        """Lists these columns under `rename` with a "?", for the user to choose from."""
        self.is_hopeless |= not columns
        for column in columns[:6]:
            self._take(column, TO_FILL)

    def _of_kind(self, *kinds: str) -> list[_Candidate]:
        return [column for column in self.free if column.kind in kinds]

    @property
    def has_dates(self) -> bool:
        return bool(self._of_kind("date"))

    def find_day(self) -> None:
        dates = self._of_kind("date")
        if len(dates) == 1:
            self._take(dates[0], "operating_day")
        else:
            self._ask_about(dates)

    def _find_hour_ending(self) -> None:
        hours = [column for column in self._of_kind("number") if column.heading_has("hour|hr|he")]
        # Hours that count from 0 are hours beginning, which no entry can read.
        hours = [
            column for column in hours if not column.heading_has(_BEGINS) and not {"0", "00"} & set(column.samples)
        ]
        if len(hours) == 1:
            self._take(hours[0], "hour_ending")
        else:
            self._ask_about(hours)

    def find_time(self) -> None:
        columns = [column for column in self._of_kind("stamp") if not column.heading_has(_RECORD_KEEPING)]
        if not columns and "operating_day" not in self.named.present:
            self.find_day()
        if columns := columns or self._of_kind("clock"):
            # Of several stamps, one that says whether it begins or ends its row is the safest.
            safest = min(columns, key=lambda column: not column.heading_has(f"{_BEGINS}|{_ENDS}"))
            self._take(safest, _stamp_name(safest))
        elif "hour_ending" not in self.named.present:
            self._find_hour_ending()

    def _only_match(self, name: str) -> _Candidate | None:
        """Returns the free column whose heading and values both fit `name`, if exactly one does."""
        matches = [
            column for column in self.free if _heading_fits(column, name) and _values_fit(column, name, self.layout)
        ]
        if name == "meter_mw":
            # If another column holds the flow in the other direction, this column is only half of the meter.
            if any(column.holds_amounts and column.heading_has(_ONE_DIRECTION) for column in self.free):
                return None
            # Where kWh and kW stand side by side, they measure the same flow, and kWh is the more exact.
            in_energy = [column for column in matches if unit_in_heading(column.heading).endswith("h")]
            matches = in_energy if len(matches) == 2 and len(in_energy) == 1 else matches
        return matches[0] if len(matches) == 1 else None

    def _take_value(self, column: _Candidate, name: str) -> None:
        """Renames a column of amounts. For MW, the new name carries the unit, or else the entry asks for the unit."""
        if self.layout.units.get(name) == "MW":
            has_unit_column = any(
                is_unit_column(column.heading) and any(map(unit_of, column.samples)) for column in self.free
            )
            told = units_in(self.context)
            unit = unit_in_heading(column.heading) or (min(told) if len(told) == 1 and not has_unit_column else "")
            if unit and name != "mw":
                name = name.removesuffix("mw") + unit.lower()
            elif not unit and not has_unit_column:
                self.add["unit"] = TO_FILL
        self._take(column, name)

    def find_values(self, names: Sequence[str]) -> None:
        """Meets a need for amounts, which any of the `names` would meet."""
        found = {name: match for name in names if name not in CHANNELS and (match := self._only_match(name))}
        if CHANNELS[0] in names:
            found |= self._channels()
        for name, column in found.items():
            self._take_value(column, name)
        if not found and "total_lmp_rt" in names and (price := self._only_lmp()):
            self._take(price, "lmp")
            self.add["market"] = TO_FILL
        elif not found and len(names) == 1 and not self.layout.timed and not self._amounts():
            self.add[names[0]] = TO_FILL
        elif not found:
            self._ask_about(self._amounts())

    def find_if_plain(self, names: Sequence[str]) -> None:
        """Names each of these optional columns that the layout has, if exactly one column fits it."""
        for name in names:
            if name in self.layout.optional and name not in self.named.present and (match := self._only_match(name)):
                self._take(match, name)

    def _channels(self) -> dict[str, _Candidate]:
        """Finds a meter's two channels. Renaming words that hold only for a load would make them hold for any kind."""
        amounts = [column for column in self.free if _values_fit(column, CHANNELS[0], self.layout)]
        places = find_channels(dict(enumerate(column.heading for column in amounts)), plainly=False)
        found = {name: amounts[place] for name, place in places.items()}
        return {} if any(is_for_a_load(column.heading) for column in found.values()) else found

    def _amounts(self) -> list[_Candidate]:
        return [column for column in self.free if column.holds_amounts]

    def _only_lmp(self) -> _Candidate | None:
        prices = [
            column for column in self._amounts() if _heading_fits(column, "lmp") and not unit_in_heading(column.heading)
        ]
        return prices[0] if len(prices) == 1 else None

    def find_label(self, names: Sequence[str]) -> None:
        """Meets a need for ids, keywords or days from a column, or else asks for one value to add to every row."""
        name = names[0]
        fitting = [
            column for column in self.free if _heading_fits(column, name) and _values_fit(column, name, self.layout)
        ]
        if len(fitting) == 1:
            self._take(fitting[0], name)
        elif fitting:
            self._ask_about(fitting)
        else:
            self.add[name] = TO_FILL


def suggested_entry(named: NamedColumns, layout: Layout, rows: Sequence[Sequence[str]], context: str) -> dict[str, Any]:
    """Returns the keys of an entry that would make a header fit a layout, or {} if no entry can.

    `rows` are the first few under the header, and `context` is the file's name and title.
    """
    suggestion = _EntryDraft(named, layout, rows, context)
    needs = layout.unmet_needs(named.present, named.periods is not None)
    # The time and the values come first, since nearly any column could be an id.
    for need in sorted(needs, key=lambda need: (need[0] != STAMPS[0], need[0] not in layout.decimals)):
        if need[0] == STAMPS[0]:
            suggestion.find_time()
        elif need[0] in layout.decimals:
            suggestion.find_values(need)
        elif need == ["operating_day"] or (need[0] == "operating_day" and suggestion.has_dates):
            suggestion.find_day()
        else:
            suggestion.find_label(need[::-1] if need[-1] == "month" else need)
    if layout.is_a_statement:
        suggestion.find_if_plain(("position_id", "price", "mwh"))
    if suggestion.is_hopeless:
        return {}
    keep = {"Participant": TO_FILL} if layout is layouts.AUCTION_RESULTS else {}
    keys = {"keep": keep, "rename": suggestion.rename, "add": suggestion.add}
    return {key: value for key, value in keys.items() if value}
