import gzip
import io
import json
import os
import subprocess
import sys
from datetime import datetime

import pandas as pd
import pytest

from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.files import read_files
from pjm_settle_transforms.reading.opening import delimited
from pjm_settle_transforms.reading.opening.folder import list_folder
from pjm_settle_transforms.reading.outcome.contents import Reading
from pjm_settle_transforms.reading.outcome.reply_pages import missing_pages
from tests.transforms.reading.support import METER, utc, workbook, zipped

HEADER = METER.strip().split(",")
TEXT = METER + "2024-07-16 04:00,Café,1.5\n2024-07-16 05:00,007,-2\n"
ROWS = [(utc("2024-07-16 04:00"), "Café", 1500), (utc("2024-07-16 05:00"), "007", -2000)]
CELLS = [HEADER, [datetime(2024, 7, 16, 4), "Café", 1.4999999999999998], [45489.2083333333, "007", -2]]
ITEMS = [dict(zip(HEADER, line.split(","), strict=True)) for line in TEXT.splitlines()[1:]]


def parquet(zone=None):
    times = pd.to_datetime(["2024-07-16 04:00", "2024-07-16 05:00"], utc=bool(zone))
    frame = pd.DataFrame({"resource_id": pd.Categorical(["Café", "007"]), "meter_mw": [1.5, -2]})
    return frame.set_index((times.tz_convert(zone) if zone else times).rename(HEADER[0])).to_parquet()


