"""Explains a charge at a rate: the determinant and the rate of each hour or day, and the input rows that gave them.

The *determinant* is the quantity that the rate multiplies, such as a load's MWh or its peak MW.
"""

from bisect import bisect_left
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from pjm_settle.analysis.explain import general
from pjm_settle.analysis.explain.stored_day import Row, StoredDay
from pjm_settle.analysis.explain.working import NO_DAY_AHEAD, Line, Working, WorkingStep
from pjm_settle.basics.figures import rounded
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.terms import VIRTUAL_KINDS
from pjm_settle_transforms.families.ftrs import CLASSES, FTRS
from pjm_settle_transforms.families.rates import tables
from pjm_settle_transforms.families.rates.determinants import COUNTED_MW
from pjm_settle_transforms.tables.portfolio_tables import LOSS_FACTORS, METERS

DETAIL_TABLE = "rate_periods"
_PER = {"mwh": "$/MWh", "mw_day": "$/MW-day", "mw_year": "$/MW-year"}
_FEED_NOTES = {
    tables.REGULATION_COSTS.name: "A rate from reg_zone_prelim_bill is the hour's three regulation credits over PJM's "
    "real-time load, to 6 places."
}


def explain(stored: StoredDay, line: Line) -> Working:
    periods, steps = general.detail_rows(stored, line), []
    for period in periods:
        if period.determinant in tables.DAILY_MW:
            quantity_rows = stored.inputs(tables.DAILY_MW[period.determinant].name, resource_id=line.position)
            sources = quantity_rows + _rate_rows(stored, period, period.start)
            found = [replace(general.step_of(stored, line, period), sources=sources)]
        else:
            found = _by_hour(stored, period)
        steps += [replace(step, series=_where(period), remark=_PER[period.per]) for step in found]
    working = general.working_of(stored.line_items[line.item], steps)
    if periods:
        working.figures = ["MWh" if periods[0].per == "mwh" else "MW", "Rate"]
        working.remarks = "Rate is in"
        working.notes = _notes(stored, periods, {source.table for step in steps for source in step.sources})
    return working


def _where(period: Row) -> str:
    return f"zone {period.zone}" if period.zone else "every zone"


def _notes(stored: StoredDay, periods: list[Row], cited_tables: set[str]) -> list[str]:
    zones = sorted({_where(period) for period in periods})
    rates = (
        f"The rates for {' and '.join(zones)} are added" if len(zones) > 1 else f"The rate is the one for {zones[0]}"
    )
    notes = [f"Its determinant is {periods[0].determinant}. {rates}."]
    if any(period.per == "mw_year" for period in periods):
        notes.append(f"A rate for the year is divided by its {periods[0].days_in_year} days.")
    if "loss_factors" in cited_tables:
        notes.append("Its real-time MW are its meter × (1 - the loss factor), to 3 places.")
    if stored.day_ahead_suspended and periods[0].determinant in COUNTED_MW:
        notes.append(NO_DAY_AHEAD)
    return notes + [note for table, note in _FEED_NOTES.items() if table in cited_tables]


def _by_hour(stored: StoredDay, period: Row) -> list[WorkingStep]:
    """Splits a period into hours. A version keeps one row for each stretch at one rate, so hours come from the MW."""
    built_in = tables.RATE_ITEMS.get(period.line_item)
    sign = -1 if built_in and built_in.is_credit else 1
    steps = []
    for hour in range(period.start, period.start + period.minutes // 5, PER_HOUR):
        if period.determinant in COUNTED_MW:
            mwh, sources = _resources_mwh(stored, period, hour)
        elif period.determinant in tables.FAMILY_DETERMINANTS:
            mwh, sources = _familys_mwh(stored, period, hour)
        else:
            mwh, sources = _ftrs_mwh(stored, period, hour)
        if mwh:
            figures, amount = [rounded(mwh, 6), period.rate], sign * mwh * Fraction(period.rate)
            steps.append(
                WorkingStep(hour, figures, [amount], sources + _rate_rows(stored, period, hour), intervals=PER_HOUR)
            )
    return steps


def _ftrs_mwh(stored: StoredDay, period: Row, hour: int) -> tuple[Fraction, list[Row]]:
    """Gives an FTR's MWh in an hour, and its input rows."""
    (ftr,) = stored.rows("ftr_days", account=period.account, position_id=period.position_id)
    is_in_class = CLASSES[getattr(ftr, "class")]
    return Fraction(ftr.mw if is_in_class(hour) else 0), stored.inputs(FTRS.name, ftr_id=period.position_id)


def _familys_mwh(stored: StoredDay, period: Row, hour: int) -> tuple[Fraction, list[Row]]:
    """Gives the MWh that another family worked out for an hour, and the input rows behind them."""
    declared = tables.FAMILY_DETERMINANTS[period.determinant]
    line, times = Line(period.account, period.position_id, period.line_item), range(hour, hour + PER_HOUR)
    for row in stored.rows(declared.detail, position_id=line.position, start=hour):
        cites = (*declared.reads, METERS, LOSS_FACTORS)
        sources = [source for table in cites for source in general.cited(stored, table, line, row, times)]
        # The MWh are stored to 6 places, and twelve times them have 3.
        return Fraction(rounded(Fraction(getattr(row, declared.name)) * PER_HOUR, 3)) / PER_HOUR, sources
    return Fraction(), []


def _resources_mwh(stored: StoredDay, period: Row, hour: int) -> tuple[Fraction, list[Row]]:
    """Gives the MWh of a resource that the determinant counts in an hour, and the input rows behind them."""
    position = period.position_id
    (resource,) = stored.in_force(stored.inputs("resources", resource_id=position))
    (measure,) = (measure for measure, kinds in COUNTED_MW[period.determinant].items() if resource.kind in kinds)
    rows = stored.rows("settlement_intervals", account=period.account, position_id=position, kind=resource.kind)
    # A wheel has a row at each of its two nodes, with the same MW. Keying by interval keeps one of them.
    first, last = (bisect_left(rows, time, key=lambda row: row.start) for time in (hour, hour + PER_HOUR))
    by_interval = {row.start: row for row in rows[first:last]}
    summed, sources = Decimal(), []
    for interval, row in by_interval.items():
        readings = [] if resource.kind in VIRTUAL_KINDS else stored.meter(position, interval)
        real_time = readings + stored.loss_factor(position, interval)
        schedule = stored.day_ahead("schedules", interval, resource_id=position)
        if measure == "gross":
            mw, rests_on = sum((reading.mw for reading in readings), Decimal()), readings
        elif measure == "real_time":
            mw, rests_on = row.rt_mw, real_time
        elif measure == "day_ahead":
            mw, rests_on = row.da_mw, schedule
        else:
            mw, rests_on = abs(row.rt_mw - row.da_mw), real_time + schedule
        summed += max(mw, Decimal())
        sources += rests_on
    return Fraction(summed) / PER_HOUR, sources


def _rate_rows(stored: StoredDay, period: Row, hour: int) -> list[Row]:
    """Finds the input rows that gave the rate. The user's own row outranks a row from PJM's feeds."""
    key = {"line_item": period.line_item, "zone": period.zone}
    own = stored.series(tables.HOURLY_RATES.name, **key).at(hour) or stored.inputs(tables.RATES.name, **key)
    if own:
        return [row for row in own if row.rate == period.rate]
    if (period.line_item, period.zone or "") in tables.UPLIFT_RATE_KEYS.values():
        return stored.inputs(tables.UPLIFT_RATES.name)
    return stored.series(tables.REGULATION_COSTS.name).at(hour)
