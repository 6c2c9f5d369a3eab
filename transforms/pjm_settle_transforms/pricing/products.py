"""The two things that have prices, energy and reserves, and what the breaker does to each."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import PER_HOUR
from pjm_settle_transforms.columns import NOT_LISTED, UNREADABLE, has_value, numbered, numbers, positions_in
from pjm_settle_transforms.columns import scaled_price as scaled
from pjm_settle_transforms.precedence import Grid, Series
from pjm_settle_transforms.rulebook import Breaker
from pjm_settle_transforms.terms import LOCALES, RTO, SERVICES, SUBZONE

REASONS = (
    "published",
    "carried",
    "real_time",
    "day_ahead",
    "adjacent_hours",
    "adjacent_intervals",
    "supply_curve",
    "zero",
    "breaker",
)
STEP = {"da": PER_HOUR, "rt": 1}
RESERVES = [(locale, service) for locale in LOCALES for service in SERVICES]
RTO_SR, SUBZONE_SR = RESERVES.index((RTO, "SR")), RESERVES.index((SUBZONE, "SR"))


@dataclass
class Prices:
    """One market's prices for a day, by series and period. `values` has a layer for each component."""

    start: int
    step: int
    values: np.ndarray
    known: np.ndarray
    published: np.ndarray
    is_published: np.ndarray
    # Each entry holds, for consecutive source keys, the starts and the values of the prices that others came from.
    sources: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.reason = np.zeros(self.known.shape, np.int8)
        self.capped = np.zeros(self.known.shape, bool)
        self.source_key = np.full(self.known.shape, -1, np.int32)
        self.uncapped = self.values[0]

    def cite(self, starts: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Record source prices for the audit: `starts` is key by source, and `values` has a layer for each part."""
        first = sum(len(earlier) for earlier, _ in self.sources)
        self.sources.append((starts, values))
        return np.arange(first, first + len(starts), dtype=np.int32)

    def substitute(
        self, cells: tuple[np.ndarray, ...], reason: str, values: np.ndarray | int, source_key: np.ndarray | int = -1
    ) -> None:
        self.values[:, cells[0], cells[1]] = values
        self.known[cells] = True
        self.reason[cells] = REASONS.index(reason)
        self.source_key[cells] = source_key


class Product(ABC):
    name: str
    noun: str
    series: Series
    nodes: np.ndarray | None = None

    @abstractmethod
    def table(self, market: str) -> str: ...

    @abstractmethod
    def feed(self, market: str) -> str:
        """The Data Miner feed to name when a price is missing."""

    @abstractmethod
    def components(self, grid: Grid) -> np.ndarray: ...

    @abstractmethod
    def underlying(self, needed: np.ndarray, active: np.ndarray) -> np.ndarray:
        """The prices that the needed ones are made from, given the periods in which the breaker is active."""

    @abstractmethod
    def cap(self, prices: Prices, active: np.ndarray, breaker: Breaker) -> None: ...


class Energy(Product):
    name, noun = "energy", "price"
    nodes: np.ndarray

    def __init__(self, nodes: np.ndarray) -> None:
        """`nodes` is sorted."""
        self.nodes = nodes
        self.series = Series(len(nodes), lambda n: f"node {nodes[n]}", self._series_of)

    def _series_of(self, rows: pa.Table) -> np.ndarray:
        ids = numbers(rows, "pnode_id")
        nearest = np.searchsorted(self.nodes, ids)
        listed = np.where(np.append(self.nodes, -1)[nearest] == ids, nearest, NOT_LISTED)
        return np.where(has_value(rows, "pnode_id"), listed, UNREADABLE)

    def table(self, market: str) -> str:
        return f"{market}_lmps"

    def feed(self, market: str) -> str:
        return "da_hrl_lmps" if market == "da" else "rt_fivemin_hrl_lmps"

    def components(self, grid: Grid) -> np.ndarray:
        values = np.array([grid.values(name) for name in ("lmp", "congestion", "loss")])
        values[0] -= values[1] + values[2]
        return values

    def underlying(self, needed: np.ndarray, active: np.ndarray) -> np.ndarray:
        return needed

    def cap(self, prices: Prices, active: np.ndarray, breaker: Breaker) -> None:
        prices.uncapped = prices.values[0].copy()
        prices.capped = prices.known & active & (prices.uncapped > scaled(breaker.energy_cap))
        prices.values[0][prices.capped] = scaled(breaker.energy_cap)


def reserve_of(rows: pa.Table) -> np.ndarray:
    """Each row's place in RESERVES."""
    locale, service = positions_in(rows, "locale", numbered(LOCALES)), positions_in(rows, "service", numbered(SERVICES))
    return np.where((locale >= 0) & (service >= 0), locale * len(SERVICES) + service, UNREADABLE)


class Reserves(Product):
    name, noun = "reserve", "reserve price"
    series = Series(len(RESERVES), lambda n: " ".join(RESERVES[n]), reserve_of)

    def table(self, market: str) -> str:
        return f"{market}_reserve_prices"

    def feed(self, market: str) -> str:
        return "da_reserve_market_results" if market == "da" else "reserve_market_results"

    def components(self, grid: Grid) -> np.ndarray:
        return grid.values("price")[None]

    def underlying(self, needed: np.ndarray, active: np.ndarray) -> np.ndarray:
        underlying = needed & ~active
        underlying[RTO_SR] = needed[RTO_SR] | (needed[SUBZONE_SR] & active)
        return underlying

    def cap(self, prices: Prices, active: np.ndarray, breaker: Breaker) -> None:
        (price,) = prices.values
        prices.uncapped = price.copy()
        prices.capped[RTO_SR] = prices.known[RTO_SR] & active & (price[RTO_SR] > scaled(breaker.reserve_cap))
        price[RTO_SR, prices.capped[RTO_SR]] = scaled(breaker.reserve_cap)
        others = (np.arange(len(RESERVES)) != RTO_SR)[:, None] & active
        prices.substitute(np.nonzero(others), "breaker", 0)
        prices.capped |= others
        prices.uncapped[others] = 0
        for layer in (price, prices.uncapped, prices.known):
            layer[SUBZONE_SR, active] = layer[RTO_SR, active]
