import csv
import re
import shutil
import subprocess
import sys
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import duckdb
import pytest

import pjm_settle as api
from pjm_settle.analysis import explain as explaining
from pjm_settle.analysis.explain.families import explainers
from pjm_settle.analysis.explain.many_lines import VersionedLine, explain_many
from pjm_settle.terminal.explanation import printout
from pjm_settle.terminal.printing import prose
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.families import LINE_ITEMS
from tests.app.analysis.portfolio import AWKWARD, flowing, words
from tests.support import SCENARIOS, lines, pjm_settle

INPUTS = SCENARIOS / "everything-at-once" / "inputs"


def explain(store, *arguments, status=0):
    return pjm_settle("explain", *arguments, "--store", store, status=status)


def number(text):
    return Decimal(text.replace(",", ""))


def printed_rows(text):
    """The first table, cut at its rule of dashes, without its sum."""
    every = text.splitlines()
    rule = next(n for n, line in enumerate(every) if line.startswith("---"))
    spans = [found.span() for found in re.finditer("-+", every[rule])]
    heading, _, *rows = ([line[a:b].strip() for a, b in spans] for line in every[rule - 1 : every.index("", rule) - 1])
    return [dict(zip(heading, row, strict=True)) for row in rows]


def added_up(text, item):
    rows = printed_rows(text)
    if item not in ("make_whole_credit", "da_uplift_credit"):
        return sum(number(row["Amount"]) for row in rows)
    cost = sum(number(row[name]) for row in rows for name in ("Energy cost", "No-load", "Start"))
    if verified := re.search(r"Verified cost \(.*\) +(\S+)", text):
        cost = min(cost, number(verified[1]))
    return sum(number(row["Revenue"]) for row in rows) - cost


def assert_every_line_adds_up(store):
    published = lines(store)
    wanted = [VersionedLine(date.fromisoformat(day), 1, *rest) for day, *rest in published]
    for one in explain_many(Store(store), wanted):
        item = one.line_item
        amount = published.pop((str(one.day), one.account, one.position, item.name))
        text = "\n".join(printout([one], by_interval=False))
        allowed = Decimal("0.01") if item.detail == "pool_shares" else Decimal("0.00503")
        assert one.adds_up, text
        assert abs(added_up(text, item.name) - amount) < allowed, text
        assert f"{amount:,}, the published amount" in flowing(text)
        assert f"[{item.evidence}]" in text
        assert "Input rows are file:row" in text, text
    assert not published


def test_every_line_of_everything_at_once_adds_up_to_its_published_amount(everything_at_once):
    assert_every_line_adds_up(everything_at_once)


def test_every_line_of_the_whole_bill_adds_up_to_its_published_amount(the_whole_bill):
    assert_every_line_adds_up(the_whole_bill)


def test_every_line_of_every_meter_adds_up_to_its_published_amount(every_meter):
    assert_every_line_adds_up(every_meter)


def test_between_them_those_stores_have_every_line_item(the_whole_bill, every_meter):
    assert {item for store in (the_whole_bill, every_meter) for *_, item in lines(store)} >= LINE_ITEMS.keys()


@pytest.mark.parametrize(
    ("position", "item"),
    [("L1", "da_energy"), ("G1", "regulation_performance"), ("F0", "ftr_credit"), ("L1", "network_transmission")],
)
def test_a_line_item_with_no_explainer_is_explained_from_its_declaration(the_whole_bill, monkeypatch, position, item):
    monkeypatch.setattr("pjm_settle.analysis.explain.lines.explainers", dict)
    (one,) = explaining.explain(Store(the_whole_bill), date(2024, 11, 1), position, item)
    assert one.amount
    assert one.adds_up
    assert len(one.working.figures) == len(one.line_item.shows)
    for period in one.periods():
        assert period.citations
        assert {citation.table for citation in period.citations} <= set(one.line_item.cites)


def test_each_module_of_explainers_is_found_and_names_a_detail_table_of_its_own():
    modules = list(Path(explaining.__file__).parent.glob("families/[!_]*.py"))
    assert len(explainers()) == len(modules) > 0
    assert set(explainers()) <= {item.detail for item in LINE_ITEMS.values()}


