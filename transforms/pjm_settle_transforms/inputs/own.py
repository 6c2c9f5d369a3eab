"""The user's own layouts, as tables."""

import re

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import FIRST_DAY, LAST_DAY
from pjm_settle_transforms.inputs import keywords
from pjm_settle_transforms.inputs.dates import NONE, Dates
from pjm_settle_transforms.inputs.feeds import Built
from pjm_settle_transforms.inputs.frames import Frame, nullable
from pjm_settle_transforms.inputs.times import Grain, Timeline

_QUANTITIES = (
    ("da_mw", "schedules", Grain.DAY_AHEAD),
    ("meter_mw", "meters", Grain.SERIES),
    ("dispatch_mw", "dispatch", Grain.SERIES),
    ("excused_mw", "excused", Grain.FIVE_MINUTES),
)
_AWARDS = (
    ("da_reserve_mw", "da_reserve_awards", Grain.DAY_AHEAD),
    ("rt_reserve_mw", "rt_reserve_awards", Grain.SERIES),
)


def _day(dates: Dates, name: str) -> pa.Array:
    days = dates.days(name)
    return nullable(days, days == NONE).cast(pa.date32())


def resources(frame: Frame) -> Built:
    columns = {
        **{name: frame.text(name) for name in ("resource_id", "account")},
        "load_area": frame.text("load_area", str.upper),
        "kind": frame.keywords("kind", keywords.among(keywords.KINDS)).arrow(),
        "pnode_id": frame.node(),
    }
    yield "resources", frame.table("resources", columns), "resources"


def quantities(frame: Frame) -> Built:
    timeline = Timeline(frame, ["resource_id"]).read()
    for name, table, grain in _QUANTITIES:
        if name in frame:
            rows = timeline.rows(frame.filled(name), grain)
            columns = {
                "minutes": rows.minutes,
                "resource_id": rows.frame.text("resource_id"),
                "mw": rows.frame.number(name),
                "version": rows.frame.version(),
            }
            yield table, rows.table(table, columns), f"quantities ({name})"


def reserve_awards(frame: Frame) -> Built:
    products = [frame.keywords("locale", keywords.locale).codes, frame.keywords("service", keywords.service).codes]
    timeline = Timeline(frame, ["resource_id"], within=products).read()
    for name, table, grain in _AWARDS:
        if name in frame:
            rows = timeline.rows(frame.filled(name), grain)
            columns = {
                "minutes": rows.minutes,
                "resource_id": rows.frame.text("resource_id"),
                "locale": rows.frame.keywords("locale", keywords.locale).arrow(),
                "service": rows.frame.keywords("service", keywords.service).arrow(),
                "mw": rows.frame.number(name),
                "version": rows.frame.version(),
            }
            yield table, rows.table(table, columns), f"reserve awards ({name})"


def bilaterals(frame: Frame) -> Built:
    markets = frame.keywords("market", keywords.market)
    timeline = Timeline(frame, ["contract_id", markets.codes]).read()
    rows = timeline.rows(frame.filled("mw"), markets.where("da".__eq__))
    frame = rows.frame
    columns = {
        **{name: frame.text(name) for name in ("contract_id", "seller", "buyer")},
        "market": frame.keywords("market", keywords.market).arrow(),
        "pnode_id": frame.node(),
        "mw": frame.number("mw"),
        "contract_price": frame.number("contract_price"),
        "version": frame.version(),
    }
    yield "bilaterals", rows.table("bilaterals", columns), "bilaterals"


def hedges(frame: Frame) -> Built:
    dates = Dates(frame)
    columns = {
        **{name: _day(dates, name) for name in ("first_day", "last_day")},
        **{name: frame.text(name) for name in ("contract_id", "account")},
        "side": frame.keywords("side", keywords.among(keywords.SIDES)).arrow(),
        "index": frame.keywords("index", keywords.market).arrow(),
        "hours": frame.keywords("hours", keywords.among(keywords.HOURS), "all").arrow(),
        "pnode_id": frame.node(),
        **{name: frame.number(name) for name in ("strike_price", "mw")},
    }
    yield "hedges", frame.table("hedges", columns), "hedges"


def declared_suspensions(frame: Frame) -> Built:
    timeline = Timeline(frame, [])
    columns = {"market": frame.keywords("market", keywords.market).arrow()}
    for edge in ("start", "end"):
        times = timeline.merge([f"{edge}_utc", f"{edge}_ept"])
        assert times
        message = f"{times.name} is in the hour that autumn repeats. Give it in UTC, or with an offset such as -05:00."
        frame.faults.mark(times.early != times.late, message, times.found)
        columns[edge] = nullable(times.early, times.early == NONE)
    yield "declared_suspensions", frame.table("declared_suspensions", columns), "declared suspensions"


def verified_costs(frame: Frame) -> Built:
    frame = frame.only(frame.filled("verified_cost"))
    columns = {
        "day": _day(Dates(frame), "operating_day"),
        "resource_id": frame.text("resource_id"),
        "verified_cost": frame.number("verified_cost"),
        "version": frame.version(),
    }
    yield "verified_costs", frame.table("verified_costs", columns), "verified costs"


def _delivery_year(text: str) -> int:
    match = re.fullmatch(r"(?:dy)?\s*(\d{4})\s*[/–-]\s*(\d{4}|\d\d)", text.lower(), re.ASCII)
    if not match or not FIRST_DAY.year <= int(match[1]) <= LAST_DAY.year:
        return NONE
    return int(match[1]) if str(int(match[1]) + 1).endswith(match[2]) else NONE


def capacity_commitments(frame: Frame) -> Built:
    cells = frame.cells("delivery_year")
    years = cells.spread([_delivery_year(text) for text in cells.values], np.int32)
    frame.faults.mark(years == NONE, "delivery_year is not two years in a row. Write it like 2022/2023.", cells.found)
    columns = {
        "resource_id": frame.text("resource_id"),
        "delivery_year": nullable(years, years == NONE),
        **{name: frame.number(name) for name in ("ucap_mw", "net_cone_per_mw_day", "charge_rate", "prior_charges")},
    }
    yield "capacity_commitments", frame.table("capacity_commitments", columns), "capacity commitments"


def assessment_intervals(frame: Frame) -> Built:
    rows = Timeline(frame, []).read().rows(np.ones(len(frame), bool), Grain.FIVE_MINUTES)
    message = "the row is a whole hour, but assessment intervals are five minutes. Give one row for each."
    rows.frame.faults.mark(rows.minutes == 60, message, rows.found)
    columns = {name: rows.frame.number(name) for name in ("balancing_ratio", "bonus_rate")}
    yield "assessment_intervals", rows.table("assessment_intervals", columns), "assessment intervals"
