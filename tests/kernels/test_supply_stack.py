import math
import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from pjm_settle_kernels.supply_stack import NO_ECOMAX, NO_OFFER, Clearing, clear_hours
from tests.reference import curve

MW, DOLLAR, CENT = 1_000, 1_000_000, 10_000
quick = settings(max_examples=300, derandomize=True, deadline=None, database=None)


class Unit(NamedTuple):
    points: list[tuple[int, int]]
    sloped: bool = False
    ecomax: int = NO_ECOMAX
    self_scheduled: bool = False


def clear_many(hours, ranks=None):
    units = [unit for offers, _ in hours for unit in offers]
    # Cells past an offer's last point hold rubbish, which must not matter.
    cells = np.full((len(units), 5, 2), 77, np.int64)
    for row, unit in enumerate(units):
        cells[row, : len(unit.points)] = np.reshape(unit.points, (-1, 2))
    cleared = clear_hours(
        np.cumsum([0, *(len(offers) for offers, _ in hours)]),
        cells[:, :, 0],
        cells[:, :, 1],
        np.array([len(unit.points) for unit in units], np.int8),
        np.array([unit.sloped for unit in units], bool),
        np.array([unit.ecomax for unit in units], np.int64),
        np.array([unit.self_scheduled for unit in units], bool),
        np.array(ranks or range(len(units)), np.int64),
        np.array([demand for _, demand in hours], np.int64),
    )
    return [Clearing(*(field[hour].item() for field in cleared)) for hour in range(len(hours))]


def clear(units, demand, ranks=None):
    return clear_many([(units, demand)], ranks)[0]


def units_of(mws, prices, in_order=True, sloped=None):
    def sort(points):
        return list(zip(*map(sorted, zip(*points, strict=True)), strict=True)) if in_order else points

    return st.builds(
        Unit,
        st.lists(st.tuples(mws, prices), max_size=4).map(sort),
        st.booleans() if sloped is None else st.just(sloped),
        st.just(NO_ECOMAX) | mws,
        st.sampled_from([False, False, False, True]),
    )


def hours_of(units, demands):
    return st.tuples(st.lists(units, max_size=6), demands)


