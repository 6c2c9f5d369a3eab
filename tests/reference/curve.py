"""The aggregate supply curve in exact fractions, by walking every price at which it bends."""

from fractions import Fraction
from typing import NamedTuple


def rounded(value, places):
    """Half away from zero."""
    numerator, denominator = value.as_integer_ratio()
    size = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Fraction(size if numerator >= 0 else -size, 10**places)


class Piece(NamedTuple):
    """Some MW whose price runs evenly from `first` to `last`, and the offer point that ends them."""

    mw: Fraction
    first: Fraction
    last: Fraction
    point: int

    def offered(self, price):
        low, high = sorted((self.first, self.last))
        if price >= high:
            return self.mw
        return self.mw * (price - low) / (high - low) if price > low else 0


def pieces(points, sloped, up_to):
    """An offer from 0 MW to `up_to`, or to its last point."""
    found, reached = [], Fraction(0)
    for n, (mw, price) in enumerate(points):
        end = min(mw, up_to)
        if end <= reached:
            continue
        first = last = Fraction(price)
        if sloped and n:
            mw_before, price_before = points[n - 1]
            slope = Fraction(price - price_before) / (mw - mw_before)
            first, last = (price_before + slope * (at - mw_before) for at in (reached, end))
        found.append(Piece(Fraction(end - reached), first, last, n))
        reached = end
    return found


def capacity(points, ecomax):
    last = points[-1][0] if points else 0
    return max(0, last if ecomax is None else min(last, ecomax))


def offered(curve, price):
    return sum(piece.offered(price) for piece in curve)


def required(curve, self_scheduled, demand):
    return max(min(demand, offered(curve, 0)), demand - self_scheduled)


def clearing_price(curve, quantity):
    """The lowest price at which the curve offers the quantity, unrounded."""
    bends = sorted({price for piece in curve for price in (piece.first, piece.last)})
    if quantity <= 0:
        return bends[0]
    before = None
    for bend in bends:
        there = offered(curve, bend)
        if there >= quantity:
            nearly_there = there - sum(piece.mw for piece in curve if piece.first == piece.last == bend)
            if nearly_there < quantity:
                return bend
            had = offered(curve, before)
            return before + (bend - before) * (quantity - had) / (nearly_there - had)
        before = bend
    return bends[-1]


def area_under(offer, output):
    """Past the last point, the last price holds."""
    last_mw, last_price = offer.points[-1]
    area = sum(piece.mw * (piece.first + piece.last) / 2 for piece in pieces(offer.points, offer.sloped, output))
    return area + max(0, output - last_mw) * last_price
