import json
import shutil
from collections import Counter
from datetime import date, datetime
from decimal import Decimal

import pytest

from pjm_settle.workbench.parts import tables
from pjm_settle_transforms.families import LINE_ITEMS
from tests.app.workbench.visiting import Visitor
from tests.market import at
from tests.support import SCENARIOS, lines

INPUTS = SCENARIOS / "everything-at-once" / "inputs"


@pytest.fixture(scope="module")
def visitor(everything_at_once, tmp_path_factory):
    store = tmp_path_factory.mktemp("drill-down") / "store"
    return Visitor(INPUTS, shutil.copytree(everything_at_once, store, ignore=shutil.ignore_patterns(".work")))


@pytest.fixture(scope="module")
def stored(everything_at_once):
    return lines(everything_at_once)


def sums(stored, by, *chosen):
    """The stored lines that have every chosen name, by day (0), account (1), position (2) or line item (3)."""
    totals = Counter()
    for line, amount in stored.items():
        if set(chosen) <= set(line):
            totals[LINE_ITEMS[line[3]].title if by == 3 else line[by]] += amount
    if len(totals) > 1:
        totals["Total"] = sum(totals.values())
    return {name: f"{amount:,.2f}" for name, amount in totals.items()}


def last_column(page, table="lines"):
    return {row[0]: row[-1] for row in page.tables[table][1:]}


def test_each_click_from_the_first_page_down_to_an_input_row(visitor, stored):
    page = visitor.get("/")
    assert last_column(page, "accounts") == sums(stored, 1)
    # The days were settled as a whole market, which is not what the workbench was started with.
    assert "files changed" not in page.text
    page = visitor.get(page.link("Cedar Retail"))
    assert last_column(page) == sums(stored, 3, "Cedar Retail")
    page = visitor.get(page.link("Balancing energy"))
    assert last_column(page) == sums(stored, 0, "Cedar Retail", "balancing_energy")
    by_position = visitor.get(page.link("By position"))
    assert last_column(by_position) == sums(stored, 2, "Cedar Retail", "balancing_energy")
    page = visitor.get(page.link("2024-11-03"))
    assert last_column(page) == sums(stored, 2, "Cedar Retail", "balancing_energy", "2024-11-03")

    position, *_, amount = next(row for row in page.tables["lines"] if row[1] == "load")
    page = visitor.get(page.link(position))
    assert f"Cedar Retail {amount}" in page.text
    hours = page.column("hours", "Amount")
    assert list(hours)[1:3] == ["01:00 EDT", "01:00 EST"]
    assert f"{sum(Decimal(cell.replace(',', '')) for cell in hours.values()):,.2f}" == amount
    assert len(visitor.get(page.link("Each five minutes")).tables["hours"]) == 1 + 300

    (chart,) = (json.loads(attributes["data-chart"]) for _, attributes in page.tags if "data-chart" in attributes)
    assert [[series["name"] for series in panel["series"]] for panel in chart["panels"]] == [
        ["RT MW", "DA MW"],
        ["Price"],
    ]
    assert [at("09:00", "2024-11-03"), at("00:00", "2024-11-04")] in chart["events"]["suspended"]
    assert [at("00:00", "2024-11-03"), at("07:30", "2024-11-03")] in chart["events"]["breaker"]

    label, address = next(link for link in page.links if "table=schedules" in link[1])
    name, _, number = label.partition(":")
    (mw,) = visitor.get(address).column("rows", "MW").values()
    as_typed = (INPUTS / name).read_text().splitlines()[int(number) - 1].split(",")
    assert position in as_typed
    assert mw in [f"{Decimal(cell).normalize():,f}" for cell in as_typed if cell.replace(".", "").isdigit()]


def test_every_line_item_has_an_explanation_page(visitor, stored):
    for (day, account, position, item), amount in {line[3]: (line, a) for line, a in stored.items()}.values():
        page = visitor.get("/explain", day=day, account=account, position=position, item=item)
        assert f"{account} {amount:,.2f}" in page.text, item
        assert "the published amount" in page.text, item


def test_a_table_sorts_filters_pages_and_downloads_what_it_shows(visitor, stored, monkeypatch):
    amounts = {day: Decimal(amount.replace(",", "")) for day, amount in sums(stored, 0).items() if day != "Total"}
    largest_first = sorted(amounts, key=amounts.get, reverse=True)
    page = visitor.get(visitor.get("/lines?by=day").link("Net"))
    assert list(last_column(page))[:-1] == largest_first
    assert list(last_column(visitor.get(page.link("Net"))))[:-1] == largest_first[::-1]

    monkeypatch.setattr(tables, "ROWS_ON_A_PAGE", 2)
    second = visitor.get(visitor.get(page.address).link("Next"))
    assert list(last_column(second)) == [*largest_first[2:4], "Total of all pages"]
    assert last_column(second)["Total of all pages"] == sums(stored, 0)["Total"]
    rows = list(visitor.workbook(second.link("Download xlsx")).active.values)
    assert [(row[0], row[-1]) for row in rows[1:]] == [
        (datetime.combine(date.fromisoformat(day), datetime.min.time()), float(amounts[day])) for day in largest_first
    ]

    filtered = visitor.get("/lines?lines.find=RETAIL+cedar")
    assert list(last_column(filtered)) == ["Cedar Retail"]
    assert [row[0] for row in visitor.workbook(filtered.link("Download xlsx")).active.values] == [
        "Account",
        "Cedar Retail",
    ]
    assert visitor.get("/lines?lines.sort=99&lines.page=-4").tables == visitor.get("/lines").tables


def test_a_damaged_day_is_named_and_no_total_is_shown(everything_at_once, tmp_path):
    store = shutil.copytree(everything_at_once, tmp_path / "store", ignore=shutil.ignore_patterns(".work"))
    first, second = (store / "days" / day / "v1" / "settlement_lines.parquet" for day in ("2024-11-01", "2024-11-02"))
    second.chmod(0o644)
    shutil.copyfile(first, second)
    (tmp_path / "inputs").mkdir()
    page = Visitor(tmp_path / "inputs", store).get("/")
    assert "2024-11-02" in page.text.partition("No totals can be shown.")[2]
    assert page.tables == {}
