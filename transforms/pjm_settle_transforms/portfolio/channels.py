"""Nets a meter's two channels into readings, which then compete with those of `meter_mw` as any readings do.

Which channel counts as positive depends on the resource's kind, so they cannot be netted when their file is read.
"""

from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import day_bounds
from pjm_settle_transforms.basics.phrases import likewise
from pjm_settle_transforms.basics.terms import METERED_KINDS
from pjm_settle_transforms.days.inputs import Inputs
from pjm_settle_transforms.days.precedence import Grid, Series
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.days.resources import Resources
from pjm_settle_transforms.tables.columns import (
    array,
    bad_rows,
    comparable,
    has_value,
    joined,
    numbers,
    replace_column,
)
from pjm_settle_transforms.tables.portfolio_tables import METER_CHANNELS, METERS

_NOT_METERED = (
    "the row has two channels, which only a generator, storage or load has. Give its MW as meter_mw, or correct the "
    "kind in the resources table."
)
_NOT_A_LOAD = (
    "the headings tell which way the power flowed only for a load, and this resource is not a load. Rename the "
    "columns to injection_mw, for what it gives to the grid, and withdrawal_mw, for what it takes."
)
_APART = (
    "the meter's two channels are in separate files. Put both in one file, or give each file a meter_id of its own, "
    'such as add = { meter_id = "in" } in pjm-settle.toml.'
)


class ReadingsGrid(Grid):
    """Lays out a day's readings, whose last rows were netted from `channels`. A version keeps those as given."""

    def __init__(self, rows: pa.Table, channels: pa.Table, series: Series, when: date) -> None:
        super().__init__(METERS, rows, series, *day_bounds(when), 1)
        self.channels = channels
        self._first_channel = rows.num_rows - channels.num_rows

    def used_rows(self) -> dict[str, pa.Table]:
        if not self.channels.num_rows:
            return super().used_rows()
        picked = self.used_row_numbers()
        is_netted = picked >= self._first_channel
        readings, channels = self.rows.take(picked[~is_netted]), picked[is_netted] - self._first_channel
        used = {METERS.name: readings, METER_CHANNELS.name: self.channels.take(channels)}
        return {name: rows for name, rows in used.items() if rows.num_rows}

    def lines_with(self, channel: str) -> np.ndarray:
        """Marks the lines in which any reading covers the named channel. A reading of `meter_mw` covers both."""
        covers = np.append(np.ones(self._first_channel, bool), has_value(self.channels, channel))
        return np.asarray(self.spread(covers, False).any(axis=1))


def own_readings(inputs: Inputs, when: date, resources: Resources) -> tuple[pa.Table, pa.Table]:
    """Gives a day's rows of `meters`, followed by a row for each of its rows of channels, and then those rows."""
    readings, channels = inputs.rows(METERS.name, when), inputs.rows(METER_CHANNELS.name, when)
    if not channels.num_rows:
        return readings, channels
    owners = resources.of_rows(channels)

    def are(*kinds: str) -> np.ndarray:
        # The last two places are for the rows that name no resource in force.
        return np.append(resources.are(*kinds), [False, False])[owners]

    is_load, injected = are("load"), numbers(channels, "injection_mw") - numbers(channels, "withdrawal_mw")
    netted = channels.append_column(readings.field("mw"), pa.array(np.where(is_load, -injected, injected)))
    netted = _with_fault(netted, (owners >= 0) & ~are(*METERED_KINDS), _NOT_METERED)
    netted = _with_fault(netted, (owners >= 0) & ~is_load & (numbers(channels, "for_a_load") == 1), _NOT_A_LOAD)
    netted = _with_fault(netted, _given_apart(channels), _APART)
    return joined([readings, netted.select(readings.column_names)]), channels


def _given_apart(channels: pa.Table) -> np.ndarray:
    """Marks the rows of each meter whose injection is in one file and whose withdrawal is in another."""
    lacking = [~has_value(channels, column.name) & ~bad_rows(channels) for column in METER_CHANNELS.values]
    if not all(lacks.any() for lacks in lacking):
        return np.zeros(channels.num_rows, bool)
    meters = (comparable(channels, "resource_id").astype(np.int64) << 32) + comparable(channels, "meter_id")
    return np.isin(meters, np.intersect1d(*(meters[lacks] for lacks in lacking)))


def _with_fault(rows: pa.Table, where: np.ndarray, problem: str) -> pa.Table:
    """Makes the rows of a mask bad, so that they refuse a day that uses them. A bad row keeps its own problem."""
    where = where & ~bad_rows(rows)
    if not where.any():
        return rows
    for name, text in (("problem", problem), ("found", array(rows, "resource_id").dictionary_decode())):
        cells = pc.if_else(where, text, array(rows, name).dictionary_decode())
        rows = replace_column(rows, name, cells.dictionary_encode())
    return rows


def doubt_lone_channels(day: DayReader, grid: ReadingsGrid, resource_of: np.ndarray) -> None:
    """Doubts each resource whose files lack a channel that its kind uses. `resource_of` gives each line's resource."""
    if not grid.channels.num_rows:
        return
    resources = day.resources
    for channel, kinds in (("injection_mw", ("generator", "storage")), ("withdrawal_mw", ("load", "storage"))):
        lacking = resources.are(*kinds) & resources.named_in(grid.channels)
        lacking[resource_of[grid.lines_with(channel)]] = False

        def say(part: np.ndarray, channel: str = channel) -> str:
            first, *others = np.flatnonzero(part).tolist()
            return (
                f"The meter of {resources.ids[first]} ({day.files(grid, resource_of == first)}) has one channel, and "
                f"its {channel} was taken as 0."
            ) + likewise([resources.ids[n] for n in others])

        cure = f"Add the column {channel}, with 0 where no power flowed that way."
        day.doubt_each(doubts.LEFT_OUT, resources.ids, lacking, say, cure)
