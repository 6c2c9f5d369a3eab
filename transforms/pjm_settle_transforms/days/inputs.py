"""The interface through which the rules read rows. A folder of files and a stored version both provide it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.acceptance import Acceptance
from pjm_settle_transforms.basics.calendar import days_touching
from pjm_settle_transforms.tables.columns import is_one_of, joined, numbers

Stretch = tuple[int, int]


@dataclass(frozen=True)
class Availability:
    """Says when any node has a real-time price, and when a suspension is declared. `span` covers all of both."""

    span: Stretch
    published: Sequence[Stretch]
    declared: Sequence[Stretch]


@dataclass(frozen=True)
class NodeFacts:
    """What the price files and PJM's list of nodes say about a node."""

    name: str
    # The node is a zone or a residual aggregate.
    is_zone: bool = False


class Inputs(ABC):
    # This is true of a stored version, which keeps only the rows that won, so that no row of it replaces another.
    holds_only_winners = False

    @abstractmethod
    def rows(self, table: str, day: date | None = None, nodes: np.ndarray | None = None) -> pa.Table:
        """Gives a table's rows, or one day's rows of a timed table. With `nodes`, other nodes may be left out."""

    @abstractmethod
    def days(self, table: str) -> list[date]:
        """Lists the days on which a timed table has rows, in order."""

    @abstractmethod
    def availability(self) -> Availability: ...

    def nodes(self) -> Mapping[int, NodeFacts]:
        return {}

    def are_zones(self, nodes: np.ndarray) -> np.ndarray:
        known = self.nodes()
        return np.array([node in known and known[node].is_zone for node in nodes.tolist()], bool)

    def accepted_doubts(self) -> Collection[str | Acceptance]:
        """Gives the entries of `accept` in pjm-settle.toml. A code alone accepts that doubt everywhere."""
        return ()

    def settings_used(self, sources: Collection[str]) -> list[dict[str, Any]]:
        """Gives the `[[files]]` entries of pjm-settle.toml that applied to the named files, members and sheets."""
        return []

    def unread_tables(self, day: date) -> list[str]:
        """Names the sheets and text files that were passed over, although they have numbers and times on this day."""
        return []

    def warnings(self, sources: Collection[str]) -> list[str]:
        """Gives the warnings about how the named files were read. These cast no doubt on the amounts."""
        return []

    def note(self, source: str, mark: str) -> str:
        """Says why reading put the named `Mark` on rows of a file, in words that can follow the file's name."""
        return ""

    def rows_between(self, table: str, start: int, end: int, nodes: np.ndarray | None = None) -> pa.Table:
        """Gives the rows of every day that holds an interval from `start` to `end`."""
        return joined([self.rows(table, day, nodes) for day in days_touching(start, end)])

    def declared(self, market: str) -> list[Stretch]:
        """Gives the start and the end of each declared suspension of a market."""
        rows = self.rows("declared_suspensions")
        own = is_one_of(rows, "market", market)
        return list(zip(numbers(rows, "start")[own].tolist(), numbers(rows, "end")[own].tolist(), strict=True))

    @abstractmethod
    def needs_real_time(self) -> bool:
        """Tells whether a day needs real-time prices. A folder of FTRs alone does not."""
