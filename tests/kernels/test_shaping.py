"""The shaping kernel against the reference's exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pjm_settle_kernels import shaping
from tests.reference.meters import shaped

LARGEST = 10**9


def shape(reading, *each_series):
    """Each series has twelve values, or none."""
    values = np.array([[series or [0] * 12] for series in each_series])
    counts = np.array([[bool(series)] for series in each_series])
    shapes = shaping.shape_hours(np.array([reading]), values, counts, 10_000, 20)
    return shapes.mw[0].tolist(), shapes.outcome[0], shapes.series[0]


@st.composite
def hours(draw):
    """Small values make halves and ties, and large ones would overflow a careless product."""
    size = draw(st.sampled_from([3, 40_000, LARGEST]))
    level = draw(st.integers(-size, size))
    values = st.integers(-size, size) | st.integers(max(level - size // 4, -size), min(level + size // 4, size))
    series = st.lists(values, min_size=12, max_size=12) | st.just([])
    return level, draw(series), draw(series)


@settings(max_examples=600)
@given(hours())
def test_it_gives_the_references_mw(hour):
    reading, *each_series = hour
    exact = shaped(Fraction(reading, 1000), *([Fraction(value, 1000) for value in series] for series in each_series))
    assert shape(*hour)[0] == [1000 * mw for mw in exact]


@pytest.mark.parametrize(
    ("reading", "mean", "outcome"),
    [
        (20_000, 10_000, shaping.SHAPED),
        (20_001, 10_000, shaping.GAP_TOO_LARGE),
        (100_000, 80_000, shaping.SHAPED),
        (100_000, 79_999, shaping.GAP_TOO_LARGE),
        (-100_000, -120_000, shaping.SHAPED),
        (-100_000, -120_001, shaping.GAP_TOO_LARGE),
        (LARGEST, LARGEST * 4 // 5, shaping.SHAPED),
        (5_000, 0, shaping.ALL_ZERO),
    ],
)
def test_a_gap_on_either_limit_is_still_shaped(reading, mean, outcome):
    assert shape(reading, [mean] * 12, []) == ([reading] * 12, outcome, 0)


def test_a_half_goes_away_from_the_zero_of_the_whole_sum():
    # The gap is -2 in all, of which the values 3 and -1 take -1.5 and -0.5. So they come to 1.5 and -1.5.
    assert shape(0, [3, -1, *[0] * 10], [])[0][:2] == [2, -2]
    assert shape(0, [-3, 1, *[0] * 10], [])[0][:2] == [-2, 2]


def test_the_nearer_series_is_judged_even_if_it_is_all_zero_and_telemetry_wins_a_tie():
    assert shape(1_000, [0] * 12, [4_000, 2_000] * 6)[1:] == (shaping.ALL_ZERO, 0)
    assert shape(2_000, [4_000, 2_000] * 6, [2_000, 0] * 6)[1:] == (shaping.SHAPED, 0)
    assert shape(2_000, [], []) == ([2_000] * 12, shaping.NO_SERIES, -1)
