"""Says in words how a table's rows were read, for `check` and the workbench."""

from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.building.declared_tables import Built
from pjm_settle_transforms.reading.building.ignored_columns import ignored_headings
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_keys import FilterColumn, IgnoredColumn, PeriodColumn, SeriesColumn
from pjm_settle_transforms.reading.outcome.contents import Reading
from pjm_settle_transforms.reading.times.timed_rows import TimedRows
from pjm_settle_transforms.reading.words.cell_words import squeeze


def describe_reading(built: Built) -> Reading:
    frame = built.frame
    notes = list(frame.sheet.notes)
    if frame.sheet.decoder:
        notes.append(frame.sheet.decoder.encoding)
    notes += frame.remarks.notes
    if frame.header.entry.prefer:
        notes.append("preferred")
    return Reading(
        layout=built.read_as,
        unit=frame.remarks.unit,
        step=built.timed.step if built.timed else "",
        time_zone=_time_zone(built.timed),
        used=_used_columns(frame),
        ignored=_ignored_columns(frame),
        notes=notes,
        unit_is_assumed=frame.remarks.unit_is_assumed,
    )


def _time_zone(rows: TimedRows | None) -> str:
    if rows is None or not rows.step:
        return ""
    if rows.frame.header.has_utc_column:
        return "UTC"
    if not rows.has_local_times:
        return "by its offsets"
    return rows.frame.header.time_zone or "Eastern"


def _has_unused_date(frame: Frame) -> bool:
    """Tells whether a column of dates stands beside whole stamps. One that was merged into the stamps is gone."""
    return "date_of_time" in frame and "date_of_time" in frame.header.places


def _used_columns(frame: Frame) -> list[str]:
    """Lists the headings that were used, each with what it was used as, such as `Usage as meter_mw`."""
    header = frame.header
    used, periods_or_series = [], []
    for column, place in sorted(header.places.items(), key=lambda item: item[1]):
        heading = " ".join(header.cells[place].split())
        if isinstance(column, PeriodColumn | SeriesColumn):
            periods_or_series.append(heading)
        elif isinstance(column, FilterColumn):
            used.append(f"{heading} to keep {some(header.filters[column])}")
        elif isinstance(column, IgnoredColumn):
            if column in (*frame.unit_columns, *frame.price_unit_columns):
                used.append(f"{heading} as unit")
        elif column != "date_of_time" or not _has_unused_date(frame):
            used.append(heading if squeeze(heading) == squeeze(column) else f"{heading} as {column}")
    if periods_or_series:
        used.append(f"{periods_or_series[0]} to {periods_or_series[-1]}")
    return used + [f"{name} = {value}" for name, value in header.entry.add]


def _ignored_columns(frame: Frame) -> list[str]:
    header = frame.header
    ignored = list(ignored_headings(frame).values())
    if _has_unused_date(frame):
        ignored.append(header.cells[header.places["date_of_time"]])
    return [" ".join(heading.split())[:40] for heading in (*ignored, *header.entry.ignore)]
