"""A day's one pricing pass: families ask for the prices that they need, and then read the final ones."""

from collections.abc import Callable, Sequence

import numpy as np

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.terms import MARKET_NAMES, MARKETS, PERIOD_INTERVALS
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.pricing import supply_curve
from pjm_settle_transforms.pricing.market import Final
from pjm_settle_transforms.pricing.products import REASONS, Energy, Product, Regulation, Reserves
from pjm_settle_transforms.pricing.staging import stage_prices
from pjm_settle_transforms.tables.columns import any_in_hour, by_hour, scaled_price


class DayPrices:
    """Once worked out, `lmps`, `reserves` and `regulation` hold each market's final prices."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._lmps_needed: list[tuple[str, np.ndarray, np.ndarray]] = []
        self._split_nodes: dict[str, list[np.ndarray]] = {market: [np.zeros(0, np.int64)] for market in MARKETS}
        self._reserves_needed: tuple[np.ndarray, np.ndarray] | None = None
        self._regulation_needed: np.ndarray | None = None
        self._priced: list[tuple[Product, dict[str, Final]]] = []

    def need_lmps(self, market: str, nodes: np.ndarray, periods: np.ndarray) -> None:
        """`periods` has a line for each of `nodes`, or one for them all."""
        self._lmps_needed.append((market, nodes, periods))

    def need_components(self, market: str, nodes: np.ndarray) -> None:
        """At these nodes, money depends on how the LMP splits into energy, congestion and loss."""
        self._split_nodes[market].append(nodes)

    def need_reserves(self, da_hours: np.ndarray, rt_intervals: np.ndarray) -> None:
        """Each has a line for each of RESERVES."""
        self._reserves_needed = (da_hours, rt_intervals)

    def need_regulation(self, intervals: np.ndarray) -> None:
        """With a line for each of REGULATION_SERVICES."""
        self._regulation_needed = intervals

    def work_out(self) -> None:
        market = self._day.market
        nodes = np.unique(np.concatenate([np.zeros(0, np.int64), *(nodes for _, nodes, _ in self._lmps_needed)]))
        split = {name: np.isin(nodes, np.concatenate(self._split_nodes[name])) for name in MARKETS}
        self._energy = Energy(nodes, split)
        self.lmps = market.price(self._energy, self._needed("da"), self._needed("rt"), self._supply_curve())
        self._priced.append((self._energy, self.lmps))
        if self._reserves_needed is not None:
            self.reserves = market.price(Reserves(), *self._reserves_needed)
            self._priced.append((Reserves(), self.reserves))
        if self._regulation_needed is not None:
            self.regulation = market.price_regulation(self._regulation_needed)
            self._priced.append((Regulation(), {"rt": self.regulation}))

    def _needed(self, market: str) -> np.ndarray:
        needed = np.zeros((len(self._energy.nodes), self._day.intervals // PERIOD_INTERVALS[market]), bool)
        for name, nodes, periods in self._lmps_needed:
            if name == market and periods.ndim == 1:
                needed[self.lines_of(nodes)] |= periods
            elif name == market:
                np.logical_or.at(needed, self.lines_of(nodes), periods)
        return needed

    def _supply_curve(self) -> np.ndarray | None:
        day = self._day
        hours = any_in_hour(day.market.priced_by("supply_curve"))
        if not hours.any():
            return None
        generators = day.quantities.active & day.resources.are("generator")
        generation = None
        if day.rules.whole_market and generators.any():
            generation = day.quantities.rt_mw[generators].sum(axis=0)
        return supply_curve.clear(day, hours, generation)

    def lines_of(self, nodes: np.ndarray) -> np.ndarray:
        """Each node's line in `lmps`."""
        return np.searchsorted(self._energy.nodes, nodes)

    def node_names(self) -> dict[str, str]:
        known = self._day.inputs.nodes()
        return {
            str(node): known[node].name for node in self._energy.nodes.tolist() if node in known and known[node].name
        }

    def stage(self) -> None:
        for product, finals in self._priced:
            for market, final in finals.items():
                stage_prices(self._day.staged, product, market, final)

    def untested_breakers_that_matter(self) -> list[str]:
        """The markets whose breaker had no price to test, while an energy price was above its cap."""
        cap = scaled_price(self._day.rules.breaker.energy_cap)
        return [
            MARKET_NAMES[market]
            for market in self._day.market.untested_breakers()
            if market in self.lmps and (self.lmps[market].prices.values[0][self.lmps[market].shown] > cap).any()
        ]

    def doubt_hourly(
        self,
        final: Final,
        lines: np.ndarray,
        mw: np.ndarray,
        ids: Sequence[str],
        label: Callable[[int], str] | None = None,
    ) -> None:
        """Doubt hourly real-time prices where they matter.

        `mw`, by interval, multiplies those `lines` of `final`, and `ids` gives the position of each line of `mw`.
        """
        if final.is_hourly is None:
            return
        is_published = (final.prices.reason == REASONS.index("published")) & final.shown
        has_hourly = any_in_hour(is_published & final.is_hourly)[lines]
        has_five_minute = any_in_hour(is_published & ~final.is_hourly)[lines]
        in_hours = by_hour(mw)
        mixed = has_hourly & has_five_minute & in_hours.any(axis=2)
        varying = has_hourly & ~mixed & (in_hours.min(axis=2) != in_hours.max(axis=2))

        def where(hours: np.ndarray) -> str:
            return self._day.describe(hours, label or ids.__getitem__, PER_HOUR)

        self._day.doubt_each(
            doubts.HOURLY_PRICES,
            ids,
            mixed,
            lambda part: f"Five-minute and hourly real-time prices are mixed within an hour for {where(part)}.",
        )
        self._day.doubt_each(
            doubts.HOURLY_PRICES,
            ids,
            varying,
            lambda part: (
                f"The MW vary within the hour for {where(part)}, but the real-time price is hourly, and PJM settles "
                "every five minutes."
            ),
        )
