"""How the stages of reading refer to a column of a file. Imports nothing heavy.

A column that a layout knows goes by our name for it, such as "meter_mw". Any other column goes by its role and its
place in the header, counted from 0.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class IgnoredColumn:
    """A column that no layout uses. It may still be read, to see whether it gives a unit or casts doubt on the rows."""

    place: int


@dataclass(frozen=True)
class FilterColumn:
    """A column by which an entry's `keep` chooses rows."""

    place: int


@dataclass(frozen=True)
class PeriodColumn:
    """A column that holds the values for one period of the day, such as HE7."""

    place: int


@dataclass(frozen=True)
class SeriesColumn:
    """A column that holds the values for one node or one fuel, such as `Western Hub LMP` or `Coal`."""

    place: int


ColumnKey = str | IgnoredColumn | FilterColumn | PeriodColumn | SeriesColumn