@pytest.mark.parametrize(
    ("label", "items"),
    [
        (["1205"], ["balancing_energy"]),
        (["balancing_energy", "1205"], ["balancing_energy"]),
        (["1205 Balancing Spot Market Energy"], ["balancing_energy"]),
        (["BALANCING_ENERGY"], ["balancing_energy"]),
        (["2340"], ["regulation_capability", "regulation_performance"]),
        (["da_reserve+balancing_reserve 2360 2366"], ["da_reserve", "balancing_reserve"]),
    ],
)
def test_explain_takes_a_line_item_as_reconcile_prints_it(the_whole_bill, label, items):
    text = explain(the_whole_bill, "2024-11-01", "G1", *label).stdout
    assert re.findall(r"^2024-11-01 G1 (\w+): ", text, re.MULTILINE) == items


@pytest.mark.parametrize(("label", "message"), [("1230", "No line item has"), ("da_enrgy", "mean 'da_energy'?")])
def test_an_unknown_line_item_is_a_wrong_call(revised, label, message):
    assert message in explain(revised, "2024-07-16", "LOAD", label, status=2).stderr


def test_an_ftr_is_explained_by_the_hours_of_its_class(the_whole_bill):
    (one,) = explaining.explain(Store(the_whole_bill), date(2024, 11, 1), "F7", "ftr_credit")
    periods = one.periods()
    assert [period.clock[:2] for period in periods] == ["00", "01", "02", "03", "04", "05", "06", "23"]
    (cited,) = (citation for citation in periods[0].citations if citation.table == "ftr_prices")
    (row,) = explaining.input_rows(Store(the_whole_bill), one.day, 1, *cited)
    assert periods[0].figures[2].value == row["ftr_congestion_price"]


def test_regulation_names_its_substituted_prices(the_whole_bill):
    text = flowing(explain(the_whole_bill, "2024-11-01", "G1", "regulation_capability").stdout)
    assert "REG_CCP: 24 prices from 02:00 to 03:00 EDT, from 06:00 to 07:00 EDT" in text
    assert "reserve_market_results.csv (regulation_prices)" in text


def test_a_wheel_has_both_of_its_nodes_and_no_energy(the_whole_bill):
    rows = printed_rows(explain(the_whole_bill, "2024-11-01", "WHL", "balancing_loss").stdout)
    assert {row["For"] for row in rows} == {
        "injection at 486947129 (NODE 486947129)",
        "withdrawal at 795553426 (NODE 795553426)",
    }
    assert "has no energy lines" in explain(the_whole_bill, "2024-11-01", "WHL", "da_energy").stdout


def test_explain_adds_quarter_hour_meters_and_takes_off_losses(retail):
    text = explain(retail / "corrected", "2025-02-12", "city", "balancing_energy").stdout
    assert "17:00 EST 150 0.02 147 90 57 40 2,280.00 published a:138..145 b:283 c:283 d:283" in words(text)
    assert "Its meters north, south are added." in text
    assert "at node 101 (NODE 101)" in text


@pytest.mark.parametrize(
    ("item", "cited"),
    [
        ("regulation_charge", {"meters", "loss_factors", "regulation_costs"}),
        ("control_area_admin", {"meters", "rates"}),
        ("da_uplift_charge", {"schedules", "rates"}),
        ("locational_reliability", {"ucap_obligations", "rates"}),
    ],
)
def test_a_charge_at_a_rate_cites_its_rate_and_only_the_mw_that_count(retail, item, cited):
    (one,) = explaining.explain(Store(retail / "clean"), date(2025, 2, 3), "city", item)
    assert {citation.table for period in one.periods() for citation in period.citations} == cited


def test_the_python_api_explains_as_a_frame(revised):
    frame = api.explain("2024-07-16", "LOAD", 1205, store=revised)
    assert list(frame.loc[17, ["rt_mw", "da_mw", "price", "amount"]]) == [16, 10, 40, 240]
    assert frame["amount"].sum() == frame.attrs["lines"][0]["amount"] == Decimal("1160.00")
    assert "carried_price" in " ".join(frame.attrs["doubts"])
    assert len(api.explain("2024-07-16", "LOAD", "balancing_energy", intervals=True, store=revised)) == 288
    assert api.explain("2024-07-16", "LOAD", "ftr_credit", store=revised).empty


