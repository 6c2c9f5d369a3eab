"""Clears the aggregate supply curve, exactly and without sorting.

The MW offered at or below a price only rises with the price, so each hour bisects on whole millionths of a
dollar. An offer is cut into *steps* (one price) and *ramps* (a price linear in MW). A ramp offers a fraction of
an MW unit, which is kept as a remainder and a divisor, so no comparison rounds.
"""

from typing import NamedTuple

import numpy as np
from numba import prange
from numpy.typing import NDArray

from pjm_settle_kernels.jit import PARALLEL_LOCK, kernel, plain

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

NO_ECOMAX = int(np.iinfo(np.int64).max)
NO_OFFER = -1

_CENT = 10_000
_HUGE = 1 << 62
# Setting steps aside costs as much as several sums over them, so it waits for this many halvings of the range.
_HALVINGS = 7
# The columns of an hour's ramps. A ramp's line gains RUN MW over the RISE above its LOW price; the unit offers
# WIDTH MW of that line, after the first SKIP.
_LOW, _RISE, _RUN, _SKIP, _WIDTH, _RAMP_ID = range(6)


class Clearing(NamedTuple):
    """One value for each hour. MW are in thousandths, and the price in millionths, rounded to the cent.

    `marginal` is the row of the offer that sets the price (`NO_OFFER` where no MW is eligible, and the price
    means nothing), and `marginal_point` the upper point of its segment. Sloped offers can leave `nonpositive`,
    and with it `required`, between two thousandths: they are shown rounded down, but the price uses them exactly.
    """

    price: Ints
    marginal: Ints
    marginal_point: Ints
    required: Ints
    eligible: Ints
    self_scheduled_mw: Ints
    nonpositive: Ints
    short: Flags


def clear_hours(
    hour_starts: Ints,
    mw: Ints,
    price: Ints,
    points: NDArray[np.int8],
    sloped: Flags,
    ecomax: Ints,
    self_scheduled: Flags,
    unit_rank: Ints,
    demand: Ints,
) -> Clearing:
    """Clears each hour's offers, rows `hour_starts[h]` to `hour_starts[h + 1]`, against `demand[h]`.

    A row is an economic or self-scheduled unit, whose offer is its first `points` pairs of `mw` and `price`.
    Where several offers are marginal, the lowest `unit_rank` is named. MW may reach ±1e9 and prices ±1e12.
    """
    # Compiled code checks no index, so a wrong shape would give a wrong number instead of an error.
    rows = len(mw)
    by_row = (points, sloped, ecomax, self_scheduled, unit_rank)
    if mw.ndim != 2 or mw.shape != price.shape or any(column.shape != (rows,) for column in by_row):
        raise ValueError("every offer array needs one row for each offer")
    if len(hour_starts) != len(demand) + 1 or (np.diff(hour_starts, prepend=0, append=rows) < 0).any():
        raise ValueError("hour_starts must hold rising row offsets, one more than there are hours")
    if rows and not 0 <= points.min() <= points.max() <= mw.shape[1]:
        raise ValueError("points must not exceed the columns of mw")
    results = np.empty((len(Clearing._fields), len(demand)), np.int64)
    with PARALLEL_LOCK:
        _clear_hours(
            plain(hour_starts, np.int64),
            plain(mw, np.int64),
            plain(price, np.int64),
            plain(points, np.int8),
            plain(sloped, np.bool_),
            plain(ecomax, np.int64),
            plain(self_scheduled, np.bool_),
            plain(unit_rank, np.int64),
            plain(demand, np.int64),
            results,
        )
    return Clearing._make([*results[:-1], results[-1].astype(np.bool_)])


@kernel()
def _scale(mw: int, numerator: int, denominator: int) -> tuple[int, int]:
    """`divmod(mw * numerator, denominator)`, whose product may need 72 bits."""
    if mw < 1 << 22:
        return divmod(mw * numerator, denominator)
    high, carry = divmod((mw >> 16) * numerator, denominator)
    low, remainder = divmod((carry << 16) + (mw & 0xFFFF) * numerator, denominator)
    return (high << 16) + low, remainder


