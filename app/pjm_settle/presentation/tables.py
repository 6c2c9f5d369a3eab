"""Comparisons as rows with named columns, for a file or a frame."""

from collections.abc import Iterable
from typing import Any

from pjm_settle.analysis.reconcile.comparisons import Comparison

COLUMNS = (
    *("result", "month", "operating_day", "account", "position_id", "line_item", "pjm_number"),
    *("theirs", "ours", "difference", "statement_rows", "leads"),
    *("period", "compared_with", "tolerance", "evidence", "disputes", "findings", "would_explain_it"),
)


def comparison_rows(comparisons: Iterable[Comparison]) -> list[dict[str, Any]]:
    return [
        {
            "result": one.result,
            "month": f"{one.cell.period.first:%Y-%m}",
            "operating_day": one.cell.period.first if one.cell.period.is_day else None,
            "account": one.cell.account,
            "position_id": one.cell.position,
            "line_item": one.cell.item,
            "pjm_number": one.numbers,
            "theirs": one.theirs if one.rows else None,
            "ours": one.ours if one.lines else None,
            "difference": one.difference if one.versions else None,
            "statement_rows": " ".join(str(row.row) for row, _ in one.rows),
            "leads": "; ".join(one.leads),
            "period": str(one.cell.period),
            "compared_with": f"our change since {one.baseline.name}" if one.baseline else "our latest lines",
            "tolerance": one.tolerance,
            "evidence": one.evidence,
            "disputes": "; ".join(map(str, one.disputes)),
            "findings": " ".join(one.findings),
            "would_explain_it": "; ".join(one.what_ifs),
        }
        for one in comparisons
    ]
