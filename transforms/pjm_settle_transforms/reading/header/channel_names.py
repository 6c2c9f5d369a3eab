"""Recognises the headings of a meter's two channels, such as `Discharge MW` and `Charge MW`. Imports nothing heavy."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from pjm_settle_transforms.reading.words.column_words import as_words, names_a_state_or_limit, names_money
from pjm_settle_transforms.reading.words.unit_words import UNITS, unit_in_heading

CHANNELS = ("injection_mw", "withdrawal_mw")


class _Pair(NamedTuple):
    """A word for the power that a resource gives to the grid, and the word for the power that it takes."""

    injection: str
    withdrawal: str
    # A utility delivers to a load and a generator delivers to the grid, so some words hold only for a load.
    for_a_load: bool = False


_PAIRS = (
    _Pair("inject(?:ion|ions|ed)", "withdraw(?:al|als|n)"),
    _Pair("discharg(?:e|ed|ing)", "charg(?:e|ed|ing)"),
    _Pair("received", "delivered", for_a_load=True),
    _Pair("export(?:s|ed)?", "import(?:s|ed)?", for_a_load=True),
)
# The words that may stand beside a channel's own, and change nothing.
_BESIDE = "(?:energy|power|meter|metered|actual|usage|grid|battery)*"
_UNIT_OF = {unit.lower(): unit for unit in UNITS}
_UNIT = f"({'|'.join(_UNIT_OF)})?"
_PLANNED = re.compile(r"\b(da|dam|day ahead|sched\w*|cleared|award\w*|bid|offer\w*|dispatch\w*|set ?point|plan\w*)\b")


def _plain_match(word: str, heading: str) -> re.Match[str] | None:
    """Matches a heading that has nothing but a channel's word and a unit, as `kWh Delivered` has."""
    key = re.sub(r"[^a-z0-9$¢%/]", "", heading[:80].lower())
    return re.fullmatch(f"{_BESIDE}{_UNIT}{_BESIDE}(?:{word}){_BESIDE}{_UNIT}", key)


def unit_of_channel(heading: str) -> str:
    """Gives the unit in a channel's plain heading, however it is spaced, or ""."""
    match = _plain_match("|".join(word for pair in _PAIRS for word in pair[:2]), heading)
    return _UNIT_OF.get(match[2] or match[1], "") if match else ""


def _speaks_of(word: str, heading: str) -> bool:
    """Whether a heading has a channel's word among others, and is not for a limit, a schedule or money."""
    words = as_words(heading)
    is_something_else = names_money(heading) or names_a_state_or_limit(heading) or _PLANNED.search(words)
    return bool(re.search(rf"\b({word})\b", words)) and not is_something_else


def find_channels(headings: Mapping[int, str], plainly: bool = True) -> dict[str, int]:
    """Finds the one pair of channels among some headings, and gives each channel's place. It gives {} otherwise.

    Without `plainly` a heading may have other words too, which is good enough only for a suggestion.
    """
    fits = _plain_match if plainly else _speaks_of
    found = []
    for pair in _PAIRS:
        sides = [_most_exact({n: text for n, text in headings.items() if fits(word, text)}) for word in pair[:2]]
        if [len(places) for places in sides] == [1, 1] and sides[0] != sides[1]:
            found.append({name: places[0] for name, places in zip(CHANNELS, sides, strict=True)})
    return found[0] if len(found) == 1 else {}


def _most_exact(headings: Mapping[int, str]) -> list[int]:
    """Where kWh and kW stand side by side, they measure the same flow, and kWh is the more exact."""
    return [place for place, text in headings.items() if unit_in_heading(text).endswith("h")] or list(headings)


def is_for_a_load(heading: str) -> bool:
    """Whether a channel's heading tells the direction of the power only if the resource is a load."""
    return any(
        _speaks_of(word, heading) or _plain_match(word, heading)
        for pair in _PAIRS
        if pair.for_a_load
        for word in pair[:2]
    )
