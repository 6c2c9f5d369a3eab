"""The rest of a random market's bill: transactions, losses, regulation, FTRs, rates, and resources with dates."""

from decimal import Decimal

from tests.reference import clock
from tests.reference.folder import DAILY_MW, REGULATION_COSTS, UPLIFT_RATES
from tests.reference.random_prices import NODES, pjm_times, stamp
from tests.reference.rates import COUNTS, DETERMINANT_OF

ACCOUNTS = ("Alder", "Birch", "Cedar")
ZONES = ("COMED", "BGE")
TRANSACTIONS = {"IMP": "import", "EXP": "export", "WHEEL": "wheel", "UTC": "up_to_congestion"}
FTR_CLASSES = ("24H", "OnPeak", "OffPeak", "WkndOnPeak", "DailyOffPeak")
# No LMP file has it, so only the user's FTR prices can price it.
FTR_ZONE = "777"
OWN_ITEMS = {f"own_{determinant}": determinant for determinant in (*COUNTS, "ftr_mwh", "reconciled_mwh", *DAILY_MW)}


def add_quantity(d, file, t, name, **values):
    d.add(file, datetime_beginning_utc=stamp(t), resource_id=name, **values)


def add_hourly(d, file, t, **values):
    d.add(file, datetime_beginning_utc=stamp(t), **values)


def draw_term(d):
    """Mostly all of the market's days; often it starts or ends among them."""
    before, after = d.days[0] - d.pick(0, 1, 9) * clock.DAY, d.days[-1] + d.pick(0, 1, 6) * clock.DAY
    first, last = sorted((d.pick(before, before, d.pick(*d.days)), d.pick(after, after, d.pick(*d.days))))
    return {"first_day": first, "last_day": last}


def draw_resource(d, name, kind):
    node, other_node = d.random.sample(NODES, 2)
    row = {"resource_id": name, "account": d.pick(*ACCOUNTS), "kind": kind, "pnode_id": node}
    row |= {"zone": d.pick("", *ZONES), "region": d.pick("", "east", "west")}
    if kind == "load" and name not in ("L2", "L10") and d.chance(0.7):
        row |= {"includes_losses": True, "zone": d.pick(*ZONES)}
    if kind in ("generator", "storage"):
        row["pool_scheduled"] = d.pick("", False, True, True)
    if kind in ("wheel", "up_to_congestion"):
        row["sink_pnode_id"] = other_node
    return row


def add_resources(d, kinds, may_lapse):
    """Call it last: a resource that lapses loses its MW on those days, unless the market is flawed."""
    for name, kind in kinds.items():
        day = d.pick(*d.days[1:])
        until, since = {"last_day": day - clock.DAY}, {"first_day": day}
        terms = d.pick([{}], [{}], [{}], [until, since], [since, until | {"first_day": d.days[0]}])
        if name in may_lapse and d.chance(0.2):
            terms = d.pick([until], [since])
            lapsed = {each for each in d.days if (each >= day) == (terms == [until])}
            remove_mw(d, name, lapsed, but=d.pick(*d.files) if d.flawed else None)
        for term in terms:
            d.add("resources", **draw_resource(d, name, kind), **term)
        if terms == [{}] and d.chance(0.15):
            d.add("resources", **draw_resource(d, name, kind), version=2)


def remove_mw(d, name, days, but):
    def is_on_those_days(row):
        if "datetime_beginning_utc" in row:
            return clock.day_of(clock.parse(row["datetime_beginning_utc"])) in days
        if "first_day" in row:
            return any(row["first_day"] <= day <= row["last_day"] for day in days)
        return row.get("operating_day") in days

    for file, rows in d.files.items():
        if file != but:
            rows[:] = [row for row in rows if row.get("resource_id") != name or not is_on_those_days(row)]


def add_shop(d):
    """A load with solar panels, whose meter does not say how long its rows are."""
    step, unmetered = d.pick(1, 3, 3, 6, 6), d.flaw(6, 12)
    hourly_day = d.pick(None, None, d.pick(*d.days))
    for t in d.times[::step]:
        if t not in unmetered and (t % 12 == 0 or clock.day_of(t) != hourly_day):
            add_quantity(d, "shop", t, "SHOP", meter_mw=d.number(-5, 40, 3))
    for t in d.hours:
        add_quantity(d, "schedules", t, "SHOP", da_mw=d.number(-5, 40, 1))
    for zone in ZONES:
        absent = d.flaw(12, 24)
        for t in (t for t in d.hours if t not in absent):
            add_hourly(d, "loss_factors", t, zone=zone, loss_factor=d.pick(0, Decimal("0.2"), d.number(0, 5, 4) / 100))
            if d.chance(0.03):
                add_hourly(d, "loss_factors", t, zone=zone, loss_factor="0.031", version=2)


def add_transactions(d):
    for name, kind in TRANSACTIONS.items():
        step, absent = d.pick(1, 3, 6, 12), d.flaw(12, 100)
        for hour in d.random.sample(d.hours, d.pick(2, 12, 30)):
            scheduled = d.pick("", 0, d.number(1, 80, 1), d.number(1, 80, 1))
            if scheduled != "":
                add_quantity(d, "schedules", hour, name, da_mw=scheduled)
            for t in clock.twelve(hour)[::step] if kind != "up_to_congestion" else ():
                if t not in absent and (scheduled or d.chance(0.5)):
                    flow = d.pick(0, scheduled or 0, d.number(0, 80, 3))
                    add_quantity(d, "rt_schedules", t, name, meter_mw=flow, minutes=5 * step)