@pytest.mark.parametrize(
    ("day", "position", "item", "meter", "price"),
    [
        ("2024-11-01", "G1", "balancing_energy", "meter_mw", "total_lmp_rt"),
        ("2024-11-03", "L1", "balancing_congestion", "meter_mw", "congestion_price_rt"),
        ("2024-11-05", "G2", "balancing_loss", "meter_mw", "marginal_loss_price_rt"),
    ],
)
def test_the_rows_that_explain_cites_hold_the_numbers_it_shows(everything_at_once, day, position, item, meter, price):
    text = explain(everything_at_once, day, position, item, "--intervals").stdout
    legend = re.findall(r"^  ([a-z])  (\S+) \((\w+)\)$", text, re.MULTILINE)
    files = {
        letter: (table, list(csv.DictReader((INPUTS / name).read_text().splitlines())))
        for letter, name, table in legend
    }
    checked = 0
    for shown in printed_rows(text):
        if shown["Price is"] not in ("published", "carried", "day_ahead"):
            continue
        cited = {files[f][0]: files[f][1][int(n) - 2] for f, n in re.findall(r"(\w):(\d+)", shown["Input rows"])}
        assert number(cited["meters"][meter]) == number(shown["RT MW"])
        assert number(cited.get("schedules", {"da_mw": "0"})["da_mw"]) == number(shown["DA MW"])
        market = "da" if shown["Price is"] == "day_ahead" else "rt"
        lmp = {name.removesuffix(f"_{market}"): value for name, value in cited[f"{market}_lmps"].items()}
        parts = number(lmp["congestion_price"]) + number(lmp["marginal_loss_price"])
        assert number(lmp[price.removesuffix("_rt")]) - parts * (item == "balancing_energy") == number(shown["Price"])
        checked += 1
    assert checked > 100


def test_a_half_cent_tie_shows_a_sum_that_rounds_to_the_published_amount(tmp_path):
    pjm_settle("run", SCENARIOS / "half-a-cent" / "inputs", "--from", "2024-07-16", "--store", tmp_path)
    for (day, _, position, item), amount in lines(tmp_path).items():
        total = re.search(r"That comes to (\S+), which rounds", explain(tmp_path, day, position, item).stdout)[1]
        assert abs(number(total)) == Decimal("0.035")
        assert number(total).quantize(Decimal("0.01"), ROUND_HALF_UP) == amount


def test_explain_gives_each_substituted_price_its_rule(everything_at_once):
    def text(*line):
        return flowing(explain(everything_at_once, *line).stdout)

    first = text("2024-11-01", "L1", "balancing_energy")
    assert "day_ahead, for the real-time price from 03:00 to 06:00 EDT" in first
    assert "(3 h; tier: up to 24 hours), and is not declared" in first
    assert "The day is provisional" in first
    curve = text("2024-11-04", "G1", "make_whole_credit")
    assert (
        "02:00 EST: demand 585 MW (gen_by_fuel), self-scheduled 80; 505 needed of 1,023 offered; G1 sets 68.86."
        in curve
    )
    assert "05:00 EST (intermediate, 3,000.00)" in curve
    assert "Verified cost: none yet pending" in curve
    assert "held to 4,000.00" in text("2024-11-02", "L1", "balancing_energy")
    assert "capped" not in text("2024-11-02", "L1", "balancing_congestion").split("That comes to")[0]


def test_explain_shows_the_mean_behind_an_adjacent_price(tmp_path):
    inputs = SCENARIOS / "seven-scattered-in-one-hour" / "inputs"
    pjm_settle("run", inputs, "--from", "2024-07-16", "--rules", "three-tier", "--store", tmp_path)
    (day, _, position, _), *_ = lines(tmp_path)
    text = explain(tmp_path, day, position, "balancing_energy").stdout
    (price,) = (row["Price"] for row in printed_rows(text) if row["Price is"] == "adjacent_hours")
    total = re.search(r"24 prices .*, which sum to (\S+)\.", flowing(text).split(" That comes")[0])[1]
    assert round(number(total) / 24, 6) == number(price)


def test_explain_tells_the_two_one_oclocks_of_the_autumn_day_apart(everything_at_once):
    rows = printed_rows(explain(everything_at_once, "2024-11-03", "L1", "balancing_energy").stdout)
    assert len(rows) == 25
    assert [row["From"] for row in rows[1:3]] == ["01:00 EDT", "01:00 EST"]


