"""Reads a folder of clean CSV files, timed in UTC, into dictionaries of exact fractions."""

import csv
from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tests.reference import clock, meters
from tests.reference.curve import rounded

RESERVE_NAMES = {
    "PJM RTO Reserve Zone": "PJM_RTO",
    "Mid-Atlantic/Dominion Reserve Subzone": "MAD",
    "Synchronized Reserve": "SR",
    "Primary Reserve": "PR",
    "Thirty Minutes Reserve": "30MIN",
}
QUANTITIES = ("da_mw", "meter_mw", "dispatch_mw", "excused_mw", "telemetry_mw", "state_estimator_mw", "reconciled_mw")
MINUTES_OF = {"da_mw": 60, "da_reserve_mw": 60, "reconciled_mw": 60}
MINUTES_OF |= {"excused_mw": 5, "telemetry_mw": 5, "state_estimator_mw": 5}
CHANNELS = [(f"{a}_mw", f"{b}_mw") for a, b in (("injection", "withdrawal"), ("discharge", "charge"))]
CHANNELS += [(f"{a}_mw", f"{b}_mw") for a, b in (("received", "delivered"), ("export", "import"))]
AWARDS = ("da_reserve_mw", "rt_reserve_mw")
DAILY_MW = ("peak_load_mw", "ucap_obligation_mw")
# The user's own real-time MW may also come by the quarter or half hour.
OWN_GRIDS = (3, 6)
CAPABILITY, PERFORMANCE = ("REG", "capability"), ("REG", "performance")
REGULATION_COSTS = ("total_pjm_rmccp_cr", "total_pjm_rmpcp_cr", "total_pjm_loc_credit")
UPLIFT_RATES = {
    "da_operating_reserve_rate": ("da_uplift_charge", ""),
    "rto_bal_op_res_dev_rate": ("deviation_uplift_charge", ""),
    "east_bal_op_res_dev_rate": ("deviation_uplift_charge", "EAST"),
    "west_bal_op_res_dev_rate": ("deviation_uplift_charge", "WEST"),
}
# Any rate of the user's own beats a feed's.
FROM_A_FEED = -1


class Rate(NamedTuple):
    dollars: Fraction
    per: str | None = None
    determinant: str | None = None


class Offer(NamedTuple):
    unit: str
    points: list
    sloped: bool
    ecomax: Fraction | None
    status: str
    use: str
    no_load_cost: Fraction
    start_cost: Fraction


@cache
def mw(text):
    return rounded(Decimal(text), 3) if text else None


@cache
def price(text):
    return rounded(Decimal(text), 6) if text else None


def when(row):
    return clock.parse(row["datetime_beginning_utc"])


def version(row):
    return int(row.get("version") or 1)


def is_true(text):
    return (text or "").lower() == "true"


def term(row):
    """A row's first and last day. An empty date is open."""
    first, last = (row.get(edge) or row.get("operating_day") for edge in ("first_day", "last_day"))
    return date.fromisoformat(first) if first else date.min, date.fromisoformat(last) if last else date.max


def covers(row, day):
    first, last = term(row)
    return first <= day <= last


def rows_in_force(rows_by_name, day):
    """As with quantities, a higher version corrects only the days that it covers."""
    today = {name: [row for row in rows if covers(row, day)] for name, rows in rows_by_name.items()}
    return {name: max(rows, key=version) for name, rows in today.items() if rows}


def steps_of(stamps, grids):
    """How many intervals a series' rows last on each of its days, where the rows do not say."""
    days = {clock.day_of(t) for t in stamps}

    def fill(day, step):
        return [t for t in clock.intervals_of(day) if t in stamps] == list(clock.intervals_of(day)[::step])

    usual = 1
    for step in grids:
        if all(t % step == 0 for t in stamps) and any(fill(day, step) for day in days):
            usual = step
    if all(t % 12 == 0 for t in stamps):
        usual = 12
    return {day: 12 if fill(day, 12) else usual for day in days}


