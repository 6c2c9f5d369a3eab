"""One line's arithmetic, read from what its version stored. No amount is worked out again from the inputs.

lines         finds the line, and chooses its explainer
general       explains any quantity × price from its declaration, so a new family needs no code here
energy, reserves, regulation, ftrs, rates, contracts, capacity, make_whole, uplift, pools
              for lines that have more to tell, such as why a price was substituted
stored        a version's tables and the input rows behind them; `prices` adds why each price is what it is
working       what an explainer finds; `explanation` groups that by hour, and sets it beside the published amount
"""

from pjm_settle.analysis.explain.explanation import Citation, ExplainedPeriod, Explanation, Figure
from pjm_settle.analysis.explain.lines import explain
from pjm_settle.analysis.explain.stored_day import input_rows

__all__ = ["Citation", "ExplainedPeriod", "Explanation", "Figure", "explain", "input_rows"]
