import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pjm_settle_kernels.breaker import STILL_ACTIVE, find_activations


def activations(days, trigger, release):
    """Each day is a picture: `Q` qualifies, `c` is calm, `B` is both and `.` neither."""
    marks = "".join(days)
    qualifies, calm = (np.array([mark in kind for mark in marks], bool) for kind in ("QB", "cB"))
    starts = np.cumsum([0, *map(len, days[:-1])])
    return find_activations(qualifies, calm, starts, trigger, release).tolist()


def slow_activations(days, trigger, release):
    periods = [(day, mark) for day, marks in enumerate(days) for mark in marks]
    found, since, active = [], 0, False
    for now, (today, _) in enumerate(periods):
        seen = periods[since : now + 1]
        if active and len(seen) >= release and all(mark in "cB" for _, mark in seen[-release:]):
            found[-1][1], since, active = now + 1, now + 1, False
        elif not active and sum(mark in "QB" and day >= today - 1 for day, mark in seen) >= trigger:
            found.append([now + 1, STILL_ACTIVE])
            since, active = now + 1, True
    return found


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("QcB.", min_size=1, max_size=12), min_size=1, max_size=9), st.integers(1, 7), st.integers(1, 4))
def test_matches_the_slow_reference(days, trigger, release):
    assert activations(days, trigger, release) == slow_activations(days, trigger, release)


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        pytest.param(["Q..Q", ".Q.."], [[6, STILL_ACTIVE]], id="yesterday counts"),
        pytest.param(["QQ..", "....", "Q..."], [], id="the day before yesterday does not"),
        pytest.param(["QQQc.cc."], [[3, 7]], id="a period that is not calm restarts the release"),
        pytest.param(["QQQQccQQ", "Q"], [[3, 6], [9, STILL_ACTIVE]], id="the count starts afresh"),
        pytest.param(["BBBcc"], [[3, 5]], id="only active periods count towards a release"),
    ],
)
def test_counts(days, expected):
    assert activations(days, 3, 2) == expected


def test_an_empty_timeline_has_no_activations():
    assert activations([""], 1, 1) == []


def test_days_outside_the_timeline_are_an_error():
    with pytest.raises(ValueError, match="day_starts"):
        find_activations(np.ones(4, bool), np.ones(4, bool), np.array([0, 5]), 1, 1)
