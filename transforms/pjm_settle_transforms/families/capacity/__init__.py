"""Settles capacity credits, and Capacity Performance charges and bonuses.

`tables` declares the tables, `holdings` is what `read` finds, and `capacity_doubts` raises the doubts.
"""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics.calendar import delivery_year
from pjm_settle_transforms.families.capacity import capacity_doubts
from pjm_settle_transforms.families.capacity.holdings import AssessedDay, Capacity
from pjm_settle_transforms.families.capacity.tables import (
    ASSESSMENT_INTERVALS,
    ASSESSMENTS,
    CLEARED_CAPACITY,
    COMMITMENTS,
    EXCUSED,
    PERFORMANCE_TERMS,
    STOP_LOSS_CHANGE,
)
from pjm_settle_transforms.families.declarations import Family, LineItem
from pjm_settle_transforms.families.lazy import columns, np, pa, precedence
from pjm_settle_transforms.tables.declarations import (
    RATIO_PLACES,
)
from pjm_settle_transforms.tables.portfolio_tables import MW_TABLES, RESOURCES

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices


def read(day: Day) -> Capacity | None:
    every_year = day.inputs.rows(COMMITMENTS.name)
    this_year = every_year.filter(columns.numbers(every_year, "delivery_year") == delivery_year(day.date))
    day.resources.check_listed(day, day.rows(EXCUSED))
    day.resources.check_listed(day, this_year, must_be_in_force=False)
    this_year = this_year.filter(day.resources.of_rows(this_year) != columns.NOT_LISTED)

    cleared = _cleared(day, this_year)
    committed, assessed_days = this_year.slice(0, 0), []
    if day.rows(ASSESSMENT_INTERVALS).num_rows:
        committed = _committed(day, this_year)
        assessed_days = _assessed_days(day, day.resources.named_in(committed))
        capacity_doubts.doubt_other_years(day, every_year, committed)
    if not cleared.num_rows and not assessed_days:
        return None
    return Capacity(cleared, committed, assessed_days)


def _cleared(day: Day, commitments: pa.Table) -> pa.Table:
    """Gives the commitments that have a clearing price, and so earn a credit on this day."""
    if not commitments.num_rows:
        return commitments
    # A row that says nothing of a clearing price matters only on a day with an assessment.
    has_bad_price = np.array(["clearing_price" in problem for problem in columns.texts(commitments, "problem")], bool)
    is_priced = columns.has_value(commitments, "clearing_price") | has_bad_price
    owners = day.resources.of_rows(commitments)
    latest = day.pick_latest(commitments.filter(np.isin(owners, owners[is_priced])), COMMITMENTS.key)
    cleared = latest.filter(columns.has_value(latest, "clearing_price"))
    capacity_doubts.doubt_dropped_prices(day, latest)
    day.depend_on_rows(COMMITMENTS, cleared)
    day.depend_on_rows(RESOURCES, day.resources.rows.take(day.resources.of_rows(cleared)))
    day.doubt_sizes(COMMITMENTS, cleared, "clearing_price")
    day.doubt_ignored_column(COMMITMENTS, commitments.filter(~is_priced), "clearing_price")
    return cleared


def _committed(day: Day, commitments: pa.Table) -> pa.Table:
    """Gives the commitments that an assessment on this day holds generators to."""
    resources = day.resources
    committed = day.pick_latest(commitments, COMMITMENTS.key)
    owners = resources.of_rows(committed)
    others = np.flatnonzero(~resources.generating[owners])
    if len(others):
        day.refuse_bad_rows(
            f"{columns.place(committed, others[0])} commits {resources.ids[owners[others[0]]]}, which is not a "
            "generator.\nCapacity Performance covers generators and storage only. Remove the row."
        )
    day.depend_on_rows(COMMITMENTS, committed)
    day.depend_on_rows(RESOURCES, resources.rows.take(owners))
    day.doubt_sizes(COMMITMENTS, committed, "net_cone_per_mw_day", "charge_rate")
    if day.date >= STOP_LOSS_CHANGE.first_day:
        day.doubt_sizes(COMMITMENTS, committed, "base_auction_price")
    return committed


def _assessed_days(day: Day, is_committed: np.ndarray) -> list[AssessedDay]:
    """Gives this day's assessment, after each earlier one of the delivery year that counts toward the stop-loss."""
    is_assessed = is_committed | (day.quantities.active & day.resources.generating)
    if not is_assessed.any():
        return []
    assessed_days = []
    if is_committed.any():
        for when in day.inputs.days(ASSESSMENT_INTERVALS.name):
            if when < day.date and delivery_year(when) == delivery_year(day.date):
                in_force_then = day.resources.rows_on(when, is_committed)
                day.depend_on_rows(RESOURCES, in_force_then)
                were_in_force = day.resources.named_in(in_force_then)
                assessed_days.append(_assessed_day(day, when, were_in_force, is_committed))
    return [*assessed_days, _assessed_day(day, day.date, is_assessed, is_committed)]


