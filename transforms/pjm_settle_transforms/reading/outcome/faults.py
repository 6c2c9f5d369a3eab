"""Marks bad rows in bulk: a million cost little more than one."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_transforms.basics.phrases import EXAMPLES
from pjm_settle_transforms.reading.outcome.problems import Problem
from pjm_settle_transforms.tables.columns import TEXT

# Gives the offending text of the rows at some positions.
Found = Callable[[np.ndarray], pa.Array]
_LONGEST_FOUND = 80


def no_text(count: int) -> pa.Array:
    return pa.nulls(count, TEXT)


def decimal_text(values: np.ndarray, places: int, trim: bool = True) -> pa.Array:
    """Scaled integers as a person would write them."""
    size = np.abs(values)
    whole, part = (pa.array(half).cast(pa.string()) for half in np.divmod(size, 10**places))
    text = pc.binary_join_element_wise(whole, pc.utf8_lpad(part, places, "0"), ".")
    text = pc.utf8_rtrim(pc.utf8_rtrim(text, "0"), ".") if trim else text
    return pc.binary_join_element_wise(pc.if_else(pa.array(values < 0), "-", ""), text, "")


def joined(*parts: Found) -> Found:
    return lambda at: pc.binary_join_element_wise(*(part(at) for part in parts), " / ", null_handling="replace")


@dataclass
class Faults:
    """The first fault found in each of `count` rows."""

    count: int
    marks: list[tuple[np.ndarray, str, pa.Array]] = field(default_factory=list)

    @property
    def bad(self) -> np.ndarray:
        bad = np.zeros(self.count, bool)
        for at, _, _ in self.marks:
            bad[at] = True
        return bad

    def mark(self, where: np.ndarray, message: str, found: Found) -> None:
        if where.any() and len(at := np.flatnonzero(where & ~self.bad)):
            self.marks.append((at, message, pc.utf8_slice_codeunits(found(at).fill_null(""), 0, _LONGEST_FOUND)))

    def take(self, rows: np.ndarray) -> "Faults":
        taken = Faults(len(rows))
        for at, message, found in self.marks:
            place = np.full(self.count, -1, np.int32)
            place[at] = np.arange(len(at))
            place = place[rows]
            if len(kept := np.flatnonzero(place >= 0)):
                taken.marks.append((kept, message, found.take(place[kept])))
        return taken

    def columns(self) -> tuple[pa.Array, pa.Array]:
        """The `problem` and `found` columns."""
        if not self.marks:
            return (no_text(self.count),) * 2
        at = np.concatenate([at for at, _, _ in self.marks])
        place = np.full(self.count, -1, np.int32)
        place[at] = np.arange(len(at))
        places = pa.array(place, mask=place < 0)
        kinds = np.repeat(np.arange(len(self.marks)), [len(at) for at, _, _ in self.marks])
        problems = pa.array([message for _, message, _ in self.marks]).dictionary_encode().take(kinds)
        found = pa.concat_arrays([found for _, _, found in self.marks]).dictionary_encode()
        return problems.take(places), found.take(places)


def problems_of(source: str, bad: pa.Table) -> list[Problem]:
    """Bad rows, grouped by what is wrong with them."""
    problems = bad["problem"].combine_chunks()
    codes, rows = problems.indices.to_numpy(), bad["row"].to_numpy()
    grouped = []
    for code in np.unique(codes):
        at = np.flatnonzero(codes == code)
        # One row of a file may have become several, one for each hour.
        at = at[np.diff(rows[at], prepend=-1) != 0]
        examples = [(int(rows[n]), bad["found"][n].as_py()) for n in at[:EXAMPLES]]
        grouped.append(Problem(source, problems.dictionary[code].as_py(), len(at), examples))
    return sorted(grouped, key=lambda problem: problem.examples)
