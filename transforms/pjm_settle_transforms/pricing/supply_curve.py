"""Prices each hour on the aggregate supply curve, and records the part of the curve that set the price."""

from bisect import bisect_left
from typing import Any

import numpy as np

from pjm_settle_kernels.supply_stack import NO_ECOMAX, NO_OFFER, clear_hours
from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.tables.columns import distinct, is_one_of, numbers, offer_points, rounded_quotient
from pjm_settle_transforms.tables.market_tables import GEN_BY_FUEL
from pjm_settle_transforms.tables.staged_tables import CLEARINGS


def clear(day: DayReader, wanted: np.ndarray, generation: np.ndarray | None) -> np.ndarray:
    """Gives the price of each wanted hour. `generation` is the generators' total MW by interval, in a whole market."""
    demand, from_fuel = _demand(day, wanted, generation)
    units = distinct(day.inputs.rows("offers", day.date), "unit_code")
    grid = day.offers(units, leaving_out="cost")
    day.depend_on(grid, np.broadcast_to(wanted, grid.source.shape))
    rows, hours = grid.rows, np.flatnonzero(wanted)
    on_curve = grid.sound & grid.spread(is_one_of(rows, "status", "economic", "self_scheduled"), False)
    hour_of, unit_of = np.nonzero(on_curve[:, hours].T)
    offers = grid.source[unit_of, hours[hour_of]]
    starts = np.searchsorted(hour_of, np.arange(len(hours) + 1))
    mw, price, points = offer_points(rows, offers)
    sloped, ecomax = numbers(rows, "sloped", False)[offers], numbers(rows, "avg_ecomax", NO_ECOMAX)[offers]
    price_taker = is_one_of(rows, "status", "self_scheduled")[offers]
    cleared = clear_hours(starts, mw, price, points, sloped, ecomax, price_taker, unit_of, demand[hours])

    empty = np.isin(np.arange(day.hours), hours[cleared.marginal == NO_OFFER])
    if empty.any():
        where = day.describe(empty[None], lambda _: "the supply curve", PER_HOUR)
        day.refuse(f"no economic offers for {where}.\nAdd the market's offers, laid out like energy_market_offers.")
    if cleared.short.any():
        where = day.describe(np.isin(np.arange(day.hours), hours[cleared.short])[None], lambda _: "demand", PER_HOUR)
        day.warn(f"The offers fall short of {where}, so the dearest one set the price. Check that none is missing.")
    clearings = []
    for n, hour in enumerate(hours.tolist()):
        if not day.problems:
            eligible = np.arange(starts[n], starts[n + 1])[~price_taker[starts[n] : starts[n + 1]]]
            curve = _Curve(mw[eligible], price[eligible], points[eligible], sloped[eligible], ecomax[eligible])
            marginal = cleared.marginal[n], cleared.marginal_point[n]
            clearings.append(
                {
                    "hour_start_utc": day.start + hour * PER_HOUR,
                    "demand_source": "gen_by_fuel" if from_fuel[hour] else "generator meters",
                    "demand_mw": demand[hour],
                    "self_scheduled_mw": cleared.self_scheduled_mw[n],
                    "nonpositive_mw": cleared.nonpositive[n],
                    "eligible_mw": cleared.eligible[n],
                    "required_mw": cleared.required[n],
                    "short": cleared.short[n],
                    "marginal_unit": units[unit_of[marginal[0]]],
                    "marginal_offer_mw": mw[marginal],
                    "marginal_offer_price": price[marginal],
                    **curve.piece_at(int(cleared.required[n])),
                }
            )
    day.staged.add_rows(CLEARINGS, clearings)
    prices = np.zeros(day.hours, np.int64)
    prices[hours] = cleared.price
    return prices


def _demand(day: DayReader, wanted: np.ndarray, generation: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Gives each hour's demand in MW, and marks the hours in which it comes from gen_by_fuel."""
    fuels = distinct(day.inputs.rows("gen_by_fuel", day.date), "fuel_type")
    grid = day.grid_by(GEN_BY_FUEL, fuels, PER_HOUR)
    day.depend_on(grid, np.broadcast_to(wanted, grid.source.shape))
    demand, from_fuel = grid.values("mw").sum(axis=0), grid.given.sum(axis=0) > 0
    missing = wanted & from_fuel & ~grid.given
    if missing.any():
        where, files = day.describe(missing, grid.series.label, PER_HOUR), day.files(grid, missing.any(axis=1))
        day.doubt(doubts.MISSING_FUEL, f"{files} has no row for {where}, so the supply curve meets too little demand.")
    if generation is not None:
        metered = rounded_quotient(generation.reshape(-1, PER_HOUR).sum(axis=1), PER_HOUR)
        return np.where(from_fuel, demand, metered), from_fuel
    if (wanted & ~from_fuel).any():
        where = day.describe((wanted & ~from_fuel)[None], lambda _: "the supply curve", PER_HOUR)
        day.refuse(
            f"no demand for {where}.\nAdd gen_by_fuel, or use --whole-market if the inputs hold every generator."
        )
    return demand, from_fuel


class _Curve:
    """The curve of eligible offers, in floats. It serves only the audit: dbt checks the kernel's exact price against
    it.
    """

    def __init__(
        self, mw: np.ndarray, price: np.ndarray, points: np.ndarray, sloped: np.ndarray, ecomax: np.ndarray
    ) -> None:
        point = np.arange(mw.shape[1])
        capacity = np.minimum(mw[np.arange(len(mw)), np.maximum(points - 1, 0)], ecomax)[:, None]
        below = np.where(point > 0, np.roll(mw, 1, axis=1), 0)
        low = np.where((point > 0) & sloped[:, None], np.roll(price, 1, axis=1), price)
        first, last = np.maximum(below, 0), np.minimum(mw, capacity)
        real = (point < points[:, None]) & (last > first)
        slope = (price - low)[real] / (mw - below)[real]
        self._width = (last - first)[real]
        self._low, self._high = low[real] + slope * (first - below)[real], price[real] - slope * (mw - last)[real]

    def _offered(self, price: float, below: bool = False) -> float:
        rise = self._high - self._low
        on_ramp = np.clip((price - self._low) / np.where(rise > 0, rise, 1), 0, 1)
        return float(self._width @ np.where(rise > 0, on_ramp, self._low < price if below else self._low <= price))

    def piece_at(self, required: int) -> dict[str, Any]:
        """Gives the two ends of the straight piece of the curve on which the required MW lie."""
        corners = np.unique([self._low, self._high])
        n = min(bisect_left(corners, float(required), key=self._offered), len(corners) - 1)
        upper, before = corners[n], self._offered(corners[n], below=True)
        if n and required <= before:
            piece = (self._offered(corners[n - 1]), corners[n - 1], before, upper)
        else:
            piece = (before, upper, self._offered(upper), upper)
        names = ("curve_from_mw", "curve_from_price", "curve_to_mw", "curve_to_price")
        return {name: round(value) for name, value in zip(names, piece, strict=True)}
