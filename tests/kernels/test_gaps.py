from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pjm_settle_kernels.gaps import IN_EVENT, NOTHING_TO_CARRY, TOO_MANY_GAPS, carry_sources, find_events

quick = settings(max_examples=200, derandomize=True, deadline=None, database=None)
stretches = st.lists(st.tuples(st.booleans(), st.integers(1, 30)), max_size=12).map(
    lambda runs: [flag for flag, length in runs for _ in range(length)]
)


def flags(picture):
    return np.array([mark == "x" for mark in picture if mark != " "], bool)


def slow_events(missing, first, unit, needed):
    span = dict(enumerate(missing, first))

    def suspended(interval):
        block = range(interval // unit * unit, interval // unit * unit + unit)
        return all(t in span for t in block) and sum(span[t] for t in block) >= needed

    runs = [list(run) for is_event, run in groupby(span, suspended) if is_event]
    return [[run[0], run[-1] + 1] for run in runs]


def slow_sources(published, in_event, limit):
    gaps = [t for t in range(len(published)) if not published[t] and not in_event[t]]

    def source(t):
        if in_event[t]:
            return IN_EVENT
        if published[t]:
            return t
        if sum(gap // 12 == t // 12 for gap in gaps) >= limit:
            return TOO_MANY_GAPS
        nearby = [*range(t - 1, t - 13, -1), *range(t + 1, t + 13)]
        return next((s for s in nearby if 0 <= s < len(published) and published[s]), NOTHING_TO_CARRY)

    return [source(t) for t in range(len(published))]


@quick
@given(stretches, st.integers(5_000_000, 5_000_024), st.sampled_from([(12, 7), (12, 1), (12, 12), (1, 1)]))
def test_events_match_the_slow_reference(missing, first, rule):
    assert find_events(np.array(missing, bool), first, *rule).tolist() == slow_events(missing, first, *rule)


@quick
@given(st.lists(stretches, min_size=1, max_size=3), stretches, st.integers(1, 13))
def test_sources_match_the_slow_reference(series, events, limit):
    published = [(one + [True] * 72)[:72] for one in series]
    in_event = (events + [False] * 72)[:72]
    sources = carry_sources(np.array(published), np.array(in_event), limit)
    assert sources.tolist() == [slow_sources(one, in_event, limit) for one in published]


def test_seven_scattered_suspend_an_hour_and_twelve_over_two_hours_do_not():
    assert find_events(flags("x.x.x.x.x.xx ......xxxxxx xxxxxx......"), 120, 12, 7).tolist() == [[120, 132]]


def test_an_hour_partly_outside_the_span_is_not_suspended():
    assert find_events(flags("xxxxxxxxxxx xxxxxxxxxxxx xxxxxxxxxxx"), 121, 12, 7).tolist() == [[132, 144]]


def test_a_gap_reaches_twelve_intervals_and_no_further():
    sources = carry_sources(flags("x........... ............ ..x.........")[None], np.zeros(36, bool), 13)
    assert sources[0, 12:15].tolist() == [0, NOTHING_TO_CARRY, 26]


def test_arrays_that_do_not_fit_are_an_error():
    with pytest.raises(ValueError, match="whole hours"):
        carry_sources(np.ones((1, 13), bool), np.zeros(13, bool), 7)
    with pytest.raises(ValueError, match="whole hours"):
        carry_sources(np.ones((1, 24), bool), np.zeros(12, bool), 7)
