"""Text."""

import re

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: object) -> str:
    """Text that cannot move the cursor or change colours, whatever a user's file held."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], str(text))
