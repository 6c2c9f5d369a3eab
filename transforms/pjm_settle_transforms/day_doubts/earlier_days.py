"""Resources' MW on the days before the one being prepared, as evidence for doubts.

No amount rests on these MW. So a version does not keep their rows, and a bad row among them only counts as unknown.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR, day_bounds
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.days.inputs import Inputs
from pjm_settle_transforms.days.precedence import Grid, Series
from pjm_settle_transforms.days.resources import ResourcesTable
from pjm_settle_transforms.portfolio.channels import own_readings
from pjm_settle_transforms.tables.columns import NOT_LISTED, by_hour, distinct, numbered, positions_in
from pjm_settle_transforms.tables.declarations import InputTable
from pjm_settle_transforms.tables.portfolio_tables import METER_CHANNELS, METERS

WEEK = 7


@dataclass(frozen=True)
class DayMw:
    """One day's MW, scaled as in the input tables, with a line for each resource. What is unknown is NaN."""

    hourly: np.ndarray
    highest: np.ndarray
    lowest: np.ndarray

    @classmethod
    def of(cls, mw: np.ndarray, known: np.ndarray) -> "DayMw":
        """Summarises MW by resource and interval."""
        hourly = np.where(by_hour(known).all(axis=2), by_hour(mw).sum(axis=2) / PER_HOUR, np.nan)
        mw = mw if known.all() else np.where(known, mw, np.nan)
        return cls(hourly, np.fmax.reduce(mw, axis=1).astype(float), np.fmin.reduce(mw, axis=1).astype(float))

    def take(self, lines: np.ndarray) -> "DayMw":
        return DayMw(self.hourly[lines], self.highest[lines], self.lowest[lines])


def earlier_days(day: Day, table: InputTable, resources: np.ndarray, count: int = WEEK) -> list[DayMw]:
    """The MW of the numbered `resources` in `meters` or `schedules` on each of the days before, the oldest first."""
    days = []
    for back in range(count, 0, -1):
        line_of, summary = day.history.once(_summarise, table, day.date - timedelta(back))
        days.append(summary.take(np.array([line_of.get(day.resources.ids[n], -1) for n in resources], np.intp)))
    return days


def _summarise(inputs: Inputs, table: InputTable, when: date) -> tuple[dict[str, int], DayMw]:
    """Each resource's line, and the day's MW. The last line is unknown throughout, for resources that have no rows."""
    rows = inputs.rows(table.name, when)
    if table is METERS and inputs.rows(METER_CHANNELS.name, when).num_rows:
        rows, _ = own_readings(inputs, when, ResourcesTable(inputs).on(when))
    line_of = numbered(distinct(rows, "resource_id"))
    meter_of_row, resource_of_meter = _meters(rows, line_of)
    grid = Grid(table, rows, Series(len(resource_of_meter), str, lambda _: meter_of_row), *day_bounds(when), 1)
    mw = np.zeros((len(line_of) + 1, grid.source.shape[1]), np.int64)
    known = np.zeros(mw.shape, bool)
    if len(resource_of_meter) == len(line_of):
        mw[:-1], known[:-1] = grid.values("mw"), grid.sound
    else:
        firsts = np.flatnonzero(np.diff(resource_of_meter, prepend=-1))
        mw[:-1], known[:-1] = np.add.reduceat(grid.values("mw"), firsts), np.logical_and.reduceat(grid.sound, firsts)
    return line_of, DayMw.of(mw, known)


def _meters(rows: pa.Table, line_of: dict[str, int]) -> tuple[np.ndarray, np.ndarray]:
    """Numbers the meters in order of resource, and gives each row's meter and each meter's resource."""
    resource = positions_in(rows, "resource_id", line_of)
    names = distinct(rows, "meter_id") if "meter_id" in rows.column_names else []
    if not names:
        return resource, np.arange(len(line_of))
    # A row without a meter_id counts as meter 0.
    meter = np.maximum(positions_in(rows, "meter_id", numbered(names)), -1) + 1
    pair = resource.astype(np.int64) * (len(names) + 1) + meter
    pairs = np.unique(pair[resource >= 0])
    return np.where(resource >= 0, np.searchsorted(pairs, pair), NOT_LISTED), pairs // (len(names) + 1)
