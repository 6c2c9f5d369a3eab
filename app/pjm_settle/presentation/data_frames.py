"""Makes the pandas frames that the Python API returns. Money, MW and prices stay exact decimals."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from pjm_settle.analysis.common.version_status import VersionStatus, doubt_sentences, stale_sentences
from pjm_settle.analysis.diff import Changes
from pjm_settle.analysis.explain import ExplainedPeriod, Explanation
from pjm_settle.analysis.explain.working import span
from pjm_settle.analysis.reconcile import Reconciliation
from pjm_settle.analysis.reconcile.summary import summarize
from pjm_settle.presentation.arrow_tables import arrow_table
from pjm_settle.presentation.columns import names_of, records
from pjm_settle.presentation.problem_rows import problem_rows
from pjm_settle.presentation.tables import ChangedLineTable, ComparisonTable
from pjm_settle_engine.month_end.mapping import number_in
from pjm_settle_transforms.basics.calendar import describe_days

_LINE = ("operating_day", "version", "account", "position_id", "line_item")


def frame_of(rows: pa.Table) -> pd.DataFrame:
    """Converts an Arrow table, keeping decimals and integers as Arrow types so that neither becomes a float."""

    def exact(kind: pa.DataType) -> pd.ArrowDtype | None:
        return pd.ArrowDtype(kind) if pa.types.is_decimal(kind) or pa.types.is_integer(kind) else None

    return rows.to_pandas(types_mapper=exact)


def _with_warnings(frame: pd.DataFrame, version_statuses: Sequence[VersionStatus]) -> pd.DataFrame:
    """Puts the stale days and the doubts in `attrs`, and raises a Python warning for the stale days."""
    frame.attrs |= {"stale": stale_sentences(version_statuses), "doubts": doubt_sentences(version_statuses)}
    for sentence in frame.attrs["stale"]:
        warnings.warn(sentence, stacklevel=4)
    return frame


def _column_name(heading: str) -> str:
    """Makes a column's name from a heading: "RT - DA" becomes `rt_less_da`."""
    return re.sub(r"\W+", "_", heading.replace(" - ", " less ").lower())


def _period_row(explanation: Explanation, period: ExplainedPeriod) -> dict[str, Any]:
    line = (
        explanation.day,
        explanation.version_status.version,
        explanation.account,
        explanation.position,
        explanation.line_item.name,
    )
    headings = [*explanation.working.figures, *explanation.working.amounts]
    values = [*(cell.value for cell in period.figures), *period.amounts]
    return {
        **dict(zip(_LINE, line, strict=True)),
        "interval_start_utc": period.start,
        "minutes": period.minutes,
        "series": period.series,
        **dict(zip(map(_column_name, headings), values, strict=True)),
        "has_means": any(cell.is_mean for cell in period.figures),
        "remark": period.remark,
        "input_rows": " ".join(f"{citation.file}:{span(citation.rows)}" for citation in period.citations),
    }


def explanation_frame(explanations: Sequence[Explanation], by_interval: bool) -> pd.DataFrame:
    rows = [
        _period_row(explanation, period) for explanation in explanations for period in explanation.periods(by_interval)
    ]
    names = list(dict.fromkeys(name for row in rows for name in row)) or [*_LINE, "amount"]
    frame = frame_of(arrow_table(names, rows))
    frame.attrs["lines"] = [
        {
            "account": explanation.account,
            "line_item": explanation.line_item.name,
            "amount": explanation.amount,
            "formula": explanation.working.formula,
            "evidence": explanation.line_item.evidence,
            "notes": [text for note in explanation.working.all_notes() for text in (note.text, *note.details)],
        }
        for explanation in explanations
    ]
    return _with_warnings(frame, [explanations[0].version_status])


def changes_frame(changes: Changes) -> pd.DataFrame:
    if changes.unsettled:
        warnings.warn(f"The store has no version of {describe_days(changes.unsettled)}.", stacklevel=3)
    columns = ChangedLineTable.columns()
    frame = frame_of(arrow_table(names_of(columns), records(columns, changes.lines)))
    return _with_warnings(frame, changes.version_statuses)


def reconciliation_frame(found: Reconciliation) -> pd.DataFrame:
    """Gives a row for each problem, then for each amount that agrees, then for each billed row not recomputed."""
    columns = ComparisonTable.columns()
    rows = [row | {"is_problem": True} for row in records(columns, found.problems)]
    rows += [row | {"is_problem": False} for row in records(columns, found.agreed)]
    for line in found.unchecked:
        for billed in line.rows:
            number = number_in(billed.label) or ""
            # PJM numbers its credits 2xxx, and shows them as positive.
            sign = billed.sign or (-1 if number.startswith("2") else 1)
            rows.append(
                {
                    "result": "not recomputed",
                    "month": f"{billed.period.first:%Y-%m}",
                    "period": str(billed.period),
                    "account": billed.account,
                    "position_id": billed.position,
                    "line_item": line.name or line.label,
                    "pjm_number": number,
                    "theirs": sign * billed.amount,
                    "statement_rows": str(billed.row),
                    "is_problem": False,
                    "needs": line.needs,
                }
            )
    return _with_summary(frame_of(arrow_table([*names_of(columns), "is_problem", "needs"], rows)), found)


def problems_frame(found: Reconciliation) -> pd.DataFrame:
    """Gives the rows that `reconcile --output FILE.csv` writes."""
    return _with_summary(frame_of(problem_rows(found)), found)


def _with_summary(frame: pd.DataFrame, found: Reconciliation) -> pd.DataFrame:
    frame.attrs |= {"summary": [sentence.text for sentence in summarize(found)], "share_checked": found.share_checked}
    return _with_warnings(frame, found.version_statuses)
