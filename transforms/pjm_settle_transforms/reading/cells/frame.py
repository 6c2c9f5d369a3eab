"""A sheet's rows in memory, column by column."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pjm_settle_transforms.reading.cells.columns import NumberColumn, TextColumn
from pjm_settle_transforms.reading.cells.decimal_mark import DecimalMark
from pjm_settle_transforms.reading.cells.remarks import Remarks
from pjm_settle_transforms.reading.header.column_keys import ColumnKey
from pjm_settle_transforms.reading.header.recognised import Header
from pjm_settle_transforms.reading.opening.sheets import Sheet


class PeriodTimes(NamedTuple):
    """The times of rows that were made from a column for each period of the day, such as HE1 to HE24."""

    starts: np.ndarray
    # Noon of the day that was meant, where a date has its day and month swapped. Otherwise 0.
    other_days: np.ndarray


@dataclass(frozen=True)
class Frame:
    """Some rows of a sheet. A stage that changes the rows or columns returns a new frame, and shares the arrays.

    What a stage has to say about the rows goes to `remarks`. A frame with changed columns shares its remarks with the
    frame that it came from. A frame from `take`, `only` or `fork` has remarks of its own from then on.
    """

    sheet: Sheet
    # Each row's number in the file.
    row_numbers: np.ndarray
    texts: Mapping[ColumnKey, TextColumn]
    numbers: Mapping[ColumnKey, NumberColumn]
    # Whether each row has too many or too few cells. Such a row is never dropped, since any cell may be misplaced.
    ragged: np.ndarray
    remarks: Remarks
    decimal_mark: DecimalMark = field(default_factory=DecimalMark)
    # The columns that give each row's unit of power, and the columns that give each row's unit of price.
    unit_columns: tuple[ColumnKey, ...] = ()
    price_unit_columns: tuple[ColumnKey, ...] = ()
    period_times: PeriodTimes | None = None

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: ColumnKey) -> bool:
        return column in self.texts or column in self.numbers

    @property
    def header(self) -> Header:
        return self.sheet.header

    def cells(self, column: ColumnKey) -> TextColumn:
        """Returns a column of text, or a blank column if the frame lacks it."""
        return self.texts.get(column) or TextColumn.constant("", len(self))

    def filled(self, *names: str) -> np.ndarray:
        """Returns whether each row has something in any of these columns of numbers. A ragged row counts as filled."""
        filled = self.ragged.copy()
        for name in names:
            if name in self.numbers:
                filled |= ~self.numbers[name].blank
        return filled

    def with_column(self, key: ColumnKey, column: TextColumn | NumberColumn) -> "Frame":
        """Adds or replaces a column."""
        if isinstance(column, TextColumn):
            return replace(self, texts={**self.texts, key: column})
        return replace(self, numbers={**self.numbers, key: column})

    def without_columns(self, *keys: ColumnKey) -> "Frame":
        dropped = set(keys)
        texts = {key: column for key, column in self.texts.items() if key not in dropped}
        numbers = {key: column for key, column in self.numbers.items() if key not in dropped}
        return replace(self, texts=texts, numbers=numbers)

    def fork(self) -> "Frame":
        """Returns the same rows with remarks of their own, so that one table's faults do not reach another table."""
        return replace(self, remarks=self.remarks.copy())

    def take(self, rows: np.ndarray) -> "Frame":
        """Returns the rows at these positions, which may repeat."""
        times = self.period_times
        return replace(
            self,
            row_numbers=self.row_numbers[rows],
            texts={key: column.take(rows) for key, column in self.texts.items()},
            numbers={key: column.take(rows) for key, column in self.numbers.items()},
            ragged=self.ragged[rows],
            remarks=self.remarks.take(rows),
            period_times=times and PeriodTimes(times.starts[rows], times.other_days[rows]),
        )

    def only(self, keep: np.ndarray) -> "Frame":
        """Returns the rows for which `keep` is true. If that is all of them, nothing is copied."""
        return self.fork() if keep.all() else self.take(np.flatnonzero(keep))
