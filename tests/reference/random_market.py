"""Small random markets that reach the corners of the rules. The same seed writes the same files."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from tests.reference import clock
from tests.reference import random_bill as bill
from tests.reference import random_prices as pjm
from tests.reference.random_bill import ACCOUNTS, add_quantity
from tests.reference.random_meters import add_meters
from tests.reference.random_prices import NODES, PRODUCTS, Draft, pjm_times, stamp

GENERATORS = ("G1", "G2", "STORE")
# L10 sorts before L2, and they use the same MW, so that shares of a pool tie.
KINDS = dict.fromkeys(GENERATORS, "generator") | {"L2": "load", "L10": "load", "L3": "load"}
KINDS |= {"INC": "increment", "DEC": "decrement"} | bill.TRANSACTIONS
# BATTERY has regulation and no meter. IDLE has daily MW and no meter.
KINDS |= {"SHOP": "load", "STORE": "storage", "BATTERY": "storage", "IDLE": "load"}


class Market(NamedTuple):
    days: list[date]
    rules: Path
    whole_market: bool


def write_market(folder, seed, across_midnight=False):
    """With `across_midnight`, a breaker activation, an event and a stop-loss all straddle the first midnight."""
    d = Draft(seed)
    rules = pjm.draw_rules(d)
    levels = pjm.draw_levels(d, 1)
    if across_midnight:
        holes = stage_midnight(d, rules, levels)
    else:
        holes = pjm.draw_holes(d)
        add_capacity(d)
    pjm.add_day_ahead_prices(d)
    pjm.add_real_time_prices(d, holes, levels)
    whole_market = d.chance(0.6)
    add_generators(d)
    add_loads_and_virtuals(d)
    add_offers(d, whole_market)
    add_awards(d)
    add_contracts(d)
    bill.add_shop(d)
    bill.add_transactions(d)
    bill.add_regulation_prices(d, holes)
    bill.add_regulation(d)
    bill.add_ftrs(d)
    bill.add_daily_mw(d)
    bill.add_rates(d)
    bill.add_uplift_rates(d)
    add_meters(d, GENERATORS)
    bill.add_resources(d, KINDS, may_lapse=KINDS.keys() - {"G1"})
    return save(d, folder, rules, whole_market)


def write_ftr_market(folder, seed):
    """A trading desk with FTRs alone. Most have no real-time prices, which only a suspended day then needs."""
    d = Draft(seed)
    rules = pjm.draw_rules(d)
    pjm.add_day_ahead_prices(d)
    if d.chance(0.3):
        pjm.add_real_time_prices(d, pjm.draw_holes(d), pjm.draw_levels(d, 1))
    bill.add_ftrs(d)
    bill.add_rates(d)
    return save(d, folder, rules, whole_market=False)


def save(d, folder, rules, whole_market):
    d.save(folder)
    (folder / "rules.toml").write_text("".join(f"{key} = {pjm.toml(value)}\n" for key, value in rules.items()))
    return Market(d.days, folder / "rules.toml", whole_market)


def stage_midnight(d, rules, levels):
    midnight = d.midnights[0]
    d.flawed = False
    # Each day's part of the event would fall in the first tier; the whole falls in the second.
    rules["extends"], rules["suspension"] = "2021-06", {}
    rules["breaker"] |= {"enabled": True, "release_hours": 24, "energy_cap": 45, "reserve_cap": 20}
    levels.update(dict.fromkeys(range(midnight - 132, midnight - 48), 2000))
    for t in range(midnight - 6, midnight + 6):
        d.add("assessments", datetime_beginning_utc=stamp(t), balancing_ratio="0.9")
    # Short by 750 to 900 MW at $100, G1 reaches its stop-loss of $547,500 in the seventh or eighth interval.
    for year in sorted({clock.delivery_year(day) for day in d.days}):
        terms = {"ucap_mw": 1000, "net_cone_per_mw_day": 1, "charge_rate": 100}
        d.add("commitments", resource_id="G1", delivery_year=year, **terms)
    return set(range(midnight - 48, midnight + 48))


def add_generators(d):
    for name in GENERATORS:
        step = d.pick(1, 12)
        # Beginning a day late leaves the unit out of that day, and its first interval with no start.
        first = d.midnights[0] if name == "STORE" and d.chance(0.25) else d.times.start
        unmetered, undispatched = d.flaw(1, 12), d.flaw(12, 100)
        running = d.chance(0.5)
        for t in range(first, d.times.stop, step):
            running ^= d.chance(0.5 if t in d.midnights else 0.04 * step**0.5)
            meter = d.number(0, 150, d.pick(1, 3, 4)) if running else d.number(-40, 0, 3) if name == "STORE" else 0
            dispatch = d.pick(d.number(0, 150, 1), d.number(0, 150, 1), meter, d.number(-1, 1, 0))
            if t in undispatched or (not running and d.chance(0.5)):
                dispatch = ""
            add_quantity(d, "generators", t, name, meter_mw="" if t in unmetered else meter, dispatch_mw=dispatch)
        for t in range(first, d.times.stop, 12):
            if d.chance(0.7):
                add_quantity(d, "schedules", t, name, da_mw=d.pick(0, d.number(-20 if name == "STORE" else 0, 140, 1)))
        for t in d.stretch(2, 9, 30) if d.chance(0.4) else ():
            if t >= first:
                add_quantity(d, "corrections", t, name, meter_mw=d.number(0, 90, 3), version=2, minutes=5)
        for day in d.days:
            if d.chance(0.3):
                cost = d.pick(0, d.number(0, 30_000, 2), d.number(0, 900_000, 2))
                d.add("verified", operating_day=day, resource_id=name, verified_cost=cost)


def add_loads_and_virtuals(d):
    no_load = d.pick(*d.days) if d.chance(0.1) else None
    unmetered = d.flaw(12)
    for t in (t for t in d.hours if clock.day_of(t) != no_load):
        twins = d.number(10, 200, 3)
        for name in ("L2", "L10"):
            add_quantity(d, "loads", t, name, da_mw=d.pick("", d.number(0, 200, 1)), meter_mw=twins)
        scheduled = d.number(0, 90, 1)
        for s in clock.twelve(t):
            meter = "" if s in unmetered else d.number(0, 90, 3)
            add_quantity(d, "loads", s, "L3", da_mw=scheduled, meter_mw=meter)
    for name in ("INC", "DEC"):
        for t in d.random.sample(d.hours, d.pick(2, 20)):
            add_quantity(d, "schedules", t, name, da_mw=d.number(0, 50, 1))


def add_offer(d, t, unit, use, status):
    count = d.pick(1, 2, 3, 5)
    mws = sorted(Decimal(tenths) / 10 for tenths in d.random.sample(range(1, 1300), count))
    bids = sorted(d.pick(0, d.number(-30, 300, 2), d.number(10, 300, 2), d.number(10, 300, 2)) for _ in mws)
    slots = sorted(d.random.sample(range(1, 11), count)) if d.chance(0.2) else range(1, count + 1)
    row = pjm_times(t, "bid_") | {"unit_code": unit, "bid_slope_flag": d.chance(0.5)}
    for column, values in (("mw", mws), ("bid", bids)):
        row |= {f"{column}{n}": "" for n in range(1, 11)}
        row |= {f"{column}{n}": value for n, value in zip(slots, values, strict=True)}
    row |= {f"{cost}_cost": d.number(0, 3000, 2) for cost in ("no_load", "cold_start", "inter_start", "hot_start")}
    row["avg_ecomax"] = d.pick("", "", d.number(1, 140, 1), "" if unit == "OTHER1" else 0)
    d.add("offers", **row, status=status, start_state=d.pick("", "hot", "intermediate", "cold"), use=use)


def add_offers(d, whole_market):
    statuses = ("", "economic", "economic", "economic", "economic", "self_scheduled", "directed_off", "unavailable")
    no_offers, no_cost_offers, no_demand = d.flaw(12, 60), d.flaw(60, 200), d.flaw(24, 200)
    if whole_market and d.chance(0.5):
        no_demand = d.stretch(200, 2000)
    for t in d.hours:
        if t not in no_offers:
            add_offer(d, t, "OTHER1", d.pick("", "curve"), "economic")
            add_offer(d, t, "OTHER2", "", d.pick("self_scheduled", *statuses))
            for unit in GENERATORS:
                uses = d.pick([""], ["both"], ["cost"], ["cost", "curve"])
                for use in ["curve"] if t in no_cost_offers else uses:
                    add_offer(d, t, unit, use, d.pick(*statuses))
        for fuel in ("Gas", "Wind") if t not in no_demand else ():
            row = {"fuel_type": fuel, "mw": d.number(0, d.pick(10, 100, 200), 1)}
            d.add("gen_by_fuel", **pjm_times(t), **row, fuel_percentage_of_total=0.5, is_renewable=fuel == "Wind")


def add_awards(d):
    for name in ("G1", "G2"):
        step = d.pick(1, 1, 12)
        for locale, service in d.random.sample(PRODUCTS, d.pick(0, 1, 2)):
            for t in d.hours:
                product, scheduled = {"locale": locale, "service": service}, d.pick(0, d.number(0, 20, 1))
                if d.chance(0.7):
                    add_quantity(d, "da_awards", t, name, **product, da_reserve_mw=scheduled)
                for s in clock.twelve(t)[::step] if d.chance(0.7) else ():
                    add_quantity(
                        d, "rt_awards", s, name, **product, rt_reserve_mw=d.pick(scheduled, d.number(0, 20, 3))
                    )


def add_capacity(d):
    assessed = {t for _ in range(d.pick(0, 1, 2, 3)) for t in d.stretch(3, 12, 30)}
    has_rates = d.chance(0.6)
    for t in sorted(assessed):
        rate = {"bonus_rate": d.pick("", d.number(0, 300, 2))} if has_rates else {}
        d.add("assessments", datetime_beginning_utc=stamp(t), balancing_ratio=d.number(0, 1, d.pick(2, 4, 8)), **rate)
        if d.chance(0.3):
            add_quantity(d, "excused", t, d.pick("G1", "G2"), excused_mw=d.number(0, 60, 3))
    for name in GENERATORS if d.flawed else GENERATORS[:2]:
        for year in sorted({clock.delivery_year(day) for day in d.days}):
            if d.chance(0.8):
                ucap, net_cone = d.number(50, 200, 1), d.number(100, 400, 2)
                stop_loss = int(ucap * net_cone * 365 * 3 / 2)
                d.add(
                    "commitments",
                    resource_id=name,
                    delivery_year=year,
                    ucap_mw=ucap,
                    net_cone_per_mw_day=net_cone,
                    charge_rate=d.pick("", "", d.number(100, 400, 2), d.number(10_000, 40_000, 2)),
                    prior_charges=d.pick("", stop_loss - d.number(0, 150_000, 2), stop_loss + d.number(-9, 9, 2)),
                    clearing_price=d.pick("", d.number(20, 330, 2)),
                )


def add_contracts(d):
    for n in range(d.pick(0, 1, 3)):
        seller, buyer = d.random.sample(ACCOUNTS, 2)
        terms = {"contract_id": f"B{n}", "seller": seller, "buyer": buyer, "pnode_id": d.pick(*NODES)}
        terms |= {"market": d.pick("da", "rt"), "contract_price": d.pick("", d.number(-5, 80, 3))}
        for t in d.random.sample(d.hours, d.pick(3, 50)):
            d.add("bilaterals", datetime_beginning_utc=stamp(t), **terms, mw=d.number(0, 90, 3))
    for n in range(d.pick(0, 2, 4)):
        first, last = sorted(d.pick(d.days[0] - 9 * clock.DAY, *d.days, d.days[-1] + clock.DAY) for _ in range(2))
        d.add(
            "hedges",
            contract_id=f"H{n}",
            account=d.pick(*ACCOUNTS),
            side=d.pick("buy", "sell"),
            pnode_id=d.pick(*NODES),
            index=d.pick("da", "rt"),
            strike_price=d.number(10, 90, 2),
            mw=d.number(1, 50, 1),
            first_day=first,
            last_day=last,
            hours=d.pick("", "all", "on_peak", "on_peak", "off_peak"),
        )
