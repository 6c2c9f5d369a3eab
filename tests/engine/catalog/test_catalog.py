"""What only the whole folder can tell: pjm-settle.toml, nodes by name, and the doubts that reading gives a day."""

from datetime import date, datetime

import pytest

from pjm_settle_engine.catalog import scanning
from pjm_settle_engine.catalog.catalog import Catalog, signatures
from pjm_settle_engine.catalog.position_days import position_days
from pjm_settle_transforms.basics.calendar import EASTERN, moment_of
from tests.market import DAY, TIME, at
from tests.transforms.reading.support import workbook

LMPS = "pnode_id,total_lmp_rt,congestion_price_rt,marginal_loss_price_rt"
HEDGE = "contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day"


def catalog_of(market):
    return Catalog(market.inputs, market.store.with_name("cache"))


def settings(market, text):
    (market.inputs / "pjm-settle.toml").write_text(text)


def meter(market, header, *cells, name="quantities_1_L"):
    market.timed(name, f"resource_id,{header}", [(hour, "L", *row) for hour in market.hours for row in cells])


def metered_mw(market):
    return {float(mw) for table in market.prepared().staged["position_intervals"] for mw in table["rt_mw"].to_pylist()}


def odd_offset(market, broken):
    stamps = [f"{moment_of(hour).astimezone(EASTERN):%Y-%m-%d %H:%M}-0{5 if broken else 4}:00" for hour in market.hours]
    rows = [(stamp, "B1", "X", "Y", 1, "da", 5) for stamp in stamps[:6]]
    market.write("b", "datetime_beginning_ept,contract_id,seller,buyer,pnode_id,market,mw", rows)


def collapsed_rows(market, broken):
    meter(market, "da_mw,meter_mw,serial", (10, 6, "A"), (10, 6, "B" if broken else "A"))


def estimated_reads(market, broken):
    meter(market, "da_mw,meter_mw,Quality", (10, 12, "Estimated" if broken else "Actual"))


def ignored_price(market, broken):
    header = f"contract_id,seller,buyer,pnode_id,market,mw,{'price' if broken else 'ticket'}"
    market.timed("b", header, [(hour, "B1", "X", "Y", 1, "da", 5, 41) for hour in market.hours])


def ignored_hours(market, broken):
    market.write("h", f"{HEDGE},product", [("H", "A", "buy", 1, "da", 30, 5, DAY, DAY, "On-Peak" if broken else "all")])


def ignored_shape(market, broken):
    market.write("h", f"{HEDGE},Shape", [("H", "A", "buy", 1, "da", 30, 5, DAY, DAY, "HE8-23" if broken else "7x24")])


def ignored_quantity(market, broken):
    meter(market, "da_mw,meter_mw,kWh Received", (10, 12, 300 if broken else 0))


def ignored_unit(market, broken):
    meter(market, "da_mw,meter_mw,source_unit", (10, 12, "kWh" if broken else "MWh"))


def ignored_price_unit(market, broken):
    market.write(
        "h", f"{HEDGE},basis", [("H", "A", "buy", 1, "da", 3, 5, DAY, DAY, "cents/kWh" if broken else "$/MWh")]
    )


def ignored_length(market, broken):
    meter(market, "da_mw,meter_mw,Duration", (10, 12, 15 if broken else 60))


def ignored_zone(market, broken):
    rows = [
        (f"{moment_of(hour).astimezone(EASTERN):%Y-%m-%d %H:%M}", "L", 10, 12, "CDT" if broken else "EDT")
        for hour in market.hours
    ]
    market.write("quantities_1_L", "datetime_beginning_ept,resource_id,da_mw,meter_mw,Time Zone", rows)


def a_load_sends_power_out(market, broken):
    meter(market, "da_mw,meter_mw,Direction", (10, 12, "Received" if broken else "Delivered"))


def a_generator_charges(market, broken):
    market.resources(("L", "Power", "generator" if broken else "load", 1))
    meter(market, "da_mw,Charge MW", (10, 12))
    settings(market, '[[files]]\nmatch = "quant*"\nrename = { "Charge MW" = "meter_mw" }')


