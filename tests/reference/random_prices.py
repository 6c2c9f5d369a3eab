"""The PJM side of a random market: rulebook, holes, declarations, LMPs and reserve prices."""

import csv
import json
from collections import defaultdict
from datetime import date
from decimal import Decimal
from random import Random

from tests.reference import clock
from tests.reference.folder import RESERVE_NAMES
from tests.reference.rulebooks import BUILT_IN, LESSER, tier

# Each leads up to a clock change, the new delivery year or a holiday, some of which fall on a weekend.
FIRST_DAYS = [
    *("2024-03-08", "2024-03-09", "2024-11-01", "2024-11-02", "2024-05-30", "2024-05-31", "2023-05-29"),
    *("2022-12-24", "2021-12-23", "2022-12-31", "2021-07-03", "2023-11-22", "2024-08-31", "2024-07-16"),
]
NODES = ("51288", "101", "2156111904")
PRODUCTS = [(locale, service) for locale in ("PJM_RTO", "MAD") for service in ("SR", "PR", "30MIN")]
SPELLED_OUT = {code: name for name, code in RESERVE_NAMES.items()}
METHODS = ["day_ahead", "adjacent_hours", "adjacent_intervals", "supply_curve", "zero"]
TRIGGER, RELEASE = 900, 200


def stamp(t):
    return clock.utc(t).strftime("%Y-%m-%dT%H:%M:%SZ")


def pjm_times(t, prefix=""):
    def written(at):
        return f"{at.month}/{at.day}/{at.year} {at.hour % 12 or 12}:{at.minute:02}:00 {'AM' if at.hour < 12 else 'PM'}"

    return {
        f"{prefix}datetime_beginning_utc": written(clock.utc(t)),
        f"{prefix}datetime_beginning_ept": written(clock.local(t)),
    }


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


class Draft:
    """A market being made up: its days, its dice, and the rows of each file."""

    def __init__(self, seed):
        self.random = Random(seed)
        first = date.fromisoformat(self.pick(*FIRST_DAYS))
        self.days = [first + n * clock.DAY for n in range(self.random.randint(3, 5))]
        self.times = range(clock.midnight(first), clock.midnight(self.days[-1] + clock.DAY))
        self.hours = self.times[::12]
        self.midnights = [clock.midnight(day) for day in self.days[1:]]
        self.busy = self.pick(*self.times[24:-24])
        # A flawed market lacks a few things that some of its days may need.
        self.flawed = self.chance(0.35)
        self.files = defaultdict(list)

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, probability):
        return self.random.random() < probability

    def number(self, low, high, places):
        return Decimal(self.random.randint(low * 10**places, high * 10**places)).scaleb(-places)

    def moment(self):
        """Mostly near a midnight, the hour of a clock change, or one busy moment, so that things coincide."""
        near = self.pick(*self.midnights) + self.pick(0, 0, 0, 24) + self.random.randint(-14, 14)
        return self.pick(near, near, self.pick(*self.midnights), self.pick(*self.times), self.busy, self.busy)

    def stretch(self, *lengths):
        length, at = self.pick(*lengths), self.moment()
        start = at - self.pick(0, length, self.random.randint(0, length))
        start = self.pick(start, clock.hour_of(start))
        return range(max(start, self.times.start), min(start + length, self.times.stop))

    def flaw(self, *lengths):
        """Intervals to leave out of some file; usually none."""
        return self.stretch(*lengths) if self.flawed and self.chance(0.12) else range(0)

    def add(self, file, **cells):
        self.files[file].append(cells)

    def save(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in self.files.items():
            if not rows:
                continue
            if self.chance(0.3):
                self.random.shuffle(rows)
            with (folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(column for row in rows for column in row)))
                writer.writeheader()
                writer.writerows(rows)


