"""Reads a folder of clean CSV files, timed in UTC, into dictionaries of exact fractions."""

import csv
from collections import defaultdict
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from tests.reference import clock
from tests.reference.curve import rounded

RESERVE_NAMES = {
    "PJM RTO Reserve Zone": "PJM_RTO",
    "Mid-Atlantic/Dominion Reserve Subzone": "MAD",
    "Synchronized Reserve": "SR",
    "Primary Reserve": "PR",
    "Thirty Minutes Reserve": "30MIN",
}
QUANTITIES = ("da_mw", "meter_mw", "dispatch_mw", "excused_mw")
AWARDS = ("da_reserve_mw", "rt_reserve_mw")


class Offer(NamedTuple):
    unit: str
    points: list
    sloped: bool
    ecomax: Fraction | None
    status: str
    use: str
    no_load_cost: Fraction
    start_cost: Fraction


def mw(text):
    return rounded(Fraction(text), 3) if text else None


def price(text):
    return rounded(Fraction(text), 6) if text else None


def when(row):
    return clock.parse(row["datetime_beginning_utc"])


def spread(rows, column, owner, minutes=None):
    """Each row with a value in the column, the intervals it holds for, and whether it is a five-minute row."""
    rows = [row for row in rows if row.get(column)]
    off_the_hour = {owner(row) for row in rows if when(row) % 12}
    for row in rows:
        length = minutes or int(row.get("minutes") or (5 if owner(row) in off_the_hour else 60))
        yield row, [when(row)] if length == 5 else clock.twelve(when(row)), length == 5


class Folder:
    """`series[table][key][t]` holds every price and quantity; an hourly value is repeated twelve times."""

    def __init__(self, path):
        self.series = defaultdict(lambda: defaultdict(dict))
        self.resources, self.commitments, self.verified_costs, self.assessments = {}, {}, {}, {}
        self.bilaterals, self.hedges = [], []
        self.declared = {"da": set(), "rt": set()}
        self.offers = defaultdict(list)
        self.generation = defaultdict(Fraction)
        self._ranks = {}
        for file in sorted(Path(path).rglob("*.csv")):
            with file.open(newline="", encoding="utf-8-sig") as lines:
                rows = list(csv.DictReader(lines))
            if rows:
                self._read(file.name, rows)
        for name, resource in self.resources.items():
            if resource.get("load_area"):
                self.series["meter_mw"][name].update(self.series["load_area"][resource["load_area"]])

    def _put(self, table, key, times, value, rank=0):
        values = self.series[table][key]
        for t in times:
            best = self._ranks.get((table, key, t))
            assert best != rank or values[t] == value, f"conflicting rows in {table} for {key}"
            if best is None or rank > best:
                values[t], self._ranks[table, key, t] = value, rank

    def _read(self, name, rows):
        columns = set(rows[0])
        if columns & {"total_lmp_da", "total_lmp_rt"}:
            self._read_lmps(name, rows)
        elif "mcp" in columns:
            self._read_reserve_prices(rows, "rt" if "reg_ccp" in columns else "da")
        elif columns & {*QUANTITIES, *AWARDS}:
            self._read_quantities(rows)
        else:
            for row in rows:
                self._read_row(row)

    def _read_lmps(self, name, rows):
        feed = 2 if "_mnt_" in name or "_monthly_" in name else 0 if "unverified" in name else 1
        for market, minutes in (("da", 60), ("rt", 5 if "fivemin" in name else None)):
            for row, times, five_minute in spread(rows, f"total_lmp_{market}", lambda row: row["pnode_id"], minutes):
                congestion = price(row.get(f"congestion_price_{market}")) or 0
                loss = price(row.get(f"marginal_loss_price_{market}")) or 0
                components = (price(row[f"total_lmp_{market}"]) - congestion - loss, congestion, loss)
                current = row.get("row_is_current", "true").lower() == "true"
                rank = (five_minute, feed, current, int(row.get("version_nbr") or 1))
                self._put(f"{market}_lmp", row["pnode_id"], times, components, rank)

    def _read_reserve_prices(self, rows, market):
        def product(row):
            return tuple(RESERVE_NAMES.get(row[column], row[column]) for column in ("locale", "service"))

        for row, times, _ in spread(rows, "mcp", product, 60 if market == "da" else None):
            if row["service"] != "REG":
                self._put(f"{market}_reserve", product(row), times, (price(row.get("mcp_capped") or row["mcp"]),))

    def _read_quantities(self, rows):
        for column in (*QUANTITIES, *AWARDS):
            minutes = 60 if column.startswith("da_") else 5 if column == "excused_mw" else None
            for row, times, _ in spread(rows, column, lambda row: row["resource_id"], minutes):
                key = (row["resource_id"], row["locale"], row["service"]) if column in AWARDS else row["resource_id"]
                self._put(column, key, times, mw(row[column]), int(row.get("version") or 1))

    def _read_row(self, row):
        if "kind" in row:
            self.resources[row["resource_id"]] = row
        elif "load_area" in row:
            self._put("load_area", row["load_area"], clock.twelve(when(row)), mw(row["mw"]))
        elif "fuel_type" in row:
            self.generation[when(row)] += mw(row["mw"])
        elif "unit_code" in row:
            self.offers[clock.parse(row["bid_datetime_beginning_utc"])].append(read_offer(row))
        elif "seller" in row:
            self.bilaterals.append(row)
        elif "strike_price" in row:
            self.hedges.append(row)
        elif "start_utc" in row:
            self.declared[row["market"]].update(range(clock.parse(row["start_utc"]), clock.parse(row["end_utc"])))
        elif "verified_cost" in row:
            day = date.fromisoformat(row["operating_day"])
            self.verified_costs[day, row["resource_id"]] = price(row["verified_cost"])
        elif "ucap_mw" in row:
            self.commitments[row["resource_id"], row["delivery_year"]] = row
        else:
            self.assessments[when(row)] = (Fraction(row["balancing_ratio"]), price(row.get("bonus_rate")))


def read_offer(row):
    points = [(mw(row.get(f"mw{n}")), price(row.get(f"bid{n}"))) for n in range(1, 21)]
    start = {"cold": "cold", "intermediate": "inter"}.get(row.get("start_state"), "hot")
    return Offer(
        unit=row["unit_code"],
        points=[point for point in points if None not in point],
        sloped=row["bid_slope_flag"].lower() == "true",
        ecomax=mw(row.get("avg_ecomax")),
        status=row.get("status") or "economic",
        use=row.get("use") or "both",
        no_load_cost=price(row["no_load_cost"]) or 0,
        start_cost=price(row[f"{start}_start_cost"]) or 0,
    )
