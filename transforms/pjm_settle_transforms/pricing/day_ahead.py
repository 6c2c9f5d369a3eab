"""Gives day-ahead prices: as published and capped, or from real-time prices when the market is suspended."""

import numpy as np

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.pricing.products import Prices, Product
from pjm_settle_transforms.pricing.published import Published
from pjm_settle_transforms.tables.columns import rounded_quotient


class DayAhead:
    def __init__(self, day: DayReader, product: Product, active: np.ndarray) -> None:
        self._day, self._product, self._active = day, product, active
        self.window = window = Published(day, product, "da", ())(day.start, day.end)
        self.needed = np.zeros(window.sound.shape, bool)
        values = window.values.copy()
        self.prices = Prices(day.start, PER_HOUR, values, window.sound.copy(), values.sum(axis=0), window.sound)
        if active.any():
            product.cap(self.prices, active, day.rules.breaker)

    def require(self, needed: np.ndarray, purpose: str = "") -> Prices:
        """Gives the prices, and refuses the day if a needed price is missing. `purpose` goes into that message."""
        underlying = self._product.underlying(needed, self._active)
        self.needed |= needed | underlying
        self.window.depend_on(underlying)
        missing = underlying & ~self.window.published
        if missing.any():
            where = self._day.describe(missing, self._product.series.label, PER_HOUR)
            table = self._product.table("da")
            self._day.refuse_missing(
                table,
                f"no day-ahead {self._product.noun} for {where}{purpose}.\n"
                f"Add those rows from {table.feed}, or declare a day-ahead suspension if there was one.",
            )
        return self.prices


def from_real_time(real_time: Prices) -> Prices:
    """Gives each hour the mean of its twelve final real-time prices."""
    layers, count, intervals = real_time.values.shape
    shape = (count, intervals // PER_HOUR)
    nothing = np.zeros(shape, bool)
    values = np.zeros((layers, *shape), np.int64)
    prices = Prices(real_time.start, PER_HOUR, values, nothing.copy(), np.zeros(shape, np.int64), nothing)
    series, hours = np.nonzero(real_time.known.reshape(*shape, PER_HOUR).all(axis=2))
    twelve = real_time.values.reshape(layers, *shape, PER_HOUR)[:, series, hours]
    keys = prices.cite(real_time.start + hours[:, None] * PER_HOUR + np.arange(PER_HOUR), twelve)
    prices.substitute((series, hours), "real_time", rounded_quotient(twelve.sum(axis=2), PER_HOUR), keys)
    return prices