@kernel()
def _ramp_at(ramps: Ints, ramp: int, price: int) -> tuple[int, int, bool]:
    """The whole MW and the remainder that a ramp offers at a price, and whether it offers less just below."""
    above, rise = price - ramps[ramp, _LOW], ramps[ramp, _RISE]
    run, skip, width = ramps[ramp, _RUN], ramps[ramp, _SKIP], ramps[ramp, _WIDTH]
    if above <= 0:
        return 0, 0, False
    if above > rise:
        return width, 0, False
    whole, remainder = _scale(run, above, rise)
    whole -= skip
    if whole < 0:
        return 0, 0, False
    if whole >= width:
        return width, 0, whole == width and remainder == 0
    return whole, remainder, whole > 0 or remainder > 0


@kernel()
def _steps_at(prices: Ints, widths: Ints, price: int) -> int:
    total = 0
    for step in range(len(prices)):
        total += widths[step] * (prices[step] <= price)
    return total


@kernel()
def _compare(ramps: Ints, price: int, wanted: int, fractions: Ints) -> int:
    """The sign of the MW that the ramps offer at a price, less `wanted`. `fractions` is scratch space."""
    count = 0
    for ramp in range(len(ramps)):
        whole, remainder, _ = _ramp_at(ramps, ramp, price)
        wanted -= whole
        if remainder:
            fractions[count, 0] = remainder
            fractions[count, 1] = ramps[ramp, _RISE]
            count += 1
    # Long division of every fraction at once, 20 bits a round. A sum that differs from `wanted` does so by at
    # least one over the product of the divisors, each under 42 bits, so what outlasts these rounds is equal.
    for _round in range(3 * count + 2):
        if wanted < 0:
            return 1
        if wanted > count:
            return -1
        wanted <<= 20
        for at in range(count):
            digits, fractions[at, 0] = divmod(fractions[at, 0] << 20, fractions[at, 1])
            wanted -= digits
    return 0


@kernel()
def _narrow(ramps: Ints, low: int, high: int) -> tuple[Ints, int]:
    """A copy of the ramps that reach into a range of prices, and the MW of those wholly below it."""
    kept = np.empty(len(ramps), np.int64)
    count = below = 0
    for ramp in range(len(ramps)):
        is_below = ramps[ramp, _LOW] + ramps[ramp, _RISE] < low
        below += ramps[ramp, _WIDTH] * is_below
        kept[count] = ramp
        count += (ramps[ramp, _LOW] <= high) & (not is_below)
    near = np.empty((count, 6), np.int64)
    for ramp in range(count):
        for column in range(6):
            near[ramp, column] = ramps[kept[ramp], column]
    return near, below


@kernel()
def _narrow_steps(prices: Ints, widths: Ints, low: int, high: int) -> tuple[Ints, Ints, int]:
    """A copy of the steps in a range of prices, and the MW of those below it."""
    near_prices, near_widths = np.empty_like(prices), np.empty_like(widths)
    count = 0
    for step in range(len(prices)):
        # One unsigned comparison tests both ends, and is so seldom true that the processor guesses it.
        if np.uint64(prices[step] - low) <= np.uint64(high - low):
            near_prices[count], near_widths[count] = prices[step], widths[step]
            count += 1
    return near_prices[:count], near_widths[:count], _steps_at(prices, widths, low - 1)


