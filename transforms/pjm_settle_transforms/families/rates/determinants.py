"""Works out the quantities that rates multiply, for each position."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.terms import GENERATING_KINDS, VIRTUAL_KINDS
from pjm_settle_transforms.families.ftrs import held_ftrs
from pjm_settle_transforms.families.lazy import columns, np, pa
from pjm_settle_transforms.families.rates.tables import DAILY_MW, FAMILY_DETERMINANTS
from pjm_settle_transforms.tables.portfolio_tables import RESOURCES

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day

# For each determinant by the MWh, which MW of which kinds of resource count.
COUNTED_MW: dict[str, dict[str, tuple[str, ...]]] = {
    "load_mwh": {"real_time": ("load",)},
    "gross_load_mwh": {"gross": ("load",)},
    "load_and_export_mwh": {"real_time": ("load", "export")},
    "transmission_mwh": {"gross": ("load",), "real_time": ("export", "wheel")},
    "da_demand_mwh": {"day_ahead": ("load", "decrement", "export", "up_to_congestion")},
    "traded_mwh": {
        "gross": ("load",),
        "real_time": (*GENERATING_KINDS, "import", "export"),
        "day_ahead": VIRTUAL_KINDS,
    },
    "deviation_mwh": {"deviation": ("load", "import", "export", *VIRTUAL_KINDS)},
}


@dataclass(frozen=True)
class Determinant:
    """One quantity, with a line for each position.

    For a rate per MWh, `mw` is by hour, and adds up the MW of the hour's twelve intervals. For a rate per MW, `mw` has
    one column, the day's MW.
    """

    accounts: pa.Array
    ids: pa.Array
    mw: np.ndarray
    # FTRs are in no zone.
    zones: np.ndarray
    regions: np.ndarray

    def in_zone(self, zone: str) -> np.ndarray:
        """Marks the positions in a zone or region. An empty zone means everywhere."""
        if not zone:
            return np.ones(len(self.mw), bool)
        return np.asarray((self.zones == zone) | (self.regions == zone))


def determinant(day: Day, name: str) -> Determinant:
    if name == "ftr_mwh":
        return _of_ftrs(day)
    if name in FAMILY_DETERMINANTS:
        mw = FAMILY_DETERMINANTS[name].summed_mw(day)
    else:
        mw = _daily_mw(day, name) if name in DAILY_MW else _summed_mw(day, name)
    resources = day.resources
    accounts, ids = (columns.array(resources.rows, column) for column in ("account", "resource_id"))
    return Determinant(accounts, ids, mw, np.array(resources.zones, str), np.array(resources.regions, str))


def _summed_mw(day: Day, name: str) -> np.ndarray:
    quantities = day.quantities
    summed = np.zeros(quantities.da_mw.shape, np.int64)
    for measure, kinds in COUNTED_MW[name].items():
        which = day.resources.are(*kinds)
        day_ahead = quantities.da_mw[which].repeat(PER_HOUR, axis=1)
        if measure == "day_ahead":
            mw = day_ahead
        elif measure == "gross":
            mw = quantities.gross_mw[which]
        elif measure == "real_time":
            mw = quantities.rt_mw[which]
        else:
            mw = np.abs(quantities.rt_mw[which] - day_ahead)
        summed[which] = columns.by_hour(np.maximum(mw, 0)).sum(axis=2)
    return summed


def _daily_mw(day: Day, name: str) -> np.ndarray:
    resources, table = day.resources, DAILY_MW[name]
    resources.check_listed(day, day.rows(table))
    rows = day.pick_latest(day.rows(table), table.key)
    rows = rows.filter(resources.of_rows(rows) >= 0)
    day.depend_on_rows(table, rows)
    day.depend_on_rows(RESOURCES, resources.rows.take(resources.of_rows(rows)))
    mw = np.zeros((len(resources.ids), 1), np.int64)
    mw[resources.of_rows(rows), 0] = columns.numbers(rows, "mw")
    return mw


def _of_ftrs(day: Day) -> Determinant:
    ftrs = held_ftrs(day)
    rows, mw = ftrs.rows, ftrs.hourly_mw() * PER_HOUR
    nowhere = np.full(len(mw), "")
    return Determinant(columns.array(rows, "account"), columns.array(rows, "ftr_id"), mw, nowhere, nowhere)
