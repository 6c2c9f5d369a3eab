"""Charges at a rate: a determinant times a rate, for each position of a `DayBill`."""

from calendar import isleap
from fractions import Fraction

from tests.reference import clock
from tests.reference.credits import held_mw
from tests.reference.folder import DAILY_MW, covers, mw, version
from tests.reference.meters import reconciled_mwh

DETERMINANT_OF = {
    "network_transmission": "peak_load_mw",
    "transmission_enhancement": "peak_load_mw",
    "reactive_supply": "peak_load_mw",
    "black_start": "peak_load_mw",
    "locational_reliability": "ucap_obligation_mw",
    "control_area_admin": "transmission_mwh",
    "ftr_admin": "ftr_mwh",
    "market_support": "traded_mwh",
    "owner_scheduling": "gross_load_mwh",
    "regulation_charge": "load_mwh",
    "synchronized_reserve_charge": "load_mwh",
    "da_uplift_charge": "da_demand_mwh",
    "reliability_uplift_charge": "load_and_export_mwh",
    "balancing_congestion_credit": "load_and_export_mwh",
    "loss_credit": "load_and_export_mwh",
    "deviation_uplift_charge": "deviation_mwh",
}
CREDITS = ("balancing_congestion_credit", "loss_credit")
VIRTUALS = ("increment", "decrement", "up_to_congestion")
# Which of its MW each kind of resource counts toward each determinant.
COUNTS = {
    "load_mwh": {"load": "real time"},
    "gross_load_mwh": {"load": "gross"},
    "load_and_export_mwh": {"load": "real time", "export": "real time"},
    "transmission_mwh": {"load": "gross", "export": "real time", "wheel": "real time"},
    "da_demand_mwh": dict.fromkeys(("load", "decrement", "export", "up_to_congestion"), "day-ahead"),
    "traded_mwh": {
        "load": "gross",
        **dict.fromkeys(("generator", "storage", "import", "export"), "real time"),
        **dict.fromkeys(VIRTUALS, "day-ahead"),
    },
    "deviation_mwh": dict.fromkeys(("load", "import", "export", *VIRTUALS), "deviation"),
}


def mw_of(bill, name):
    """Each sort of MW that a resource has in each interval, never below 0."""
    found = {}
    for t in bill.times if bill.has_rows(name) else ():
        day_ahead, real_time = bill.scheduled("da_mw", name, t), bill.real_time_mw(name, t)
        found[t] = {
            "day-ahead": max(0, day_ahead),
            "real time": max(0, real_time),
            "gross": max(0, bill.folder.series["meter_mw"][name].get(t, 0)),
            "deviation": abs(real_time - day_ahead),
        }
    return found


def daily_mw(bill, name, column):
    rows = [row for row in bill.folder.daily_mw if row["resource_id"] == name and row.get(column)]
    rows = [row for row in rows if covers(row, bill.day)]
    return mw(max(rows, key=version)[column]) if rows else 0


def on_a_resource(bill, name, its_mw, determinant, rates):
    if determinant in DAILY_MW:
        rate = rates[bill.times[0]]
        days = 1 if rate.per == "mw_day" else 366 if isleap(bill.day.year) else 365
        return daily_mw(bill, name, determinant) * rate.dollars / days
    if determinant == "reconciled_mwh":
        return sum(mwh * rates[hour].dollars for hour, mwh in reconciled_mwh(bill, name).items() if hour in rates)
    counted = COUNTS.get(determinant, {}).get(bill.resources[name]["kind"])
    if not counted or not its_mw:
        return 0
    return Fraction(sum(its_mw[t][counted] * rate.dollars for t, rate in rates.items() if its_mw[t][counted]), 12)


def on_an_ftr(bill, ftr, rates):
    if ftr.get("hedge_type") == "arr":
        return 0
    return held_mw(ftr) * sum(rate.dollars for t, rate in rates.items() if clock.is_in_class(t, ftr["class"])) / 12


def charge(bill):
    all_mw = {name: mw_of(bill, name) for name in bill.resources} if bill.folder.series["rates"] else {}
    for (item, zone), series in bill.folder.series["rates"].items():
        rates = {t: series[t] for t in bill.times if t in series}
        if not rates:
            continue
        (determinant,) = {DETERMINANT_OF.get(item, rate.determinant) for rate in rates.values()}
        sign = -1 if item in CREDITS else 1
        for name, resource in bill.resources.items():
            if zone in ("", resource.get("zone", "").upper(), resource.get("region", "").upper()):
                bill.add(name, item, sign * on_a_resource(bill, name, all_mw[name], determinant, rates))
        if determinant == "ftr_mwh" and not zone:
            for name, ftr in bill.ftrs.items():
                bill.amounts[ftr["account"], name, item] += on_an_ftr(bill, ftr, rates)
