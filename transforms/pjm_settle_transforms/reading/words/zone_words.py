"""Recognises time zones as people write them in headings, cells and titles. Imports nothing heavy."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from pjm_settle_transforms.basics.calendar import EASTERN

EASTERN_NAME = "America/New_York"
# Each zone's name, and how many hours its standard time is behind UTC.
_ZONES = {
    "eastern": (EASTERN_NAME, 5),
    "central": ("America/Chicago", 6),
    "mountain": ("America/Denver", 7),
    "pacific": ("America/Los_Angeles", 8),
}
_BY_INITIAL = {word[0]: zone for word, zone in _ZONES.items()}
_DATABASE_NAME = re.compile(r"\b(?:America|US|Canada|Europe|Asia|Australia|Etc)/[A-Za-z_]+")
_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?([+-]) ?(\d\d?)(?::?00)?)?")
_ABBREVIATED = re.compile(r"(?<![a-z])([ecmp])([sdp])t(?![a-z])")
_SPELT_OUT = re.compile(rf"(?<![a-z])({'|'.join(_ZONES)}) (?:(standard|daylight|prevailing)( time)?|time)(?![a-z])")
# In a title these short forms could be anything: CT is a combustion turbine, and Eastern a hub.
_SHORT = re.compile(rf"(?<![a-z])({'|'.join(_ZONES)}|[ecmp]t)(?![a-z])")


class StatedZone(NamedTuple):
    """A time zone that a file names. Each name is one that `time_zone` in pjm-settle.toml would take."""

    name: str
    # People write EST both for the clock on the wall and for standard time all year. This is the second meaning.
    fixed_offset: str = ""

    @property
    def meanings(self) -> tuple[str, ...]:
        return (self.name, self.fixed_offset) if self.fixed_offset else (self.name,)


def _north_american(word: str, season: str) -> StatedZone:
    """`word` begins with the zone's initial. `season` begins with "s" for standard time or "d" for daylight time."""
    name, hours_behind = _BY_INITIAL[word[0]]
    if season[:1] not in ("s", "d"):
        return StatedZone(name)
    if season.startswith("d"):
        hours_behind -= 1
    return StatedZone(name, f"-{hours_behind:02}:00")


@lru_cache(maxsize=256)
def zone_in(text: str, is_about_time: bool = True) -> StatedZone | None:
    """Finds the time zone that a text names. Short forms such as CT count only in a text that `is_about_time`."""
    if named := _DATABASE_NAME.search(text):
        try:
            time_zone_of(named[0])
        except (ValueError, KeyError, OSError):
            return None
        return StatedZone(named[0])
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower().replace("_", " ")
    if utc := _UTC.search(words):
        hours = int(utc[2] or 0)
        return StatedZone(f"{utc[1]}{hours:02}:00" if 0 < hours <= 14 else "UTC")
    if zone := _SPELT_OUT.search(words):
        return _north_american(zone[1], zone[2] or "")
    # In a title, "Est." is more often an estimate.
    if (zone := _ABBREVIATED.search(words)) and (is_about_time or zone[0].upper() in text):
        return _north_american(zone[1], zone[2])
    if is_about_time and (zone := _SHORT.search(words)):
        return _north_american(zone[1], "")
    return None


def time_zone_of(name: str) -> tzinfo:
    """Finds the zone for a name or an offset. Raises ValueError, KeyError or OSError if there is no such zone."""
    if offset := re.fullmatch(r"(?:UTC)?([+-])(\d\d?):?([03]0)?", name):
        sign = -1 if offset[1] == "-" else 1
        return timezone(sign * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    usual = {"utc": UTC, "gmt": UTC, "eastern": EASTERN, "ept": EASTERN}
    return usual.get(name.lower()) or ZoneInfo("America/Chicago" if name.lower() == "central" else name)
