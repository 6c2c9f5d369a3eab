"""Records what is wrong with rows. It works on whole arrays, so a million bad rows cost little more than one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_transforms.basics.phrases import EXAMPLES
from pjm_settle_transforms.reading.outcome.problems import Problem
from pjm_settle_transforms.tables.columns import TEXT

# Given the positions of some bad rows, returns the text to quote for each. It is called only if there are bad rows.
Quote = Callable[[np.ndarray], pa.Array]
LONGEST_QUOTE = 80


def decimal_text(values: np.ndarray, places: int, trim: bool = True) -> pa.Array:
    """Writes scaled integers as decimals: 1500 with 3 places is "1.5", or "1.500" without `trim`."""
    size = np.abs(values)
    whole, part = (pa.array(half).cast(pa.string()) for half in np.divmod(size, 10**places))
    text = pc.binary_join_element_wise(whole, pc.utf8_lpad(part, places, "0"), ".")
    text = pc.utf8_rtrim(pc.utf8_rtrim(text, "0"), ".") if trim else text
    return pc.binary_join_element_wise(pc.if_else(pa.array(values < 0), "-", ""), text, "")


def quote_together(*parts: Quote) -> Quote:
    """Quotes several columns of a row, with a slash between them."""
    return lambda at: pc.binary_join_element_wise(*(part(at) for part in parts), " / ", null_handling="replace")


class FaultGroup(NamedTuple):
    """The rows that have the same fault: their positions, the message, and each row's offending text."""

    positions: np.ndarray
    message: str
    found: pa.Array


@dataclass
class Faults:
    """Collects the faults of `count` rows. A row keeps only the first fault that is found in it."""

    count: int
    groups: list[FaultGroup] = field(default_factory=list)

    @property
    def bad(self) -> np.ndarray:
        """Whether each row has a fault."""
        bad = np.zeros(self.count, bool)
        for group in self.groups:
            bad[group.positions] = True
        return bad

    def add(self, where: np.ndarray, message: str, quote: Quote) -> None:
        """Gives this fault to each row that `where` selects, unless the row has a fault already."""
        if where.any() and len(positions := np.flatnonzero(where & ~self.bad)):
            found = pc.utf8_slice_codeunits(quote(positions).fill_null(""), 0, LONGEST_QUOTE)
            self.groups.append(FaultGroup(positions, message, found))

    def take(self, rows: np.ndarray) -> "Faults":
        """Returns the faults of the rows at these positions, which may repeat."""
        taken = Faults(len(rows))
        for group in self.groups:
            place = self._places_in(group.positions)[rows]
            if len(kept := np.flatnonzero(place >= 0)):
                taken.groups.append(FaultGroup(kept, group.message, group.found.take(place[kept])))
        return taken

    def columns(self) -> tuple[pa.Array, pa.Array]:
        """Makes a table's `problem` and `found` columns, which are null in a good row."""
        if not self.groups:
            nulls = pa.nulls(self.count, TEXT)
            return nulls, nulls
        place = self._places_in(np.concatenate([group.positions for group in self.groups]))
        places = pa.array(place, mask=place < 0)
        group_numbers = np.repeat(np.arange(len(self.groups)), [len(group.positions) for group in self.groups])
        problems = pa.array([group.message for group in self.groups]).dictionary_encode().take(group_numbers)
        found = pa.concat_arrays([group.found for group in self.groups]).dictionary_encode()
        return problems.take(places), found.take(places)

    def _places_in(self, positions: np.ndarray) -> np.ndarray:
        """Returns each row's index in `positions`, or -1 if the row is not there."""
        place = np.full(self.count, -1, np.int32)
        place[positions] = np.arange(len(positions))
        return place


def problems_of(source: str, bad: pa.Table) -> list[Problem]:
    """Turns a table of bad rows into one problem for each message, with the first few rows as examples."""
    problems = bad["problem"].combine_chunks()
    codes, rows = problems.indices.to_numpy(), bad["row"].to_numpy()
    grouped = []
    for code in np.unique(codes):
        at = np.flatnonzero(codes == code)
        # One row of a file may have become a row for each hour, and is reported once.
        at = at[np.diff(rows[at], prepend=-1) != 0]
        examples = [(int(rows[n]), bad["found"][n].as_py()) for n in at[:EXAMPLES]]
        grouped.append(Problem(source, problems.dictionary[code].as_py(), len(at), examples))
    return sorted(grouped, key=lambda problem: problem.examples)
