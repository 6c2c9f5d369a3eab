"""What the doubts about resources' MW share: how MW are written in a message, and how one doubt is raised."""

from collections.abc import Callable

import numpy as np

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.phrases import likewise, number, some
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.tables.declarations import MW_PLACES

# One MW, as the input tables hold it.
MW = 10**MW_PLACES


def in_mw(scaled: float) -> str:
    return number(scaled / MW, MW_PLACES)


def at_night(by_hour: np.ndarray) -> np.ndarray:
    """The hours before 04:00 and after 22:00, which are dark all year in PJM, of an array by resource and hour."""
    return np.concatenate([by_hour[:, :4], by_hour[:, -2:]], axis=1)


def meter_of(day: Day, resource: int) -> str:
    """`The meter of MILL (usage.csv)`, to begin a sentence."""
    return f"The meter of {day.resources.ids[resource]} ({some(day.quantities.meters.files_of(resource))})"


def doubt_mw(day: Day, doubted: np.ndarray, evidence: Callable[[int], str], cure: str) -> None:
    """Raises implausible_mw for the resources of a mask. The message gives the first one's evidence."""
    ids = day.resources.ids

    def say(some_resources: np.ndarray) -> str:
        first, *others = np.flatnonzero(some_resources).tolist()
        return evidence(first) + likewise([ids[n] for n in others])

    day.doubt_each(doubts.IMPLAUSIBLE_MW, ids, doubted, say, cure)