def draw_rules(d):
    suspension, breaker = {}, {"trigger_price": TRIGGER, "release_price": RELEASE}
    if d.chance(0.5):
        limits = [*sorted(d.random.sample([1, 2, 6, 24], d.pick(0, 1, 2))), None]
        suspension["tiers"] = []
        for hours in limits:
            methods = d.random.sample(METHODS[:3], d.pick(0, 0, 1, 2))
            fallback = [d.pick("supply_curve", *METHODS[3:])] if not methods or d.chance(0.8) else []
            suspension["tiers"].append(tier(hours, *methods, *fallback))
    for key, values in {
        "unit": ("hour", "interval"),
        "missing_intervals": (3, 6, 9, 12),
        "max_undeclared_intervals": (0, 12, 72, 1000, 1000),
        "make_whole_when_both_suspended": (True, False),
        "make_whole_mw": ("actual", LESSER),
    }.items():
        if d.chance(0.25):
            suspension[key] = d.pick(*values)
    breaker |= d.pick({"trigger_hours": d.pick(1, 2, 3)}, {"net_cone": 1500, "net_cone_multiple": d.pick(1.0, 1.5)})
    breaker |= {
        "enabled": d.chance(0.9),
        "trigger_on": d.pick("reserve", "reserve", "energy"),
        "release_hours": d.pick(1, 2, 5, 24),
        "reserve_cap": d.pick(20, 500),
        "energy_cap": d.pick(45, 600),
    }
    return {"extends": d.pick(*BUILT_IN), "suspension": suspension, "breaker": breaker}


def declare(d, market, times):
    if times:
        d.add("suspensions", market=market, start_utc=stamp(times.start), end_utc=stamp(times.stop))


def draw_holes(d):
    """The intervals with no real-time price in the files. A declaration may hide others."""
    holes = set()
    for _ in range(d.pick(1, 2, 2, 3, 4)):
        hole = d.stretch(1, 5, 7, 12, 13, 24, 40, 72, 73, 84, 150, 288, 300)
        if d.chance(0.12):
            start, stop, length = d.times.start, d.times.stop, len(hole)
            hole = d.pick(range(start, start + length), range(stop - length, stop))
        near = range(hole.stop + d.pick(1, 6, 12, 13), min(hole.stop + 30, d.times.stop)) if d.chance(0.3) else ()
        at_edge = d.times[0] in hole or d.times[-1] in hole
        if d.chance(0.9 if at_edge or len(hole) > 280 else 0.4):
            declare(d, "rt", hole[d.pick(0, 0, 0, 5) :])
            hole = d.pick(hole, hole, hole[::2], ())
        holes.update(hole, near)
    for _ in range(d.pick(0, 1, 3)):
        holes.update(d.random.sample(clock.twelve(d.moment()), d.pick(1, 2, 6, 7, 8)))
    return holes


def draw_levels(d, step):
    """A price level for each period: calm, but for some scarce spells that linger on the two thresholds."""
    levels = {t: d.number(-15, 120, 2) for t in d.times[::step]}
    for _ in range(d.pick(0, 1, 2, 3, 5)):
        for t in d.stretch(12, 24, 36, 60, 100):
            if t in levels:
                levels[t] = d.pick(TRIGGER, TRIGGER, d.number(901, 3000, 2), d.number(901, 3000, 2), 899, RELEASE)
    return levels


def add_lmp(d, feed, t, node, energy, version=1, current=True):
    market = feed[:2]
    congestion, loss = d.number(-9, 9, d.pick(2, 6)), d.number(-2, 2, d.pick(2, 6, 7))
    row = pjm_times(t) | {"pnode_id": node, "pnode_name": f"NODE {node}", "type": "GEN"}
    row |= {
        f"total_lmp_{market}": f"{energy + congestion + loss:f}",
        f"congestion_price_{market}": f"{congestion:f}",
        f"marginal_loss_price_{market}": f"{loss:f}",
    }
    if "unverified" in feed:
        row["occ_check"] = "N"
    else:
        row |= {"voltage": "", "equipment": "", "zone": "", f"system_energy_price_{market}": energy}
        row |= {} if "_mnt_" in feed else {"row_is_current": current, "version_nbr": version}
    d.add(feed, **row)


