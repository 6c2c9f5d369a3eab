"""The three products that have prices (energy, reserves and regulation), and how the circuit breaker caps each."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from pjm_settle_transforms.basics.terms import MARKETS, REGULATION_SERVICES, RESERVES, RTO, SUBZONE
from pjm_settle_transforms.days.precedence import Grid, Series
from pjm_settle_transforms.rulebook import Breaker
from pjm_settle_transforms.tables import market_tables
from pjm_settle_transforms.tables.columns import numbered, positions_in, reserve_of
from pjm_settle_transforms.tables.columns import scaled_price as scaled
from pjm_settle_transforms.tables.declarations import InputTable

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
        """Records, for the audit, the prices that substitutes were made from, and gives a key for each group of them.

        `starts` is by key and source price. `values` has such a layer for each component.
        """
        first = sum(len(earlier) for earlier, _ in self.sources)
        self.sources.append((starts, values))
        return np.arange(first, first + len(starts), dtype=np.int32)

    def substitute(
        self, cells: tuple[np.ndarray, ...], reason: str, values: np.ndarray | int, source_key: np.ndarray | int = -1
    ) -> None:
        """Puts other prices into some cells, and records the reason."""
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
    def table(self, market: str) -> InputTable: ...

    def components(self, grid: Grid) -> np.ndarray:
        """Gives the prices of a grid, with a layer for each component."""
        return grid.values("price")[None]

    def underlying(self, needed: np.ndarray, active: np.ndarray) -> np.ndarray:
        """Marks the published prices that the needed prices are made from. `active` marks the breaker's periods."""
        return needed

    @abstractmethod
    def cap(self, prices: Prices, active: np.ndarray, breaker: Breaker) -> None:
        """Changes `prices` as the circuit breaker does in the periods of `active`."""


class Energy(Product):
    name, noun = "energy", "price"
    nodes: np.ndarray

    def __init__(self, nodes: np.ndarray, split_matters: dict[str, np.ndarray] | None = None) -> None:
        """`nodes` is sorted. `split_matters` marks, by market, the nodes at which money depends on the components."""
        self.nodes = nodes
        self.split_matters = split_matters or dict.fromkeys(MARKETS, np.zeros(len(nodes), bool))
        self.series = Series.of_nodes(nodes)

    def table(self, market: str) -> InputTable:
        return market_tables.DA_LMPS if market == "da" else market_tables.RT_LMPS

    def components(self, grid: Grid) -> np.ndarray:
        values = np.array([grid.values(name) for name in ("lmp", "congestion", "loss")])
        values[0] -= values[1] + values[2]
        return values

    def cap(self, prices: Prices, active: np.ndarray, breaker: Breaker) -> None:
        prices.uncapped = prices.values[0].copy()
        prices.capped = prices.known & active & (prices.uncapped > scaled(breaker.energy_cap))
        prices.values[0][prices.capped] = scaled(breaker.energy_cap)


class Reserves(Product):
    name, noun = "reserve", "reserve price"
    series = Series(len(RESERVES), lambda n: " ".join(RESERVES[n]), reserve_of)

    def table(self, market: str) -> InputTable:
        return market_tables.DA_RESERVE_PRICES if market == "da" else market_tables.RT_RESERVE_PRICES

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


class Regulation(Product):
    name, noun = "regulation", "regulation price"
    series = Series(
        len(REGULATION_SERVICES),
        ("capability (reg_ccp)", "performance (reg_pcp)").__getitem__,
        lambda rows: positions_in(rows, "service", numbered(REGULATION_SERVICES)),
    )

    def table(self, market: str) -> InputTable:
        return market_tables.REGULATION_PRICES

    def cap(self, prices: Prices, active: np.ndarray, breaker: Breaker) -> None:
        """The breaker leaves regulation alone."""