@kernel()
def _segments(
    mw: Ints, price: Ints, points: NDArray[np.int8], sloped: Flags, ecomax: Ints, self_scheduled: Flags
) -> tuple[Ints, Ints, Ints, Ints, int]:
    """An hour's step prices, MW and ids, its ramps, and its self-scheduled MW. An id counts cells of `mw`."""
    most_steps = most_ramps = 0
    for row in range(len(mw)):
        most_steps += points[row]
        most_ramps += points[row] * sloped[row]
    prices, widths, ids = np.empty(most_steps, np.int64), np.empty(most_steps, np.int64), np.empty(most_steps, np.int64)
    ramps = np.empty((most_ramps, 6), np.int64)
    step = ramp = scheduled = 0
    for row in range(len(mw)):
        if points[row] == 0:
            continue
        capacity = max(min(mw[row, points[row] - 1], ecomax[row]), 0)
        if self_scheduled[row]:
            scheduled += capacity
            continue
        reached, is_sloped = 0, sloped[row]
        for point in range(points[row]):
            top = min(mw[row, point], capacity)
            if top <= reached:
                continue
            if is_sloped and point > 0 and price[row, point] != price[row, point - 1]:
                rise = price[row, point] - price[row, point - 1]
                ramps[ramp, _LOW] = min(price[row, point], price[row, point - 1])
                ramps[ramp, _RISE] = abs(rise)
                ramps[ramp, _RUN] = mw[row, point] - mw[row, point - 1]
                ramps[ramp, _SKIP] = reached - mw[row, point - 1] if rise > 0 else mw[row, point] - top
                ramps[ramp, _WIDTH] = top - reached
                ramps[ramp, _RAMP_ID] = row * mw.shape[1] + point
                ramp += 1
            else:
                prices[step], widths[step], ids[step] = price[row, point], top - reached, row * mw.shape[1] + point
                step += 1
            reached = top
    return prices[:step], widths[:step], ids[:step], ramps[:ramp], scheduled


@kernel()
def _nonpositive(prices: Ints, widths: Ints, ramps: Ints, fractions: Ints) -> tuple[int, bool]:
    """The MW offered at $0 or less, rounded down, and whether that dropped a fraction."""
    ramps, below = _narrow(ramps, 0, 0)
    low = 0
    for ramp in range(len(ramps)):
        low += _ramp_at(ramps, ramp, 0)[0]
    high = low + len(ramps)
    while low < high:
        middle = (low + high + 1) >> 1
        if _compare(ramps, 0, middle, fractions) >= 0:
            low = middle
        else:
            high = middle - 1
    return _steps_at(prices, widths, 0) + below + low, _compare(ramps, 0, low, fractions) > 0


# A price between two millionths is all the same to the cent, so the functions below give prices in *halves*
# of a millionth: even where the price is a whole millionth, else the odd number between its two neighbours.


@kernel()
def _ramp_start(ramps: Ints, ramp: int) -> int:
    """The price of a ramp's cheapest MW, in halves."""
    if ramps[ramp, _SKIP] == 0:
        return 2 * ramps[ramp, _LOW]
    whole, remainder = _scale(ramps[ramp, _SKIP], ramps[ramp, _RISE], ramps[ramp, _RUN])
    return 2 * (ramps[ramp, _LOW] + whole) + (remainder > 0)


@kernel()
def _lowest_price(prices: Ints, widths: Ints, ramps: Ints, wanted: int, fractions: Ints) -> int:
    """The lowest price at which at least `wanted` MW, and some, are offered, in halves."""
    low, high = _HUGE, -_HUGE
    for step in range(len(prices)):
        low, high = min(low, 2 * prices[step]), max(high, prices[step])
    for ramp in range(len(ramps)):
        low, high = min(low, _ramp_start(ramps, ramp)), max(high, ramps[ramp, _LOW] + ramps[ramp, _RISE])
    if wanted <= 0:
        return low
    low >>= 1
    narrow_at = (high - low) >> _HALVINGS
    while low < high:
        middle = (low + high) >> 1
        if _compare(ramps, middle, wanted - _steps_at(prices, widths, middle), fractions) >= 0:
            high = middle
        else:
            low = middle + 1
        if len(ramps):
            ramps, below = _narrow(ramps, low, high)
            wanted -= below
        if high - low < narrow_at:
            prices, widths, below = _narrow_steps(prices, widths, low, high)
            wanted, narrow_at = wanted - below, narrow_at >> _HALVINGS
    # The price is below `low` if the curve already offers enough as it nears `low`, before the steps there.
    nearing = _compare(ramps, low, wanted - _steps_at(prices, widths, low - 1), fractions)
    rising = False
    for ramp in range(len(ramps)):
        rising |= _ramp_at(ramps, ramp, low)[2]
    return 2 * low - (nearing > 0 or (nearing == 0 and not rising))