def spread(rows, column, owner, minutes=None, grids=()):
    """Each row with a value in the column, the intervals it holds for, and whether it is a five-minute row."""
    rows = [row for row in rows if row.get(column)]
    stamps = defaultdict(set)
    for row in rows:
        stamps[owner(row)].add(when(row))
    steps = {name: steps_of(its_stamps, grids) for name, its_stamps in stamps.items()}
    for row in rows:
        t, given = when(row), minutes or row.get("minutes")
        step = int(given) // 5 if given else steps[owner(row)][clock.day_of(t)]
        start = t - t % step
        yield row, range(start, start + step), step == 1


class Folder:
    """`series[table][key][t]` holds every price, quantity and rate; an hourly value is repeated twelve times."""

    def __init__(self, path):
        self.series = defaultdict(lambda: defaultdict(dict))
        self.resources, self.ftrs, self.commitments = defaultdict(list), defaultdict(list), {}
        self.verified_costs, self.assessments = {}, {}
        self.bilaterals, self.hedges, self.daily_mw = [], [], []
        self.declared = {"da": set(), "rt": set()}
        self.offers = defaultdict(list)
        self.generation = defaultdict(Fraction)
        self._ranks = {}
        self.in_force = cache(self.in_force)
        files = []
        for file in sorted(Path(path).rglob("*.csv")):
            with file.open(newline="", encoding="utf-8-sig") as lines:
                files.append((file.name, list(csv.DictReader(lines))))
        # The resources come first, since a resource's kind says which of its channels is positive.
        for name, rows in sorted(filter(lambda file: file[1], files), key=lambda file: "kind" not in file[1][0]):
            self._read(name, rows)
        meters.shape_meters(self)
        for name, rows in self.resources.items():
            for row in rows:
                for t, load in self.series["load_area"][row.get("load_area")].items():
                    if self.in_force(clock.day_of(t)).get(name) is row:
                        self.series["meter_mw"][name][t] = load

    def in_force(self, day):
        """The row that describes each resource on a day."""
        return rows_in_force(self.resources, day)

    def _put(self, table, key, times, value, rank=0):
        values = self.series[table][key]
        for t in times:
            best = self._ranks.get((table, key, t))
            assert best != rank or values[t] == value, f"conflicting rows in {table} for {key}"
            if best is None or rank > best:
                values[t], self._ranks[table, key, t] = value, rank

    def _read(self, name, rows):
        for injection, withdrawal in CHANNELS:
            if injection in rows[0]:
                rows = self._netted(rows, injection, withdrawal)
        columns = set(rows[0])
        if columns & {"total_lmp_da", "total_lmp_rt"}:
            self._read_lmps(name, rows)
        elif "mcp" in columns:
            self._read_reserve_prices(rows, "rt" if "reg_ccp" in columns else "da")
            self._read_regulation_prices([row for row in rows if row["service"] == "REG"], "reg_ccp", "reg_pcp")
        elif "rmccp" in columns:
            self._read_regulation_prices(rows, "rmccp", "rmpcp")
            self._read_regulation_charge(rows)
        elif "regulation_mw" in columns:
            self._read_regulation(rows)
        elif columns & {*QUANTITIES, *AWARDS}:
            self._read_quantities(rows)
        else:
            for row in rows:
                self._read_row(row)

    def _netted(self, rows, injection, withdrawal):
        """The rows with a meter_mw that is the net of their two channels."""
        for channel in (injection, withdrawal):
            assert len({mw(row[channel]) > 0 for row in rows if mw(row[channel])}) < 2, f"mixed signs in {channel}"

        def meter(row):
            if not row[injection] and not row[withdrawal]:
                return row.get("meter_mw", "")
            net = abs(mw(row[injection]) or 0) - abs(mw(row[withdrawal]) or 0)
            resource = self.in_force(clock.day_of(when(row))).get(row["resource_id"], {})
            return str(Decimal(int(1000 * (-net if resource.get("kind") == "load" else net))).scaleb(-3))

        return [row | {"meter_mw": meter(row)} for row in rows]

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
            for row, times, _ in spread(
                rows, column, lambda row: row["resource_id"], MINUTES_OF.get(column), OWN_GRIDS
            ):
                key = (row["resource_id"], row["locale"], row["service"]) if column in AWARDS else row["resource_id"]
                self._put(column, key, times, mw(row[column]), version(row))
                if column == "meter_mw":
                    self._put("meter_is_hourly", key, times, len(times) == 12, (version(row), -len(times)))

    def _read_regulation_prices(self, rows, capability, performance):
        is_billing_feed = capability == "rmccp"
        for column, place in ((capability, CAPABILITY), (performance, PERFORMANCE)):
            for row, times, five_minute in spread(rows, column, lambda row: "REG", 60 if is_billing_feed else None):
                self._put("rt_reserve", place, times, (price(row[column]),), (five_minute, not is_billing_feed))

    def _read_regulation(self, rows):
        for row, times, _ in spread(rows, "regulation_mw", lambda row: row["resource_id"], grids=OWN_GRIDS):
            given = (mw(row["regulation_mw"]), price(row["performance_score"]), price(row["mileage_ratio"]))
            self._put("regulation", row["resource_id"], times, given, version(row))

    def _read_regulation_charge(self, rows):
        for row in rows:
            costs, load = [price(row.get(name)) for name in REGULATION_COSTS], price(row.get("total_pjm_rt_load_mwh"))
            if load and None not in costs:
                rate = Rate(rounded(sum(costs) / load, 6))
                self._put("rates", ("regulation_charge", ""), clock.twelve(when(row)), rate, FROM_A_FEED)

    def _read_uplift_rates(self, row):
        day = clock.utc(clock.parse(row["operating_reserve_date"])).date()
        for column, key in UPLIFT_RATES.items():
            if row.get(column):
                self._put("rates", key, clock.intervals_of(day), Rate(price(row[column])), FROM_A_FEED)

    def _read_rate(self, row):
        if row.get("first_day"):
            first, last = term(row)
            times = range(clock.midnight(first), clock.midnight(last + clock.DAY))
        else:
            times = clock.twelve(when(row))
        rate = Rate(price(row["rate"]), row.get("per") or None, row.get("determinant") or None)
        self._put("rates", (row["line_item"], row.get("zone", "").upper()), times, rate, version(row))

    def _read_row(self, row):
        if "kind" in row:
            self.resources[row["resource_id"]].append(row)
        elif "ftr_id" in row:
            self.ftrs[row["ftr_id"]].append(row)
        elif "ftr_congestion_price" in row:
            congestion = price(row["ftr_congestion_price"])
            self._put("ftr_price", row["pnode_id"], clock.twelve(when(row)), congestion, version(row))
        elif "loss_factor" in row:
            factor = price(row["loss_factor"])
            self._put("loss_factor", row["zone"].upper(), clock.twelve(when(row)), factor, version(row))
        elif "line_item" in row:
            self._read_rate(row)
        elif "operating_reserve_date" in row:
            self._read_uplift_rates(row)
        elif row.keys() & DAILY_MW:
            self.daily_mw.append(row)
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
            keep_latest(self.commitments, (row["resource_id"], row["delivery_year"]), row)
        else:
            self.assessments[when(row)] = (Fraction(row["balancing_ratio"]), price(row.get("bonus_rate")))


def keep_latest(rows, key, row):
    if key not in rows or version(row) > version(rows[key]):
        rows[key] = row


def read_offer(row):
    points = [(mw(row.get(f"mw{n}")), price(row.get(f"bid{n}"))) for n in range(1, 21)]
    start = {"cold": "cold", "intermediate": "inter"}.get(row.get("start_state"), "hot")
    return Offer(
        unit=row["unit_code"],
        points=[point for point in points if None not in point],
        sloped=is_true(row["bid_slope_flag"]),
        ecomax=mw(row.get("avg_ecomax")),
        status=row.get("status") or "economic",
        use=row.get("use") or "both",
        no_load_cost=price(row["no_load_cost"]) or 0,
        start_cost=price(row[f"{start}_start_cost"]) or 0,
    )
