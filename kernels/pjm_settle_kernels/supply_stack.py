"""Clears the aggregate supply curve, exactly and without sorting.

The MW offered at or below a price only rises with the price, so each hour bisects on whole millionths of a
dollar. An offer is cut into *steps* (one price) and *ramps* (a price linear in MW). A ramp offers a fraction of
an MW unit. Floats add those up, with a bound on their error. Where a comparison falls within the bound, each
fraction is kept as a remainder and a divisor, so no rounding ever decides one.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pjm_settle_kernels.jit import kernel, part, plain

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

NO_ECOMAX = int(np.iinfo(np.int64).max)
NO_OFFER = -1

_THREADS = min(os.cpu_count() or 1, 4)
_CENT = 10_000
_HUGE = 1 << 62
# Setting segments aside costs as much as several sums over them, so it waits for this many halvings of the range.
_HALVINGS = 6
# Below this range of prices, too few more could be set aside.
_NARROWEST = 10 * _CENT
# A segment is numbered by its offer's row times this, plus its upper point.
_MAX_POINTS = 128
_MAX_RUN = 2e9
# Four times the largest share of a number that one operation on floats can lose.
_ROUNDING = 2.0**-51


class _Steps(NamedTuple):
    price: Ints
    width: Ints
    segment: Ints


class _Ramps(NamedTuple):
    """A ramp's line gains `run` MW over the `rise` above its `low` price. The unit offers `width` MW of that line,
    after the first `skip`. All are whole numbers that floats hold exactly.
    """

    low: Floats
    rise: Floats
    run: Floats
    skip: Floats
    width: Floats
    segment: Floats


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
    arguments = (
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
    # Plain threads share out the hours. numba's own parallel loop would take half as long again to compile.
    with ThreadPoolExecutor(_THREADS) as pool:
        shares = np.array_split(np.arange(len(demand), dtype=np.int64), _THREADS)
        for clearing in [pool.submit(_clear_hours, hours, *arguments) for hours in shares]:
            clearing.result()
    return Clearing._make([*results[:-1], results[-1].astype(np.bool_)])


@part()
def _segments(
    mw: Ints, price: Ints, points: NDArray[np.int8], sloped: Flags, ecomax: Ints, self_scheduled: Flags
) -> tuple[_Steps, _Ramps, int, int]:
    """An hour's steps and ramps, then its eligible and its self-scheduled MW."""
    most_steps = most_ramps = 0
    for row in range(len(mw)):
        most_steps += points[row]
        most_ramps += points[row] * sloped[row]
    steps, ramps = _new_steps(most_steps), _new_ramps(most_ramps)
    step = ramp = eligible = scheduled = 0
    for row in range(len(mw)):
        if points[row] == 0:
            continue
        capacity = max(min(mw[row, points[row] - 1], ecomax[row]), 0)
        if self_scheduled[row]:
            scheduled += capacity
            continue
        eligible += capacity
        reached, is_sloped = 0, sloped[row]
        for point in range(points[row]):
            top = min(mw[row, point], capacity)
            if top <= reached:
                continue
            if is_sloped and point > 0 and price[row, point] != price[row, point - 1]:
                rise, run = price[row, point] - price[row, point - 1], mw[row, point] - mw[row, point - 1]
                ramps.low[ramp] = min(price[row, point], price[row, point - 1])
                ramps.rise[ramp] = abs(rise)
                ramps.run[ramp] = run
                ramps.skip[ramp] = reached - mw[row, point - 1] if rise > 0 else mw[row, point] - top
                ramps.width[ramp] = top - reached
                ramps.segment[ramp] = row * _MAX_POINTS + point
                ramp += 1
            else:
                steps.price[step] = price[row, point]
                steps.width[step] = top - reached
                steps.segment[step] = row * _MAX_POINTS + point
                step += 1
            reached = top
    return _first_steps(steps, step), _first_ramps(ramps, ramp), eligible, scheduled


@part()
def _new_steps(count: int) -> _Steps:
    cells = np.empty((3, count), np.int64)
    return _Steps(cells[0], cells[1], cells[2])


@part()
def _new_ramps(count: int) -> _Ramps:
    cells = np.empty((6, count), np.float64)
    return _Ramps(cells[0], cells[1], cells[2], cells[3], cells[4], cells[5])


@part()
def _first_steps(steps: _Steps, n: int) -> _Steps:
    return _Steps(steps.price[:n], steps.width[:n], steps.segment[:n])


@part()
def _first_ramps(ramps: _Ramps, n: int) -> _Ramps:
    return _Ramps(ramps.low[:n], ramps.rise[:n], ramps.run[:n], ramps.skip[:n], ramps.width[:n], ramps.segment[:n])


