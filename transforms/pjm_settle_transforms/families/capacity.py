"""Capacity: the daily credit for a commitment, and Capacity Performance charges and bonuses."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics.calendar import delivery_year
from pjm_settle_transforms.families import capacity_doubts
from pjm_settle_transforms.families.declarations import OWNER, Family, LineItem, RuleChange, StagedTable
from pjm_settle_transforms.families.lazy import columns, np, pa, precedence
from pjm_settle_transforms.tables.declarations import (
    LATER_VERSION,
    MINUTES,
    RATIO_PLACES,
    VERSION,
    Column,
    Dollars,
    Flag,
    InputTable,
    Mw,
    Price,
    Ratio,
    Step,
    Template,
    Text,
    Time,
    Whole,
)
from pjm_settle_transforms.tables.portfolio_tables import RESOURCES

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day

STOP_LOSS_CHANGE = RuleChange(
    date(2025, 6, 1), "the stop-loss follows the Base Residual Auction's price, and not Net CONE", is_modelled=True
)
_DailyPrice = partial(Price, low=0, unit="$/MW-day")
_IntervalRate = partial(Price, optional=True, low=0, usual=200, unit="$/MW-interval")

COMMITMENTS = InputTable(
    "capacity_commitments",
    "capacity commitments",
    (
        Text("resource_id"),
        Column("delivery_year", "delivery_year"),
        Mw("ucap_mw"),
        _DailyPrice("net_cone_per_mw_day", usual=200, least=7),
        _IntervalRate("charge_rate", least=7),
        Dollars("prior_charges", optional=True),
        _DailyPrice("clearing_price", optional=True, usual=50, least=5, added_later=True),
        LATER_VERSION,
        _DailyPrice("base_auction_price", optional=True, usual=50, least=5, added_later=True),
    ),
    days=("delivery_year",),
    key=("resource_id", "delivery_year"),
    settles_if_given="clearing_price",
    template=Template(
        "capacity_commitments.csv",
        {
            "resource_id": "UNIT-7",
            "delivery_year": "2024/2025",
            "ucap_mw": "95",
            "net_cone_per_mw_day": "290.50",
            "charge_rate": "",
            "prior_charges": "",
            "clearing_price": "28.92",
            "base_auction_price": "",
        },
        "The last four may be empty. A `clearing_price`, in $/MW-day, gives a credit on every day. From 2025/2026 the "
        "stop-loss follows `base_auction_price`, the Base Residual Auction's price for the resource's area.",
    ),
)
_BALANCING_RATIO = Ratio("balancing_ratio", places=RATIO_PLACES, high=2)
ASSESSMENT_INTERVALS = InputTable(
    "assessment_intervals",
    "assessment intervals",
    (
        _BALANCING_RATIO,
        _IntervalRate("bonus_rate", least=3),
        # Only 5 is allowed. It tells rows that do last five minutes from rows that were meant to last an hour.
        Whole("stated_minutes", called="minutes", optional=True, added_later=True),
    ),
    Step.FIVE_MINUTES,
    template=Template(
        "assessment_intervals.csv",
        {"datetime_beginning_ept": "2024-07-16 17:05", "balancing_ratio": "0.85", "bonus_rate": ""},
        "One row for each five-minute interval. `bonus_rate` may be empty.",
    ),
)
EXCUSED = InputTable(
    "excused",
    "quantities",
    (MINUTES, Text("resource_id"), Mw("mw", called="excused_mw"), VERSION),
    Step.FIVE_MINUTES,
    key=("resource_id",),
    value="mw",
)

_PERFORMANCE_TERMS = ("ucap_mw", "net_cone_per_mw_day", "charge_rate", "prior_charges")
ASSESSMENTS = StagedTable(
    "assessments",
    (
        *OWNER,
        Time("interval_start_utc"),
        Flag("is_earlier_day"),
        _BALANCING_RATIO,
        Price("bonus_rate"),
        Mw("meter_mw"),
        Mw("excused_mw"),
        *map(COMMITMENTS.column, _PERFORMANCE_TERMS),
        # Both are empty where the stop-loss follows Net CONE.
        Price("base_auction_price"),
        Whole("days_in_year"),
    ),
)
CLEARED_CAPACITY = StagedTable(
    "cleared_capacity", (*OWNER, Time("interval_start_utc"), Whole("minutes"), Mw("ucap_mw"), Price("clearing_price"))
)


@dataclass(frozen=True)
class AssessedDay:
    """One day's assessment intervals: today's, or an earlier day's that count toward the stop-loss."""

    day: date
    listed: precedence.Grid
    # By resource and interval.
    cells: np.ndarray
    meter_mw: np.ndarray
    excused_mw: np.ndarray


