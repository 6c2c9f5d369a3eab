"""Published prices as a day reads them: declared suspensions hide them, and each one read is recorded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pjm_settle_transforms.columns import mask_of
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.inputs.tables import UNVERIFIED_FEED, VERIFIED_FEED
from pjm_settle_transforms.precedence import Grid
from pjm_settle_transforms.pricing.products import STEP, Product
from pjm_settle_transforms.source import Stretch
from pjm_settle_transforms.terms import MARKET_NAMES


@dataclass(frozen=True)
class Window:
    """Published prices over whole clock hours, by series and period."""

    values: np.ndarray
    # A bad row counts as published, so that it is reported and never passes for a gap.
    published: np.ndarray
    sound: np.ndarray
    rely_on: Callable[[np.ndarray], None]
    show: Callable[[np.ndarray], None]


class Published:
    def __init__(self, day: Day, product: Product, market: str, hidden: Sequence[Stretch]) -> None:
        self._day, self._product, self._market, self._hidden = day, product, market, hidden
        self._windows: dict[Stretch, Window] = {}

    def __call__(self, start: int, end: int) -> Window:
        if (start, end) not in self._windows:
            self._windows[start, end] = self._read(start, end)
        return self._windows[start, end]

    def _read(self, start: int, end: int) -> Window:
        # A window that referred to `self` would make a cycle, which keeps a day's rows in memory long after the day.
        day, product, market = self._day, self._product, self._market
        table, step = product.table(market), STEP[market]
        grid = Grid(table, day.inputs.rows_between(table, start, end, product.nodes), product.series, start, end, step)
        visible = ~mask_of(self._hidden, start, end)[::step]

        def rely_on(mask: np.ndarray) -> None:
            day.use(grid, mask & visible)
            if product.name == "energy":
                _warn_of_doubt(day, market, grid, mask & visible & grid.sound)

        return Window(
            product.components(grid),
            grid.given & visible,
            grid.sound & visible,
            rely_on,
            lambda mask: day.show(grid, mask & visible),
        )


def _warn_of_doubt(day: Day, market: str, grid: Grid, used: np.ndarray) -> None:
    for doubt, mask in (
        ("are unverified", grid.values("feed", VERIFIED_FEED) == UNVERIFIED_FEED),
        ("have only superseded rows", ~grid.values("is_current", True)),
    ):
        if (used & mask).any():
            where = day.describe(used & mask, grid.series.label, grid.step, grid.start)
            name = MARKET_NAMES[market].capitalize()
            day.warn(f"{name} prices {doubt} for {where}. Download them again later.", provisional=True)
