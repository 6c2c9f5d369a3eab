"""Prices a day once, for everything that its families asked for."""

from collections.abc import Callable, Sequence

import numpy as np

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.terms import MARKET_NAMES, MARKETS
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.pricing import supply_curve
from pjm_settle_transforms.pricing.market import Final, Market
from pjm_settle_transforms.pricing.needs import PriceNeeds
from pjm_settle_transforms.pricing.products import REASONS, Energy, Regulation, Reserves
from pjm_settle_transforms.pricing.staging import stage_prices
from pjm_settle_transforms.tables.columns import any_in_hour, by_hour, scaled_price


class DayPrices:
    """`lmps`, `reserves` and `regulation` each hold final prices by market. The last two are empty unless needed."""

    def __init__(self, day: DayReader, market: Market, needs: PriceNeeds, generation: np.ndarray | None) -> None:
        """`generation` is the generators' total MW by interval, where the inputs are a whole market."""
        self._day, self._market = day, market
        nodes = needs.nodes()
        self._energy = Energy(nodes, {name: needs.components_at(name, nodes) for name in MARKETS})
        curve_hours = any_in_hour(market.priced_by("supply_curve"))
        curve = supply_curve.clear(day, curve_hours, generation) if curve_hours.any() else None
        self.lmps = market.price(self._energy, needs.lmps_at("da", nodes), needs.lmps_at("rt", nodes), curve)
        self.reserves = {} if needs.reserves is None else market.price(Reserves(), *needs.reserves)
        self.regulation = {} if needs.regulation is None else {"rt": market.price_regulation(needs.regulation)}

    def lines_of(self, nodes: np.ndarray) -> np.ndarray:
        """Gives each node's line in the arrays of `lmps`."""
        return np.searchsorted(self._energy.nodes, nodes)

    def node_names(self) -> dict[str, str]:
        known = self._day.inputs.nodes()
        return {
            str(node): known[node].name for node in self._energy.nodes.tolist() if node in known and known[node].name
        }

    def stage(self) -> None:
        for product, finals in (
            (self._energy, self.lmps),
            (Reserves(), self.reserves),
            (Regulation(), self.regulation),
        ):
            for market, final in finals.items():
                stage_prices(self._day.staged, product, market, final)

    def untested_breakers_that_matter(self) -> list[str]:
        """Names the markets whose breaker had no price to test, while an energy price was above the breaker's cap."""
        cap = scaled_price(self._day.rules.breaker.energy_cap)
        return [
            MARKET_NAMES[market]
            for market in self._market.untested_breakers()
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
        """Doubts an hourly real-time price that multiplies MW which vary, or shares its hour with five-minute prices.

        Each line of `mw`, which is by interval, multiplies the line of `final` that `lines` gives, and belongs to the
        position that `ids` gives.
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