half_cents = st.integers(-6, 6).map(lambda n: n * CENT // 2)
hours = st.one_of(
    # Small numbers land on steps, on half cents and between thousandths of an MW.
    hours_of(units_of(st.integers(0, 9), half_cents), st.integers(-1, 25)),
    hours_of(units_of(st.integers(0, 9), st.integers(4_997, 5_003) | st.integers(-5_003, -4_997)), st.integers(0, 25)),
    hours_of(units_of(st.integers(-3, 9), half_cents, in_order=False), st.integers(-1, 15)),
    hours_of(units_of(st.integers(0, 10**9), st.integers(-(10**12), 10**12)), st.integers(0, 2 * 10**9)),
    hours_of(
        units_of(st.sampled_from([-(10**9), 1, 10**9 - 1, 10**9]), st.sampled_from([-(10**12), 1, 10**12])),
        st.integers(0, 3 * 10**9),
    ),
)


def check(units, demand, got, first_row=0):
    sizes = [curve.capacity(unit.points, unit.ecomax) for unit in units]
    scheduled = sum(size for unit, size in zip(units, sizes, strict=True) if unit.self_scheduled)
    pieces = {
        (first_row + row, piece.point): piece
        for row, unit in enumerate(units)
        for piece in curve.pieces(unit.points, unit.sloped, sizes[row])
        if not unit.self_scheduled
    }
    stack = list(pieces.values())
    required, eligible = curve.required(stack, scheduled, demand), sum(piece.mw for piece in stack)
    assert got[3:] == (
        math.floor(required),
        eligible,
        scheduled,
        math.floor(curve.offered(stack, 0)),
        required > eligible,
    )
    if not stack:
        assert got.marginal == NO_OFFER
        return
    exact = curve.clearing_price(stack, required)
    assert got.price == curve.rounded(Fraction(exact, DOLLAR), 2) * DOLLAR
    marginal = pieces[got.marginal, got.marginal_point]
    low, high = sorted((marginal.first, marginal.last))
    assert math.floor(low) <= exact <= math.ceil(high)


@quick
@given(st.lists(hours, max_size=4))
def test_matches_the_slow_reference(several):
    first_row = 0
    for (units, demand), got in zip(several, clear_many(several), strict=True):
        check(units, demand, got, first_row)
        first_row += len(units)


@quick
@given(hours, st.randoms(use_true_random=False))
def test_row_order_never_matters(hour, chance):
    units, demand = hour
    order = chance.sample(range(len(units)), len(units))
    shuffled = clear([units[n] for n in order], demand, ranks=order)
    if shuffled.marginal != NO_OFFER:
        shuffled = shuffled._replace(marginal=order[shuffled.marginal])
    assert shuffled == clear(units, demand)


@pytest.mark.parametrize("seed", range(25))
def test_price_between_steps_is_the_shadow_price_of_a_least_cost_dispatch(seed):
    chance = random.Random(seed)
    units, costs, bounds = [], [], []
    for _ in range(30):
        mws = sorted(chance.sample(range(1, 500), 4))
        cents = sorted(chance.randrange(-5_000, 90_000) for _ in mws)
        units.append(Unit([(mw * MW, price * CENT) for mw, price in zip(mws, cents, strict=True)]))
        costs += cents
        bounds += [(0, width) for width in np.diff([0, *mws])]
    demand = chance.randrange(sum(width for _, width in bounds)) + 0.5
    solved = linprog(costs, A_eq=[[1] * len(costs)], b_eq=[demand], bounds=bounds)
    assert clear(units, int(demand * MW)).price == round(solved.eqlin.marginals[0]) * CENT


def test_demand_exactly_on_a_step_clears_at_that_step():
    units = [Unit([(100, 10 * DOLLAR)]), Unit([(700, 20 * DOLLAR)]), Unit([(500, 900 * DOLLAR)])]
    assert clear(units, 800)[:2] == (20 * DOLLAR, 1)
    assert clear(units, 801)[:2] == (900 * DOLLAR, 2)


@pytest.mark.parametrize(("low", "cents"), [(0, 1), (-CENT, -1)])
def test_fractions_that_add_up_to_a_half_cent_round_away_from_zero(low, cents):
    # Half a cent above `low` the three offer 1/2, 1/3 and 1/6 of a thousandth of an MW.
    units = [Unit([(0, low), (1, low + n * CENT // 2)], sloped=True) for n in (2, 3, 6)]
    assert clear(units, 1).price == cents * CENT


def test_fractions_that_pass_demand_by_less_than_a_float_can_hold():
    # At half a cent they offer (n - 1)/n + 1/(n - 1): over 1 by 1e-24, so the price is a hair below it.
    n, half = 10**12, CENT // 2
    units = [Unit([(0, half - (n - 1)), (1, half + 1)], True), Unit([(0, half - 1), (1, half + n - 2)], True)]
    assert clear(units, 1).price == 0
    units[1] = Unit([(0, half - 1), (1, half + n - 1)], True)
    assert clear(units, 1).price == CENT


@pytest.mark.parametrize("seed", range(6))
def test_many_slopes_decide_a_half_cent_that_floats_cannot(seed):
    # Each pair offers fractions of a large MW at half a cent. They add up to a whole number, but their floats do not.
    chance, half, units, offered = random.Random(seed), CENT // 2, [], 0
    for _ in range(20):
        mw, rise = chance.randrange(10**8, 10**9), chance.randrange(10**11, 10**12)
        above = chance.randrange(1, rise)
        units += [Unit([(0, half - part), (mw, half - part + rise)], True) for part in (above, rise - above)]
        offered += mw
    assert clear(units, offered).price == CENT
    # A trillionth of the last thousandth of an MW more is on offer there, so the price is a hair lower.
    assert clear([*units, Unit([(0, half - 1), (1, half + 10**12 - half)], True)], offered).price == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_crowded_hour_matches_the_slow_reference(seed):
    chance, units = random.Random(seed), []
    for _ in range(40):
        mws = sorted(chance.sample(range(1, 500 * MW), 3))
        prices = sorted(chance.randrange(-2_000, chance.choice([9_000, 200_000])) * CENT for _ in mws)
        ecomax = chance.choice([NO_ECOMAX, mws[1] + 1])
        units.append(Unit(list(zip(mws, prices, strict=True)), chance.random() < 0.7, ecomax, chance.random() < 0.1))
    demand = chance.randrange(3_000 * MW, 11_000 * MW)
    check(units, demand, clear(units, demand))


def test_a_slope_through_zero_clears_at_zero_when_self_scheduled_units_cover_the_rest():
    units = [Unit([(0, -100 * DOLLAR), (10, 200 * DOLLAR)], sloped=True), Unit([(50, 0)], self_scheduled=True)]
    assert clear(units, 20)[:4] == (0, 0, 1, 3)


def test_a_short_hour_clears_where_ecomax_cuts_the_dearest_slope():
    got = clear([Unit([(10 * MW, 10 * DOLLAR), (40 * MW, 20 * DOLLAR)], sloped=True, ecomax=20 * MW)], 21 * MW)
    assert (got.price, got.eligible, got.short) == (1_333 * CENT, 20 * MW, True)


def test_the_lowest_rank_is_named_among_equal_offers():
    assert clear([Unit([(10, DOLLAR)])] * 3, 25, ranks=[5, 2, 9]).marginal == 1


def test_offsets_past_the_offers_are_an_error():
    one, flag = np.ones(1, np.int64), np.zeros(1, bool)
    with pytest.raises(ValueError, match="hour_starts"):
        clear_hours(np.array([0, 2]), one[None], one[None], one.astype(np.int8), flag, one, flag, one, one)