FORMS = {
    "plain": TEXT,
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{f"ends {end!r}": TEXT.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    "no last line end": TEXT.strip(),
    "tabs": TEXT.replace(",", "\t"),
    "semicolons": "sep=;\n" + TEXT.replace(",", ";").replace("1.5", "1,5"),
    "titles": 'Meter report\nAccount:,"Alder, Inc.",Market:,RT\n\n' + TEXT,
    "blank rows and footer": TEXT.replace("\n", "\n\n,,\n  \n") + "End of Report",
    "header spelling": TEXT.replace(METER, '" Datetime Beginning UTC ",ResourceID,"Meter\n(MW)"\n'),
    "padding": TEXT.replace(",", " ,  "),
    "quotes after spaces": TEXT.replace(",Café", ', "Café"'),
    "trailing commas": METER + TEXT.removeprefix(METER).replace("\n", ",\n"),
    "extra column": "note,"
    + METER
    + '"two\nlines, one cell",2024-07-16 04:00,Café,1.5\n12" pipe,2024-07-16 05:00,007,-2\n',
    "joined files": TEXT.replace("1.5\n", "1.5\n\ufeff" + METER),
    "gzip": gzip.compress(TEXT.encode("utf-16"), mtime=0),
    "zip": zipped({"a/meter.csv": TEXT, "__MACOSX/._meter.csv": "\0", "notes.txt": "Hello", "a.pdf": "%PDF"}),
    "xlsx": workbook(Notes=[["About", "this"]], Data=[[], [None, "Title"], *([None, *row] for row in CELLS)]),
    "xlsx in zip": zipped({"book.xlsx": workbook(Data=CELLS)}),
    "parquet": parquet(),
    "parquet with a zone": parquet("America/Chicago"),
    "parquet in gzip": gzip.compress(parquet(), mtime=0),
    "json": json.dumps({"items": ITEMS, "totalRows": 2}),
    "json list": json.dumps(ITEMS, indent=1).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(read, form):
    assert read(FORMS[form], "meters", "interval", "resource_id", "mw") == ROWS


def test_rows_are_numbered_as_the_user_sees_them(read):
    assert read(FORMS["titles"], "meters", "row") == [5, 6]
    assert read(FORMS["blank rows and footer"], "meters", "row") == [5, 9]
    assert read(FORMS["xlsx"], "meters", "row") == [4, 5]


def test_a_part_says_where_it_came_from_and_how_it_was_read(read):
    content = zipped({"x/m.txt": FORMS["semicolons"].encode("cp1252"), "b.xlsx": FORMS["xlsx"]})
    book, text = read.file(content, "all.zip").parts
    assert (book.source, text.source) == ("all.zip:b.xlsx:Data", "all.zip:x/m.txt")
    assert text.how == Reading(
        "quantities (meter_mw)",
        "MW",
        "60 minutes, by its stamps",
        "UTC",
        HEADER,
        [],
        ["zip", "text with semicolons", "header in row 2", "Windows-1252", "decimal commas"],
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_block_edges_change_nothing(read, monkeypatch, encoding):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 37)
    monkeypatch.setattr(limits, "LINE_BYTES", 200)
    ids = ["G"] * 20 + ["Café", "a\nb"] * 20
    text = METER + "".join(f'2024-07-16 04:00,"{name}",{n}\r\n' for n, name in enumerate(ids))
    expected = [(name, 1000 * n, n + 2) for n, name in enumerate(ids)]
    assert read(text.encode(encoding), "meters", "resource_id", "mw", "row") == expected


def test_spreadsheet_errors_are_not_empty_cells(read):
    cells = [("=1/0", "#DIV/0!"), ("=A1+1", "#VALUE!"), ("=1+1", 2), ("=1+2", "")]
    rows = read.all_rows(workbook(Data=[HEADER, *(["2024-07-16 04:00", "G", cell] for cell in cells)]), "meters")
    assert [(row["mw"], row["found"]) for row in rows] == [
        (None, "#DIV/0!"),
        (None, "#VALUE!"),
        (2000, None),
        (None, "=a formula with no saved result"),
    ]


def test_a_sheet_with_a_faulty_header_is_not_passed_over(read):
    message = read.stop(workbook(July=CELLS, August=[[*HEADER[:2], "MW"], CELLS[1]]), "book.xlsx")
    assert message.startswith("book.xlsx:August: not recognised")


def test_a_row_with_too_many_or_too_few_cells(read):
    bad = read.bad(METER + "2024-07-16 04:00,G,1,234.5\n2024-07-16 05:00,G\n2024-07-16 06:00,G,1\n", "meters")
    assert [(row["row"], row["found"]) for row in bad] == [(2, "2024-07-16 04:00,G,1,234.5"), (3, "2024-07-16 05:00,G")]
    assert read("resource_id,account,kind,pnode_id,load_area\nG,A,generator,1\n", "resources", "load_area") == [None]


LONG = METER + "".join(f"2024-07-16 {n:02}:00,G,212.787\n" for n in range(20))
REFUSED = {
    "cut in a row": (LONG[:-11], "row 21 ('2024-07-16 19:00'): the file is cut off"),
    "cut in a number": (LONG[:-3], "row 21 ('2024-07-16 19:00,G,212.7'): the file is cut off"),
    "cut in quotes": (METER + '2024-07-16 04:00,G,"21', "cut off"),
    "cut gzip": (FORMS["gzip"][:-9], "cut off"),
    "cut zip": (FORMS["zip"][:-30], "cut off"),
    "cut xlsx": (FORMS["xlsx"][:2000], "cut off"),
    "cut parquet": (FORMS["parquet"][:-5], "cut off"),
    "cut json": (FORMS["json"][:-20], "cut off"),
    "cut utf-16": (FORMS["utf-16"][:-3], "cut off"),
    "open quote": ("x," + METER + 'a,2024-07-16 04:00,G,"1\na,2024-07-16 05:00,G,2\n', "quotation mark"),
    "zero bytes": (TEXT + "\0" * 50, "damaged"),
    "two encodings": (TEXT.encode() + TEXT.encode("cp1252"), "not valid UTF-8"),
    "pdf": (b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n", "this is a PDF"),
    "other code page": (TEXT.replace("Café", "Завод").encode("cp1251"), "other than Windows-1252"),
    "other delimiter": ("n," + METER + "1;2024-07-16 04:00;G;5\n", "more or fewer cells"),
    "reserves with no service": (METER.replace("\n", ",rt_reserve_mw\n"), "rt_reserve_mw would not be read"),
    "21 points": ("datetime_beginning_utc,unit_code,bid_slope_flag,mw1,bid1,mw21\n", "'mw21' is not one of"),
    "empty": ("", "empty"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as CSV, xlsx"),
    "other json": ('{"name": "x"}', "not a Data Miner reply"),
    "no header": (TEXT.removeprefix(METER), "no header row"),
    "renamed": ("datetime_beginning_utc,load_area,Demand\n", "hrl_load_metered, but the file lacks the column mw."),
    "no time": ("resource_id,meter_mw\n", "quantities, but the file lacks the column datetime_beginning_utc or"),
    "not resources": ("datetime_beginning_utc,resource_id,account,kind,pnode_id,output\n", "not recognised"),
    "misspelt": (METER.replace("\n", ",dispach_mw\n"), "'dispach_mw' is not known, but looks like dispatch_mw"),
    "doubled": (METER.replace("\n", ",Meter MW\n"), "meter_mw appears 2 times"),
    "faulty header above": (TEXT.replace("meter_mw", "output") + TEXT, "not recognised"),
    "columns": (METER.replace("\n", ",x" * 1000 + "\n"), "limit of 1,000 columns"),
    "far cell": (workbook(Data=[*CELLS, [None] * 5000 + [1]]), "limit of 1,000 columns"),
    "long row": (TEXT + "x" * (6 << 20), "limit of 1 MiB in one row"),
    "nesting": (gzip.compress(gzip.compress(gzip.compress(FORMS["gzip"]))), "nested"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_files_that_stop_the_run(read, case):
    content, message = REFUSED[case]
    found = read.stop(content)
    assert found.startswith("data.csv")
    assert message in found


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("FILE_BYTES", 50, TEXT, "in one file"),
        ("FILE_BYTES", 400, gzip.compress(LONG.encode()), "unpacked"),
        ("FILE_BYTES", 400, zipped({"a.csv": LONG}), "unpacked"),
        ("PACKING_EXEMPT_BYTES", 1000, gzip.compress(TEXT.encode() + b"\n" * 500_000), "250 times its size"),
        ("WORKBOOK_BYTES", 100, FORMS["xlsx"], "unpacked"),
        ("SHEET_CELLS", 10, FORMS["xlsx"], "cells in a sheet"),
        ("ROWS", 1, TEXT, "1 rows"),
        ("ROWS", 1, FORMS["parquet"], "1 rows"),
        ("MEMBERS", 1, FORMS["zip"], "files in a zip"),
        ("JSON_BYTES", 10, FORMS["json"], "of JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 22 else "",
)
def test_limits(read, monkeypatch, limit, value, content, message):
    monkeypatch.setattr(limits, limit, value)
    assert message in read.stop(content)


def test_the_pages_of_a_reply_must_all_be_there(read):
    def page(start, day=16):
        search = {"startRow": start, "rowCount": 2, "filters": [{"day": day}]}
        (part,) = read.file(json.dumps({"items": ITEMS, "totalRows": 6, "searchSpecification": search})).parts
        return f"{day}-{start}.json", part.page

    assert read.file(FORMS["json"]).parts[0].page is None
    assert missing_pages([page(5), page(1), page(3)]) == []
    problems = missing_pages([page(1), page(5), page(3, day=17)])
    assert [(p.source, p.message.split("starts at ")[1][:5]) for p in problems] == [
        ("16-1.json", "row 3"),
        ("17-3.json", "row 1"),
    ]


def test_which_files_hold_data(tmp_path):
    data = {"a.csv": "", "B.XLSX": "", "sub/c.json": "", "sub/export.txt": TEXT, "sub/meter": TEXT}
    others = [
        "README.md",
        "x.toml",
        ".hidden.csv",
        "~$B.xlsx",
        ".git/a.csv",
        "__MACOSX/a.csv",
        "store/a.parquet",
        "a.csv.bak",
    ]
    for name, content in (data | dict.fromkeys(others, TEXT) | {"notes.txt": "resource_id, account"}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    (tmp_path / "sub/loop").symlink_to(tmp_path)
    (tmp_path / "also").symlink_to(tmp_path / "sub")
    (tmp_path / "gone").symlink_to(tmp_path / "nowhere")
    listing = list_folder(tmp_path, skip=lambda path: path.name == "store")
    assert listing.to_read == sorted(tmp_path / name for name in [*data, "gone", "notes.txt"])
    assert [path.name for path in listing.passed_over] == ["README.md", "a.csv.bak", "x.toml"]
    notes, export, meter = read_files(
        [(tmp_path / name, name) for name in ("notes.txt", "sub/export.txt", "sub/meter")]
    )
    assert (len(notes.passed_over), notes.problems, len(export.parts), len(meter.parts)) == (1, [], 1, 1)


def test_what_cannot_be_opened_stops_the_run(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    (tmp_path / "gone.csv").symlink_to(tmp_path / "nowhere")
    gone, pipe = read_files([(path, path.name) for path in list_folder(tmp_path).to_read])
    assert "cannot be opened" in str(gone.problems[0])
    assert "neither a file nor" in str(pipe.problems[0])


def test_files_come_back_in_order_with_their_own_bad_rows(tmp_path):
    files = []
    for n, count in enumerate([1, 300_000, 2, 30_000, 3]):
        files.append((tmp_path / f"{n}.csv", f"{n}.csv"))
        files[-1][0].write_text(METER + "2024-07-16 04:00,G,1\n" * n + "2024-07-16 04:00,G,2000000\n" * count)
    counts = [(file.name, file.parts[0].rows["problem"].null_count) for file in read_files(files)]
    assert counts == [(f"{n}.csv", n) for n in range(5)]


def test_the_light_modules_import_nothing_heavy():
    code = (
        "import sys; from pjm_settle_transforms.reading.opening import folder;"
        "from pjm_settle_transforms.reading import templates;"
        "from pjm_settle_transforms.reading.outcome import contents;"
        "sys.exit(any(name in sys.modules for name in ('numpy', 'pyarrow', 'pandas')))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_parquet_nan_is_an_empty_cell(read):
    stream = io.BytesIO()
    columns = {HEADER[0]: ["2024-07-16 04:00"] * 2, "resource_id": [101.0, 101.0], "meter_mw": [float("nan"), 1.0005]}
    pd.DataFrame(columns).to_parquet(stream)
    assert read(stream.getvalue(), "meters", "resource_id", "mw") == [("101", 1001)]
