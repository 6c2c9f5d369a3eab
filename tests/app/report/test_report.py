import re
from collections import Counter
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from functools import cache

import pytest

from pjm_settle.report import audit, prices
from pjm_settle_transforms.basics.calendar import interval_at
from pjm_settle_transforms.families import LINE_ITEMS
from tests.market import DAY, Market, at
from tests.support import export, lines, pjm_settle

CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
HOSTILE = ["</script>", "<b>x</b>", "=1+1", "O'Neil", "{{ x }}", '"><img src=x onerror=console.log(1)>']


def cells(page, selector):
    return page.locator(selector).evaluate_all(CELLS)


def cents(amount):
    return f"{Decimal(amount).quantize(Decimal('0.01'), ROUND_HALF_UP) + 0:,}"


stored_lines = cache(lines)


def summed(store, by, account=None, item=None, day=None):
    """The store's lines by their day (0), account (1), position (2) or line item (3), as the report spells them."""
    sums = Counter()
    for line, amount in stored_lines(store).items():
        if account in (None, line[1]) and item in (None, line[3]) and day in (None, line[0]):
            sums[line[by]] += amount
    return {key: cents(amount) for key, amount in sums.items()}


def test_totals_and_audit_tables_need_no_javascript(visit, report, everything_at_once):
    page = visit(report, scripts=False)
    assert page.get_by_text("Not settled, and so in no total here: 2024-11-06.").is_visible()
    assert {row[0]: row[-1] for row in cells(page, "#accounts tbody tr")} == summed(everything_at_once, 1)
    alder = dict(cells(page, "[data-account='0'] tr"))
    bill, net = (Decimal(alder.pop(name).replace(",", "")) for name in ("PJM bill", "Net"))
    assert alder == {LINE_ITEMS[item].title: sum for item, sum in summed(everything_at_once, 3, "Alder Power").items()}
    assert cents(net - bill) == alder["Hedge"]

    amounts = ("offer_cost", "verified_cost", "allowed_cost", "revenue", "credit")
    assert sorted(cells(page, "#costs tbody tr")) == [
        [r["operating_day"], r["account"], r["resource_id"], r["status"], *(r[a] and cents(r[a]) for a in amounts)]
        for r in export(everything_at_once, "cost_verification")
    ]
    last = {r["resource_id"]: r for r in export(everything_at_once, "performance_intervals") if r["ucap_mw"]}
    charged = summed(everything_at_once, 2, item="non_performance")
    assert {row[1]: [row[4], *row[6:8]] for row in cells(page, "#stop-loss tbody tr")} == {
        name: [charged.get(name, "0.00"), cents(r["stop_loss"]), cents(r["stop_loss_left"])] for name, r in last.items()
    }
    assert ["Real-time", "2024-11-01 03:00 EDT", "2024-11-01 06:00 EDT", "no"] in [
        r[:4] for r in cells(page, "#events tr")
    ]


