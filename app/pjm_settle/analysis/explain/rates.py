"""A charge at a rate: the general explanation, with the row that gave each rate and the MW behind its determinant."""

from dataclasses import replace

from pjm_settle.analysis.explain import general
from pjm_settle.analysis.explain.stored import Row, StoredDay
from pjm_settle.analysis.explain.working import NO_DAY_AHEAD, Line, Working
from pjm_settle_transforms.calendar import PER_HOUR
from pjm_settle_transforms.families.rates import tables
from pjm_settle_transforms.families.rates.determinants import _COUNTED as COUNTED_MW

_PER = {"mwh": "$/MWh", "mw_day": "$/MW-day", "mw_year": "$/MW-year"}
_FEED_NOTES = {
    tables.REGULATION_COSTS.name: "A rate from reg_zone_prelim_bill is the hour's three regulation credits over PJM's "
    "real-time load, to 6 places."
}


def explain(stored: StoredDay, line: Line) -> Working:
    rows, steps = general.detail_rows(stored, line), []
    for row in rows:
        step = general.step_of(stored, line, row)
        times = range(step.start, step.start + step.intervals)
        sources = _quantity_rows(stored, row, times)
        sources += [source for hour in times[::PER_HOUR] for source in _rate_rows(stored, row, hour)]
        where = f"zone {row.zone}" if row.zone else "every zone"
        steps.append(replace(step, sources=sources, series=where, remark=f"{_PER[row.per]}, {where}"))
    working = general.working_of(stored.line_items[line.item], steps)
    if rows:
        working.figures = ["MWh" if rows[0].per == "mwh" else "MW", "Rate"]
        working.remarks = "Rate is"
        working.notes = _notes(stored, rows, {source.table for step in steps for source in step.sources})
    return working


def _notes(stored: StoredDay, rows: list[Row], cited_tables: set[str]) -> list[str]:
    notes = [f"Its determinant is {rows[0].determinant}. Neighbouring hours with the same rate share a row."]
    if any(row.per == "mw_year" for row in rows):
        notes.append(f"A rate for the year is divided by its {rows[0].days_in_year} days.")
    if len({row.zone for row in rows}) > 1:
        notes.append("Every rate that applies to it is added.")
    if "loss_factors" in cited_tables:
        notes.append("Its real-time MW are its meter × (1 - the loss factor), to 3 places.")
    if stored.day_ahead_suspended and rows[0].determinant in COUNTED_MW:
        notes.append(NO_DAY_AHEAD)
    return notes + [note for table, note in _FEED_NOTES.items() if table in cited_tables]


def _rate_rows(stored: StoredDay, period: Row, hour: int) -> list[Row]:
    """The user's own row beats a feed's."""
    key = {"line_item": period.line_item, "zone": period.zone}
    own = stored.series(tables.HOURLY_RATES.name, **key).at(hour) or stored.inputs(tables.RATES.name, **key)
    if own:
        return [row for row in own if row.rate == period.rate]
    if (period.line_item, period.zone or "") in tables.UPLIFT_RATE_KEYS.values():
        return stored.inputs(tables.UPLIFT_RATES.name)
    return stored.series(tables.REGULATION_COSTS.name).at(hour)


def _quantity_rows(stored: StoredDay, period: Row, times: range) -> list[Row]:
    position = period.position_id
    if period.determinant in tables.DAILY_MW:
        return [*stored.inputs(tables.DAILY_MW[period.determinant].name, resource_id=position)]
    resource = stored.resource(position)
    if period.determinant not in COUNTED_MW or not resource:
        return [*stored.inputs("ftrs", ftr_id=position)]
    (measure,) = (measure for measure, kinds in COUNTED_MW[period.determinant].items() if resource.kind in kinds)
    rows = []
    for interval in times:
        if measure != "day_ahead":
            rows += stored.meter(position, interval)
        if measure in ("real_time", "deviation"):
            rows += stored.loss_factor(position, interval)
        if measure in ("day_ahead", "deviation"):
            rows += stored.day_ahead("schedules", interval, resource_id=position)
    return rows
