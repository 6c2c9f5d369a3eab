import csv
from collections import Counter
from decimal import Decimal
from xml.etree import ElementTree

import pytest

from pjm_settle_engine.dbt import batch
from pjm_settle_transforms.families import FAMILY_OF
from tests.market import DAY, at
from tests.support import SCENARIOS, pjm_settle

HEDGES = "contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day"
BREAKER = ["--rules", "no-breaker", "--rules", "2022"]
BREAKER += ["--set", "breaker.trigger_on=energy", "--set", "breaker.trigger_hours=1"]


def read(path, rulebook):
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    return {row["account"]: row for row in rows if row["rulebook"] == rulebook}


def test_short_gains_long_loses_and_a_hedge_reverses_either(market, tmp_path):
    # The breaker trips after the first hour, and takes $5,000 off the second.
    market.real_time(dict.fromkeys(range(at("12:00"), at("14:00")), 9000))
    short, long, bought, sold = "=1+1", "<b>x</b>", r"$\nosuch$ O'Neil", "{{ x }}"
    market.resources(
        ("A", short, "load", 1), ("B", long, "generator", 1), ("C", bought, "load", 1), ("D", sold, "generator", 1)
    )
    (market.inputs / "quantities_1_L.csv").unlink()
    for resource in "ABCD":
        market.quantities(resource, da_mw=10, meter_mw=12)
    hedges = [
        ("H1", bought, "buy", 1, "rt", 50, 5),
        ("H2", sold, "sell", 1, "rt", 50, 3),
        ("H3", short, "buy", 1, "da", 50, 9),
    ]
    market.write("hedges", HEDGES, [(*hedge, DAY, DAY) for hedge in hedges])
    table, chart = tmp_path / "compare.csv", tmp_path / "compare.svg"
    rates = [("market_support", "", 1, DAY, DAY), ("our_fee", "load_mwh", 2, DAY, DAY)]
    market.write("rates", "line_item,determinant,rate,first_day,last_day", rates)
    files = ("--output", table, "--chart", chart, "--store", market.store)
    result = pjm_settle("compare", market.inputs, "--from", DAY, *BREAKER, *files)

    columns = (
        "energy_change",
        "contracts_change",
        "net_change",
        "rt_position_mwh",
        "rt_hedge_mwh",
        "hedged_position_mwh",
    )
    assert {account: [Decimal(row[c]) for c in columns] for account, row in read(table, "2022").items()} == {
        f"'{short}": [-10_000, 0, -10_000, 2, 0, 2],
        long: [10_000, 0, 10_000, -2, 0, -2],
        bought: [-10_000, 25_000, 15_000, 2, -5, -3],
        sold: [10_000, -15_000, -5_000, -2, 3, 1],
    }
    # 288 MWh at $1 on the bill, and at $2 off it. The day-ahead hedge is 9 MW × 24 h × ($50 − $20).
    load = {name: Decimal(read(table, "2022")[f"'{short}"][name]) for name in ("energy", "rates", "pjm_bill", "net")}
    assert (load["rates"], load["pjm_bill"] - load["energy"], load["net"] - load["pjm_bill"]) == (864, 288, 576 + 6480)
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert f"{bought} -10,000.00 25,000.00 15,000.00 loses 2.000 short 5.000 long 3.000 long" in lines
    assert f"{sold} loses 10,000.00 on the PJM bill, but its contracts reverse that." in lines
    assert "Real-time LMPs differ in 12 intervals: lower in 12 node-intervals." in lines
    assert {short, long, bought, sold} <= set(ElementTree.parse(chart).getroot().itertext())
    assert not market.store.exists()


def test_amounts_are_those_that_each_rulebook_settles(tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "MAX_DAYS", 3)
    case, table = SCENARIOS / "everything-at-once", tmp_path / "compare.csv"
    rules = ("--rules", "2021-02", "--rules", "three-tier", "--whole-market")
    result = pjm_settle("compare", case / "inputs", "--from", "2024-11-01", "--to", "2024-11-05", *rules, "-o", table)
    for rulebook in ("2021-02", "three-tier"):
        expected, inexact_lines = Counter(), Counter()
        for line in csv.DictReader((case / "expected" / f"{rulebook}.csv").read_text().splitlines()):
            key = line["account"], FAMILY_OF[line["line_item"]].name
            expected[key] += Decimal(line["amount"])
            inexact_lines[key] += line["line_item"].startswith(("make_whole", "bonus", "reserve_charge"))
        found = read(table, rulebook)
        for (account, kind), amount in expected.items():
            assert abs(Decimal(found[account][kind]) - amount) <= Decimal("0.01") * inexact_lines[account, kind]
    assert "Day-ahead LMPs differ in" in result.stdout
    assert "Prices move both ways" in result.stdout


def test_a_day_that_one_rulebook_refuses_is_left_out_of_all(three_days, tmp_path):
    three_days.real_time(missing=range(at("12:00"), at("14:00")))
    cautious, table = tmp_path / "cautious.toml", tmp_path / "compare.csv"
    cautious.write_text("[suspension]\nmax_undeclared_intervals = 0\n")
    rules = ("--rules", "2022", "--rules", cautious)
    result = pjm_settle(
        "compare", three_days.inputs, "--from", "2024-07-15", "--to", DAY, *rules, "-o", table, status=1
    )
    assert f"{DAY} was not settled: (under {cautious}) real-time prices are missing" in result.stderr
    # One day of 10 MW at $20, and 2 MW at $30.
    assert [read(table, name)["Retail"]["net"] for name in ("2022", str(cautious))] == ["6240.00"] * 2
    assert "No LMP differs." in result.stdout
    # There is no reserve price to test, but no price here is near the breaker's cap.
    assert "circuit breaker" not in result.output


@pytest.mark.parametrize(
    "arguments", [[], ["--rules", "2022"], ["--rules", "2022", "--rules", "2022"], [*BREAKER, "--chart", "chart.csv"]]
)
def test_a_wrong_call(tmp_path, arguments):
    pjm_settle("compare", tmp_path, "--from", DAY, *arguments, status=2)
