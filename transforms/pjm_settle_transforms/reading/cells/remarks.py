"""Collects what the stages of reading have to say about a frame's rows, apart from the rows' data."""

from dataclasses import dataclass, field, replace

import numpy as np

from pjm_settle_transforms.reading.outcome.contents import NamedNode
from pjm_settle_transforms.reading.outcome.faults import Faults, Quote
from pjm_settle_transforms.tables.declarations import Mark


@dataclass
class Remarks:
    """The one thing that a stage may add to, besides returning its result.

    A *fault* makes a row bad, so that any day that uses the row is refused. A *mark* records what had to be assumed
    about a row, and may give its day a doubt. A *note* or a *warning* is about the sheet as a whole.
    """

    faults: Faults
    # Each row's `Mark`s, as bits.
    marks: np.ndarray
    # What a doubt should say about each mark, by the mark's name. Each note continues a sentence that begins with the
    # file's name. Doubts are published, so these notes keep their words.
    mark_notes: dict[str, list[str]] = field(default_factory=dict)
    # How the sheet was read, for `check`, such as "decimal commas".
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The nodes that rows give by name, by their codes.
    named_nodes: dict[int, NamedNode] = field(default_factory=dict)
    # The unit that the MW were converted from, in words.
    unit: str = ""
    # A renamed column was taken as MW, although nothing but its new name says so.
    unit_is_assumed: bool = False

    def fault(self, where: np.ndarray, message: str, quote: Quote) -> None:
        """Makes the rows that `where` selects bad. The message gives the cause, and then the cure."""
        self.faults.add(where, message, quote)

    def mark(self, where: np.ndarray, mark: Mark, note: str = "") -> None:
        if where.any():
            # Not in place, because a copy of these remarks shares the array.
            self.marks = self.marks | where * np.int16(mark.value)
            if note:
                self.mark_notes.setdefault(str(mark.name), []).append(note)

    def mark_all(self, mark: Mark, note: str = "") -> None:
        self.mark(np.ones(len(self.marks), bool), mark, note)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def copy(self) -> "Remarks":
        """Returns remarks that can be added to without changing these. No array is copied."""
        return replace(
            self,
            faults=Faults(self.faults.count, list(self.faults.groups)),
            mark_notes={name: list(notes) for name, notes in self.mark_notes.items()},
            notes=list(self.notes),
            warnings=list(self.warnings),
            named_nodes=dict(self.named_nodes),
        )

    def take(self, rows: np.ndarray) -> "Remarks":
        """Returns a copy for the rows at these positions."""
        return replace(self.copy(), faults=self.faults.take(rows), marks=self.marks[rows])