@part()
def _narrow_steps(steps: _Steps, low: int, high: int) -> tuple[_Steps, int]:
    """A copy of the steps in a range of prices, and the MW of those below it."""
    near, count = _new_steps(len(steps.price)), 0
    for step in range(len(steps.price)):
        # One unsigned comparison tests both ends, and is so seldom true that the processor guesses it.
        if np.uint64(steps.price[step] - low) <= np.uint64(high - low):
            near.price[count], near.width[count] = steps.price[step], steps.width[step]
            near.segment[count] = steps.segment[step]
            count += 1
    return _first_steps(near, count), _steps_at(steps, low - 1)


@part()
def _narrow_ramps(ramps: _Ramps, low: int, high: int) -> tuple[_Ramps, int]:
    """A copy of the ramps that reach into a range of prices, and the MW of those wholly below it."""
    kept = np.empty(len(ramps.low), np.int64)
    count = below = 0
    # Flags count as 0 or 1 here, because the processor could not guess an `if`.
    for ramp in range(len(ramps.low)):
        is_below = ramps.low[ramp] + ramps.rise[ramp] < low
        below += int(ramps.width[ramp]) * is_below
        kept[count] = ramp
        count += (ramps.low[ramp] <= high) & (not is_below)
    near = _new_ramps(count)
    for field in range(len(ramps)):
        source, copy = ramps[field], near[field]
        for ramp in range(count):
            copy[ramp] = source[kept[ramp]]
    return near, below


@part()
def _steps_at(steps: _Steps, price: int) -> int:
    total = 0
    for step in range(len(steps.price)):
        total += steps.width[step] * (steps.price[step] <= price)
    return total


@part()
def _scale(mw: int, numerator: int, denominator: int) -> tuple[int, int]:
    """`divmod(mw * numerator, denominator)`, whose product may need 72 bits."""
    if mw < 1 << 22:
        return divmod(mw * numerator, denominator)
    high, carry = divmod((mw >> 16) * numerator, denominator)
    low, remainder = divmod((carry << 16) + (mw & 0xFFFF) * numerator, denominator)
    return (high << 16) + low, remainder


@part()
def _ramp_at(ramps: _Ramps, ramp: int, price: int) -> tuple[int, int, bool]:
    """The whole MW and the remainder that a ramp offers at a price, and whether it offers less just below."""
    above, rise = price - int(ramps.low[ramp]), int(ramps.rise[ramp])
    run, skip, width = int(ramps.run[ramp]), int(ramps.skip[ramp]), int(ramps.width[ramp])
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


@part(add_in_any_order=True)
def _estimate(ramps: _Ramps, price: int) -> tuple[float, float]:
    """The MW that the ramps offer at a price, in floats, and the most by which that can be wrong."""
    total = 0.0
    for ramp in range(len(ramps.low)):
        on_line = (price - ramps.low[ramp]) * ramps.run[ramp] / ramps.rise[ramp]
        total += min(max(on_line - ramps.skip[ramp], 0.0), ramps.width[ramp])
    # Each ramp rounds three numbers no larger than its run, and one no larger than the total.
    return total, len(ramps.low) * _ROUNDING * (3 * _MAX_RUN + total)


@part()
def _compare(ramps: _Ramps, price: int, wanted: int) -> int:
    """The sign of the MW that the ramps offer at a price, less `wanted`. Integers decide what floats cannot."""
    offered, error = _estimate(ramps, price)
    if abs(offered - wanted) > error:
        return 1 if offered > wanted else -1
    remainders, divisors = np.empty(len(ramps.low), np.int64), np.empty(len(ramps.low), np.int64)
    count = 0
    for ramp in range(len(ramps.low)):
        whole, remainder, _ = _ramp_at(ramps, ramp, price)
        wanted -= whole
        if remainder:
            remainders[count], divisors[count] = remainder, int(ramps.rise[ramp])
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
            digits, remainders[at] = divmod(remainders[at] << 20, divisors[at])
            wanted -= digits
    return 0


@part()
def _nonpositive(steps: _Steps, ramps: _Ramps) -> tuple[int, bool]:
    """The MW offered at $0 or less, rounded down, and whether that dropped a fraction."""
    offered, error = _estimate(ramps, 0)
    whole = int(offered + error)
    while _compare(ramps, 0, whole) < 0:
        whole -= 1
    return _steps_at(steps, 0) + whole, _compare(ramps, 0, whole) > 0


# A price between two millionths is all the same to the cent, so the functions below give prices in *halves*
# of a millionth: even where the price is a whole millionth, else the odd number between its two neighbours.


@part()
def _ramp_start(ramps: _Ramps, ramp: int) -> int:
    """The price of a ramp's cheapest MW, in halves."""
    whole, remainder = _scale(int(ramps.skip[ramp]), int(ramps.rise[ramp]), int(ramps.run[ramp]))
    return 2 * (int(ramps.low[ramp]) + whole) + (remainder > 0)