def an_entry_outlives_its_file(market, broken):
    meter(market, f"da_kw,meter_mw,{'Plant' if broken else 'Site'}", (10_000, 12_000, "North"))
    settings(market, '[[files]]\nmatch = "quant*"\nadd = { unit = "kW" }\nheadings = ["resource_id", "Site"]')


def a_rate_is_empty(market, broken):
    rows = [("market_support", DAY, DAY, "", 2), *([] if broken else [("market_support", DAY, DAY, 0.05, 1)])]
    market.write("rates", "line_item,first_day,last_day,rate,version", rows)


def a_daily_rate_is_empty(market, broken):
    market.write("daily", "resource_id,operating_day,peak_load_mw", [("L", DAY, 12)])
    rows = [("black_start", DAY, "", "") if broken else ("black_start", DAY, 2, "mw_day")]
    market.write("rates", "line_item,operating_day,rate,per", rows)


def regulation_is_empty(market, broken):
    rows = [(hour, "L", "", *((0.9, 3) if broken else ("", ""))) for hour in market.hours]
    market.timed("regulation", "resource_id,regulation_mw,performance_score,mileage_ratio", rows)


def a_bilateral_is_empty(market, broken):
    rows = [(hour, "B1", "X", "Y", 1, "da", 5 if n < 8 else "" if broken else 0) for n, hour in enumerate(market.hours)]
    market.timed("b", "contract_id,seller,buyer,pnode_id,market,mw", rows)


def the_monthly_feed_is_wrong(market, broken):
    header = "pnode_id,system_energy_price_da,total_lmp_da,congestion_price_da,marginal_loss_price_da"
    market.timed("rt_da_monthly_lmps", header, [(hour, 1, 20, 0.4 if broken else 20, 0, 0) for hour in market.hours])


def unread_sheet(market, broken):
    plan = [["Time", "Resource", "DA MW"], *([datetime(2024, 7, 16 if broken else 18, n), "L", 5] for n in range(24))]
    (market.inputs / "book.xlsx").write_bytes(workbook(Empty=[[TIME, "resource_id", "da_mw"]], Plan=plan))


def unread_text(market, broken):
    (market.inputs / "notes.txt").write_text(
        f"when\thow much\n{DAY} 01:00\t5\n{DAY} 02:00\t5\n" if broken else f"Call {DAY}"
    )


def no_components(market, broken):
    market.timed("rt_1", LMPS, [(t, 1, 30, "" if broken else 0, 0) for t in market.intervals])


def hourly_correction(market, broken):
    market.quantities("L", market.intervals, da_mw=10, meter_mw=12)
    market.timed("fix", "resource_id,meter_mw,version,minutes", [(at("13:00"), "L", 9, 2, "" if broken else 5)])


def uncertain_step(market, broken):
    market.quantities("L", market.intervals, da_mw=10, meter_mw=12)
    rows = [(at(f"13:{minute:02}"), "L", 9, 2) for minute in ((0, 15, 30, 45) if broken else (0, 5, 30, 45))]
    market.timed("fix", "resource_id,meter_mw,version", rows)


def misnamed_feed(market, broken):
    name = "rt_fivemin_mnt_lmps" if broken else "rt_unverified_fivemin_lmps"
    market.timed(name, f"{LMPS},occ_check", [(at("13:00"), 1, 30, 0, 0, "")])


def guessed_feed(market, broken):
    (market.inputs / "rt_1.csv").rename(market.inputs / "rt_fivemin_hrl_lmps.csv")
    header = f"{LMPS},pnode_name,system_energy_price_rt"
    market.timed("mine" if broken else "rt_fivemin_mnt_lmps", header, [(at("13:05"), 1, 99, 0, 0, "N", 99)])


def error_code(market, broken):
    market.quantities("L", da_mw=10, meter_kwh=lambda hour: -999 if broken and hour == at("13:00") else 12_000)


def bad_price(market, broken):
    (market.inputs / "rt_1.csv").unlink()
    market.timed("rt_unverified_fivemin_lmps", LMPS, [(t, 1, 30, 0, 0) for t in market.intervals])
    market.timed("rt_hrl_lmps", LMPS, [(at("13:00"), 1, "#REF!" if broken else 30, 0, 0)])


