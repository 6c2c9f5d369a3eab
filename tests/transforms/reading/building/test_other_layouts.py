"""Layouts other than our own, and the manual's examples of them."""

import re
from pathlib import Path

from pjm_settle_transforms.tables.declarations import Mark
from tests.transforms.reading.support import AUCTION, START, TIME, T, text


def test_other_peoples_prices(read):
    beside = text(f"{TIME},pnode_id,total_lmp_rt,Congestion Price,rt_marginal_loss", f"{T},1,30,2,1")
    assert read(beside, "rt_lmps", "congestion", "loss", "marks") == [(2_000_000, 1_000_000, Mark.FEED_GUESSED)]
    frame = text("Interval Start,Interval End,Location Id,LMP", f"{T},2024-07-16 05:00,1,30")
    assert "UTC or Eastern" in read.bad(frame, "da_lmps", "lmp_day_ahead.csv")[0]["problem"]
    assert read(frame, "da_lmps", "interval", name="da.csv", time_zone="UTC") == [START]
    assert "day-ahead or real-time" in read.stop(frame)
    mix = text("Interval Start,Coal,Gas,Multiple Fuels", f"{T}Z,1,2,3")
    assert read(mix, "gen_by_fuel", "fuel_type", "mw") == [("Coal", 1000), ("Gas", 2000), ("Multiple Fuels", 3000)]


def test_a_reserve_sub_zone_that_is_not_known_is_no_error(read):
    rows = [(T, zone, "SR", 5) for zone in ("PJM_RTO", "BPD", "PJM_RT0")]
    found = read.all_rows(text(f"{TIME},locale,service,mcp", *rows), "rt_reserve_prices")
    assert [(row["row"], row["found"]) for row in found] == [(2, None), (4, "PJM_RT0")]


def test_rates_take_a_built_in_name_in_any_spelling(read):
    rows = [("Loss Credit", "comed", 1, "", "7/1/2024"), ("My Fee", "", 2, "Load MWh", "7/2/2024")]
    assert read(
        text("line_item,zone,rate,determinant,operating_day", *rows), "rates", "line_item", "zone", "determinant"
    ) == [
        ("loss_credit", "COMED", None),
        ("My Fee", None, "load_mwh"),
    ]
    feed = text("operating_reserve_date,da_operating_reserve_rate,other", "3/15/2025 12:00:00 AM,0.25,9")
    assert read(feed, "uplift_rates", "da_operating_reserve_rate", "rto_bal_op_res_dev_rate") == [(250_000, None)]


def test_a_header_that_fits_an_old_table_and_a_new_one_is_the_old_one(read):
    (part,) = read.file(text(f"{TIME},resource_id,meter_mw,zone,loss_factor", f"{T},G,1,DOM,0.02")).parts
    assert (part.table, part.rows["marks"].to_pylist()) == ("meters", [Mark.LENGTH_GUESSED])
    assert "loss factors too, but is read only as quantities" in part.warnings[0]


def test_ftr_auction_results(read):
    term = {"first_day": "2024-07-01", "last_day": "2024-07-31"}
    columns = ("ftr_id", "account", "trade_type", "mw", "auction_price")
    assert read(AUCTION, "ftrs", *columns, keep={"Participant": "ACME"}, add=term) == [
        ("7", "ACME", "buy", 5000, -30_000_000),
        ("8", "ACME", "sell", 2500, 11_000_000),
    ]
    assert read(AUCTION, "ftrs", "account", keep={"Participant": "OTHER"}, add={**term, "account": "Us"}) == ["Us"]
    assert "more than one participant" in read.stop(AUCTION, add=term)
    assert 'keep = { Participant = "?" }\nadd = { first_day = "?", last_day = "?" }' in read.stop(AUCTION)


def test_the_manuals_layouts_are_read(read):
    page = (Path(__file__).parents[4] / "docs" / "reference" / "layouts.md").read_text(encoding="utf-8")
    examples = [
        block for block in re.findall(r"(?ms)^```\w*\n(.*?)^```", page) if "..." not in block and "[[" not in block
    ]
    entries = {
        "TYPE,": {"add": {"resource_id": "R1"}},
        "FTRID": {"keep": {"Participant": "ACME"}, "add": {"first_day": "2024-07-01", "last_day": "2024-07-31"}},
    }
    assert len(examples) > 10
    for example in examples:
        file = read.file(example, **entries.get(example[:5], {}))
        assert (file.problems, {part.rows["problem"].null_count == len(part.rows) > 0 for part in file.parts}) == (
            [],
            {True},
        )


def test_a_column_for_one_node_is_called_by_its_heading(read):
    (part,) = read.file(text(f"{TIME},Western Hub LMP,Eastern Hub LMP", ",cents/kWh,$/MWh", (T, 2, 30)), "da.csv").parts
    assert part.rows["lmp"].to_pylist() == [20_000_000, 30_000_000]
    assert "Western Hub LMP converted from the unit in its heading" in part.how.notes
