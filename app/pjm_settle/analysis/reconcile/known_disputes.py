"""Which amounts are disputed already, and which disputes a later statement's adjustment settles."""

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
    for one in found.comparisons:
        one.disputes = [dispute for dispute in disputes if _is_within(cell_of(dispute), one.cell)]
        answered = [dispute for dispute in one.disputes if one.rows_after(dispute)]
        if answered:
            _find_settled(one, answered, {d.number: _still_claimed(db, store, found, d) for d in answered})


def _is_within(disputed: Cell, cell: Cell) -> bool:
    is_its_position = cell.position in (None, disputed.position)
    shares_an_item = not set(cell.items).isdisjoint(disputed.items)
    return (
        cell.account == disputed.account and is_its_position and shares_an_item and cell.period.holds(disputed.period)
    )


def _still_claimed(db: DuckDBPyConnection, store: Store, found: Reconciliation, dispute: Dispute) -> Decimal:
    """The disputed difference, less what our own amount has moved since."""
    cell = cell_of(dispute)
    then = read_lines(
        db, store, [store.version(day, number) for day, number in dispute.versions.items()], dispute.account
    )
    moved = total(filter(cell.holds, found.lines)) - total(filter(cell.holds, then))
    return dispute.difference - moved


def _find_settled(one: Comparison, disputes: list[Dispute], claimed: dict[int, Decimal]) -> None:
    def left_of(these: list[Dispute]) -> Decimal:
        latest = max(these, key=lambda dispute: dispute.billed_through)
        return sum((claimed[dispute.number] for dispute in these), signed_total(one.rows_after(latest)))

    # One adjustment may answer several disputes, such as two days of one month.
    pressed = [dispute for dispute in disputes if dispute.state != "withdrawn"]
    for these in [*([dispute] for dispute in reversed(pressed)), pressed]:
        if these and abs(left_of(these)) <= max(one.tolerance, sum(dispute.tolerance for dispute in these)):
            one.settles = these
            return
    for dispute in pressed:
        adjusted = exact_dollars(signed_total(one.rows_after(dispute)))
        one.findings.append(f"Later adjustments of {adjusted} leave {exact_dollars(left_of([dispute]))} of {dispute}.")