@pytest.mark.parametrize(
    ("write", "code", "words"),
    [
        (odd_offset, "odd_offset", "b.csv has an offset"),
        (collapsed_rows, "collapsed_rows", 'the column "serial"'),
        (estimated_reads, "estimated_reads", "Quality"),
        (ignored_price, "ignored_column", '"price" that was not used, and may be contract_price'),
        (ignored_hours, "ignored_column", '"product" that was not used, and may be hours'),
        (ignored_shape, "ignored_column", '"Shape" that was not used, and may be hours'),
        (ignored_quantity, "ignored_column", '"kWh Received" that was not used, and looks like MW'),
        (ignored_unit, "ignored_column", '"source_unit" that was not used, and may be the unit'),
        (ignored_price_unit, "ignored_column", '"basis" that was not used, and may be the unit of a price'),
        (ignored_length, "ignored_column", '"Duration" that was not used, and may be minutes'),
        (ignored_zone, "file_disagrees", 'its column "Time Zone"'),
        (a_load_sends_power_out, "file_disagrees", "a load sent power out"),
        (a_generator_charges, "file_disagrees", "a generator drew power"),
        (an_entry_outlives_its_file, "file_disagrees", 'written for a file with the heading "Site"'),
        (a_rate_is_empty, "missing_rate", "rates.csv has rows whose rate is empty"),
        (a_daily_rate_is_empty, "missing_rate", "rates.csv has rows whose rate is empty"),
        (regulation_is_empty, "missing_hours", "rows whose regulation_mw is empty"),
        (a_bilateral_is_empty, "missing_hours", "rows whose mw is empty"),
        (the_monthly_feed_is_wrong, "bad_row_passed_over", "rt_da_monthly_lmps.csv row 2"),
        (unread_sheet, "unread_table", "book.xlsx:Plan"),
        (unread_text, "unread_table", "notes.txt"),
        (no_components, "no_components", "congestion or loss"),
        (hourly_correction, "hourly_correction", "fix.csv row 2"),
        (uncertain_step, "uncertain_step", "fix.csv has rows that were read as five minutes"),
        (misnamed_feed, "guessed_feed", "occ_check"),
        (guessed_feed, "guessed_feed", "mine.csv row 2"),
        (error_code, "implausible_mw", "error code"),
        (bad_price, "bad_row_passed_over", "rt_hrl_lmps.csv row 2"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
@pytest.mark.parametrize("broken", [True, False])
def test_a_doubt_fires_on_a_broken_input_and_not_on_its_sound_twin(market, write, code, words, broken):
    write(market, broken)
    messages = [doubt.message for doubt in market.prepared().doubts if doubt.code == code]
    assert [words in message for message in messages] == [True] * broken


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("{} 17:07,1,30,0,0,2", "five-minute grid"),
        ("{} 17:05,12", "fewer cells"),
        ("{} 17:05,l,30,0,0,2", "no node of"),
    ],
)
def test_a_bad_correction_does_not_give_way_to_the_price_that_it_corrects(market, row, cause):
    other = f"{DAY} 18:00,7,30,0,0,1"
    (market.inputs / "rt_fivemin_hrl_lmps.csv").write_text(f"{TIME},{LMPS},version_nbr\n{other}\n{row.format(DAY)}\n")
    assert cause in market.refusal()


def test_an_accepted_doubt_leaves_the_day_firm(market):
    estimated_reads(market, broken=True)
    settings(market, 'accept = ["estimated_reads"]')
    prepared = market.prepared()
    assert (prepared.status, [doubt.accepted for doubt in prepared.doubts]) == ("firm", [True])


def test_a_preferred_file_wins_a_tie(market):
    meter(market, "meter_mw", (13,), name="meter [1]")
    assert "prefer = true" in market.refusal()
    settings(market, '[[files]]\nmatch = "meter [1].csv"\nprefer = true')
    assert metered_mw(market) == {13}


def test_entries_that_keep_different_rows_each_read_the_file(market):
    meter(market, "Channel,meter_kwh", ("Delivered", 12_000), ("Received", 2_000))
    entry = '[[files]]\nmatch = "quant*"\nkeep = {{ Channel = "{0}" }}\nadd = {{ meter_id = "{0}" }}\n'
    settings(market, entry.format("delivered") + entry.format("Received") + "negate = true")
    assert metered_mw(market) == {10}
    settings(market, entry.format("Delivered") + entry.format("Recieved"))
    assert "is 'Recieved', and it has only" in catalog_of(market).why_unsound()


def test_entries_that_add_different_meters_each_read_their_own_column(market):
    meter(market, "IMPORT (kWh),EXPORT (kWh)", (12_000, 2_000))
    entry = '[[files]]\nmatch = "quant*"\nrename = {{ "{0} (kWh)" = "meter_kwh" }}\nadd = {{ meter_id = "{0}" }}\n'
    settings(market, entry.format("IMPORT") + entry.format("EXPORT") + "negate = true")
    assert (metered_mw(market), market.prepared().doubts) == ({10}, [])


def test_editing_the_settings_is_a_change_to_the_folder(market):
    before = signatures(market.inputs)
    assert metered_mw(market) == {12}
    settings(market, '[[files]]\nmatch = "quant*"\nadd = { unit = "kW" }')
    assert signatures(market.inputs).keys() - before.keys() == {"pjm-settle.toml"}
    assert metered_mw(market) == {0.012}


def test_a_file_that_cannot_be_read_stops_the_run_unless_it_is_skipped(market):
    (market.inputs / "bills" / "2024").mkdir(parents=True)
    (market.inputs / "bills" / "2024" / "july.xml").write_text("<a/>")
    assert ".xml files are not read" in catalog_of(market).why_unsound()
    settings(market, '[[files]]\nmatch = "bills/*"\nskip = true\n[[files]]\nmatch = "*.xml"\nskip = true')
    assert catalog_of(market).passed_over() == {"bills/2024/july.xml": "skipped by pjm-settle.toml"}
    assert market.prepared().status == "firm"
    assert ["'*.xml' fits no file" in warning for warning in catalog_of(market).warnings([])] == [True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("accept = [hourly_prices]", "not valid TOML"),
        ('accept = ["hourly_price"]', "Did you mean hourly_prices?"),
        (
            '[[files]]\nmatch = "a"\ntimezone = "UTC"',
            "entry 1: the key 'timezone' is not known. Did you mean time_zone?",
        ),
        ('[[files]]\nmatch = "a"\naccept = []', "Move it to the top"),
        ('[files]\nmatch = "a"', "double brackets"),
        ("[[files]]\nskip = true", "which files"),
        ('[[files]]\nmatch = "a"\nnegate = "yes"', "true or false"),
        ('[[files]]\nmatch = "a"\ntime_zone = "../Mars"', "is not known"),
        ('[[files]]\nmatch = "a"\nadd = { resource_id = "?" }', "Put its value there"),
        ('[[files]]\nmatch = "metre.csv"\nnegate = true', "fits no file"),
        ('[[files]]\nmatch = "quant*"\nkeep = { Status = "x" }', "which the file lacks"),
        ('[[files]]\nmatch = "quant*"\nkeep = { resource_id = "M" }', "it has only 'L'"),
    ],
    ids=range(13),
)
def test_settings_that_stop_the_run(market, text, cause):
    settings(market, text)
    (problem,) = catalog_of(market).problems()
    assert "pjm-settle.toml" in problem
    assert cause in problem


