"""Turns a difference from `reconcile` into a dispute, and works out what is still outstanding of a dispute."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from pjm_settle.analysis.common.line_items import find_items
from pjm_settle.analysis.reconcile.comparisons import (
    Comparison,
    OurLine,
    Reconciliation,
    changes_between,
    read_lines,
    total,
    totals_by_statement,
)
from pjm_settle.analysis.reconcile.kept_statements import as_billed
from pjm_settle.analysis.reconcile.known_disputes import cell_of, is_all_of
from pjm_settle.analysis.reconcile.matching import Matcher, NothingCompared
from pjm_settle.analysis.reconcile.periods import PeriodIndex
from pjm_settle.basics.figures import exact_dollars
from pjm_settle_engine.month_end.disputes import Claim, Dispute, record_dispute, update_dispute
from pjm_settle_engine.month_end.mapping import number_in
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.month_end.records import OutOfDate
from pjm_settle_engine.month_end.statements import counted_statements
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError

# Every page that lists disputes reads their records whole.
_MOST_PERIODS_RECORDED = 2_000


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
    if len(fitting) > 1 and len({comparison.cell._replace(is_timed=False) for comparison in fitting}) == 1:
        # The day is billed both in detail and as one amount. The one amount carries the detail's evidence too.
        fitting = [comparison for comparison in fitting if not comparison.cell.is_timed]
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
    cell, rows, stand_ins = comparison.cell, [row for row, _ in comparison.rows], comparison.stand_ins
    places = [place for dispute in stand_ins for place in dispute.statements] + [row.place for row in rows]
    invoices = {invoice for dispute in stand_ins for invoice in dispute.invoices} | {row.invoice for row in rows}
    return Claim(
        account=cell.account,
        period=cell.period,
        position_id=cell.position,
        line_items=list(cell.items),
        pjm_numbers=comparison.numbers,
        theirs=comparison.theirs,
        ours=comparison.ours,
        tolerance=comparison.tolerance,
        statements=list(dict.fromkeys(places)),
        invoices=sorted(invoices - {""}),
        billed_through=max((period.last for period in comparison.billed_by), default=cell.period.last),
        billed_by=comparison.billed_by,
        kept=sorted({row.billed_in for row in rows if row.is_kept}),
        versions=comparison.versions,
        baseline=comparison.baseline.versions if comparison.baseline else None,
    )


def open_dispute(
    store: Store, found: Reconciliation, comparison: Comparison, note: str = "", shown: str | None = None
) -> Dispute:
    """Records a dispute. Refuses an amount that agrees, is not fully settled, or is not billed by PJM.

    `shown` is the `claim_mark` that the user saw.
    """
    for kept in found.billed.displaced:
        if kept.account == comparison.cell.account:
            raise SettleError(
                f"The store keeps another bill to {kept.account} for {kept.month}: {kept}. Replace it or set it aside "
                "before you dispute this bill, so that the dispute claims what is outstanding."
            )
    if not comparison.is_problem:
        raise SettleError(f"There is no difference to dispute in {_describe(comparison)}.")
    if comparison.is_incomplete:
        raise SettleError(
            f"Our amount is not complete: settle {describe_days(comparison.unsettled)} before you dispute it."
        )
    if any(not line.on_pjm_bill for line in comparison.lines):
        raise SettleError(f"{comparison.cell.item} is settled outside PJM, so it cannot be disputed with PJM.")
    if comparison.is_part_of_a_day:
        raise SettleError(
            f"The statement lists only some periods of {comparison.cell.period}. To dispute the day, give all of it."
        )
    if comparison.periods_cancel:
        raise SettleError(f"The differing periods of {comparison.cell.period} cancel, so there is nothing to claim.")
    periods, _ = PeriodIndex(found).largest(comparison, _MOST_PERIODS_RECORDED)
    return record_dispute(store, replace(claim_of(comparison), periods=periods), note, shown)


def present_claims(store: Store, disputes: Sequence[Dispute]) -> dict[int, Claim]:
    """Gives, by number, what each dispute claims now: after every kept statement, and against our latest lines."""
    kept = counted_statements(store)
    balances: dict[tuple[str, BillingPeriod], Reconciliation | None] = {}
    claims = {}
    for dispute in disputes:
        whose = (dispute.account, month_of(dispute.period.first))
        if whose not in balances:
            with connection() as db:
                try:
                    balances[whose] = Matcher(db, store, as_billed(kept, {whose}), None, None, False).match()
                except NothingCompared:
                    balances[whose] = None
        claims[dispute.number] = _present_claim(store, dispute, balances[whose])
    return claims


def present_claim(store: Store, dispute: Dispute) -> Claim:
    return present_claims(store, [dispute])[dispute.number]


def _present_claim(store: Store, dispute: Dispute, balance: Reconciliation | None) -> Claim:
    """Brings a dispute up to date. `balance` compares the kept statements for its account and month, if any."""
    # A dispute that was opened with the user's own mapping may have numbers that the built-in mapping cannot place.
    if balance and not any(number_in(line.label) in dispute.pjm_numbers.split() for line in balance.unchecked):
        for comparison in balance.comparisons:
            if not _covers(comparison, dispute):
                continue
            if comparison.stand_ins or not is_all_of(dispute, comparison.cell):
                return replace(claim_of(comparison), tolerance=dispute.tolerance)
            claim = _with_kept_amounts(dispute, comparison, balance)
            return _against_latest_lines(store, claim) if comparison.cell.is_change else claim
    return _against_latest_lines(store, replace(dispute, theirs=sum(dispute.billed_with({}).values(), Decimal("0.00"))))


def _covers(comparison: Comparison, dispute: Dispute) -> bool:
    """Says whether a month's amount is the dispute's balance.

    An adjustment does not say which days or positions it is for. So once the month has been adjusted, a dispute about
    a day or a position is judged by the whole month.
    """
    cell = comparison.cell
    has_its_items = cell.position is None and set(dispute.line_items) <= set(cell.items)
    return is_all_of(dispute, cell) or (has_its_items and bool(comparison.rows_after(dispute)))


def _against_latest_lines(store: Store, claim: Claim) -> Claim:
    latest = store.select(claim.period.first, claim.period.last)
    claim = replace(claim, versions={version.day: version.number for version in latest})
    return replace(claim, ours=total(lines_behind(store, claim)))


def _with_kept_amounts(dispute: Dispute, comparison: Comparison, balance: Reconciliation) -> Claim:
    """Gives the dispute's claim with what the kept statements bill. A statement that omits the line bills 0 for it."""
    at_hand = {statement.month: Decimal("0.00") for statement in balance.billed.kept}
    billed_by = dispute.billed_with(at_hand | totals_by_statement(comparison.rows))
    kept = claim_of(comparison)
    is_all_kept = billed_by.keys() <= at_hand.keys()
    return replace(
        kept,
        theirs=sum(billed_by.values(), Decimal("0.00")),
        billed_by=billed_by,
        statements=kept.statements if is_all_kept else list(dict.fromkeys(dispute.statements + kept.statements)),
        invoices=kept.invoices if is_all_kept else sorted({*dispute.invoices, *kept.invoices}),
        tolerance=dispute.tolerance,
        baseline=dispute.baseline if comparison.cell.is_change else None,
    )


def settle_dispute(store: Store, dispute: Dispute, is_paid: bool, changes_shown: int | None) -> Dispute:
    """Records that a dispute is settled, for a page that showed nothing outstanding. `is_paid` says if that holds."""
    if not is_paid:
        raise OutOfDate(f"What is outstanding of dispute {dispute.number} has changed")
    return update_dispute(store, dispute.number, "settled", "Nothing is outstanding.", changes_shown)


def lines_behind(store: Store, claim: Claim) -> list[OurLine]:
    """Reads our lines in the claim's versions. For an adjustment, each amount is the line's change."""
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
