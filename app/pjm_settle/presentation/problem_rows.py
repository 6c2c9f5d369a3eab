"""Gives a reconciliation's problems as one table, in which a day in detail has a row for each period that differs."""

import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle.analysis.reconcile.comparisons import Reconciliation
from pjm_settle.presentation.arrow_tables import arrow_table
from pjm_settle.presentation.columns import names_of, records
from pjm_settle.presentation.tables import ComparisonTable, PeriodTable
from pjm_settle_engine.querying.views import connection
from pjm_settle_transforms.basics.calendar import INTERVAL_SECONDS

_FIGURES = (PeriodTable.BILLED_MWH, PeriodTable.OUR_MWH, PeriodTable.BILLED_PRICE, PeriodTable.OUR_PRICE)
_AMOUNTS = {"theirs": "billed", "ours": "ours", "difference": "difference"}


def problem_rows(found: Reconciliation) -> pa.Table:
    """Gives the problems, the largest first. The periods' columns are there only if a statement is in detail."""
    columns, problems = ComparisonTable.columns(), found.problems
    table = arrow_table(names_of(columns), records(columns, problems))
    if found.differing_periods is None:
        return table
    numbers = {comparison.cell: number for number, comparison in enumerate(found.comparisons)}
    table = table.append_column("comparison", pa.array([numbers[each.cell] for each in problems], pa.int64()))
    table = table.append_column("rank", pa.array(range(len(problems)), pa.int64()))
    # A month may differ in a million periods, so DuckDB makes their rows.
    of_period = {name: f"period.{column}" for name, column in _AMOUNTS.items()}
    of_period |= {"statement_rows": "period.row::varchar", "findings": "null"}
    replaced = [f"if(start is null, problem.{name}, {value}) as {name}" for name, value in of_period.items()]
    with connection() as db:
        db.register("problem", table)
        db.register("period", found.differing_periods)
        rows = db.sql(
            f"""select problem.* exclude (comparison, rank) replace ({", ".join(replaced)}),
                to_timestamp(start::bigint * {INTERVAL_SECONDS}) as {PeriodTable.START.name}, minutes, cause,
                {", ".join(names_of(_FIGURES))}
            from problem left join period using (comparison) order by rank, start"""
        ).to_arrow_table()
    for name in (*_AMOUNTS, *names_of(_FIGURES)):
        rows = rows.set_column(rows.column_names.index(name), name, _with_fewest_places(rows[name]))
    return rows


def _with_fewest_places(figures: pa.ChunkedArray) -> pa.ChunkedArray:
    """Drops the decimal places, beyond two, that no figure in the column uses."""
    for places in range(2, figures.type.scale):
        if pc.all(pc.equal(pc.round(figures, places), figures), min_count=0).as_py():
            return figures.cast(pa.decimal128(38, places))
    return figures