def test_empty_settings_stop_nothing(market):
    settings(market, " \n")
    assert catalog_of(market).problems() == []


def test_the_suggested_entry_names_the_only_resource(market):
    (market.inputs / "usage.csv").write_text(f"DATE,START TIME,END TIME,USAGE (kWh)\n{DAY},00:00,00:59,12000\n")
    entry = "[[files]]" + catalog_of(market).why_unsound().partition("[[files]]")[2]
    assert entry == '[[files]]\nmatch = "usage.csv"\nadd = { resource_id = "L" }'
    settings(market, entry)
    assert metered_mw(market) == {12}


def test_nodes_by_name(market):
    market.resources(("L", "Retail", "load", "mill road"))
    assert "row 2 ('mill road'): no node of that name" in catalog_of(market).why_unsound()
    nodes = [(1, "MILL-ROAD", "ZONE"), (8, "TWIN", "GEN"), (9, "Twin", "GEN")]
    market.write("pnode", "pnode_id,pnode_name,pnode_subtype", nodes)
    market.timed(
        "named", "pnode_name,total_lmp_da", [(at("13:00"), name, 5) for name in ("twin", "ELSE", "Western Hub")]
    )
    catalog = catalog_of(market)
    assert (catalog.nodes()[1].name, catalog.nodes()[1].is_zone, catalog.faults()) == ("MILL-ROAD", True, [])
    prices = [row for row in catalog.rows("da_lmps", date(2024, 7, 16)).to_pylist() if row["file"] == "named.csv"]
    assert [(row["pnode_id"], bool(row["problem"])) for row in prices] == [(51288, False), (8, True), (9, True)]
    assert metered_mw(market) == {12}
    market.write("h", HEDGE, [("H", "A", "buy", "TWIN", "da", 30, 5, DAY, DAY)])
    assert "fits several nodes: 8, 9" in market.refusal()


