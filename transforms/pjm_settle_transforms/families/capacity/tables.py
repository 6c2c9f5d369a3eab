"""Declares the capacity family's input tables and staged tables. Imports nothing heavy."""

from datetime import date
from functools import partial

from pjm_settle_transforms.families.declarations import RuleChange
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
from pjm_settle_transforms.tables.staged_tables import OWNER, StagedTable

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

PERFORMANCE_TERMS = ("ucap_mw", "net_cone_per_mw_day", "charge_rate", "prior_charges")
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
        *map(COMMITMENTS.column, PERFORMANCE_TERMS),
        # Both are empty where the stop-loss follows Net CONE.
        Price("base_auction_price"),
        Whole("days_in_year"),
    ),
)
CLEARED_CAPACITY = StagedTable(
    "cleared_capacity", (*OWNER, Time("interval_start_utc"), Whole("minutes"), Mw("ucap_mw"), Price("clearing_price"))
)