def test_the_drill_down_gives_the_stored_lines(visit, report, everything_at_once):
    page, chosen = visit(report), ("Alder Power", "balancing_energy")
    line = page.locator("[data-account='0'] [data-of='bill:balancing_energy']")
    line.click()
    assert dict(cells(page, "[data-depth='1']")) == summed(everything_at_once, 0, *chosen)
    page.get_by_role("button", name="2024-11-03").click()
    assert dict(cells(page, "[data-depth='2']")) == summed(everything_at_once, 2, *chosen, "2024-11-03")
    page.select_option("#order", "position")
    assert dict(cells(page, "[data-depth]")) == summed(everything_at_once, 2, *chosen)
    line.click()
    assert cells(page, "[data-depth]") == []

    page.select_option("#account", label="Cedar Retail")
    net = page.evaluate("document.getElementById('daily-chart').data.at(-1).customdata")
    assert net == list(summed(everything_at_once, 0, "Cedar Retail").values())
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_selector("#price-chart .main-svg[width='332']", state="attached")
    page.wait_for_selector("#daily-chart .main-svg[width='332']", state="attached")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_price_chart_draws_the_25_hour_day(visit, report, everything_at_once):
    page, day = visit(report), "2024-11-03"
    page.select_option("#day", label=day)
    page.uncheck("#compress")
    drawn = page.evaluate("document.getElementById('price-chart').data")
    node = page.input_value("#node")
    rows = [
        r for r in export(everything_at_once, "prices", "--from", day) if (r["market"], r["pnode_id"]) == ("rt", node)
    ]
    assert len(rows) == 300
    for trace, column in zip(drawn, ("published_lmp", "lmp"), strict=True):
        # A later point at the same interval replaces the one that closes a step before a gap.
        points = dict(zip(trace["x"], trace["y"], strict=True))
        assert [points[interval_at(datetime.fromisoformat(r["interval_start_utc"]))] for r in rows] == [
            float(cents(r[column]).replace(",", "")) if r[column] else None for r in rows
        ]
    assert [text.split("</b>")[0] for text in drawn[1]["text"][12:25:12]] == [
        "<b>Nov 3, 01:00 EDT",
        "<b>Nov 3, 01:00 EST",
    ]
    shapes = page.evaluate("document.getElementById('price-chart').layout.shapes.map(s => [s.name, s.x0, s.x1])")
    # Each stretch is drawn whole, and the axis cuts it.
    assert shapes == [
        ["Suspension", at("09:00", day), at("20:00", "2024-11-04")],
        ["Breaker active", at("00:05", "2024-11-02"), at("07:30", day)],
    ]
    page.evaluate(
        "range => Plotly.relayout('price-chart', {'xaxis.range': range})", [at("00:00", day), at("03:00", day)]
    )
    page.locator("#price-chart .xtick", has_text="01:00 EST").wait_for()


def test_names_stay_text_and_a_long_list_still_adds_up(visit, market, tmp_path):
    names = [(name, name) for name in HOSTILE] + [(f"R{n}", "Retail") for n in range(102)]
    market.resources(*((resource, account, "decrement", 1) for resource, account in names))
    market.timed("quantities_1_L", "resource_id,da_mw", [(at("12:00"), resource, 1) for resource, _ in names])
    market.run()
    path = tmp_path / "report.html"
    pjm_settle("report", "--from", DAY, "--output", path, "--store", market.store)
    page, accounts = visit(path), sorted([*HOSTILE, "Retail"])

    assert [row[0] for row in cells(page, "#accounts tbody tr")] == accounts
    assert page.locator("summary span").all_text_contents() == ["All accounts", *accounts]
    assert page.locator("#account option").all_text_contents() == ["All accounts", *accounts]
    page.select_option("#account", label="<b>x</b>")
    page.select_option("#order", "position")
    page.click("[data-account=''] [data-of='bill:da_energy']")
    shown = cells(page, "[data-depth]")
    assert (len(shown), shown[-1]) == (101, ["8 more", "160.00"])
    page.get_by_role("button", name="8 more").click()
    assert dict(cells(page, "[data-depth]")) == {f"{resource} ({account})": "20.00" for resource, account in names}
    assert page.locator("img, b:text-is('x')").count() == 0
    assert page.evaluate("document.scripts.length") == 3
    page.fill("#find", "o'n")
    assert page.locator("summary span:visible").all_text_contents() == ["O'Neil"]


