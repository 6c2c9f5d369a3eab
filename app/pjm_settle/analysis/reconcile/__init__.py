"""Compares PJM's statements with our lines. `reconcile`, below, runs the steps in this order:

    statements        reads the statements into billed rows, under our accounts' names
    kept_statements   adds the store's statements for the same months, so that each amount is a whole balance
    matching          sets each billed amount beside the sum of our lines that it stands for. It asks:
        coverage          whether we can recompute a billed line, and what it would take
        scope             which accounts, days and positions the statements cover
    periods           compares a statement in detail hour by hour, and says whether the MW or the price differs
    known_disputes    attaches the disputes that are already recorded
    findings          states what the numbers prove about each difference
    leads             suggests where to look
    meter_leads       suggests telemetry for a generator, and reconciled_mw for a load
    possible_causes   finds the MW, price or rate that would explain the difference

Read `comparisons` first: it defines the result that those steps fill in. `summary` puts the result in sentences.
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
from pjm_settle.analysis.reconcile.kept_statements import with_kept
from pjm_settle.analysis.reconcile.known_disputes import add_disputes
from pjm_settle.analysis.reconcile.leads import add_leads
from pjm_settle.analysis.reconcile.matching import Matcher
from pjm_settle.analysis.reconcile.meter_leads import add_meter_leads
from pjm_settle.analysis.reconcile.periods import add_periods
from pjm_settle.analysis.reconcile.possible_causes import add_possible_causes
from pjm_settle.analysis.reconcile.statements import read_statements
from pjm_settle_engine.month_end.statements import counted_statements
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError

__all__ = ["Cell", "Comparison", "OurLine", "Reconciliation", "UncheckedLine", "reconcile"]


def reconcile(
    store: Store,
    statements: Sequence[Path],
    account: str | None = None,
    tolerance: Tolerance | None = None,
    partial: bool = False,
    through: date | None = None,
    mapping: Path | None = None,
    kept: Sequence[int] = (),
    settings: Path | None = None,
) -> Reconciliation:
    """Compares the statements with each day's latest version. Nothing is written.

    The arguments are the options of `pjm-settle reconcile`. With no `tolerance`, a statement in PJM's layout is allowed
    PJM's rounding, and a statement in our layout is allowed one cent. `kept` has the numbers of kept statements to
    reconcile as if their files were given.
    """
    counted = counted_statements(store)
    chosen = [statement for statement in counted if statement.number in kept]
    if missing := set(kept) - {statement.number for statement in chosen}:
        raise SettleError(f"Statement {min(missing)} is not kept. It may have been set aside or replaced.")
    billed = with_kept(read_statements(store, statements, account, through, settings=settings), chosen, counted)
    with connection() as db:
        found = Matcher(db, store, billed, mapping, tolerance, partial).match()
        add_periods(db, store, found, partial)
        add_disputes(db, store, found)
        add_findings(db, store, found)
        add_leads(db, store, found)
        add_meter_leads(db, store, found)
        add_possible_causes(db, store, found)
    return found
