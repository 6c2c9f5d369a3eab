"""Says how a meter's readings became the MW of a line: two channels netted, or an hourly reading shaped."""

from dataclasses import replace
from decimal import Decimal

from pjm_settle.analysis.explain.prices import describe_stretches
from pjm_settle.analysis.explain.stored_day import Row, StoredDay
from pjm_settle.analysis.explain.working import Line, Note, Working
from pjm_settle.basics.figures import figure
from pjm_settle_transforms.basics.calendar import PER_HOUR, clock
from pjm_settle_transforms.basics.terms import GENERATING_KINDS
from pjm_settle_transforms.families.declarations import EVIDENCE
from pjm_settle_transforms.tables.portfolio_tables import (
    LARGEST_GAP_MW,
    LARGEST_GAP_PERCENT,
    METER_CHANNELS,
    METERS,
    SHAPING_SERIES,
)

_SHAPING = (
    "Its meter is one reading an hour, which is shaped by whichever five-minute series has the nearer mean. An "
    "interval's MW is its value + 12 × the gap × |its value| / the sum of the hour's |values|, to 3 places."
)
_UNCONFIRMED = f"The shaping of its hourly meter is [unconfirmed]: it rests on {EVIDENCE['unconfirmed']}."
_NO_SERIES = (
    "Its meter is one reading an hour and it has no telemetry, so each such hour is flat. PJM shapes the hour by "
    "telemetry [third party], so add telemetry_mw if this differs from the bill."
)


def shaped_hours(stored: StoredDay, resource_id: str) -> dict[int, Row]:
    """Gives a resource's rows of the table shaped_hours, by their hour's first interval."""
    rows = stored.rows("shaped_hours", position_id=resource_id) if stored.has_rows("shaped_hours") else []
    return {row.start: row for row in rows}


def is_flat_without_telemetry(stored: StoredDay, resource_id: str) -> bool:
    """Tells whether a generator or storage has an hourly reading other than 0, and no series by which to shape any."""
    resource = stored.resource(resource_id)
    if not resource or resource.kind not in GENERATING_KINDS or shaped_hours(stored, resource_id):
        return False
    today = (row for row in stored.readings(resource_id) if stored.start <= row.start < stored.end)
    return any(row.minutes == 60 and row.mw for row in today)


def columns(stored: StoredDay, resource_id: str) -> list[str]:
    """Names the figures that lead to a resource's meter, of those that `figures` can give."""
    headings = ["Injection", "Withdrawal"] if stored.inputs(METER_CHANNELS.name, resource_id=resource_id) else []
    if shaped_hours(stored, resource_id):
        series = (table.name for table in SHAPING_SERIES if stored.inputs(table.name, resource_id=resource_id))
        headings += ["Reading", *(_title(name).capitalize() for name in series)]
    return headings


def figures(stored: StoredDay, resource_id: str, interval: int, headings: list[str]) -> list[Decimal | None]:
    """Gives an interval's figure under each of the headings from `columns`."""
    if not headings:
        return []
    readings = stored.meter(resource_id, interval)
    channels = [row for row in readings if row.table == METER_CHANNELS.name]
    values = {
        "Injection": [row.injection_mw or 0 for row in channels],
        "Withdrawal": [row.withdrawal_mw or 0 for row in channels],
        "Reading": [row.mw for row in readings],
    }
    for table in SHAPING_SERIES:
        rows = stored.series(table.name, resource_id=resource_id).at(interval)
        values[_title(table.name).capitalize()] = [row.mw for row in rows]
    return [sum(values[heading], Decimal()) if values[heading] else None for heading in headings]


def add_to(working: Working, stored: StoredDay, line: Line) -> None:
    """Adds notes on the meter to a working that cites its readings, and cites the series that shaped them."""
    cited = [{row.table for row in step.sources} & {METERS.name, METER_CHANNELS.name} for step in working.steps]
    if not any(cited) or not (resource := stored.resource(line.position)):
        return
    notes = []
    if any(METER_CHANNELS.name in tables for tables in cited):
        net = "withdrawal less injection" if resource.kind == "load" else "injection less withdrawal"
        notes.append(Note(f"Its meter has two channels, and its MW are {net}."))
    hours, shown, steps = shaped_hours(stored, line.position), set(), []
    for step, tables in zip(working.steps, cited, strict=True):
        hour = step.start - step.start % PER_HOUR
        if tables and hour in hours:
            shown.add(hour)
            step = replace(
                step, sources=[*step.sources, *_series_rows(stored, hours[hour], step.start, step.intervals)]
            )
        steps.append(step)
    if shown:
        working.steps, working.weaker_evidence = steps, _UNCONFIRMED
        notes.append(Note(_SHAPING, _outcomes(stored, [hours[hour] for hour in sorted(shown)])))
    elif line.item.startswith("balancing_") and is_flat_without_telemetry(stored, line.position):
        notes.append(Note(_NO_SERIES))
    working.meter_notes = notes


def _title(series: str) -> str:
    return series.replace("_", " ")


def _series_rows(stored: StoredDay, hour: Row, start: int, intervals: int) -> list[Row]:
    """Finds the rows of the series that was nearest to an hour's reading, in some of the hour's intervals."""
    if not hour.series:
        return []
    series = stored.series(hour.series, resource_id=hour.position_id)
    return [row for interval in range(start, start + intervals) for row in series.at(interval)]


def _outcomes(stored: StoredDay, hours: list[Row]) -> list[str]:
    """Says why each hour was shaped or left flat. The hours that have no whole series share one sentence."""
    sentences = [_outcome(hour) for hour in hours if hour.series]
    if without := [hour.start for hour in hours if not hour.series]:
        when = describe_stretches(without, PER_HOUR, stored)
        sentences.append(f"Flat {when}: neither series has all twelve values of the hour.")
    return sentences


def _outcome(hour: Row) -> str:
    means = {_title(table.name): getattr(hour, f"{table.name}_mw") for table in SHAPING_SERIES}
    given = ", ".join(f"{name} mean {figure(mean)}" for name, mean in means.items() if mean is not None)
    series, gap = _title(hour.series), f"{figure(hour.gap_mw)} MW"
    why = {
        "shaped": f"Shaped by the {series}, whose gap is {gap}",
        "all_zero": f"Flat, because the {series} is all 0",
        "gap_too_large": f"Flat, because the {series}'s gap of {gap} is over both {LARGEST_GAP_MW} MW and "
        f"{LARGEST_GAP_PERCENT}% of the reading",
    }[hour.outcome]
    return f"{clock(hour.start)}: reading {figure(hour.reading_mw)}, {given}. {why}."
