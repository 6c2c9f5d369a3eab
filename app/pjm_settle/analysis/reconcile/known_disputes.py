"""Relates recorded disputes to billed amounts: those that stand in for a missing statement, and those now settled."""

from collections.abc import Sequence
from decimal import Decimal

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.comparisons import (
    Baseline,
    Cell,
    Comparison,
    Reconciliation,
    read_lines,
    signed_total,
    total,
    totals_by_statement,
)
from pjm_settle.basics.figures import exact_dollars
from pjm_settle_engine.month_end.disputes import Claim, Dispute, read_disputes
from pjm_settle_engine.store.layout import Store


def cell_of(claim: Claim) -> Cell:
    return Cell(claim.period, claim.account, claim.position_id, tuple(claim.line_items), claim.baseline is not None)


def is_all_of(claim: Claim, cell: Cell) -> bool:
    """Says whether the claim is for the cell's whole amount, and not for one of its days or positions."""
    return claim.subject == (cell.account, cell.period, cell.position, cell.item)


def stand_in(comparison: Comparison, disputes: Sequence[Dispute], usual: Baseline) -> Baseline | None:
    """Lets disputes' recorded amounts stand in for the own statement of a period that is only adjusted.

    Returns the baseline from which to count our change, which is `usual` if no dispute stands in. It is None if a
    dispute recorded the whole billed amount, because that is compared with our whole amount.
    """
    cell, adjustments = comparison.cell, totals_by_statement(comparison.rows)
    about = [dispute for dispute in disputes if dispute.state != "withdrawn" and _is_within(cell_of(dispute), cell)]
    if whole := [dispute for dispute in about if is_all_of(dispute, cell)]:
        latest = whole[-1]
        comparison.stand_ins, comparison.billed_with_stand_ins = [latest], latest.billed_with(adjustments)
        return (
            None if latest.baseline is None else Baseline(f"the baseline of dispute {latest.number}", latest.baseline)
        )

    # A dispute about a day or a position says only how far the bill was from our lines as they stood at the time.
    for dispute in reversed(about):
        part = cell_of(dispute)
        counted = [cell_of(other) for other in comparison.stand_ins]
        is_counted = any(_is_within(part, other) or _is_within(other, part) for other in counted)
        if dispute.baseline is None and not is_counted:
            comparison.stand_ins.append(dispute)
    if not comparison.stand_ins:
        return usual
    versions = dict(usual.versions)
    for dispute in comparison.stand_ins:
        versions |= dispute.versions
        adjustments[dispute.period] = adjustments.get(dispute.period, Decimal()) + dispute.difference
    comparison.billed_with_stand_ins = adjustments
    return Baseline(f"dispute {comparison.stand_ins[0].number} was opened", versions)


def add_disputes(db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
    disputes = read_disputes(store)
    for comparison in found.comparisons:
        comparison.disputes = [dispute for dispute in disputes if _is_within(cell_of(dispute), comparison.cell)]
        answered = [
            dispute
            for dispute in comparison.disputes
            if dispute.state != "withdrawn" and comparison.rows_after(dispute)
        ]
        if not comparison.is_problem:
            comparison.settles = answered
            continue
        for dispute in answered:
            adjusted = signed_total(comparison.rows_after(dispute))
            left = comparison.difference
            if not is_all_of(dispute, comparison.cell):
                left = _still_claimed(db, store, found, dispute) + adjusted
                if abs(left) <= dispute.tolerance and not comparison.settles:
                    comparison.settles.append(dispute)
                    continue
                if len(answered) > 1:
                    # An adjustment does not say which of several disputes it answers.
                    continue
            comparison.findings.append(
                f"Later adjustments of {exact_dollars(adjusted)} leave {exact_dollars(left)} of {dispute}."
            )


def _is_within(disputed: Cell, cell: Cell) -> bool:
    """Says whether a disputed amount is all or part of a billed amount."""
    is_its_position = cell.position in (None, disputed.position)
    shares_an_item = not set(cell.items).isdisjoint(disputed.items)
    return (
        cell.account == disputed.account and is_its_position and shares_an_item and cell.period.holds(disputed.period)
    )


def _still_claimed(db: DuckDBPyConnection, store: Store, found: Reconciliation, dispute: Dispute) -> Decimal:
    """Gives the disputed difference, less any change in our own amount since the dispute was opened."""
    cell = cell_of(dispute)
    then = read_lines(
        db, store, [store.version(day, number) for day, number in dispute.versions.items()], dispute.account
    )
    moved = total(filter(cell.holds, found.lines)) - total(filter(cell.holds, then))
    return dispute.difference - moved
