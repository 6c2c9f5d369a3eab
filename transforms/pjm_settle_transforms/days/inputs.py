"""What the rules read. A folder of files and a stored version both provide it."""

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
    """When real-time prices exist, at any node of the inputs."""

    span: Stretch
    published: Sequence[Stretch]
    declared: Sequence[Stretch]


@dataclass(frozen=True)
class NodeFacts:
    """What price files and PJM's list of nodes say about one."""

    name: str
    # A zone or residual aggregate.
    is_zone: bool = False


class Inputs(ABC):
    # A version keeps only rows that won, so none of them replaces another.
    holds_only_winners = False

    @abstractmethod
    def rows(self, table: str, day: date | None = None, nodes: np.ndarray | None = None) -> pa.Table:
        """A table's rows with their `file`: one day's where it is timed. Rows of other `nodes` may be left out."""

    @abstractmethod
    def days(self, table: str) -> list[date]:
        """The days on which a timed table has rows, in order."""

    @abstractmethod
    def availability(self) -> Availability: ...

    def nodes(self) -> Mapping[int, NodeFacts]:
        return {}

    def are_zones(self, nodes: np.ndarray) -> np.ndarray:
        known = self.nodes()
        return np.array([node in known and known[node].is_zone for node in nodes.tolist()], bool)

    def accepted_doubts(self) -> Collection[str | Acceptance]:
        """The entries of `accept` in pjm-settle.toml. A code alone accepts that doubt everywhere."""
        return ()

    def settings_used(self, sources: Collection[str]) -> list[dict[str, Any]]:
        """The `[[files]]` entries of pjm-settle.toml by which those files, members and sheets were read."""
        return []

    def unread_tables(self, day: date) -> list[str]:
        """The sheets and text files that were passed over, but have numbers and times on this day."""
        return []

    def warnings(self, sources: Collection[str]) -> list[str]:
        """What to say about how those files were read, where it casts no doubt on the amounts."""
        return []

    def note(self, source: str, mark: str) -> str:
        """What to add about the rows of a source that have a `Mark` of that name.

        For IGNORED_COLUMN it names both columns, as in `price may be contract_price`.
        """
        return ""

    def rows_between(self, table: str, start: int, end: int, nodes: np.ndarray | None = None) -> pa.Table:
        return joined([self.rows(table, day, nodes) for day in days_touching(start, end)])

    def declared(self, market: str) -> list[Stretch]:
        rows = self.rows("declared_suspensions")
        own = is_one_of(rows, "market", market)
        return list(zip(numbers(rows, "start")[own].tolist(), numbers(rows, "end")[own].tolist(), strict=True))

    @abstractmethod
    def needs_real_time(self) -> bool:
        """Tells whether a day needs real-time prices. A folder of FTRs alone does not."""
