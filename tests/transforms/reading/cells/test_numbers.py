from decimal import ROUND_HALF_UP, Decimal

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pjm_settle_kernels import decimals
from pjm_settle_transforms.reading.cells.columns import NumberReader
from tests.transforms.reading.support import METER


def meters(*cells, delimiter=","):
    rows = "".join(f'2024-07-16T{n:02}:00Z{delimiter}G{delimiter}"{cell}"\n' for n, cell in enumerate(cells))
    return METER.replace(",", delimiter) + rows


def test_spellings_of_numbers(read):
    spellings = {
        "1,234.5": 1_234_500,
        "1,234": 1_234_000,
        "$25.00": 25_000,
        "(12.50)": -12_500,
        "($1,012.50)": -1_012_500,
        "-$3": -3_000,
        " $ -  ": 0,
        " -   ": 0,
        "12.5-": -12_500,
        "\u22127": -7_000,
        "\xa0+.5 ": 500,
        "1 234.5": 1_234_500,
        "1.5E+2": 150_000,
        "5e-4": 1,
        "4.9e-4": 0,
        "1.0005": 1_001,
        "-1.0005": -1_001,
        "1.00049999999999999999999": 1_000,
        "007.": 7_000,
    }
    assert read(meters(*spellings), "meters", "mw") == list(spellings.values())


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.decimals(-(10**11), 10**11, places=9), st.sampled_from(["f", ",f", "e", ".3f", ".6f"]), st.integers(3, 6))
def test_rounding_is_exact_and_half_away_from_zero(value, form, places):
    text = format(value, form)
    reader = NumberReader(places)
    reader.add(pa.array(["x", text])[1:])
    numbers = reader.finish()
    assert numbers.states[0] < decimals.BLANK
    assert numbers.values[0] == Decimal(text.replace(",", "")).scaleb(places).to_integral_value(ROUND_HALF_UP)


def test_text_in_a_number_is_a_bad_row(read):
    cells = [
        "#VALUE!",
        "#N/A",
        "inf",
        "12 MW",
        "-",
        "1.2.3",
        "12,34.5",
        "--1",
        "(1",
        "-(1)",
        "1e",
        ".",
        "50%",
        "1 2",
    ]
    bad = read.bad(meters(*cells), "meters")
    assert [(row["row"], row["found"], row["mw"]) for row in bad] == [(n + 2, c, None) for n, c in enumerate(cells)]
    assert {row["problem"].split(".")[0] for row in bad} == {"meter_mw is not a number"}


def test_a_value_that_would_overflow_is_a_bad_row(read):
    cells = ["9" * 30, "1e300", "18446744073709551.617", "1000000.001", "-9000000000"]
    bad = read.bad(meters(*cells), "meters")
    assert [(row["found"], row["mw"]) for row in bad] == [(cell, None) for cell in cells]


@pytest.mark.parametrize(
    ("delimiter", "cells", "values"),
    [
        (";", ["1,5", "12,345"], [1_500, 12_345]),
        (";", ["12,345"], [12_345]),
        (";", ["1.234,5", "1.234"], [1_234_500, 1_234_000]),
        (";", ["1.5", "1.234", "1,234"], [1_500, 1_234, 1_234_000]),
        (";", ["317.884", "12.345"], [317_884, 12_345]),
        ("\t", ["1,5", "1,234"], [1_500, 1_234]),
        ("\t", ["317,884"], [317_884]),
        ("\t", ["1.234"], [1_234]),
    ],
)
def test_the_decimal_mark_is_told_from_the_whole_file(read, delimiter, cells, values):
    assert read(meters(*cells, delimiter=delimiter), "meters", "mw") == values


@pytest.mark.parametrize(
    ("delimiter", "cells", "unclear"),
    [
        (";", ["1.230", "900"], ["1.230"]),
        (";", ["1,5", "2,5", "1.234"], ["1.234"]),
        ("\t", ["1,234"], ["1,234"]),
        (",", ["1,5", "1,234", "2.5"], ["1,5", "1,234"]),
        (",", ["317,884", "12,345"], ["317,884", "12,345"]),
    ],
)
def test_a_mark_that_could_be_either_is_refused(read, delimiter, cells, unclear):
    bad = read.bad(meters(*cells, delimiter=delimiter), "meters")
    assert [row["found"] for row in bad] == unclear
    assert "decimals or thousands" in bad[0]["problem"]


def test_node_ids_are_whole_numbers_and_resource_ids_stay_text(read):
    text = 'resource_id,account,kind,pnode_id\n007,A,LOAD,51288.0\nNA,A, Generator ,"51,288"\n1e3,A,load,5.1288E+04\n'
    assert read(text, "resources", "resource_id", "kind", "pnode_id") == [
        ("007", "load", 51288),
        ("NA", "generator", 51288),
        ("1e3", "load", 51288),
    ]


@pytest.mark.parametrize("node", ["1.23457E+09", "51288.5", "-1", "9" * 20])
def test_a_node_id_that_lost_its_digits_is_refused(read, node):
    message = read.stop(f"resource_id,account,kind,pnode_id\nG,A,load,{node}\n")
    assert f"data.csv, row 2 ('{node}'): pnode_id is not a whole number" in message
