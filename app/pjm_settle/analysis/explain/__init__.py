"""Shows the arithmetic of one line, from the tables that its version stored. No amount is settled again.

    lines         the entry point: finds the line, and calls the explainer for its line item
    working       what an explainer returns: a formula, a step for each interval or hour, and notes
    general       the explainer for any quantity × price, which needs only the line item's declaration
    families/     explainers for line items that have more to tell
    explanation   sets the working beside the published amount, and groups its steps by hour
    many_lines    explains thousands of lines at once, for the dispute workbook

Explainers read a version through `stored_day`, trace prices with `prices`, and describe cost offers with `offers`.
`meters` then adds to any working how its readings were netted or shaped.
"""

from pjm_settle.analysis.explain.explanation import Citation, ExplainedPeriod, Explanation, Figure
from pjm_settle.analysis.explain.lines import explain
from pjm_settle.analysis.explain.stored_day import input_rows

__all__ = ["Citation", "ExplainedPeriod", "Explanation", "Figure", "explain", "input_rows"]
