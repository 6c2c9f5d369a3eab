"""Explains Capacity Performance: a resource's non-performance charge, and its bonus."""

from fractions import Fraction

from pjm_settle.analysis.explain.stored_day import Row, StoredDay
from pjm_settle.analysis.explain.working import Line, Working, WorkingStep, place_of
from pjm_settle.basics.figures import exact_dollars, figure, rounded
from pjm_settle_transforms.families.capacity import STOP_LOSS_CHANGE, days_in_year

DETAIL_TABLE = "performance_intervals"
_NOT_ASSESSED = "It was not assessed on this day."
# A note for each source that a bonus rate can have.
_RATES = {
    "given": "given: the assessment interval's bonus_rate.",
    "pool": "pool: the interval's charges, after stop-loss, over every generator's excess MW; shown to 6 places.",
    "none": "none: the interval has no bonus_rate and the run was not --whole-market, so no bonus is paid.",
}


def explain(stored: StoredDay, line: Line) -> Working:
    rows = stored.rows(DETAIL_TABLE, account=line.account, resource_id=line.position)
    commitments = stored.inputs("capacity_commitments", resource_id=line.position)
    notes = [
        f"Expected is the balancing ratio × {figure(commitment.ucap_mw)} MW of committed UCAP "
        f"({place_of(commitment)}). Actual is the meter, never below 0."
        for commitment in commitments
    ] or ["It has no commitment in this delivery year, so 0 MW is expected. Actual is the meter, never below 0."]

    def sources(row: Row) -> list[Row]:
        return stored.series("assessment_intervals").at(row.start) + stored.meter(line.position, row.start)

    if line.item == "bonus_performance":
        steps = [
            WorkingStep(
                row.start,
                [row.balancing_ratio, row.expected_mw, row.actual_mw, row.excess_mw, row.bonus_rate],
                [Fraction(row.bonus)],
                sources(row),
                remark=row.bonus_source,
            )
            for row in rows
        ]
        notes += [_RATES[source] for source in sorted({row.bonus_source for row in rows})]
        formula = "minus the sum over assessment intervals of the excess (actual - expected, if above 0) × the rate"
        figures = ["Ratio", "Expected", "Actual", "Excess", "Rate"]
        return Working(formula, figures, steps, _NOT_ASSESSED, remarks="Rate is", notes=notes if rows else [])

    steps = [
        WorkingStep(
            row.start,
            [row.balancing_ratio, row.expected_mw, row.actual_mw, row.excused_mw, row.shortfall_mw, row.charge_rate],
            [Fraction(row.charge)],
            sources(row) + stored.series("excused", resource_id=line.position).at(row.start),
            remark="stop-loss" if Fraction(row.charge) < Fraction(row.shortfall_mw) * Fraction(row.charge_rate) else "",
        )
        for row in rows
    ]
    if rows and commitments:
        notes += _terms(commitments[0], rows)
    formula = (
        "the sum over assessment intervals of the shortfall (expected - actual - excused, if above 0) × the rate, "
        "until the stop-loss is reached"
    )
    figures = ["Ratio", "Expected", "Actual", "Excused", "Shortfall", "Rate"]
    return Working(formula, figures, steps, _NOT_ASSESSED, remarks="Limited by", notes=notes if rows else [])


def _terms(commitment: Row, rows: list[Row]) -> list[str]:
    """Writes notes on the commitment's charge rate, and on how much of its stop-loss is left."""
    cone = f"Net CONE of {exact_dollars(commitment.net_cone_per_mw_day)}"
    rate = f"{cone} × 365 / 360, to the cent" if commitment.charge_rate is None else "the commitment's charge_rate"
    limit, before, after = (
        exact_dollars(rounded(value, 2))
        for value in (rows[0].stop_loss, rows[0].stop_loss_left + rows[0].charge, rows[-1].stop_loss_left)
    )
    prior = f"prior_charges of {exact_dollars(commitment.prior_charges)} and " if commitment.prior_charges else ""
    day = rows[0].operating_day
    basis, unpriced = f"{cone} × UCAP × 365", []
    if day >= STOP_LOSS_CHANGE.first_day and commitment.base_auction_price is not None:
        basis = f"the base_auction_price of {exact_dollars(commitment.base_auction_price)} × UCAP × {days_in_year(day)}"
    elif day >= STOP_LOSS_CHANGE.first_day:
        unpriced = [
            f"{STOP_LOSS_CHANGE.sentence} The commitment has no base_auction_price, so the older limit is used."
        ]
    return [
        f"The rate, for each MW and interval, is {rate}.",
        f"The year's stop-loss is 1.5 × {basis} = {limit}. After {prior}earlier days' charges, {before} "
        f"of it was left; after this day's, {after}.",
        *unpriced,
    ]
