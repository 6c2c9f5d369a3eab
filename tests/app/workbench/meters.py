"""Three days of one load, and its meter files in our layout and in a vendor's. A MW for a day costs 24 × $30."""

from tests.market import Market

DAYS = ("2024-07-15", "2024-07-16", "2024-07-17")
BROKEN = b"datetime_beginning_ept,resource_id,meter_mw\nsoon,L,12\n"
# What the form needs to be told of a vendor's file.
VENDOR = {
    "column.Zeit": "datetime_beginning_ept",
    "column.Wert": "meter_mw",
    "add.unit": "kW",
    "add.resource_id": "L",
}


def _hourly(header, cells, days):
    return "".join([f"{header}\n", *(f"{day} {hour:02}:00,{cells}\n" for day in days for hour in range(24))]).encode()


def meter(mw, days=DAYS):
    return _hourly("datetime_beginning_ept,resource_id,meter_mw", f"L,{mw}", days)


def vendors(mw, days=DAYS):
    return _hourly("Zeit,Wert", mw * 1000, days)


def metered_market(folder, first=DAYS[0], last=DAYS[-1], days=DAYS):
    market = Market(folder, first, last)
    (market.inputs / "quantities_1_L.csv").unlink()
    (market.inputs / "meter.csv").write_bytes(meter(12, days))
    return market


def describe(visitor, name, **fields):
    return visitor.send(visitor.get("/files/layout", file=name), "/files/layout", **fields)


def take_out(visitor, name):
    return visitor.send(visitor.get("/files/withdraw", file=name), "/files/withdraw")


def take_back(visitor, page):
    """Follows the page's first offer to take a step back."""
    return visitor.send(visitor.get(page.link("Take it back")), "/files/take-back")


def bill_after_settling(visitor):
    visitor.send(visitor.get("/settle"), "/settle", **{"from": DAYS[0], "to": DAYS[-1], "day": []})
    return visitor.get("/").column("accounts", "PJM bill")
