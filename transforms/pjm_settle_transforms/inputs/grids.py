"""The one form that every container is brought to: blocks of text cells under a recognised header."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.inputs import declarations, layouts
from pjm_settle_transforms.inputs.results import Page

_MW = ("mw", "ucap_mw", "avg_ecomax", *layouts.QUANTITIES, *layouts.AWARDS, *layouts.POINTS[:20])
_PRICES = (
    *(f"{part}_{market}" for part in ("total_lmp", "system_energy_price") for market in ("da", "rt")),
    *(f"{part}_price_{market}" for part in ("congestion", "marginal_loss") for market in ("da", "rt")),
    *("lmp", "energy", "congestion", "loss", "mcp", "mcp_capped", "contract_price", "strike_price", "bonus_rate"),
    *("verified_cost", "net_cone_per_mw_day", "charge_rate", "prior_charges", "amount"),
    *layouts.POINTS[20:],
    *layouts.COSTS,
)
# The columns of decimal numbers, with their places. Every other column has few distinct values, and is coded.
PLACES = (
    dict.fromkeys(_MW + layouts.HOUR_COLUMNS, declarations.MW_PLACES)
    | dict.fromkeys(_PRICES, declarations.PRICE_PLACES)
    | {"balancing_ratio": declarations.RATIO_PLACES}
)


@dataclass
class Block:
    """Cells are text and never null. `ragged` holds the text of each row with too many or too few cells."""

    cells: dict[str, pa.Array]
    rows: np.ndarray
    ragged: pa.Array | None = None


@dataclass
class Grid:
    """`names` may hold a feed's name, the most telling first. `notes` are complete once `blocks` is spent."""

    source: str
    names: tuple[str, ...]
    heading: layouts.Heading
    blocks: Iterator[Block]
    notes: list[str] = field(default_factory=list)
    delimiter: str = ","
    page: Page | None = None


@dataclass(frozen=True)
class Origin:
    """Where some bytes came from, and the layouts that they may be in."""

    source: str
    names: tuple[str, ...]
    layouts: tuple[layouts.Layout, ...]
    wrappers: tuple[str, ...] = ()


def row_numbers(first: int, count: int) -> np.ndarray:
    return np.arange(first, first + count, dtype=np.int32)