def test_explain_covers_both_sides_of_a_bilateral_unless_one_is_named(everything_at_once):
    line = ("2024-11-01", "B1", "contract_payment")
    both = explain(everything_at_once, *line).stdout
    assert "a credit to Birch Generation" in both
    assert "a charge to Cedar Retail" in both
    assert "Birch" not in explain(everything_at_once, *line, "--account", "Cedar Retail").stdout
    assert "belongs to Birch" in explain(everything_at_once, *line, "--account", "Alder Power", status=1).stderr


def test_explain_reads_the_version_asked_for(revised):
    line = ("2024-07-16", "LOAD", "balancing_energy")
    latest, first = explain(revised, *line).stdout, explain(revised, *line, "--version", 1).stdout
    assert "balancing_energy: 1,160.00" in latest
    assert "09:00 EDT from 08:55 EDT" in flowing(latest)
    assert "balancing_energy: 960.00" in first
    assert "Version 1 (replaced by version 3), firm" in first


def test_explain_cites_a_correction_over_the_metered_load_row_around_it(revised):
    text = words(explain(revised, "2024-07-15", "ZONE", "balancing_energy", "--intervals").stdout)
    assert "00:00 EDT 1 0 1 40 3.333333 published a:2 b:2" in text
    assert "00:05 EDT 13 0 13 40 43.333333 published c:2 b:4" in text
    assert {"a hrl_load_metered.csv (metered_load)", "c zone.csv (meters)"} <= set(text)


@pytest.mark.parametrize("item", [item for item in LINE_ITEMS if item not in ("da_energy", "da_congestion")])
def test_explain_accounts_for_a_line_of_zero(revised, item):
    assert explain(revised, "2024-07-15", "GEN", item).stdout.startswith(
        f"2024-07-15 GEN {item}: 0.00, nothing for Bolt"
    )


@pytest.mark.parametrize("name", AWKWARD)
def test_explain_treats_names_as_text(revised, name):
    assert f"{name} da_energy: 30.00, a charge to {name}" in explain(revised, "2024-07-16", name, "da_energy").stdout


def test_control_characters_in_a_sentence_are_shown_and_not_obeyed():
    assert prose("a\x1b[2J\nb") == "a\\x1b[2J\\nb"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("2024-07-16", "load"), "Did you mean 'LOAD'?"),
        (("2024-07-16", "Acme"), "That is an account. Its positions are LOAD, SWAP."),
        (("2024-07-20", "LOAD"), "2024-07-20 has not been settled"),
        (("--version", 9, "2024-07-16", "LOAD"), "Its latest is version 3"),
    ],
)
def test_explain_says_what_it_cannot_find(revised, arguments, message):
    assert message in explain(revised, *arguments, "da_energy", status=1).stderr


def test_explain_names_a_changed_file(revised, tmp_path):
    store = shutil.copytree(revised, tmp_path / "store", ignore=shutil.ignore_patterns(".work"))
    name = "days/2024-07-15/v2/settlement_lines.parquet"
    duckdb.read_parquet(str(revised / name)).select("* replace (amount + 0.01 as amount)").write_parquet(
        str(store / name)
    )
    result = explain(store, "2024-07-15", "LOAD", "da_energy", status=1)
    assert "settlement_lines.parquet" in result.stderr
    assert not result.stdout


def test_explain_says_so_when_the_detail_does_not_add_up(revised, monkeypatch):
    monkeypatch.setattr("pjm_settle.analysis.explain.lines._published", lambda *_: Decimal("7200.01"))
    result = explain(revised, "2024-07-15", "LOAD", "da_energy", status=1)
    assert "THIS DOES NOT ADD UP. The detail comes to 7,200.00, and 7,200.01 was published." in result.stdout


def test_explain_imports_nothing_heavy(everything_at_once):
    script = """import sys
from datetime import date
from pjm_settle.commands import cli
cli(sys.argv[1:], standalone_mode=False)
sys.exit(" ".join({"pandas", "pyarrow", "numpy", "pydantic", "dagster"} & set(sys.modules)) or None)"""
    line = ["explain", "2024-11-04", "G1", "make_whole_credit", "--store", everything_at_once]
    result = subprocess.run([sys.executable, "-c", script, *line], capture_output=True, check=False)
    assert result.returncode == 0, result.stderr