@kernel()
def _marginal(prices: Ints, ids: Ints, ramps: Ints, halves: int, cheapest: bool, unit_rank: Ints, columns: int) -> int:
    """The id of the lowest-ranked segment that offers MW at the clearing price."""
    ramps = _narrow(ramps, halves >> 1, (halves >> 1) + 1)[0]
    best, best_key = NO_OFFER, (_HUGE, _HUGE)
    for at in range(len(prices) + len(ramps)):
        ramp = at - len(prices)
        if ramp < 0:
            sets_price = 2 * prices[at] == halves
        elif cheapest:
            sets_price = _ramp_start(ramps, ramp) == halves
        elif halves & 1:
            sets_price = _ramp_at(ramps, ramp, halves >> 1)[:2] != _ramp_at(ramps, ramp, (halves >> 1) + 1)[:2]
        else:
            sets_price = _ramp_at(ramps, ramp, halves >> 1)[2]
        if sets_price:
            segment = ids[at] if ramp < 0 else ramps[ramp, _RAMP_ID]
            key = (unit_rank[segment // columns], segment % columns)
            if best == NO_OFFER or key < best_key:
                best, best_key = segment, key
    return best


@kernel(parallel=True)
def _clear_hours(
    hour_starts: Ints,
    mw: Ints,
    price: Ints,
    points: NDArray[np.int8],
    sloped: Flags,
    ecomax: Ints,
    self_scheduled: Flags,
    unit_rank: Ints,
    demand: Ints,
    results: Ints,
) -> None:
    for hour in prange(len(demand)):
        a, b = hour_starts[hour], hour_starts[hour + 1]
        segments = _segments(mw[a:b], price[a:b], points[a:b], sloped[a:b], ecomax[a:b], self_scheduled[a:b])
        _clear_hour(segments, demand[hour], a, unit_rank[a:b], mw.shape[1], results[:, hour])


@kernel()
def _clear_hour(
    segments: tuple[Ints, Ints, Ints, Ints, int], demand: int, first_row: int, rank: Ints, columns: int, result: Ints
) -> None:
    """Fills `result` with the fields of `Clearing`."""
    prices, widths, ids, ramps, scheduled = segments
    fractions = np.empty((len(ramps), 2), np.int64)
    eligible = _steps_at(prices, widths, _HUGE)
    for ramp in range(len(ramps)):
        eligible += ramps[ramp, _WIDTH]
    nonpositive, fractional = _nonpositive(prices, widths, ramps, fractions)
    required = max(min(demand, nonpositive), demand - scheduled)
    cents, row, point = 0, NO_OFFER, NO_OFFER
    if eligible:
        # Exactly what a ramp through $0 leaves on offer there is required, so that ramp clears at $0.
        at_zero = fractional and demand - scheduled <= nonpositive < demand
        halves = 0 if at_zero else _lowest_price(prices, widths, ramps, min(required, eligible), fractions)
        cents = (abs(halves) + _CENT) // (2 * _CENT) * (1 if halves > 0 else -1)
        segment = _marginal(prices, ids, ramps, halves, required <= 0 and not at_zero, rank, columns)
        row, point = first_row + segment // columns, segment % columns
    short = int(required > eligible)
    for field, value in enumerate((cents * _CENT, row, point, required, eligible, scheduled, nonpositive, short)):
        result[field] = value
