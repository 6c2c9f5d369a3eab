"""Numbers, lists and sentences as the analyst's commands print them."""

import textwrap
from collections.abc import Sequence
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction

from pjm_settle.terminal import plain

_WIDTH = 118


def rounded(value: Fraction | Decimal, places: int) -> Decimal:
    """Half away from zero, however many digits the value has."""
    scaled = Fraction(value) * 10**places
    whole = int(abs(scaled) + Fraction(1, 2))
    return Decimal(f"{-whole if scaled < 0 else whole}e-{places}")


def places_of(value: Decimal) -> int:
    return len(f"{value:f}".partition(".")[2].rstrip("0"))


def figure(value: Decimal, places: int = 0) -> str:
    """Every digit that the value has, and at least `places` after the point."""
    return f"{value or abs(value):,.{max(places_of(value), places)}f}"


def dollars(value: Decimal) -> str:
    return figure(value, 2)


def nearest(name: str, names: Sequence[str]) -> str | None:
    folded = {other.casefold(): other for other in names}
    return next((folded[match] for match in get_close_matches(name.casefold(), folded, 1, 0.7)), None)


def prose(text: str, indent: str = "") -> str:
    """A wrapped paragraph, in which a user's name cannot start a line of its own."""
    return textwrap.fill(
        plain(text).replace("\n", "\\n"),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent and " " * (len(indent) + 2 * indent.isspace()),
        break_long_words=False,
        break_on_hyphens=False,
    )


def the_rest(count: int, limit: int | None) -> list[str]:
    """The line that closes a list of which only `limit` were shown."""
    return [f"... and {count - limit:,} more. --all shows them."] if limit is not None and count > limit else []
