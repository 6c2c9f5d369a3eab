"""x"""

from dataclasses import dataclass, field

from pjm_settle_transforms.reading.header import column_names
from pjm_settle_transforms.reading.header.column_names import Named
from pjm_settle_transforms.reading.header.periods import Periods
from pjm_settle_transforms.reading.layouts import STAMPS, Layout
from pjm_settle_transforms.reading.settings.entries import FileEntry
from pjm_settle_transforms.reading.words.zone_words import EASTERN_NAME, StatedZone, zone_in
from pjm_settle_transforms.tables.declarations import MW_PLACES

# What price files say about a node, which is read once for each.
LABELS = ("pnode_name", "type")
HELP_WITH_TIME = ("date_of_time", "repeated_hour")


@dataclass(frozen=True)
class Heading:
    """A recognised header row. A column goes by our name for it, or by its role and place, as in `ignored 4`."""

    layouts: tuple[Layout, ...]
    cells: tuple[str, ...]
    entry: FileEntry
    named: Named
    # The position of each column that is read from the file, and the value of each that the entry adds.
    places: dict[str, int]
    added: dict[str, str]
    # The columns of decimal numbers, with their places. Every other column has few distinct values, and is coded.
    decimals: dict[str, int]
    # The columns whose rows are kept only for some values.
    kept: dict[str, tuple[str, ...]]
    # The headings of the columns that no layout uses. Those in `places` are read, to see what they may be.
    ignored: dict[str, str]
    # Other layouts that the header fits, and is not read as.
    also_fits: tuple[str, ...]
    # The text above it.
    title: str = ""
    # The units and time zones in a row under the header, by column.
    units_row: dict[str, str] = field(default_factory=dict)

    def own_words(self, name: str) -> str:
        """What the file itself says above a column, before any rename. Our own name for it adds nothing."""
        cell = self.cells[self.places[name]].strip() if name in self.places else ""
        ours = column_names.exact_name(column_names.bare(cell)) or ""
        if ours == name or "_" in ours:
            cell = cell.removeprefix(column_names.bare(cell)).strip()
        return f"{cell} ({self.units_row[name]})".strip() if name in self.units_row else cell

    def quoted(self, name: str) -> str:
        """A column's heading in quotes, as a message gives it."""
        cell = self.cells[self.places[name]] if name in self.places else self.ignored.get(name, name)
        return f'"{" ".join(cell.split())[:60]}"'

    def unit_wanted(self, name: str) -> str:
        """The unit in which a column of decimals is held."""
        declared = (layout.units[name] for layout in self.layouts if name in layout.units)
        return next(declared, "MW" if self.decimals[name] == MW_PLACES else "$/MWh")

    @property
    def time_columns(self) -> list[str]:
        is_a_time = (*STAMPS, "operating_day", "hour_ending")
        return [name for name in self.places if name in is_a_time or name.endswith(("_utc", "_ept"))]

    @property
    def stated_zones(self) -> dict[str, StatedZone]:
        """The time zone that each time column's own heading names."""
        return {name: zone for name in self.time_columns if (zone := zone_in(self.own_words(name)))}

    @property
    def time_zone(self) -> str | None:
        """The zone of times that have no offset: the entry's, or else the one that a heading names."""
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
        """The headings that are nobody's that we know."""
        return [
            cell
            for cell in self.ignored.values()
            if not column_names.exact_name(cell) and not column_names.is_others(cell)
        ]

    @property
    def periods(self) -> Periods | None:
        return self.named.periods if self.layouts[0].holds_one_value(self.present, True) else None

    @property
    def least_cells(self) -> int:
        """How many cells a row must have."""
        left_off = {*LABELS, *HELP_WITH_TIME, *self.ignored}
        left_off.update(name for layout in self.layouts for name in layout.may_be_left_off)
        if periods := self.periods:
            only_in_autumn = [period for period in periods.columns if period.repeats or period.slot >= periods.in_a_day]
            left_off.update(f"period {period.place}" for period in only_in_autumn)
        return max((place for name, place in self.places.items() if name not in left_off), default=0) + 1
