"""A reconciliation as a file to attach to a dispute: the problems as CSV, or everything as a workbook."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from pjm_settle.analysis.reconcile.matching import Comparison, Reconciliation
from pjm_settle.analysis.reconcile.page import SIGNS, verdict
from pjm_settle.analysis.wording import places_of
from pjm_settle.output import save, write_workbook, writing
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.views import Views

_PLACE = "month operating_day account position_id line_item"
_MONEY = ("theirs", "ours", "difference", "amount")
_TYPES = {"operating_day": pa.date32(), "statement_row": pa.int32()}


def _relation(db: DuckDBPyConnection, names: str, rows: Iterable[Sequence[Any]]) -> DuckDBPyRelation:
    listed, columns = list(rows), {}
    for n, name in enumerate(names.split()):
        cells, kind = [row[n] for row in listed], _TYPES.get(name, pa.string())
        if name in _MONEY:
            kind = pa.decimal128(38, max([2, *(places_of(cell) for cell in cells if isinstance(cell, Decimal))]))
        columns[name] = pa.array(cells, kind)
    return db.from_arrow(pa.table(columns))


def _comparisons(db: DuckDBPyConnection, found: Reconciliation, which: Iterable[Comparison]) -> DuckDBPyRelation:
    rows = (
        (
            one.result(found.tolerance),
            f"{one.cell.month:%Y-%m}",
            *one.cell[1:],
            one.numbers(),
            one.theirs if one.rows else None,
            one.ours if one.lines else None,
            one.difference if one.settled else None,
            " ".join(str(row.row) for row, _ in one.rows),
            "; ".join(one.causes),
        )
        for one in which
    )
    return _relation(db, f"result {_PLACE} pjm_number theirs ours difference statement_rows leads", rows)


def write(db: DuckDBPyConnection, store: Store, found: Reconciliation, statement: Path, path: Path) -> None:
    problems = _comparisons(db, found, found.problems)
    if path.suffix.lower() == ".csv":
        save(problems, path, "problems")
        return
    summary = [f"{statement.name} against the latest versions in pjm-settle.", *verdict(found), SIGNS]
    agreed = (one for one in found.comparisons.values() if one.result(found.tolerance) == "agrees")
    behind = sorted({line for one in found.problems for line in one.lines})
    theirs = (
        (f"{row.day or row.month:%Y-%m}", row.day, row.account, row.position_id, row.line_item, row.amount, row.row)
        for row in found.not_covered
    )
    ours = ((why, line.day, *line[2:6]) for why, lines in found.not_compared.items() for line in sorted(lines))
    line = "operating_day account position_id line_item amount"
    versions = "operating_day, version, status, rulebook, published_at_utc, warnings"
    sheets = {
        "summary": _relation(db, "summary", ([sentence] for sentence in summary)),
        "problems": problems,
        "our lines behind them": _relation(db, line, ((one.day, *one[2:6]) for one in behind)),
        "agreed": _comparisons(db, found, agreed),
        "not covered": _relation(db, f"{_PLACE} amount statement_row", theirs),
        "not compared": _relation(db, f"why {line}", ours),
        "versions": db.sql(f"select {versions} from ({Views(store, found.versions).table('versions')}) order by 1"),
    }
    with writing(path, ".xlsx", ".csv") as draft:
        write_workbook(draft, sheets)
