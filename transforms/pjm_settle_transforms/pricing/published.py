"""Reads published prices for a day. A declared suspension hides them, and each price that is used is recorded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.terms import MARKET_NAMES, PERIOD_INTERVALS
from pjm_settle_transforms.days.inputs import Stretch
from pjm_settle_transforms.days.precedence import Grid
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.days.row_doubts import has_mark
from pjm_settle_transforms.pricing.products import Energy, Product
from pjm_settle_transforms.tables.columns import mask_of, numbers
from pjm_settle_transforms.tables.declarations import Mark
from pjm_settle_transforms.tables.market_tables import SETTLEMENT_FEED, UNVERIFIED_FEED, VERIFIED_FEED


@dataclass(frozen=True)
class Window:
    """Published prices over whole clock hours, by series and period."""

    values: np.ndarray
    # A bad row counts as published, so that it is reported and never passes for a gap.
    published: np.ndarray
    sound: np.ndarray
    # These two take a mask, and call the `DayReader`'s methods of the same names.
    depend_on: Callable[[np.ndarray], None]
    keep_cells: Callable[[np.ndarray], None]
    # Marks the real-time prices that come from an hourly row. It is None if no price does.
    is_hourly: np.ndarray | None = None


class Published:
    """Reads one product's published prices in one market. Call it with the start and end of whole clock hours."""

    def __init__(self, day: DayReader, product: Product, market: str, hidden: Sequence[Stretch]) -> None:
        self._day, self._product, self._market, self._hidden = day, product, market, hidden
        self._windows: dict[Stretch, Window] = {}

    def __call__(self, start: int, end: int) -> Window:
        if (start, end) not in self._windows:
            self._windows[start, end] = self._read(start, end)
        return self._windows[start, end]

    def _read(self, start: int, end: int) -> Window:
        # A window that referred to `self` would make a cycle, which keeps a day's rows in memory long after the day.
        day, product, market = self._day, self._product, self._market
        table, step = product.table(market), PERIOD_INTERVALS[market]
        grid = Grid(
            table, day.inputs.rows_between(table.name, start, end, product.nodes), product.series, start, end, step
        )
        visible = ~mask_of(self._hidden, start, end)[::step]

        def depend_on(mask: np.ndarray) -> None:
            day.depend_on(grid, mask & visible)
            if isinstance(product, Energy):
                _doubt_lmps(day, product, market, grid, mask & visible & grid.sound)

        return Window(
            product.components(grid),
            grid.given & visible,
            grid.sound & visible,
            depend_on,
            lambda mask: day.keep_cells(grid, mask & visible),
            grid.spread(grid.minutes == 60, False) if grid.has_longer_rows else None,
        )


def _doubt_lmps(day: DayReader, energy: Energy, market: str, grid: Grid, used: np.ndarray) -> None:
    def doubt(which: doubts.Doubt, what: str, rows: np.ndarray, nodes: np.ndarray | None = None) -> None:
        if not rows.any() or (nodes is not None and not nodes.any()):
            return
        cells = used & grid.spread(rows, False)
        if nodes is not None:
            cells &= nodes[:, None]
        if cells.any():
            where = day.describe(cells, grid.series.label, grid.step, grid.start)
            day.doubt(which, f"{MARKET_NAMES[market].capitalize()} prices {what} for {where}.")

    feed = numbers(grid.rows, "feed", VERIFIED_FEED)
    doubt(doubts.UNVERIFIED_PRICE, "are unverified", feed == UNVERIFIED_FEED)
    doubt(doubts.SUPERSEDED_PRICE, "have only superseded rows", ~numbers(grid.rows, "is_current", True))
    lack_components = has_mark(grid.rows, Mark.NO_COMPONENTS)
    doubt(doubts.NO_COMPONENTS, "lack congestion or loss", lack_components, energy.split_matters[market])
    if market == "rt":
        zones = day.inputs.are_zones(energy.nodes)
        doubt(doubts.ESTIMATED_ZONE_PRICE, "are PJM's estimates", feed != SETTLEMENT_FEED, zones)
