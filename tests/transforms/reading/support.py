"""Writes small files, reads them, and shows the result in plain values."""

import io
import zipfile
from datetime import UTC, date, datetime, time
from pathlib import Path

import xlsxwriter

from pjm_settle_transforms.basics.calendar import interval_at
from pjm_settle_transforms.input_rows import SCHEMAS
from pjm_settle_transforms.reading.files import read_files
from pjm_settle_transforms.reading.settings.entries import Settings
from pjm_settle_transforms.reading.settings.toml_file import file_entry

METER = "datetime_beginning_utc,resource_id,meter_mw\n"


def utc(text: str) -> int:
    return interval_at(datetime.fromisoformat(text).replace(tzinfo=UTC))


def workbook(**sheets: list[list]) -> bytes:
    """A tuple is a formula and its saved result."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        dated = book.add_format({"num_format": "m/d/yyyy h:mm"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write_formula(r, c, cell[0], None, cell[1])
                    else:
                        sheet.write(r, c, cell, dated if isinstance(cell, date | time) else None)
    return stream.getvalue()


def zipped(members: dict[str, str | bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


class Reader:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def file(self, content: str | bytes, name: str = "data.csv", **entry):
        """`entry` has the keys of a `[[files]]` entry for it."""
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (file,) = read_files([(path, name)], Settings(files=(file_entry({"match": name, **entry}),)))
        for part in file.parts:
            assert part.rows.schema.equals(SCHEMAS[part.table], check_metadata=True)
            part.rows.validate(full=True)
        return file

    def all_rows(self, content, table, name="data.csv", **entry) -> list[dict]:
        file = self.file(content, name, **entry)
        assert not file.problems, [str(problem) for problem in file.problems]
        return [row for part in file.parts if part.table == table for row in part.rows.to_pylist()]

    def __call__(self, content, table, *columns, name="data.csv", **entry) -> list:
        """Some columns of a table, all of whose rows must be good."""
        rows = self.all_rows(content, table, name, **entry)
        assert [(row["problem"], row["found"]) for row in rows if row["problem"]] == []
        return [tuple(row[c] for c in columns) if len(columns) > 1 else row[columns[0]] for row in rows]

    def bad(self, content, table, name="data.csv", **entry) -> list[dict]:
        return [row for row in self.all_rows(content, table, name, **entry) if row["problem"]]

    def stop(self, content, name="data.csv", **entry) -> str:
        problems = self.file(content, name, **entry).problems
        assert problems
        return "\n".join(map(str, problems))


TIME = "datetime_beginning_utc"
T, START = "2024-07-16 04:00", utc("2024-07-16 04:00")
AUTUMN, SPRING = utc("2024-11-03 04:00"), utc("2024-03-10 05:00")


def text(header, *rows):
    return "\n".join([header, *(",".join(map(str, row)) if not isinstance(row, str) else row for row in rows)]) + "\n"


HE25 = [f"HE{n}" for n in range(1, 26)]
AUCTION = text(
    "FTRID,Class Type,Period Type,Participant,Source Node,Source PNODEID,Sink PNODEID,Trade Type,Hedge Type,Cleared MW,"
    "Obligation MCP,Option MCP",
    "7,OnPeak,JUL,ACME,A,1,2,Buy,Obligation,5,-30,11",
    "8,24H,JUL,ACME,A,1,2,Sell,Option,2.5,-30,11",
    "9,24H,JUL,OTHER,A,1,2,Buy,Option,1,-30,11",
)
