"""Writes users' text and times in the same way on every face."""

import re
from datetime import datetime

from pjm_settle_transforms.basics.calendar import EASTERN

# Control characters other than the line break, and the marks that reverse the direction of text.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Spells out control characters, so that a name from a user's file cannot move the cursor or change colours.

    A Windows line end, which a browser sends too, is a line break like any other.
    """
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], str(text).replace("\r\n", "\n"))


def eastern(moment: datetime | str) -> str:
    """Writes a moment, or its ISO text, as Eastern time: "2024-07-16 13:05 EDT"."""
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    return moment.astimezone(EASTERN).strftime("%Y-%m-%d %H:%M %Z")