def add_revised_lmp(d, feed, t, node, energy):
    if not d.chance(0.02):
        return add_lmp(d, feed, t, node, energy)
    # The current row wins even over a higher version; with none current, the highest version does.
    winner, loser = d.pick(((2, True), (1, False)), ((1, True), (2, False)), ((3, False), (2, False)))
    add_lmp(d, feed, t, node, energy + 7, *loser)
    return add_lmp(d, feed, t, node, energy, *winner)


def add_reserve_prices(d, market, levels, holes):
    feed = "da_reserve_market_results" if market == "da" else "reserve_market_results"
    has_capped = d.chance(0.7)
    no_subzone = d.stretch(6, 30) if market == "rt" and d.chance(0.15) else ()
    for locale, service in PRODUCTS:
        absent = {*d.flaw(12, 36), *(no_subzone if locale == "MAD" else ())}
        if market == "rt" and len(levels) > len(d.hours) and d.chance(0.3):
            absent.update(d.stretch(1, 2))
        for t, level in levels.items():
            if t in holes or t in absent:
                continue
            cleared = abs(level) if service == "SR" else d.number(0, 30, 2)
            if locale == "PJM_RTO" and d.chance(0.2):
                cleared = d.number(0, 199, 2)
            names = (SPELLED_OUT[locale], SPELLED_OUT[service]) if market == "da" else (locale, service)
            row = pjm_times(t) | {"locale": names[0], "service": names[1], "mcp": cleared}
            if has_capped:
                row |= d.pick({"mcp_capped": cleared, "mcp": cleared + 1000}, {"mcp_capped": cleared})
            d.add(feed, **row, **({"reg_ccp": "", "reg_pcp": ""} if market == "rt" else {}))


def add_day_ahead_prices(d):
    holes = set()
    if d.chance(0.45):
        first = d.pick(clock.day_of(d.busy), d.pick(*d.days))
        suspended = range(clock.midnight(first), clock.midnight(first + d.pick(1, 1, 2) * clock.DAY))
        declare(d, "da", suspended)
        holes.update(d.pick(suspended, ()))
    levels = draw_levels(d, 12)
    for node in NODES:
        absent = {*holes, *d.flaw(12, 288)}
        for t in (t for t in d.hours if t not in absent):
            add_revised_lmp(d, "da_hrl_lmps", t, node, levels[t])
    add_reserve_prices(d, "da", levels, holes)


def add_real_time_prices(d, holes, levels):
    hourly_node = d.pick(None, None, None, NODES[2])
    broken_hours = {clock.hour_of(t) for t in holes}
    for node in NODES:
        if node == hourly_node:
            # An hourly price would fill the hour's holes, so where there are some the node has five-minute rows.
            for t in (t for t in d.hours if t not in broken_hours):
                add_revised_lmp(d, "rt_hrl_lmps", t, node, levels[t])
        absent = {*holes, *d.flaw(7, 14, 30), *(d.stretch(1, 2, 6) if d.chance(0.4) else ())}
        unverified, final = (d.stretch(24, 60) if d.chance(0.3) else () for _ in range(2))
        for t in d.times:
            if t in absent or (node == hourly_node and clock.hour_of(t) not in broken_hours and t not in final):
                continue
            if t in unverified:
                add_lmp(d, "rt_unverified_fivemin_lmps", t, node, levels[t] + 3)
            if t in final:
                add_lmp(d, "rt_fivemin_mnt_lmps", t, node, levels[t] - 1)
            if t not in unverified[::2]:
                add_revised_lmp(d, "rt_fivemin_hrl_lmps", t, node, levels[t])
    hourly = d.chance(0.15)
    reserve_levels = {t: levels[t] for t in d.hours} if hourly else levels
    add_reserve_prices(d, "rt", reserve_levels, () if hourly or d.chance(0.3) else holes)
