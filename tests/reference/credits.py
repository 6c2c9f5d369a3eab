"""FTRs, regulation, day-ahead uplift and capacity credits. Each function adds its amounts to a `DayBill`."""

from fractions import Fraction

from tests.reference import clock
from tests.reference.curve import area_under
from tests.reference.folder import CAPABILITY, PERFORMANCE, is_true, mw, price, term
from tests.reference.meters import GENERATES
from tests.reference.prices import Refused

LOWEST_PAID_SCORE = Fraction(1, 4)


def held_mw(ftr):
    return -mw(ftr["mw"]) if ftr.get("trade_type") == "sell" else mw(ftr["mw"])


def ftr_congestion(bill, node, hour):
    given = bill.folder.series["ftr_price"][node]
    if hour in given and not bill.prices.da_suspended(hour):
        return given[hour]
    _, congestion, _ = bill.prices.day_ahead(node, hour)
    return congestion


def ftrs(bill):
    for name, ftr in bill.ftrs.items():
        account, held = ftr["account"], held_mw(ftr)
        auction = held * (price(ftr.get("auction_price")) or 0) / len(clock.days_from(*term(ftr)))
        if ftr.get("hedge_type") == "arr":
            bill.amounts[account, name, "arr_credit"] -= auction
            continue
        bill.amounts[account, name, "ftr_auction"] += auction
        for hour in bill.times[::12]:
            if held and clock.is_in_class(hour, ftr["class"]):
                sink, source = (ftr_congestion(bill, ftr[end], hour) for end in ("sink_pnode_id", "source_pnode_id"))
                difference = max(0, sink - source) if ftr.get("hedge_type") == "option" else sink - source
                bill.amounts[account, name, "ftr_credit"] -= held * difference


def regulation(bill):
    for name, series in bill.folder.series["regulation"].items():
        for t in bill.times:
            assigned, score, ratio = series.get(t, (0, 0, 0))
            if score < LOWEST_PAID_SCORE:
                continue
            for item, place, paid_mw in (
                ("regulation_capability", CAPABILITY, assigned * score),
                ("regulation_performance", PERFORMANCE, assigned * score * ratio),
            ):
                if paid_mw:
                    bill.add(name, item, -paid_mw * bill.prices.regulation(place, t) / 12)


def starts(bill, name, hour):
    submitted = bill.folder.series["da_mw"][name]
    if hour - 12 in submitted:
        return submitted[hour - 12] <= 0
    return hour != bill.times[0]


def day_ahead_uplift(bill):
    for name in bill.of_kind(*GENERATES):
        if not is_true(bill.resources[name].get("pool_scheduled")):
            continue
        shortfall = Fraction(0)
        for hour in bill.times[::12]:
            scheduled = bill.scheduled("da_mw", name, hour)
            if scheduled <= 0 or any(bill.is_covered(t) for t in clock.twelve(hour)):
                continue
            offer = bill.cost_offer(name, hour)
            if not offer:
                raise Refused(f"no offer for {name}'s day-ahead schedule at {clock.local(hour)}")
            if offer.status == "economic":
                shortfall += area_under(offer, scheduled) + offer.no_load_cost
                shortfall += offer.start_cost if starts(bill, name, hour) else 0
                shortfall -= scheduled * sum(bill.prices.day_ahead(bill.resources[name]["pnode_id"], hour))
        bill.add(name, "da_uplift_credit", -max(0, shortfall))


def capacity(bill):
    for (name, year), row in bill.folder.commitments.items():
        if year == clock.delivery_year(bill.day) and name in bill.resources and row.get("clearing_price"):
            bill.add(name, "capacity_credit", -mw(row["ucap_mw"]) * price(row["clearing_price"]))
