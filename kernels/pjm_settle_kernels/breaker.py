"""The circuit breaker's two counters: qualifying periods towards a trip, calm ones towards a release."""

import numpy as np
from numpy.typing import NDArray

from pjm_settle_kernels.jit import kernel, plain

STILL_ACTIVE = -1


def find_activations(
    qualifies: NDArray[np.bool_],
    calm: NDArray[np.bool_],
    day_starts: NDArray[np.int64],
    trigger_periods: int,
    release_periods: int,
) -> NDArray[np.int64]:
    """Each activation's first active period and first inactive one, one to a row.

    The periods are a dense timeline, and `day_starts` holds the first of each operating day. A period with no
    published price neither qualifies nor is calm. A trip or a release in the last period gives an index one
    past it; an activation that is not released ends at `STILL_ACTIVE`.
    """
    if trigger_periods < 1 or release_periods < 1:
        raise ValueError("trigger_periods and release_periods must be at least 1")
    if qualifies.shape != calm.shape:
        raise ValueError("qualifies and calm must cover the same periods")
    bounds = np.append(day_starts, len(calm)).astype(np.int64)
    if bounds[0] != 0 or (bounds[1:] < bounds[:-1]).any():
        raise ValueError("day_starts must rise from 0 and stay inside the timeline")
    return _find_activations(
        plain(qualifies, np.bool_), plain(calm, np.bool_), bounds, int(trigger_periods), int(release_periods)
    )


@kernel()
def _find_activations(
    qualifies: NDArray[np.bool_], calm: NDArray[np.bool_], bounds: NDArray[np.int64], trigger: int, release: int
) -> NDArray[np.int64]:
    activations = np.empty((len(calm) // (trigger + release) + 1, 2), np.int64)
    found = today = calm_run = 0
    active = False
    for day in range(len(bounds) - 1):
        start, end = bounds[day], bounds[day + 1]
        yesterday, today = today, 0
        if not active:
            # Most days cannot trip it, and a plain sum tells so many periods at a time.
            periods = qualifies[start:end]
            count = 0
            for at in range(len(periods)):
                count += periods[at]
            if yesterday + count < trigger:
                today = count
                continue
        for at in range(start, end):
            if active:
                calm_run = calm_run + 1 if calm[at] else 0
                if calm_run >= release:
                    activations[found - 1, 1] = at + 1
                    active = False
            else:
                today += qualifies[at]
                if yesterday + today >= trigger:
                    activations[found, 0] = at + 1
                    activations[found, 1] = STILL_ACTIVE
                    found += 1
                    active = True
                    yesterday = today = calm_run = 0
    return activations[:found].copy()
