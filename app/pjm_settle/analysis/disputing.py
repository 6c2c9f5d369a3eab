"""From a difference to a dispute, and back from a dispute to the lines that it was about."""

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
    """The one problem that fits what the user said."""
    if not found.problems:
        raise SettleError("The statement has no difference to dispute.")
    fitting = found.problems
    if line:
        fitting = [one for one in fitting if _is_line(found, one, line)]
    if period:
        exactly = [one for one in fitting if one.cell.period == period]
        fitting = exactly or [one for one in fitting if period.holds(one.cell.period)]
    if position:
        fitting = [one for one in fitting if one.cell.position == position]
    elif len(fitting) > 1 and len({one.cell._replace(position=None) for one in fitting}) == 1:
        fitting = [one for one in fitting if one.cell.position is None] or fitting
    if len(fitting) == 1:
        return fitting[0]
    opening = f"{len(fitting):,} differences fit" if fitting else "No difference fits that"
    listed = [f"  {_describe(one)}" for one in (fitting or found.problems)[:20]]
    raise SettleError("\n".join([f"{opening}. Choose one with --line, --period, --account or --position:", *listed]))


def _is_line(found: Reconciliation, one: Comparison, line: str) -> bool:
    number = number_in(line)
    if number and number in one.numbers.split():
        return True
    return not set(one.cell.items).isdisjoint(find_items(line, found.line_items))


def _describe(one: Comparison) -> str:
    parts = (str(one.cell.period), one.cell.account, one.cell.position, one.cell.item, one.numbers)
    return f"{' '.join(part for part in parts if part)}: {exact_dollars(one.difference)}"


def claim_of(one: Comparison) -> Claim:
    cell = one.cell
    return Claim(
        account=cell.account,
        period=cell.period,
        position_id=cell.position,
        line_items=list(cell.items),
        pjm_numbers=one.numbers,
        theirs=one.theirs,
        ours=one.ours,
        tolerance=one.tolerance,
        statements=[row.place for row, _ in one.rows],
        invoices=sorted({row.invoice for row, _ in one.rows if row.invoice}),
        billed_through=max((row.billed_in.last for row, _ in one.rows), default=cell.period.last),
        versions=one.versions,
        baseline=one.baseline.versions if one.baseline else None,
    )


def open_dispute(store: Store, one: Comparison, note: str = "") -> Dispute:
    if not one.is_problem:
        raise SettleError(f"There is no difference to dispute in {_describe(one)}.")
    if one.result in (NOT_SETTLED, PART_SETTLED):
        raise SettleError(f"Our amount is not complete: settle {describe_days(one.unsettled)} before you dispute it.")
    if any(not line.on_pjm_bill for line in one.lines):
        raise SettleError(f"{one.cell.item} is settled outside PJM, so it cannot be disputed with PJM.")
    return record_dispute(store, claim_of(one), note)


def lines_behind(store: Store, claim: Claim) -> list[OurLine]:
    """As they stood when it was made. For an adjustment, each amount is the line's change."""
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


def is_billed_by_pjm(found: Reconciliation, one: Comparison) -> bool:
    return all(found.line_items[name].on_pjm_bill for name in one.cell.items)


def disputed_accounts(found: Reconciliation) -> list[str]:
    """Those whose lines the workbook holds. It can be sent as it is only if there is one."""
    disputed = {one.cell.account for one in found.problems if is_billed_by_pjm(found, one)}
    return sorted(disputed or {one.cell.account for one in found.comparisons})
