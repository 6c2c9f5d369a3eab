"""Rounds numbers and writes them as text. Every sentence, table and page writes its dollars with these functions."""

from decimal import Decimal
from fractions import Fraction


def rounded(value: Fraction | Decimal, places: int) -> Decimal:
    """Rounds half away from zero, as the settlement does, however many digits the value has."""
    # Whole numbers are several times quicker than fractions, and an explanation rounds every interval.
    numerator, denominator = value.as_integer_ratio()
    size, remainder = divmod(abs(numerator) * 10**places, denominator)
    if 2 * remainder >= denominator:
        size += 1
    return Decimal(f"{-size if numerator < 0 else size}e-{places}")


def places_of(value: Decimal) -> int:
    """Counts the decimal places, leaving out trailing zeros: 1.250 has 2."""
    return len(f"{value:f}".partition(".")[2].rstrip("0"))


def figure(value: Decimal | int, places: int = 0) -> str:
    """Writes every digit of a number, with commas and at least `places` decimals. A zero never has a minus sign."""
    value = Decimal(value)
    return f"{value:z,.{max(places_of(value), places)}f}"


def dollars(amount: Decimal) -> str:
    """Writes an amount to the cent: 1234.565 is "1,234.57"."""
    return figure(rounded(amount, 2), 2)


def exact_dollars(amount: Decimal) -> str:
    """Writes dollars whose fractions of a cent matter, such as a price, an unrounded sum or a billed amount."""
    return figure(amount, 2)
