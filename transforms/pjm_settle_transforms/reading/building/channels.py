"""Builds the tables of the quantities layout, where a meter may be given as two channels of one row."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pjm_settle_kernels import decimals
from pjm_settle_transforms.reading.building.declared_tables import (
    Built,
    build,
    build_declared_tables,
    times_for_table,
)
from pjm_settle_transforms.reading.cells import power_units
from pjm_settle_transforms.reading.cells.arrays import nullable
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.channel_names import CHANNELS, is_for_a_load
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.times.timed_rows import TimedRows, with_lengths, without_fillers
from pjm_settle_transforms.tables.declarations import Mark
from pjm_settle_transforms.tables.portfolio_tables import METER_CHANNELS


def quantities(frame: Frame, layout: Layout) -> Iterator[Built]:
    """Builds each table whose value the frame has. A row that has `meter_mw` is read by that, and not by channels."""
    given = [name for name in CHANNELS if name in frame]
    others = replace(layout, tables=tuple(table for table in layout.tables if table is not METER_CHANNELS))
    if not given:
        yield from build_declared_tables(frame, others)
        return
    has_reading = frame.filled("meter_mw") if "meter_mw" in frame else np.zeros(len(frame), bool)
    for name in given:
        note = f"has a column {frame.header.quoted(name)} that was not used, and looks like MW, beside meter_mw"
        frame.remarks.mark(has_reading & (frame.numbers[name].values != 0), Mark.IGNORED_COLUMN, note)
    yield from build_declared_tables(frame, others)

    keep = frame.filled(*given) & ~has_reading
    if keep.any() or "meter_mw" not in frame:
        times = times_for_table(frame.fork(), METER_CHANNELS)
        rows = with_lengths(times, without_fillers(times, keep, *given), METER_CHANNELS)
        yield _channels(rows, given, f"{layout.name} ({' and '.join(given)})")


def _channels(rows: TimedRows, given: list[str], label: str) -> Built:
    frame, header = rows.frame, rows.frame.header
    columns, units = dict.fromkeys(CHANNELS, pa.nulls(len(frame), pa.int64())), []
    for name in given:
        columns[name] = _channel(rows, name)
        units.append(frame.remarks.unit.partition(",")[0])
    frame.remarks.unit = " and ".join(dict.fromkeys(units))
    if "Wh" in frame.remarks.unit:
        frame.remarks.mark(rows.uncertain, Mark.UNCERTAIN_STEP)
    # A heading that an entry has renamed is our own name by now, and holds for any kind of resource.
    for_a_load = any(is_for_a_load(header.named.cells[header.places[name]]) for name in given if name in header.places)
    injection, withdrawal = (columns[name].fill_null(0).to_numpy() for name in CHANNELS)
    # The net MW are there only for the checks on the file's other columns. Validation drops them.
    net = pa.array(injection - withdrawal)
    return build(
        frame,
        METER_CHANNELS,
        label,
        rows,
        **columns,
        for_a_load=pa.array(np.full(len(frame), for_a_load, np.int8)),
        mw=net,
    )


def _channel(rows: TimedRows, name: str) -> pa.Array:
    """Reads one channel's MW without their sign, and with 0 in its empty cells."""
    frame, cells = rows.frame, rows.frame.numbers[name]
    mw = power_units.megawatts(frame, name, rows.minutes)
    power_units.mark_error_codes(frame, cells)
    values = mw.fill_null(0).to_numpy()
    is_sound = ~frame.remarks.faults.bad
    signs = [np.flatnonzero(is_sound & has_sign) for has_sign in (values > 0, values < 0)]
    if all(map(len, signs)):
        at = np.sort([of_one_sign[0] for of_one_sign in signs])
        found = [f"{text} in row {row:,}" for text, row in zip(cells.quote(at), frame.row_numbers[at], strict=True)]
        raise Unreadable(
            f"the column {frame.header.quoted(name)} is one channel of a meter, but has both signs: "
            f"{' and '.join(found)}. Give all its values one sign. If it is the net of both channels, name it meter_mw."
        )
    if (cells.values[is_sound] < 0).any():
        frame.remarks.note(f"the sign of {name} dropped")
    return nullable(np.abs(values), cells.states > decimals.BLANK)
