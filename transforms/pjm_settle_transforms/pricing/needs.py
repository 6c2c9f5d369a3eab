"""Collects the prices that a day's families need, so that the day is priced once for all of them."""

import numpy as np

from pjm_settle_transforms.basics.terms import MARKETS, PERIOD_INTERVALS

_NO_NODES = np.zeros(0, np.int64)


class PriceNeeds:
    """A price that is missing or bad refuses the day only if a family has asked for it here."""

    def __init__(self, intervals: int) -> None:
        self._intervals = intervals
        self._lmps: list[tuple[str, np.ndarray, np.ndarray]] = []
        self._split_nodes: dict[str, list[np.ndarray]] = {market: [_NO_NODES] for market in MARKETS}
        self.reserves: tuple[np.ndarray, np.ndarray] | None = None
        self.regulation: np.ndarray | None = None

    def add_lmps(self, market: str, nodes: np.ndarray, periods: np.ndarray) -> None:
        """Asks for LMPs. The mask `periods` has a line for each of `nodes`, or is one line for them all."""
        self._lmps.append((market, nodes, periods))

    def add_components(self, market: str, nodes: np.ndarray) -> None:
        """Says that money at these nodes depends on how the LMP splits into energy, congestion and loss."""
        self._split_nodes[market].append(nodes)

    def add_reserves(self, da_hours: np.ndarray, rt_intervals: np.ndarray) -> None:
        """Asks for reserve prices. Each mask has a line for each of RESERVES."""
        self.reserves = (da_hours, rt_intervals)

    def add_regulation(self, intervals: np.ndarray) -> None:
        """Asks for regulation prices. The mask has a line for each of REGULATION_SERVICES."""
        self.regulation = intervals

    def nodes(self) -> np.ndarray:
        """Lists, in order, every node whose LMPs were asked for."""
        return np.unique(np.concatenate([_NO_NODES, *(nodes for _, nodes, _ in self._lmps)]))

    def components_at(self, market: str, nodes: np.ndarray) -> np.ndarray:
        """Marks the nodes at which an LMP's components matter."""
        return np.isin(nodes, np.concatenate(self._split_nodes[market]))

    def lmps_at(self, market: str, all_nodes: np.ndarray) -> np.ndarray:
        """Marks the LMPs that are needed, by node and period. `all_nodes` is what `nodes` gave."""
        needed = np.zeros((len(all_nodes), self._intervals // PERIOD_INTERVALS[market]), bool)
        for name, nodes, periods in self._lmps:
            if name == market and periods.ndim == 1:
                needed[np.searchsorted(all_nodes, nodes)] |= periods
            elif name == market:
                np.logical_or.at(needed, np.searchsorted(all_nodes, nodes), periods)
        return needed
