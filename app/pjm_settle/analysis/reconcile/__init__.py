"""Statements against our lines.

billed        the statements' rows, whatever their layout, under our accounts' names
mapping       PJM's line numbers, as our line items
coverage      the billed numbers that we cannot recompute, and what each would take
scope         what the statements speak for
matching      each billed amount beside the sum of our lines that it stands for
comparisons   what that gives; `summary` puts it in sentences, and `rows` in columns
findings      what the numbers establish about a difference; `disputed` adds its disputes
leads         what may lie behind it; `what_ifs` finds the MW, price or rate that would explain it
"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from pjm_settle.analysis.reconcile.comparisons import (
    Cell,
    Comparison,
    OurLine,
    Reconciliation,
    Tolerance,
    UncheckedLine,
)
from pjm_settle.analysis.reconcile.findings import add_findings
from pjm_settle.analysis.reconcile.known_disputes import add_disputes
from pjm_settle.analysis.reconcile.leads import add_leads
from pjm_settle.analysis.reconcile.matching import Matcher
from pjm_settle.analysis.reconcile.possible_causes import add_possible_causes
from pjm_settle.analysis.reconcile.statements import read_statements
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import Store

__all__ = ["Cell", "Comparison", "OurLine", "Reconciliation", "UncheckedLine", "reconcile"]


def reconcile(
    store: Store,
    statements: Sequence[Path],
    account: str | None = None,
    tolerance: Tolerance | None = None,
    partial: bool = False,
    through: date | None = None,
    mapping: Path | None = None,
) -> Reconciliation:
    """With no `tolerance`, PJM's layout takes `rounding` and ours one cent."""
    billed = read_statements(store, statements, account, through)
    with connection() as db:
        found = Matcher(db, store, billed, mapping, tolerance, partial).match()
        add_disputes(db, store, found)
        add_findings(db, store, found)
        add_leads(db, store, found)
        add_possible_causes(db, store, found)
    return found