@dataclass(frozen=True)
class Capacity:
    # The commitments that earn a credit, and those that are assessed.
    cleared: pa.Table
    committed: pa.Table
    assessed_days: list[AssessedDay]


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
    if not commitments.num_rows:
        return commitments
    # A row that says nothing of a clearing price matters only on a day with an assessment.
    has_bad_price = np.array(["clearing_price" in problem for problem in columns.texts(commitments, "problem")], bool)
    is_priced = columns.has_value(commitments, "clearing_price") | has_bad_price
    owners = day.resources.of_rows(commitments)
    latest = day.latest(commitments.filter(np.isin(owners, owners[is_priced])), COMMITMENTS.key)
    cleared = latest.filter(columns.has_value(latest, "clearing_price"))
    capacity_doubts.doubt_dropped_prices(day, latest)
    day.depend_on_rows(COMMITMENTS, cleared)
    day.depend_on_rows(RESOURCES, day.resources.rows.take(day.resources.of_rows(cleared)))
    day.doubt_sizes(COMMITMENTS, cleared, "clearing_price")
    day.doubt_ignored_column(COMMITMENTS, commitments.filter(~is_priced), "clearing_price")
    return cleared


def _committed(day: Day, commitments: pa.Table) -> pa.Table:
    resources = day.resources
    committed = day.latest(commitments, COMMITMENTS.key)
    owners = resources.of_rows(committed)
    others = np.flatnonzero(~resources.are("generator")[owners])
    if len(others):
        day.refuse_bad_rows(
            f"{columns.place(committed, others[0])} commits {resources.ids[owners[others[0]]]}, which is not a "
            "generator.\nCapacity Performance covers generators only. Remove the row."
        )
    day.depend_on_rows(COMMITMENTS, committed)
    day.depend_on_rows(RESOURCES, resources.rows.take(owners))
    day.doubt_sizes(COMMITMENTS, committed, "net_cone_per_mw_day", "charge_rate")
    if day.date >= STOP_LOSS_CHANGE.first_day:
        day.doubt_sizes(COMMITMENTS, committed, "base_auction_price")
    return committed


def _assessed_days(day: Day, is_committed: np.ndarray) -> list[AssessedDay]:
    is_assessed = is_committed | (day.quantities.active & day.resources.are("generator"))
    if not is_assessed.any():
        return []
    assessed_days = []
    if is_committed.any():
        for when in day.inputs.days(ASSESSMENT_INTERVALS.name):
            if when < day.date and delivery_year(when) == delivery_year(day.date):
                were_in_force = day.resources.in_force_on(day, when, is_committed)
                assessed_days.append(_assessed_day(day, when, were_in_force, is_committed))
    return [*assessed_days, _assessed_day(day, day.date, is_assessed, is_committed)]


def _assessed_day(day: Day, when: date, is_assessed: np.ndarray, is_committed: np.ndarray) -> AssessedDay:
    listed = day.grid(ASSESSMENT_INTERVALS.name, precedence.Series.single("the assessment interval"), 1, when)
    day.depend_on(listed)
    cells = is_assessed[:, None] & listed.given
    meters = day.quantities.meters_on(when)
    meters.require(cells, ", which a performance assessment in this delivery year needs")
    excused = day.resource_grid(EXCUSED, 1, when)
    day.depend_on(excused, cells & is_committed[:, None])
    return AssessedDay(when, listed, cells, meters.mw[cells], (excused.values("mw") * is_committed[:, None])[cells])


def stage(day: Day, capacity: Capacity) -> None:
    cleared = capacity.cleared
    day.staged.add(
        CLEARED_CAPACITY.name,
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
        ASSESSMENTS.name,
        len(generators),
        **day.resources.owners(generators),
        interval_start_utc=assessed.listed.start + intervals,
        is_earlier_day=assessed.day != day.date,
        balancing_ratio=columns.array(listed, "balancing_ratio"),
        bonus_rate=columns.array(listed, "bonus_rate"),
        meter_mw=assessed.meter_mw,
        excused_mw=assessed.excused_mw,
        **{name: columns.array(terms, name) for name in _PERFORMANCE_TERMS},
        **_auction_terms(day, terms),
    )
    if assessed.day == day.date:
        expected_mw = columns.numbers(listed, "balancing_ratio") / 10**RATIO_PLACES * columns.numbers(terms, "ucap_mw")
        earns_a_bonus = assessed.meter_mw > expected_mw
        earners = [day.resources.ids[n] for n in generators[earns_a_bonus]]
        day.doubt_sizes(ASSESSMENT_INTERVALS, listed.filter(earns_a_bonus), "bonus_rate", owners=earners)
        capacity_doubts.doubt_bonus_rates(day, listed, generators, intervals, earns_a_bonus)


def _auction_terms(day: Day, terms: pa.Table) -> dict[str, pa.Array | int]:
    """The staged columns of the stop-loss that follows the auction's price, in the delivery years that have it."""
    if day.date < STOP_LOSS_CHANGE.first_day:
        return {}
    return {"base_auction_price": columns.array(terms, "base_auction_price"), "days_in_year": days_in_year(day.date)}


def days_in_year(day: date) -> int:
    """How many days the day's delivery year has."""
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
)