def add_regulation_prices(d, holes):
    """Either feed or both, with gaps that the other feed or a carried price must fill."""
    by_interval, by_hour = d.pick((True, False), (True, True), (True, True), (False, True))
    absent = {*d.pick(holes, ()), *d.flaw(7, 30), *d.stretch(1, 3, 6), *(d.stretch(30) if by_hour else ())}
    for t in (t for t in d.times if by_interval and t not in absent):
        prices = {"reg_ccp": d.number(0, 3000, 2), "reg_pcp": d.number(0, 9, 6)}
        d.add("reserve_market_results", **pjm_times(t), locale="PJM_RTO", service="REG", mcp=1, **prices)
    absent, has_costs = d.flaw(12, 36), d.chance(0.7)
    for t in (t for t in d.hours if by_hour and t not in absent):
        row = pjm_times(t) | {"rmccp": d.number(0, 90, 2), "rmpcp": d.number(0, 9, 2)}
        if has_costs:
            row |= {column: d.number(0, 20_000, 2) for column in REGULATION_COSTS}
            row["total_pjm_rt_load_mwh"] = d.number(60_000, 140_000, 3)
        d.add("reg_zone_prelim_bill", **row)


def add_regulation(d):
    def add(t, name, **more):
        score = d.pick("0.25", "0.249999", 1, d.number(0, 1, 2), d.number(0, 1, 7))
        terms = {"performance_score": score, "mileage_ratio": d.pick(0, 1, d.number(0, 9, 6), d.number(0, 9, 2))}
        add_quantity(d, "regulation", t, name, regulation_mw=d.pick(0, 10, d.number(0, 30, 3)), **terms, **more)

    # BATTERY has no meter. It regulates for a whole day, so that its stamps tell its step.
    for t in clock.intervals_of(d.pick(*d.days))[:: d.pick(1, 3, 6, 12)] if d.chance(0.7) else ():
        add(t, "BATTERY")
    # Over less than a day, quarter-hour stamps are five minutes each.
    step = d.pick(1, 1, 3, 12)
    for t in (t for t in d.stretch(12, 40, 100) if t % step == 0):
        add(t, "G2")
        if d.chance(0.1):
            add(t, "G2", version=2)


def add_ftrs(d):
    nodes = list(NODES)
    if d.chance(0.5):
        has_lmps = d.chance(0.5) or any(row["market"] == "da" for row in d.files["suspensions"])
        zone, absent = (NODES[0], d.stretch(12, 100)) if has_lmps else (FTR_ZONE, d.flaw(12, 24))
        nodes = sorted({*nodes, zone})
        for t in (t for t in d.hours if t not in absent):
            add_hourly(d, "ftr_prices", t, pnode_id=zone, ftr_congestion_price=d.number(-9, 9, 6))
            if d.chance(0.03):
                add_hourly(d, "ftr_prices", t, pnode_id=zone, ftr_congestion_price=12, version=2)
    for n, ftr_class in enumerate([*FTR_CLASSES, *d.random.sample(FTR_CLASSES, 3)]):
        term = draw_term(d)
        for version in d.pick([""], [""], [""], [1, 2]):
            source, sink = d.random.sample(nodes, 2)
            row = {"ftr_id": f"F{n}", "account": d.pick(*ACCOUNTS), "source_pnode_id": source, "sink_pnode_id": sink}
            row |= {"mw": d.number(1, 90, d.pick(1, 3)), "class": ftr_class, **term, "version": version}
            row |= {"hedge_type": d.pick("", "obligation", "option", "option", "arr")}
            row |= {"trade_type": d.pick("", "buy", "sell"), "auction_price": d.pick("", d.number(-900, 3000, 2))}
            d.add("ftrs", **row)


def add_daily_mw(d):
    for name in ("L3", "SHOP", "IDLE"):
        values = {column: d.number(0, 200, 3) for column in d.pick(DAILY_MW, DAILY_MW, DAILY_MW[:1], DAILY_MW[1:])}
        d.add("daily_mw", resource_id=name, **draw_term(d), **values)
        if d.chance(0.3):
            corrected = {d.pick(*DAILY_MW): d.number(0, 200, 1), "version": 2}
            d.add("daily_mw_corrections", resource_id=name, operating_day=d.pick(*d.days), **corrected)


def add_rates(d):
    for item, determinant in (DETERMINANT_OF | OWN_ITEMS).items():
        names = {"line_item": item}
        if item in OWN_ITEMS:
            names |= {"determinant": determinant, "pjm_number": d.pick("", 1999)}
        for zone in d.random.sample(["", "", *ZONES, "east", "west"], d.pick(0, 1, 2)):
            if zone or not any(row["line_item"] == item and not row["zone"] for row in d.files["rates"]):
                add_rate(d, names | {"zone": zone}, determinant in DAILY_MW)


def add_rate(d, names, is_daily):
    """A rate by days, with corrections to some of its days and hours."""
    for version in d.pick([""], [""], ["", 3]):
        per = d.pick("mw_day", "mw_year") if is_daily else ""
        rate = d.number(0, 60_000, 2) if per == "mw_year" else d.number(-1, 3, d.pick(2, 6, 7))
        d.add("rates", **names, **draw_term(d), rate=f"{rate:f}", per=per, version=version)
    for t in d.random.sample(d.hours, 20) if not is_daily and d.chance(0.3) else ():
        add_hourly(d, "hourly_rates", t, **names, rate=d.number(-1, 3, 4), version=2)


def add_uplift_rates(d):
    for day in d.random.sample(d.days, d.pick(0, 2, len(d.days))):
        rates = {column: d.number(0, 2, 6) for column in UPLIFT_RATES}
        d.add("prelim_or_rates", operating_reserve_date=f"{day.month}/{day.day}/{day.year} 12:00:00 AM", **rates)