@part()
def _cheapest_price(steps: _Steps, ramps: _Ramps) -> int:
    """The price of the cheapest MW, in halves."""
    cheapest = _HUGE
    for step in range(len(steps.price)):
        cheapest = min(cheapest, 2 * steps.price[step])
    for ramp in range(len(ramps.low)):
        cheapest = min(cheapest, _ramp_start(ramps, ramp))
    return cheapest


@part()
def _lowest_price(steps: _Steps, ramps: _Ramps, wanted: int) -> int:
    """The lowest price at which at least `wanted` MW are offered, in halves. Some MW are wanted."""
    low, high = _HUGE, -_HUGE
    for step in range(len(steps.price)):
        low, high = min(low, steps.price[step]), max(high, steps.price[step])
    for ramp in range(len(ramps.low)):
        low, high = min(low, int(ramps.low[ramp])), max(high, int(ramps.low[ramp] + ramps.rise[ramp]))
    narrow_at = (high - low) >> _HALVINGS
    while low < high:
        middle = (low + high) >> 1
        if _compare(ramps, middle, wanted - _steps_at(steps, middle)) >= 0:
            high = middle
        else:
            low = middle + 1
        if _NARROWEST < high - low < narrow_at:
            steps, in_steps_below = _narrow_steps(steps, low, high)
            ramps, in_ramps_below = _narrow_ramps(ramps, low, high)
            wanted -= in_steps_below + in_ramps_below
            narrow_at >>= _HALVINGS
    # The price is below `low` if the curve already offers enough as it nears `low`, before the steps there.
    nearing = _compare(ramps, low, wanted - _steps_at(steps, low - 1))
    if nearing == 0:
        for ramp in range(len(ramps.low)):
            is_still_rising = _ramp_at(ramps, ramp, low)[2]
            if is_still_rising:
                return 2 * low
    return 2 * low if nearing < 0 else 2 * low - 1


@part()
def _marginal(steps: _Steps, ramps: _Ramps, halves: int, is_cheapest: bool, unit_rank: Ints) -> int:
    """The lowest-ranked segment that offers MW at the clearing price."""
    best, best_key = NO_OFFER, (_HUGE, _HUGE)
    for step in range(len(steps.price)):
        if 2 * steps.price[step] == halves:
            segment = steps.segment[step]
            key = (unit_rank[segment // _MAX_POINTS], segment % _MAX_POINTS)
            if key < best_key:
                best, best_key = segment, key
    price = halves >> 1
    for ramp in range(len(ramps.low)):
        segment = int(ramps.segment[ramp])
        key = (unit_rank[segment // _MAX_POINTS], segment % _MAX_POINTS)
        if key >= best_key:
            continue
        if is_cheapest:
            sets_price = _ramp_start(ramps, ramp) == halves
        elif halves % 2:
            sets_price = _ramp_at(ramps, ramp, price)[:2] != _ramp_at(ramps, ramp, price + 1)[:2]
        else:
            sets_price = _ramp_at(ramps, ramp, price)[2]
        if sets_price:
            best, best_key = segment, key
    return best


@kernel()
def _clear_hours(
    hours: Ints,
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
    """Fills the hours' columns of `results` with the fields of `Clearing`."""
    for hour in hours:
        a, b, needed = hour_starts[hour], hour_starts[hour + 1], demand[hour]
        steps, ramps, eligible, scheduled = _segments(
            mw[a:b], price[a:b], points[a:b], sloped[a:b], ecomax[a:b], self_scheduled[a:b]
        )
        nonpositive, fractional = _nonpositive(steps, ramps)
        required = max(min(needed, nonpositive), needed - scheduled)
        cents, row, point = 0, NO_OFFER, NO_OFFER
        if eligible:
            # Exactly what a ramp through $0 leaves on offer there is required, so that ramp clears at $0.
            at_zero = fractional and needed - scheduled <= nonpositive < needed
            is_cheapest = required <= 0 and not at_zero
            if at_zero:
                halves = 0
            elif is_cheapest:
                halves = _cheapest_price(steps, ramps)
            else:
                halves = _lowest_price(steps, ramps, min(required, eligible))
            cents = (abs(halves) + _CENT) // (2 * _CENT) * (1 if halves > 0 else -1)
            row, point = divmod(_marginal(steps, ramps, halves, is_cheapest, unit_rank[a:b]), _MAX_POINTS)
            row += a
        short = int(required > eligible)
        for field, value in enumerate((cents * _CENT, row, point, required, eligible, scheduled, nonpositive, short)):
            results[field, hour] = value
