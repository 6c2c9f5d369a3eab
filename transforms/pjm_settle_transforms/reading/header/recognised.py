"""A header that fits a layout, and what is to be done with each of its columns. Imports nothing heavy."""

from dataclasses import dataclass, field

from pjm_settle_transforms.reading.header.column_keys import ColumnKey, FilterColumn, PeriodColumn
from pjm_settle_transforms.reading.header.column_names import (
    NamedColumns,
    exact_name,
    is_known_extra,
    without_unit_or_zone,
)
from pjm_settle_transforms.reading.header.periods import Periods
from pjm_settle_transforms.reading.layouts import STAMPS, Layout
from pjm_settle_transforms.reading.settings.entries import FileEntry
from pjm_settle_transforms.reading.words.zone_words import EASTERN_NAME, StatedZone, zone_in
from pjm_settle_transforms.tables.declarations import MW_PLACES

# The columns in which a price file describes a node. They are read once for each node, and not for each row.
NODE_LABELS = ("pnode_name", "type")
# Columns that are not a time, but help to place one: the date beside a time of day, and a flag for the repeated hour.
HELP_WITH_TIME = ("date_of_time", "repeated_hour")


@dataclass(frozen=True)
class Header:
    """A recognised header row. Each of its cells is a heading."""

    # The layouts that the file is read as. Most files have just one.
    layouts: tuple[Layout, ...]
    # The headings as the file has them, before any renaming.
    cells: tuple[str, ...]
    # What pjm-settle.toml says about the file.
    entry: FileEntry
    named: NamedColumns
    # The place of each column that is read from the file.
    places: dict[ColumnKey, int]
    # The value of each column that the entry adds.
    added: dict[ColumnKey, str]
    # The columns of decimal numbers, and how many decimal places each keeps. Every other column is read as text.
    decimals: dict[ColumnKey, int]
    # For each `FilterColumn`, the values that a row must have to be kept.
    filters: dict[FilterColumn, tuple[str, ...]]
    # The heading of each `IgnoredColumn`, whether or not the column is read.
    ignored: dict[ColumnKey, str]
    # The layouts that the header also fits, but is not read as.
    other_layouts: tuple[str, ...]
    # The text in the rows above the header.
    title: str = ""
    # The unit or time zone that a row under the header gives for a column.
    units_row: dict[ColumnKey, str] = field(default_factory=dict)

    def own_words(self, column: ColumnKey) -> str:
        """Returns what the file says above a column, apart from our own name for the column.

        That is `(kW)` for `meter_mw (kW)`, and the whole heading for a column that an entry renamed.
        """
        heading = self.cells[self.places[column]].strip() if column in self.places else ""
        bare = without_unit_or_zone(heading)
        our_name = exact_name(bare) or ""
        if our_name == column or "_" in our_name:
            heading = heading.removeprefix(bare).strip()
        return f"{heading} ({self.units_row[column]})".strip() if column in self.units_row else heading

    def quoted(self, column: ColumnKey) -> str:
        """Puts a column's heading in quotes, for a message."""
        heading = self.cells[self.places[column]] if column in self.places else self.name_of(column)
        return f'"{" ".join(heading.split())[:60]}"'

    def name_of(self, column: ColumnKey) -> str:
        """Returns our name for a column, or its heading if we have no name for it."""
        if isinstance(column, str):
            return column
        return self.ignored[column] if column in self.ignored else self.cells[column.place].strip()

    def unit_wanted(self, column: ColumnKey) -> str:
        """Returns the unit in which a table holds this column of decimals."""
        for layout in self.layouts:
            if isinstance(column, str) and column in layout.units:
                return layout.units[column]
        if self.layouts[0].is_a_statement:
            return "$"
        return "MW" if self.decimals[column] == MW_PLACES else "$/MWh"

    @property
    def time_columns(self) -> list[str]:
        known = (*STAMPS, "operating_day", "hour_ending")
        names = [column for column in self.places if isinstance(column, str)]
        return [name for name in names if name in known or name.endswith(("_utc", "_ept"))]

    @property
    def has_utc_column(self) -> bool:
        return any(name.endswith("_utc") for name in self.time_columns)

    @property
    def stated_zones(self) -> dict[str, StatedZone]:
        """The time zone that each time column's own heading names."""
        return {name: zone for name in self.time_columns if (zone := zone_in(self.own_words(name)))}

    @property
    def time_zone(self) -> str | None:
        """The zone of times that have no offset: the entry's, or else a heading's. None means Eastern time."""
        stated = [
            zone.name
            for name, zone in self.stated_zones.items()
            if not name.endswith("_utc") and not (name.endswith("_ept") and zone.name == EASTERN_NAME)
        ]
        return self.entry.time_zone or next(iter(stated), None)

    @property
    def present(self) -> set[str]:
        return self.named.present

    @property
    def unknown(self) -> list[str]:
        """The ignored headings that no known source uses, and so may be columns that somebody renamed."""
        return [text for text in self.ignored.values() if not exact_name(text) and not is_known_extra(text)]

    @property
    def periods(self) -> Periods | None:
        """The columns such as HE1 to HE24, if the file's values are read from them."""
        return self.named.periods if self.layouts[0].takes_unnamed_values(self.present, periods=True) else None

    @property
    def fewest_cells(self) -> int:
        """How many cells a row must have. A row may stop short of the columns that it can do without."""
        dispensable: set[ColumnKey] = {*NODE_LABELS, *HELP_WITH_TIME, *self.ignored}
        dispensable.update(name for layout in self.layouts for name in layout.may_be_left_off)
        if periods := self.periods:
            only_in_autumn = [period for period in periods.columns if period.repeats or period.slot >= periods.in_a_day]
            dispensable.update(PeriodColumn(period.place) for period in only_in_autumn)
        return max((place for column, place in self.places.items() if column not in dispensable), default=0) + 1
