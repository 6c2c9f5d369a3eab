"""A clean case, saved in random mixes of the forms that are read, and then damaged at random."""

import csv
import gzip
import io
import json
import random
from datetime import date, datetime, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pjm_settle_transforms.basics.calendar import EASTERN, day_bounds, moment_of
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.files import read_files
from tests.transforms.reading.support import workbook, zipped

DAYS = [date(2024, 11, 3), date(2024, 3, 10), date(2024, 7, 16)]
STAMPS = [
    lambda t: t.isoformat(),
    lambda t: f"{t:%Y-%m-%d %H:%M}",
    lambda t: f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12}:{t:%M:%S} {'AM' if t.hour < 12 else 'PM'}",
    lambda t: f"{t.month}/{t.day}/{t:%y}" + (f" {t.hour}:{t:%M}" if t.hour or t.minute else ""),
    lambda t: f"{t:%m/%d/%Y %H:%M}" if t.hour or t.minute else f"{t - timedelta(1):%m/%d/%Y} 24:00",
    lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(1):.8f}",
]
NUMBERS = [str, "{:,}".format, lambda n: f"(${-n:,})" if n < 0 else f"${n:,}", lambda n: f" {n:.8f} "]


def time_columns(rng, intervals, steps):
    spell = rng.choice(STAMPS)
    starts = [moment_of(at) for at in intervals]
    ends = [moment_of(at + steps) for at in intervals]
    local = [start.astimezone(EASTERN) for start in starts]

    def eastern(moments):
        aware = [moment.astimezone(EASTERN) for moment in moments]
        return [str(t) for t in aware] if rng.random() < 0.3 else [spell(t.replace(tzinfo=None)) for t in aware]

    forms = [
        {"datetime_beginning_utc": [spell(t.replace(tzinfo=None)) for t in starts]},
        {"datetime_ending_utc": [spell(t.replace(tzinfo=None)) for t in ends]},
        {"datetime_beginning_ept": eastern(starts)},
        {"datetime_ending_ept": eastern(ends)},
    ]
    hours = {
        "operating_day": [str(t.date()) for t in local],
        "hour_ending": [f"{t.hour + 1}{'*' * t.fold}" for t in local],
    }
    chosen = rng.sample(forms + [hours] * (steps == 12), rng.choice([1, 1, 2, 3]))
    if steps == 1 and rng.random() < 0.2:
        chosen.append(hours)
    return {name: cells for form in chosen for name, cells in form.items()}


def saved(rng, columns, numeric):
    container = rng.choice(["text", "text", "text", "xlsx", "parquet", "json"])
    delimiter = rng.choice(",\t;") if container == "text" else ","
    spell = rng.choice(NUMBERS if container == "text" else [float, str])
    swap = str.maketrans(".,", ",.") if delimiter == ";" else {}
    for name in numeric:
        columns[name] = [spell(n).translate(swap) if container == "text" else spell(n) for n in columns[name]]
    columns["comment"] = [rng.choice(["", "é, or; not", 'a "b"']) for _ in columns[numeric[0]]]
    respell = rng.choice([str, str.upper, lambda name: f" {name.replace('_', ' ').title()} "])
    columns = {respell(name): columns[name] for name in rng.sample(list(columns), len(columns))}
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    if container == "json":
        content = json.dumps({"items": [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]}).encode()
    elif container == "parquet":
        pq.write_table(pa.table(columns), stream := io.BytesIO())
        content = stream.getvalue()
    else:
        rows.insert(rng.randrange(1, len(rows)), rng.choice([[], [""] * len(columns)]))
        rows = [["Report"], []] * rng.randrange(2) + rows + [["End of Report"]] * rng.randrange(2)
        if container == "xlsx":
            content = workbook(Notes=[["Hello"]], Data=rows)
        else:
            ends, quoting = rng.choice(["\n", "\r\n", "\r"]), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
            csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=ends, quoting=quoting).writerows(rows)
            content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return rng.choice([content, content, gzip.compress(content, mtime=0), zipped({"inner.csv": content})])


def case(seed):
    """A file, its table, the columns to compare, and what they must hold."""
    rng = random.Random(seed)
    steps, is_price = rng.choice([1, 12]), rng.random() < 0.5
    start, end = day_bounds(rng.choice(DAYS))
    intervals = [*range(start - 24, start + 48, steps), *range(end - 12, end, steps)]
    keys = [51288, 1] if is_price else ["007", "NA", "Café"]
    rows = [(at, key, rng.randrange(-2_000_000, 2_000_000)) for at in intervals for key in keys]
    rows.sort(key=rng.choice([lambda row: row[0], lambda row: -row[0], lambda row: str(row[1])]))
    columns = time_columns(rng, [row[0] for row in rows], steps)
    key, value = ("pnode_id", "total_lmp_rt") if is_price else ("resource_id", "meter_mw")
    columns[key] = [f"{row[1]}{rng.choice(['', '.0']) * is_price}" for row in rows]
    columns[value] = [Decimal(row[2]).scaleb(-3) for row in rows]
    expected = [(at, 5 * steps, key, value * (1000 if is_price else 1)) for at, key, value in rows]
    compared = ("interval", "minutes", key, "lmp" if is_price else "mw")
    return saved(rng, columns, [value]), "rt_lmps" if is_price else "meters", compared, expected


@settings(max_examples=150, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(seed=st.integers(0, 2**32))
def test_any_mix_of_forms_gives_the_same_rows(read, seed):
    content, table, columns, expected = case(seed)
    assert read(content, table, *columns) == expected


def damaged(rng, content):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 5, 30])):
        at = rng.randrange(len(content) + 1)
        junk = rng.choice([b"", rng.randbytes(1), *(bytes([byte]) for byte in b'",;\n\r-9.:e'), b"9" * 25])
        content[at : at + rng.choice([0, 1, 1, 20, len(content) * (rng.random() < 0.2)])] = junk
    return bytes(content)


def test_damage_gives_a_message_and_never_a_traceback(tmp_path):
    rng, files = random.Random(1), []
    for seed in range(40):
        content = case(seed)[0]
        for n in range(15):
            files.append((tmp_path / f"{seed}-{n}", f"{seed}-{n}.csv"))
            files[-1][0].write_bytes(damaged(rng, content))
    for (_, name), file in zip(files, read_files(files), strict=True):
        assert file.parts or file.problems
        assert all(str(problem).startswith(name) for problem in file.problems)
        for part in file.parts:
            part.rows.validate(full=True)
            assert part.rows["interval"].null_count == 0
            good = part.rows.filter(part.rows["problem"].is_null()).drop_columns(["problem", "found"])
            optional = {column.name for column in INPUT_TABLES[part.table].columns if column.optional}
            assert not any(good[name].null_count for name in good.column_names if name not in optional)
