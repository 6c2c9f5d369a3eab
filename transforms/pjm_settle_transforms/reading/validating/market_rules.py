"""The rules across a row's columns that cannot stand in a table's declaration.

The rules for LMPs, offers and suspensions need NumPy, and the rule for rates needs every family's line items.
"""

import numpy as np
import pandas as pd
import pyarrow as pa

from pjm_settle_transforms.families import LINE_ITEMS
from pjm_settle_transforms.families.rates.tables import HOURLY_RATES, RATE_ITEMS, RATES
from pjm_settle_transforms.reading.times.zones import PER_DAY, time_zone
from pjm_settle_transforms.tables.declarations import RowRule
from pjm_settle_transforms.tables.market_tables import DA_LMPS, DECLARED_SUSPENSIONS, OFFER_POINTS, OFFERS, RT_LMPS

# $0.50. PJM rounds its energy column, and spreadsheets round the rest: a few cents at most.
COMPONENT_TOLERANCE = 500_000
MAX_SUSPENSION_DAYS = 366


def _values(frame: pd.DataFrame, name: str) -> np.ndarray:
    values = pa.array(frame[name].array)
    return np.asarray(values.fill_null(0) if values.null_count else values)


def _components_are_off(frame: pd.DataFrame) -> np.ndarray:
    # A file's energy column is read for this check alone, and is not kept.
    if "energy" not in frame:
        return np.zeros(len(frame), bool)
    rest = _values(frame, "lmp") - _values(frame, "energy") - _values(frame, "congestion") - _values(frame, "loss")
    return (np.abs(rest) > COMPONENT_TOLERANCE) & frame["energy"].notna().to_numpy()


def _goes_backwards(prefix: str, point: int, message: str) -> RowRule:
    before, after = f"{prefix}{point - 1}", f"{prefix}{point}"
    return RowRule(
        message,
        lambda frame: (_values(frame, "points") >= point) & (_values(frame, after) < _values(frame, before)),
        (before, after),
    )


def _is_part_of_a_day(frame: pd.DataFrame) -> np.ndarray:
    start, end = (time_zone().wall_of(_values(frame, edge)) % PER_DAY != 0 for edge in ("start", "end"))
    return (start | end) & (frame["market"] == "da").to_numpy()


_COMPONENTS_ADD_UP = RowRule(
    "the total LMP is more than $0.50 from the sum of its energy, congestion and loss. "
    "Check that no column was moved, renamed or edited, or download the file again.",
    _components_are_off,
    ("lmp", "energy", "congestion", "loss"),
)
_MW_FALLS = (
    "the offer goes backwards: a point's MW (mw1, mw2, ...) is below the one before. "
    "List the points in rising order, each with its total MW."
)
_PRICE_FALLS = (
    "the offer goes backwards: a point's price (bid1, bid2, ...) is below the one before. "
    "List the points in rising order."
)

_NAME_IS_FREE = RowRule(
    "line_item is the name of another line item, which has its own rule. Give yours another name.",
    lambda frame: frame["line_item"].isin(LINE_ITEMS.keys() - RATE_ITEMS.keys()),
    ("line_item",),
)

MARKET_RULES: dict[str, tuple[RowRule, ...]] = {
    RATES.name: (_NAME_IS_FREE,),
    HOURLY_RATES.name: (_NAME_IS_FREE,),
    DA_LMPS.name: (_COMPONENTS_ADD_UP,),
    RT_LMPS.name: (_COMPONENTS_ADD_UP,),
    OFFERS.name: (
        *(_goes_backwards("mw", point, _MW_FALLS) for point in range(2, OFFER_POINTS + 1)),
        *(_goes_backwards("bid", point, _PRICE_FALLS) for point in range(2, OFFER_POINTS + 1)),
    ),
    DECLARED_SUSPENSIONS.name: (
        RowRule(
            "the end is not after the start. Correct whichever is wrong. The end is exclusive.",
            lambda frame: frame["end"] <= frame["start"],
            ("start", "end"),
        ),
        RowRule(
            f"the suspension is longer than the limit of {MAX_SUSPENSION_DAYS} days. Check its years.",
            lambda frame: frame["end"] - frame["start"] > MAX_SUSPENSION_DAYS * PER_DAY,
            ("start", "end"),
        ),
        RowRule(
            "a day-ahead suspension must cover whole operating days. "
            "Start and end it at midnight Eastern time; the end is exclusive.",
            _is_part_of_a_day,
            ("start", "end"),
        ),
    ),
}
