"""Finds which holes in real-time prices are suspension events, and which price each short gap carries."""

import numpy as np
from numpy.typing import NDArray

from pjm_settle_kernels.jit import kernel, plain

IN_EVENT = -1
NOTHING_TO_CARRY = -2
TOO_MANY_GAPS = -3

_PER_HOUR = 12
_REACH = 12


def find_events(missing: NDArray[np.bool_], first: int, unit: int, needed: int) -> NDArray[np.int64]:
    """The absolute `[start, end)` of each run of suspended blocks, one to a row.

    `missing` covers exactly the span, which begins at interval `first`. A block is `unit` intervals on the
    clock, wholly inside the span, and is suspended when at least `needed` of them are missing.
    """
    if unit < 1 or needed < 1:
        raise ValueError("unit and needed must be at least 1")
    return _find_events(plain(missing, np.bool_), int(first), int(unit), int(needed))


def carry_sources(published: NDArray[np.bool_], in_event: NDArray[np.bool_], limit: int) -> NDArray[np.int32]:
    """For each series and interval, the index of the published price that it takes.

    The columns are whole clock hours. A published interval takes its own price, and a short gap the latest
    of the 12 before it, else the earliest of the 12 after. The rest are `IN_EVENT`, `NOTHING_TO_CARRY`, or
    `TOO_MANY_GAPS` for each short gap of an hour in which the series has `limit` or more.
    """
    if published.ndim != 2 or in_event.shape != published.shape[1:] or len(in_event) % _PER_HOUR:
        raise ValueError("published and in_event must cover the same whole hours")
    sources = np.empty(published.shape, np.int32)
    _carry_sources(plain(published, np.bool_), plain(in_event, np.bool_), int(limit), sources)
    return sources


@kernel()
def _find_events(missing: NDArray[np.bool_], first: int, unit: int, needed: int) -> NDArray[np.int64]:
    events = np.empty((len(missing) // unit // 2 + 1, 2), np.int64)
    found = 0
    running = False
    for block in range(-first % unit, len(missing) - unit + 1, unit):
        count = 0
        for at in range(block, block + unit):
            count += missing[at]
        if count >= needed:
            if not running:
                events[found, 0] = first + block
                found += 1
            events[found - 1, 1] = first + block + unit
        running = count >= needed
    return events[:found].copy()


@kernel()
def _nearest(published: NDArray[np.bool_], gap: int) -> int:
    for at in range(gap - 1, max(gap - _REACH, 0) - 1, -1):
        if published[at]:
            return at
    for at in range(gap + 1, min(gap + _REACH + 1, len(published))):
        if published[at]:
            return at
    return NOTHING_TO_CARRY


@kernel()
def _carry_sources(
    published: NDArray[np.bool_], in_event: NDArray[np.bool_], limit: int, sources: NDArray[np.int32]
) -> None:
    for series in range(len(published)):
        has, source = published[series], sources[series]
        for at in range(len(has)):
            source[at] = IN_EVENT if in_event[at] else at
        for hour in range(0, len(has), _PER_HOUR):
            gaps = 0
            for offset in range(_PER_HOUR):
                gaps += not (has[hour + offset] | in_event[hour + offset])
            if gaps:
                for at in range(hour, hour + _PER_HOUR):
                    if not (has[at] or in_event[at]):
                        source[at] = TOO_MANY_GAPS if gaps >= limit else _nearest(has, at)
