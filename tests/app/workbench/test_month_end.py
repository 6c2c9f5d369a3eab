"""One small month, worked through the pages. Its names would do harm if they were ever taken for code."""

import csv
import io
import re

from tests.app.workbench.visiting import Visitor
from tests.market import DAY, Market, at
from tests.support import export

ACCOUNT, LOAD = "=1+1 <img src=x> {{ 7*7 }} O'Neil \"&/#?", "</script><b>L"
NEXT_DAY = "2024-07-17"


def calendar(page):
    titles = [attributes.get("title", "") for _, attributes in page.tags]
    return dict(title.split(", ") for title in titles if re.match(r"2024-07-1[5-8], ", title))


def statement(balancing_energy):
    text = io.StringIO()
    rows = [(DAY, ACCOUNT, 1200, 4800), (DAY, ACCOUNT, 1205, balancing_energy), (DAY, ACCOUNT, 1230, 760)]
    csv.writer(text).writerows([("operating_day", "account", "line_item", "amount"), *rows])
    return text.getvalue().encode()


def test_from_settling_to_a_dispute_and_an_adjustment(tmp_path):
    market = Market(tmp_path, "2024-07-15", NEXT_DAY)
    (market.inputs / "quantities_1_L.csv").unlink()
    market.resources((LOAD, ACCOUNT, "load", 1))
    market.quantities(LOAD, da_mw=10, meter_mw=12)
    market.real_time(missing=[at("12:00", "2024-07-15"), at("23:55", NEXT_DAY)])
    visitor = Visitor(market.inputs, market.store)

    assert "New, or changed since they were settled: 2024-07-15 to 2024-07-16" in visitor.get("/settle").text
    page = visitor.post("/settle", {"rules": "2021-06"})
    assert "Settled 2 of 3 days" in page.text
    page = visitor.get(page.link("See July 2024"))
    assert list(calendar(page).values()) == ["provisional", "firm", "refused", "not settled"]
    # Two days of 10 MW at $20, and 2 MW at $30.
    assert page.column("accounts", "PJM bill") == {ACCOUNT: "12,480.00"}
    assert re.search(
        "refused 2024-07-17 .* Download them again.* provisional 2024-07-15 carried_price.* Totals", page.text
    )
    cell = visitor.workbook(page.link("Download xlsx")).active["A2"]
    assert (cell.value, cell.data_type) == (ACCOUNT, "s")

    page = visitor.drop({"bill.csv": statement(1440 + 3000)}, "/reconcile")
    assert page.column("differences", "Difference") == {"Balancing energy": "3,000.00"}
    assert "checked 92.40%" in page.text
    difference = visitor.get(page.link("Balancing energy"))
    assert f"{ACCOUNT} 1,440.00" in visitor.get(difference.link("1,440.00")).text
    opening = next(action for action in difference.forms if action.startswith("/reconcile/dispute"))
    page = visitor.post(opening, {"note": "<b>Meter</b>"})
    assert "already dispute 1" in visitor.post(opening, status=400).text
    assert visitor.workbook(page.link("Download the workbook to send")).sheetnames
    page = visitor.post("/disputes/1", {"state": "sent", "note": "By mail"})
    assert [row[1:] for row in page.tables["history"][1:]] == [["open", "<b>Meter</b>"], ["sent", "By mail"]]

    bill = "/reconcile?statement=.statements/bill.csv"
    assert visitor.get(bill).column("differences", "Dispute") == {"Balancing energy": "1, sent"}

    assert "2024-07 was not closed" in visitor.post("/close?month=2024-07", status=400).text
    assert "July 2024 is closed" in visitor.post("/close?month=2024-07", {"anyway": "on"}).text

    market.quantities(LOAD, da_mw=10, meter_mw=lambda t: None if t == at("12:00") else 12)
    assert f"files changed {DAY} The files as they are now would be refused" in visitor.get("/").text
    visitor.post("/settle", {"day": DAY})
    assert calendar(visitor.get("/"))[DAY] == "stale"
    assert f"Stale, because the last attempt to settle failed: {DAY}" in visitor.get("/lines").text

    market.quantities(LOAD, da_mw=10, meter_mw=lambda t: 112 if t == at("12:00") else 12)
    assert visitor.post("/settle", {"day": DAY}).column("days", "Version") == {DAY: "2, new"}
    assert {row["rulebook"] for row in export(market.store, "versions")} == {"2021-06"}
    page = visitor.get(visitor.get("/").link("See the adjustments"))
    assert page.column("accounts", "Change in the bill") == {ACCOUNT: "3,000.00"}
    assert "mw 12 → 112" in visitor.get(page.link(DAY)).text
    assert "which version 2 has replaced" in visitor.get(page.link("1,440.00")).text
    assert "differences" not in visitor.get(bill).tables

    market.quantities(LOAD, da_mw=10, meter_mw=12)
    assert f"files changed {DAY} The files have changed" in visitor.get("/").text

    visit_every_kind_of_page(visitor)


def visit_every_kind_of_page(visitor):
    """Follows links, one of each kind. No name may become an element, or be worked out as a template."""
    seen, waiting = set(), ["/", "/reconcile?statement=.statements/bill.csv"]
    while waiting:
        address = waiting.pop().partition("#")[0]
        kind = re.sub(r"=[^&]*|\d", "", address)
        if not address or kind in seen or re.search(r"\.sort|\.page|templates", kind):
            continue
        seen.add(kind)
        if "download" in kind or "workbook" in kind:
            assert visitor.workbook(address).sheetnames
            continue
        page = visitor.get(address)
        assert "<img" not in page.html and "<b>L" not in page.html and "> 49 O" not in page.text, address
        waiting += [address for _, address in page.links]
    assert {"/input-rows", "/explain", "/disputes/", "/files/layout", "/changes/--"} <= {k.split("?")[0] for k in seen}


def test_what_if_shows_the_change_and_its_chart_and_publishes_nothing(unsettled, market):
    # The breaker trips after the first hour, and takes $5,000 off the second, in which the load buys 2 MWh.
    market.real_time(dict.fromkeys(range(at("12:00"), at("14:00")), 9000))
    fields = {"from": DAY, "to": DAY, "baseline": "2022"}
    assert "There is nothing to compare" in unsettled.post("/what-if", fields, 400).text
    assert "No rulebook is named" in unsettled.post("/what-if", fields | {"rules": "../rules.toml"}, 400).text
    page = unsettled.post("/what-if", fields | {"changes": "breaker.trigger_on=energy\r\nbreaker.trigger_hours=1"})
    assert page.tables["change-1"][1] == ["Retail", "gains", "-10,000.00", "-10,000.00", "2.000", "2.000"]
    (chart,) = (attributes["src"] for tag, attributes in page.tags if tag == "img")
    assert "Who gains and who loses" in unsettled.client.get(chart).text
    assert export(market.store, "versions") == []