def test_a_name_is_found_in_any_block_of_a_price_file(market, monkeypatch):
    from pjm_settle_transforms.reading import limits
    from pjm_settle_transforms.reading.opening import delimited

    monkeypatch.setattr(delimited, "BLOCK_BYTES", 500)
    monkeypatch.setattr(limits, "LINE_BYTES", 500)
    market.timed(
        "more", "pnode_id,pnode_name,total_lmp_rt", [(t, n, f"N{n}", 5) for n in (5, 6) for t in market.intervals]
    )
    assert {node: facts.name for node, facts in catalog_of(market).nodes().items()} == {
        5: "N5",
        6: "N6",
        51288: "WESTERN HUB",
    }


def test_without_change_times_a_file_that_keeps_its_size_and_times_is_read_again(market, monkeypatch):
    monkeypatch.setattr(scanning, "_HAS_CHANGE_TIMES", False)
    monkeypatch.setattr(scanning, "_signature", lambda path: (0, 0, path.stat().st_size, 0))
    assert metered_mw(market) == {12}
    market.quantities("L", da_mw=10, meter_mw=13)
    assert metered_mw(market) == {13}


def test_a_folder_of_ftrs_has_days_to_settle(market):
    for name in ("resources", "quantities_1_L", "rt_1"):
        (market.inputs / f"{name}.csv").unlink()
    header = "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day"
    rows = [("F", "A", 1, 1, 5, "24h", DAY, DAY), ("G", "A", 1, 1, "lots", "24h", "2024-08-01", "2024-08-31")]
    market.write("ftrs", header, rows)
    catalog = catalog_of(market)
    catalog.require_positions()
    assert position_days(catalog) == [date(2024, 7, 16)]
    assert (len(catalog.faults()), market.prepared().families) == (1, ["ftrs"])


def test_a_file_that_another_process_has_read_meanwhile_is_not_read_again(market, monkeypatch):
    from pjm_settle_transforms.reading import files

    read, parsed = files._read, []

    def read_while_another_does(path, name, settings):
        parsed.append(name)
        monkeypatch.setattr(files, "_read", read)
        Catalog(market.inputs, market.store.with_name("cache"), backwards=True)
        monkeypatch.setattr(files, "_read", read_while_another_does)
        return read(path, name, settings)

    monkeypatch.setattr(files, "_read", read_while_another_does)
    monkeypatch.setattr(files, "_AHEAD_FILES", 1)
    assert len(catalog_of(market).parts) == 5
    assert parsed == ["da_1.csv", "quantities_1_L.csv"]


def test_a_file_past_the_limit_is_refused_without_being_read(market, tmp_path, monkeypatch):
    with (market.inputs / "huge.csv").open("wb") as sparse:
        sparse.truncate((4 << 30) + 1)
    hashed = []
    monkeypatch.setattr("pjm_settle_engine.catalog.scanning.sha256_of", lambda path: hashed.append(path.name) or "")
    (problem,) = Catalog(market.inputs, tmp_path / "cache").problems()
    assert problem.startswith("huge.csv: this is over the limit of 4 GiB in one file.")
    assert "resources.csv" in hashed
    assert "huge.csv" not in hashed
