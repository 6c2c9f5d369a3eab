"""What the rules read. A folder of files and a stored version both provide it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import days_touching
from pjm_settle_transforms.columns import is_one_of, joined, numbers

Stretch = tuple[int, int]


@dataclass(frozen=True)
class Availability:
    """When real-time prices exist, at any node of the inputs."""

    span: Stretch
    published: Sequence[Stretch]
    declared: Sequence[Stretch]


class Inputs(ABC):
    @abstractmethod
    def rows(self, table: str, day: date | None = None, nodes: np.ndarray | None = None) -> pa.Table:
        """A table's rows with their `file`: one day's where it is timed. Rows of other `nodes` may be left out."""

    @abstractmethod
    def days(self, table: str) -> list[date]:
        """The days on which a timed table has rows, in order."""

    @abstractmethod
    def availability(self) -> Availability: ...

    def rows_between(self, table: str, start: int, end: int, nodes: np.ndarray | None = None) -> pa.Table:
        return joined([self.rows(table, day, nodes) for day in days_touching(start, end)])

    def declared(self, market: str) -> list[Stretch]:
        rows = self.rows("declared_suspensions")
        own = is_one_of(rows, "market", market)
        return list(zip(numbers(rows, "start")[own].tolist(), numbers(rows, "end")[own].tolist(), strict=True))
