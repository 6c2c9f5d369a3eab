"""Turns a difference from `reconcile` into a dispute, and finds the lines that a dispute was about."""

from pjm_settle.analysis.common.line_items import find_items, number_in
from pjm_settle.analysis.reconcile.comparisons import (
    NOT_SETTLED,
    PART_SETTLED,
    Comparison,
    OurLine,
    Reconciliation,
    changes_between,
    read_lines,
)
from pjm_settle.analysis.reconcile.known_disputes import cell_of
from pjm_settle.basics.figures import exact_dollars
from pjm_settle_engine.month_end.disputes import Claim, Dispute, record_dispute
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError


def choose_difference(
    found: Reconciliation, line: str | None, period: BillingPeriod | None, position: str | None
) -> Comparison:
    """Finds the one problem that fits the user's --line, --period and --position.

    If none or several fit, it raises `SettleError` with a list to choose from.
    """
    if not found.problems:
        raise SettleError("The statement has no difference to dispute.")
    fitting = found.problems
    if line:
        fitting = [comparison for comparison in fitting if _is_line(found, comparison, line)]
    if period:
        exactly = [comparison for comparison in fitting if comparison.cell.period == period]
        fitting = exactly or [comparison for comparison in fitting if period.holds(comparison.cell.period)]
    if position:
        fitting = [comparison for comparison in fitting if comparison.cell.position == position]
    elif len(fitting) > 1 and len({comparison.cell._replace(position=None) for comparison in fitting}) == 1:
        # The same amount is billed both by position and in total. With no position named, the user means the total.
        fitting = [comparison for comparison in fitting if comparison.cell.position is None] or fitting
    if len(fitting) == 1:
        return fitting[0]
    opening = f"{len(fitting):,} differences fit" if fitting else "No difference fits that"
    listed = [f"  {_describe(comparison)}" for comparison in (fitting or found.problems)[:20]]
    raise SettleError("\n".join([f"{opening}. Choose one with --line, --period, --account or --position:", *listed]))


def _is_line(found: Reconciliation, comparison: Comparison, line: str) -> bool:
    """Says whether `line`, which is PJM's number or our name, names the comparison's line item."""
    number = number_in(line)
    if number and number in comparison.numbers.split():
        return True
    return not set(comparison.cell.items).isdisjoint(find_items(line, found.line_items))


def _describe(comparison: Comparison) -> str:
    parts = (
        str(comparison.cell.period),
        comparison.cell.account,
        comparison.cell.position,
        comparison.cell.item,
        comparison.numbers,
    )
    return f"{' '.join(part for part in parts if part)}: {exact_dollars(comparison.difference)}"


def claim_of(comparison: Comparison) -> Claim:
    """Copies the amounts and versions of a comparison into the claim that a dispute records."""
    cell = comparison.cell
    return Claim(
        account=cell.account,
        period=cell.period,
        position_id=cell.position,
        line_items=list(cell.items),
        pjm_numbers=comparison.numbers,
        theirs=comparison.theirs,
        ours=comparison.ours,
        tolerance=comparison.tolerance,
        statements=[row.place for row, _ in comparison.rows],
        invoices=sorted({row.invoice for row, _ in comparison.rows if row.invoice}),
        billed_through=max((row.billed_in.last for row, _ in comparison.rows), default=cell.period.last),
        versions=comparison.versions,
        baseline=comparison.baseline.versions if comparison.baseline else None,
    )


def open_dispute(store: Store, comparison: Comparison, note: str = "") -> Dispute:
    """Records a dispute. Refuses an amount that agrees, is not fully settled, or is not billed by PJM."""
    if not comparison.is_problem:
        raise SettleError(f"There is no difference to dispute in {_describe(comparison)}.")
    if comparison.result in (NOT_SETTLED, PART_SETTLED):
        raise SettleError(
            f"Our amount is not complete: settle {describe_days(comparison.unsettled)} before you dispute it."
        )
    if any(not line.on_pjm_bill for line in comparison.lines):
        raise SettleError(f"{comparison.cell.item} is settled outside PJM, so it cannot be disputed with PJM.")
    return record_dispute(store, claim_of(comparison), note)


def lines_behind(store: Store, claim: Claim) -> list[OurLine]:
    """Reads our lines as they stood when the claim was made. For an adjustment, each amount is the line's change."""
    with connection() as db:
        lines = read_lines(
            db, store, [store.version(day, number) for day, number in claim.versions.items()], claim.account
        )
        if claim.baseline is not None:
            before = read_lines(
                db, store, [store.version(day, number) for day, number in claim.baseline.items()], claim.account
            )
            lines = changes_between(before, lines)
    return list(filter(cell_of(claim).holds, lines))


def is_billed_by_pjm(found: Reconciliation, comparison: Comparison) -> bool:
    return all(found.line_items[name].on_pjm_bill for name in comparison.cell.items)


def disputed_accounts(found: Reconciliation) -> list[str]:
    """Lists the accounts whose lines the dispute workbook would hold. A workbook for PJM should hold only one."""
    disputed = {comparison.cell.account for comparison in found.problems if is_billed_by_pjm(found, comparison)}
    return sorted(disputed or {comparison.cell.account for comparison in found.comparisons})
