"""A sample of each input table, saved in each of the ways that people save files, gives the same rows."""

import csv
import gzip
import io
import json
import re
from datetime import datetime

import pandas as pd
import pytest

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.files import read_files
from pjm_settle_transforms.reading.templates import TEMPLATES
from pjm_settle_transforms.tables.columns import value_columns
from tests.transforms.reading.support import workbook, zipped

T = "2024-07-16 13:00"
LMP = "pnode_id,system_energy_price_{0},total_lmp_{0},congestion_price_{0},marginal_loss_price_{0},version_nbr"
SAMPLES = dict(re.findall(r"## (\S+)\.csv\n\n```\n(.*?)```", TEMPLATES["README.md"], re.S)) | {
    name: f"datetime_beginning_ept,{header}\n{T},{row}\n"
    for name, (header, row) in {
        "da_hrl_lmps": (LMP.format("da"), "51288,1200.5,1198.25,-2.5,0.25,1"),
        "rt_hrl_lmps": (LMP.format("rt"), "51288,20.5,18.25,-2.5,0.25,2"),
        "reserve_market_results": ("locale,service,mcp,reg_ccp,reg_pcp", f"MAD,SR,8.5,,\n{T},PJM_RTO,REG,9,7.5,1.5"),
        "da_reserve_market_results": ("locale,service,mcp", "PJM RTO Reserve Zone,Primary Reserve,2.75"),
        "reg_zone_prelim_bill": ("rmccp,total_pjm_rmccp_cr,total_pjm_rt_load_mwh", "20.5,15000.25,98000.5"),
        "hrl_load_metered": ("load_area,mw,is_verified", "DOM,15321.25,True"),
        "gen_by_fuel": ("fuel_type,mw", "Multiple Fuels,1250.5"),
        "offers": ("unit_code,bid_slope_flag,mw1,mw2,bid1,bid2,no_load_cost", "U-1,False,50,120.5,-5.5,31,1600"),
        "excused": ("resource_id,excused_mw", "Café,12.5"),
        "hourly_rates": ("line_item,rate", "market_support,0.0525"),
    }.items()
}
SAMPLES["prelim_or_rates"] = "operating_reserve_date,da_operating_reserve_rate\n2024-07-16,0.25\n"
NUMBER, DAY = re.compile(r"-?\d+(\.\d+)?"), re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?")


def as_text(rows, delimiter=",", ends="\n", encoding="utf-8", quoting=csv.QUOTE_MINIMAL):
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=ends, quoting=quoting).writerows(rows)
    return text.getvalue().encode(encoding)


def each_cell(rows, pattern, change):
    return [rows[0], *([change(cell) if pattern.fullmatch(cell) else cell for cell in row] for row in rows[1:])]


def dates_as(rows, form):
    return each_cell(
        rows, DAY, lambda cell: f"{datetime.fromisoformat(cell):{form if ' ' in cell else form.split()[0]}}"
    )


def as_excel(rows):
    numbers = each_cell(rows, NUMBER, float)
    return [[datetime.fromisoformat(c) if DAY.fullmatch(str(c)) else c for c in row] for row in numbers]


def by_pandas(rows):
    return pd.read_csv(io.BytesIO(as_text(rows)))


def accounting(cell):
    return cell if "." not in cell else f"({-float(cell):,})" if cell[0] == "-" else f" {float(cell):,} "


FORMS = {
    "Windows": lambda rows: as_text(rows, ends="\r\n", encoding="cp1252"),
    "Excel's CSV UTF-8": lambda rows: as_text(dates_as(rows, "%m/%d/%Y %H:%M"), ends="\r\n", encoding="utf-8-sig"),
    "Excel's Unicode text": lambda rows: as_text(dates_as(rows, "%m/%d/%y %I:%M:%S %p"), "\t", "\r\n", "utf-16"),
    "an old Mac": lambda rows: as_text(rows, ends="\r"),
    "a European Excel": lambda rows: as_text(each_cell(rows, NUMBER, lambda cell: cell.replace(".", ",")), ";"),
    "all quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "bars": lambda rows: as_text(rows, "|"),
    "accounting numbers": lambda rows: as_text(each_cell(rows, NUMBER, accounting)),
    "month names": lambda rows: as_text(dates_as(rows, "%d-%b-%y %H:%M")),
    "no last line end": lambda rows: as_text(rows).rstrip(),
    "padded": lambda rows: as_text([[f" {cell} " for cell in row] for row in rows]),
    "a report": lambda rows: as_text([["Report"], [], *rows, [""] * len(rows[0]), ["End of Report"]]),
    "titles for headings": lambda rows: as_text([[cell.replace("_", " ").title() for cell in rows[0]], *rows[1:]]),
    "columns reversed": lambda rows: as_text([row[::-1] for row in rows]),
    "more columns": lambda rows: as_text([[*row, "" if n else "Comment", ""] for n, row in enumerate(rows)]),
    "joined with its header": lambda rows: as_text([rows[0], *rows]),
    "xlsx": lambda rows: workbook(Notes=[["Hello"]], Data=as_excel(rows)),
    "pandas' CSV": lambda rows: by_pandas(rows).to_csv().encode(),
    "pandas' Parquet": lambda rows: by_pandas(rows).to_parquet(),
    "JSON": lambda rows: json.dumps({"items": json.loads(by_pandas(rows).to_json(orient="records"))}).encode(),
    "gzip": lambda rows: gzip.compress(as_text(rows)),
    "zip": lambda rows: zipped({"inner.csv": as_text(rows)}),
}


def read_samples(folder, save):
    """Each sample's rows by table, with their marks and problems."""
    for name, sample in SAMPLES.items():
        (folder / name).write_bytes(save(list(csv.reader(io.StringIO(sample)))))
    found = {}
    for file in read_files((folder / name, f"{name}.csv") for name in SAMPLES):
        assert not file.problems, list(map(str, file.problems))
        for part in file.parts:
            found[file.name, part.table] = part.rows.select([*value_columns(part.rows), "marks", "problem"]).to_pylist()
    return found


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read_samples(tmp_path_factory.mktemp("clean"), as_text)


def test_the_samples_give_sound_rows_to_every_table(clean):
    assert {table for (_, table), rows in clean.items() if rows} == INPUT_TABLES.keys()
    assert not any(row["problem"] for rows in clean.values() for row in rows)


@pytest.mark.parametrize("form", FORMS)
def test_each_way_of_saving_gives_the_same_rows(form, clean, tmp_path):
    assert read_samples(tmp_path, FORMS[form]) == clean