def test_what_is_cut_is_said(everything_at_once, tmp_path, monkeypatch):
    monkeypatch.setattr(audit, "MOST_ROWS", 1)
    monkeypatch.setattr(prices, "_MOST_PRICES", 2 * 288)
    path = tmp_path / "report.html"
    pjm_settle("report", "--from", "2024-11-04", "--output", path, "--store", everything_at_once)
    text = " ".join(path.read_text(encoding="utf-8").split())
    assert "Charted: 2 of 3 nodes, those with the most MWh." in text
    assert "These are the first 1 of 2. For the rest: <code>pjm-settle export suspensions</code>" in text


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """Three days under two rulebooks, with a doubt on each and the last one stale. Own line items, and a named node."""
    market = Market(tmp_path_factory.mktemp("troubled"), "2024-07-15", "2024-07-17")
    market.resources(("L", "Retail", "load", 1), ("IDLE", "Retail", "load", 1), ("V", "Desk", "decrement", 2))
    market.timed("virtual", "resource_id,da_mw", [(at("12:00"), "V", 1)])
    for name, periods in (("da", market.hours), ("rt", market.intervals)):
        header = f"pnode_id,pnode_name,total_lmp_{name},congestion_price_{name},marginal_loss_price_{name}"
        market.timed(f"{name}_2", header, [(t, 2, "<i>ELM</i>", 25, 0, 0) for t in periods])
    rates = [("market_support", "", ""), ("our_fee", "load_mwh", ""), ("new_charge", "load_mwh", 1999)]
    market.write(
        "rates", "line_item,determinant,pjm_number,rate,first_day,last_day", [(*r, 1, DAY, DAY) for r in rates]
    )
    market.run(days=("2024-07-15", DAY))
    market.run("--rules", "2021-06", days=("2024-07-17", "2024-07-17"))
    market.real_time(missing=range(at("12:00", "2024-07-17"), at("13:00", "2024-07-17")))
    market.run(days=("2024-07-17", "2024-07-17"), status=1)
    return market.store


def written(store, folder, *arguments):
    """A month's report up to its scripts, with each row's cells set apart by bars."""
    pjm_settle("report", "--month", "2024-07", "--output", folder / "report.html", "--store", store, *arguments)
    page = (folder / "report.html").read_text(encoding="utf-8").partition("<script")[0].partition("<body>")[2]
    return " ".join(re.sub(r"<[^>]*>", "", re.sub(r"</t[hd]>", " | ", page)).split())


def test_stale_days_doubts_and_mixed_rules_are_flagged(troubled, tmp_path):
    text = written(troubled, tmp_path)
    assert "settled under 2 different" in text
    assert "2024-07-17: the latest version is stale. The last attempt was refused" in text
    assert "3 of 31 1 stale, 3 provisional" in text
    assert text.count("left_out") == 1
    assert "2024-07-15 to 2024-07-17 | left_out" in text


def test_one_account_with_its_own_line_items(troubled, tmp_path):
    text = written(troubled, tmp_path, "--account", "Retail")
    # Three days of 10 MW at $20 and 2 MW at $30, and three charges of $1 on one day's 288 MWh.
    assert "Energy | Charges at a rate | PJM bill | Outside PJM | Net |" in text
    assert "Retail | 18,720.00 | 576.00 | 19,296.00 | 288.00 | 19,584.00 |" in text
    assert "Market support | 288.00 | new_charge | 288.00 | PJM bill | 19,296.00 | our_fee | 288.00 |" in text
    assert "Desk" not in text
    assert "ELM" not in text
    assert "2 (&lt;i&gt;ELM&lt;/i&gt;)" in written(troubled, tmp_path, "--account", "Desk")
    unknown = ("--month", "2024-07", "--account", "Nobody", "-o", tmp_path / "other.html", "--store", troubled)
    assert "Their accounts are Desk, Retail." in pjm_settle("report", *unknown, status=1).stderr


def test_nothing_is_written_for_unsettled_days_or_unknown_nodes(everything_at_once, tmp_path):
    where = ("--output", tmp_path / "report.html", "--store", everything_at_once)
    assert "It holds 2024-11-01 to 2024-11-05." in pjm_settle("report", "--from", DAY, *where, status=1).stderr
    assert "no price at node 7" in pjm_settle("report", "--from", "2024-11-01", "--node", 7, *where, status=1).stderr
    assert list(tmp_path.iterdir()) == []
