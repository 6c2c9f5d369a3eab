"""Attaches recorded disputes to the amounts that they are about, and finds the disputes that an adjustment settles."""

from decimal import Decimal

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.comparisons import Cell, Comparison, Reconciliation, read_lines, signed_total, total
from pjm_settle.basics.figures import exact_dollars
from pjm_settle_engine.month_end.disputes import Claim, Dispute, read_disputes
from pjm_settle_engine.store.layout import Store


def cell_of(claim: Claim) -> Cell:
    return Cell(claim.period, claim.account, claim.position_id, tuple(claim.line_items), claim.baseline is not None)


def add_disputes(db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
    disputes = read_disputes(store)
    for comparison in found.comparisons:
        comparison.disputes = [dispute for dispute in disputes if _is_within(cell_of(dispute), comparison.cell)]
        answered = [dispute for dispute in comparison.disputes if comparison.rows_after(dispute)]
        if answered:
            claimed = {dispute.number: _still_claimed(db, store, found, dispute) for dispute in answered}
            _find_settled(comparison, answered, claimed)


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


def _find_settled(comparison: Comparison, disputes: list[Dispute], claimed: dict[int, Decimal]) -> None:
    """Records which disputes the later adjustments cancel. If they cancel none, a finding says what is left."""

    def left_of(group: list[Dispute]) -> Decimal:
        latest = max(group, key=lambda dispute: dispute.billed_through)
        return sum((claimed[dispute.number] for dispute in group), signed_total(comparison.rows_after(latest)))

    # Try each dispute alone, the newest first, and then all together: one adjustment may answer several disputes.
    active = [dispute for dispute in disputes if dispute.state != "withdrawn"]
    each_alone = [[dispute] for dispute in reversed(active)]
    for group in [*each_alone, active]:
        if group and abs(left_of(group)) <= max(comparison.tolerance, sum(dispute.tolerance for dispute in group)):
            comparison.settles = group
            return
    for dispute in active:
        adjusted = exact_dollars(signed_total(comparison.rows_after(dispute)))
        left = exact_dollars(left_of([dispute]))
        comparison.findings.append(f"Later adjustments of {adjusted} leave {left} of {dispute}.")
