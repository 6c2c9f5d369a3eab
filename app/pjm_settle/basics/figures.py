"""Exact rounding, and numbers as sentences and tables write them."""

from decimal import Decimal
from fractions import Fraction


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


def money(amount: Decimal) -> str:
    return f"{amount + 0:,.2f}"