def _assessed_day(day: Day, when: date, is_assessed: np.ndarray, is_committed: np.ndarray) -> AssessedDay:
    listed = day.grid(ASSESSMENT_INTERVALS, precedence.Series.single("the assessment interval"), 1, when)
    day.depend_on(listed)
    cells = is_assessed[:, None] & listed.given
    meters = day.quantities.meters_on(when)
    meters.require(cells, ", which a performance assessment in this delivery year needs")
    excused = day.resource_grid(EXCUSED, 1, when)
    day.depend_on(excused, cells & is_committed[:, None])
    return AssessedDay(when, listed, cells, meters.mw[cells], (excused.values("mw") * is_committed[:, None])[cells])


def stage(day: Day, capacity: Capacity, _prices: DayPrices) -> None:
    cleared = capacity.cleared
    day.staged.add(
        CLEARED_CAPACITY,
        cleared.num_rows,
        **day.resources.owners(day.resources.of_rows(cleared)),
        interval_start_utc=day.start,
        minutes=day.hours * 60,
        ucap_mw=columns.array(cleared, "ucap_mw"),
        clearing_price=columns.array(cleared, "clearing_price"),
    )
    for assessed in capacity.assessed_days:
        _stage_assessments(day, assessed, capacity.committed)
    if capacity.assessed_days:
        capacity_doubts.doubt_step(day, capacity.assessed_days)
        capacity_doubts.doubt_older_stop_loss(day, capacity, STOP_LOSS_CHANGE)


def _stage_assessments(day: Day, assessed: AssessedDay, committed: pa.Table) -> None:
    generators, intervals = np.nonzero(assessed.cells)
    listed = assessed.listed.rows.take(assessed.listed.source[0, intervals])
    commitment_of = np.full(len(day.resources.ids), -1)
    commitment_of[day.resources.of_rows(committed)] = np.arange(committed.num_rows)
    terms = committed.take(pa.array(commitment_of[generators], mask=commitment_of[generators] < 0))
    day.staged.add(
        ASSESSMENTS,
        len(generators),
        **day.resources.owners(generators),
        interval_start_utc=assessed.listed.start + intervals,
        is_earlier_day=assessed.day != day.date,
        balancing_ratio=columns.array(listed, "balancing_ratio"),
        bonus_rate=columns.array(listed, "bonus_rate"),
        meter_mw=assessed.meter_mw,
        excused_mw=assessed.excused_mw,
        **{name: columns.array(terms, name) for name in PERFORMANCE_TERMS},
        **_auction_terms(day, terms),
    )
    if assessed.day == day.date:
        expected_mw = columns.numbers(listed, "balancing_ratio") / 10**RATIO_PLACES * columns.numbers(terms, "ucap_mw")
        earns_a_bonus = assessed.meter_mw > expected_mw
        earners = [day.resources.ids[n] for n in generators[earns_a_bonus]]
        day.doubt_sizes(ASSESSMENT_INTERVALS, listed.filter(earns_a_bonus), "bonus_rate", owners=earners)
        capacity_doubts.doubt_bonus_rates(day, listed, generators, intervals, earns_a_bonus)


def _auction_terms(day: Day, terms: pa.Table) -> dict[str, pa.Array | int]:
    """Gives the staged columns for a stop-loss that follows the auction's price, in the years that have that rule."""
    if day.date < STOP_LOSS_CHANGE.first_day:
        return {}
    return {"base_auction_price": columns.array(terms, "base_auction_price"), "days_in_year": days_in_year(day.date)}


def days_in_year(day: date) -> int:
    """Counts the days of the day's delivery year."""
    year = delivery_year(day)
    return (date(year + 1, 6, 1) - date(year, 6, 1)).days


FAMILY = Family(
    "capacity",
    "Capacity",
    inputs=(COMMITMENTS, ASSESSMENT_INTERVALS, EXCUSED),
    lines=(
        LineItem(
            "non_performance",
            "Non-performance charge",
            "the sum over assessment intervals of the shortfall × the charge rate, until the stop-loss is reached",
            "PJM",
            "performance_intervals",
            shows=("expected_mw", "actual_mw", "excused_mw", "shortfall_mw", "charge_rate"),
            cites=(ASSESSMENT_INTERVALS.name, COMMITMENTS.name, "meters", EXCUSED.name),
            pjm_numbers=(1667,),
            unconfirmed_numbers=(1667,),
            needs="capacity commitments and assessment intervals",
            rule_change=STOP_LOSS_CHANGE,
            own_rows="ucap_mw > 0",
        ),
        LineItem(
            "bonus_performance",
            "Performance bonus",
            "minus the sum over assessment intervals of the excess × the bonus rate",
            "choice",
            "performance_intervals",
            shows=("expected_mw", "actual_mw", "excess_mw", "bonus_rate"),
            cites=(ASSESSMENT_INTERVALS.name, COMMITMENTS.name, "meters"),
            pjm_numbers=(2667,),
            unconfirmed_numbers=(2667,),
            needs="assessment intervals with a bonus_rate",
            own_rows="bonus_source != 'none'",
        ),
        LineItem(
            "capacity_credit",
            "Capacity credit",
            "minus committed UCAP × the clearing price",
            "third party",
            "capacity_credits",
            shows=("ucap_mw", "clearing_price"),
            cites=(COMMITMENTS.name,),
            pjm_numbers=(2600,),
            needs="capacity commitments with a clearing_price",
        ),
    ),
    staged=(ASSESSMENTS, CLEARED_CAPACITY),
    read=read,
    stage=stage,
    also_reads=MW_TABLES,
)
