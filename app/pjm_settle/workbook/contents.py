"""Chooses what the dispute workbook holds: a cover with the claim, our lines behind it, and their hourly working.

The workbook goes to PJM, so it leaves out other accounts, contracts outside PJM, our notes and leads, the days'
warnings, and the names of our input files.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from pjm_settle.analysis.common.line_items import line_items_of
from pjm_settle.analysis.common.version_status import status_of
from pjm_settle.analysis.disputing import claim_of, disputed_accounts, is_billed_by_pjm, lines_behind, present_claim
from pjm_settle.analysis.explain import Explanation
from pjm_settle.analysis.explain.many_lines import VersionedLine, explain_many
from pjm_settle.analysis.reconcile.comparisons import Comparison, OurLine, Reconciliation
from pjm_settle.analysis.reconcile.periods import PeriodIndex
from pjm_settle.basics.figures import exact_dollars
from pjm_settle.presentation.columns import names_of, records
from pjm_settle.presentation.files import check_target, save, writing
from pjm_settle.presentation.problem_rows import problem_rows
from pjm_settle.presentation.sheets import Workbook, new_workbook
from pjm_settle.presentation.tables import ComparisonTable, PeriodTable
from pjm_settle.workbook.cover import Cover, write_cover
from pjm_settle_engine.month_end.differing_periods import DifferingPeriod
from pjm_settle_engine.month_end.disputes import Claim, Dispute
from pjm_settle_engine.month_end.mapping import number_in
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.basics.calendar import describe_days, today
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.families.declarations import LineItem

# Explaining a line takes a few hundredths of a second and gives about 24 rows, so only this many are worked.
MOST_LINES_WORKED = 3_000
MOST_PERIODS_SHOWN = 20_000
_PERIODS_NOTE = "The sheet 'periods that differ' sets the billed MWh, price and amount of each such period beside ours."
# The columns of the reconciliation that PJM may see. Our leads and findings stay with us.
_SENT_COLUMNS = [
    ComparisonTable.RESULT,
    ComparisonTable.MONTH,
    ComparisonTable.DAY,
    ComparisonTable.ACCOUNT,
    ComparisonTable.POSITION,
    ComparisonTable.LINE_ITEM,
    ComparisonTable.PJM_NUMBER,
    ComparisonTable.BILLED,
    ComparisonTable.OURS,
    ComparisonTable.DIFFERENCE,
    ComparisonTable.STATEMENT_ROWS,
    ComparisonTable.PERIOD,
    ComparisonTable.COMPARED_WITH,
]
_LINE_COLUMNS = ["operating_day", "account", "position_id", "line_item", "amount", "amount_is"]


class _Case(NamedTuple):
    """A claim, with the evidence that the workbook gives for it."""

    claim: Claim
    # Our lines behind the claim. With a baseline, each amount is the change since the baseline's version of that day.
    lines: list[OurLine]
    baseline: dict[date, int] | None


def _case(store: Store, claim: Claim, lines: list[OurLine]) -> _Case:
    if claim.baseline is not None and not lines:
        # PJM adjusted the period but none of our lines changed, so the evidence is the whole period's lines.
        return _Case(claim, lines_behind(store, replace(claim, baseline=None)), None)
    return _Case(claim, lines, claim.baseline)


def write_reconciliation(store: Store, found: Reconciliation, path: Path) -> None:
    """Writes the workbook to send, if `path` ends in .xlsx. A .csv file lists every problem and
    lead, for our own use.
    """
    if path.suffix.lower() == ".csv":
        with connection() as db:
            save(db.from_arrow(problem_rows(found)), path, "problems")
        return
    accounts = disputed_accounts(found)
    problems = [comparison for comparison in found.problems if is_billed_by_pjm(found, comparison)]
    billed_by_pjm = [
        comparison
        for comparison in found.comparisons
        if comparison.cell.account in accounts and is_billed_by_pjm(found, comparison)
    ]
    agreed = [comparison for comparison in billed_by_pjm if not comparison.is_problem]
    complete = [comparison for comparison in problems if not comparison.is_incomplete]
    cases = [_case(store, claim_of(comparison), comparison.lines) for comparison in _claimed(found, complete)]
    bills = [bill for bill in found.billed.bills if bill.account in accounts]
    facts = [("Account", some(accounts, 12))]
    if customers := sorted({bill.customer for bill in bills} - set(accounts)):
        facts.append(("PJM customer", some(customers)))
    if bills:
        facts.append(("Invoice", some([f"{bill.invoice or bill.source}, for {bill.period}" for bill in bills], 12)))
    else:
        facts.append(("Statement", some(sorted({row.source for row in found.billed.rows}), 12)))
    remarks = []
    if incomplete := {day for comparison in problems for day in comparison.unsettled}:
        remarks.append(f"We have not settled {describe_days(incomplete)}, and claim nothing on amounts that span them.")
    if alone := sorted({str(comparison.cell.period) for comparison in complete if comparison.is_adjustment_alone}):
        remarks.append(f"The adjustments to {some(alone, 12)} are judged alone, without the statement first issued.")
    periods, count = PeriodIndex(found).largest(complete, MOST_PERIODS_SHOWN)
    if periods:
        remarks.append(_PERIODS_NOTE + (f" It has the {len(periods):,} largest of {count:,}." * (count > len(periods))))
    if any(comparison.is_part_of_a_day for comparison in complete):
        remarks.append("Where the statement lists only some hours of a day, both amounts are for those hours alone.")
    not_covered = [
        {"period": str(row.period), "account": row.account, "line_item": row.label, "name": row.name}
        | {"amount": row.amount, "statement_row": row.row}
        for line in found.unchecked
        for row in line.rows
        if row.account in accounts and number_in(row.label)
    ]
    with writing(path, ".xlsx", ".csv") as draft, new_workbook(draft) as book:
        write_cover(book, "summary", _cover(facts, cases, found.line_items, remarks))
        book.add_records("problems", names_of(_SENT_COLUMNS), records(_SENT_COLUMNS, problems))
        _periods_sheet(book, periods)
        _evidence(book, store, cases)
        book.add_records("agreed", names_of(_SENT_COLUMNS), records(_SENT_COLUMNS, agreed))
        book.add_records(
            "not covered", ["period", "account", "line_item", "name", "amount", "statement_row"], not_covered
        )


def _claimed(found: Reconciliation, problems: list[Comparison]) -> list[Comparison]:
    """Leaves out the days in detail that are only evidence: those inside a billed total, and those that net to 0."""
    totals = defaultdict(list)
    for comparison in found.comparisons:
        if comparison.rows and not (comparison.cell.is_timed or comparison.cell.is_change or comparison.is_incomplete):
            totals[comparison.cell.account, comparison.cell.items].append(comparison.cell)

    def is_evidence(day: Comparison) -> bool:
        return day.periods_cancel or any(cell.includes(day.cell) for cell in totals[day.cell.account, day.cell.items])

    return [problem for problem in problems if not (problem.cell.is_timed and is_evidence(problem))]


def write_dispute(store: Store, dispute: Dispute, path: Path) -> None:
    """Writes a dispute's workbook. It claims what is outstanding now, which may be less than was first disputed."""
    check_target(path, ".xlsx")
    claim = present_claim(store, dispute)
    cases = [_case(store, claim, lines_behind(store, claim))] if claim.is_outstanding else []
    items = line_items_of(store, [store.version(day, number) for day, number in claim.versions.items()])
    facts = [("Account", dispute.account), ("Our reference", f"Dispute {dispute.number}")]
    if claim.invoices:
        facts.append(("Invoice", ", ".join(claim.invoices)))
    if claim.statements:
        facts.append(("Billed in", some(claim.statements, 12)))
    remarks = []
    if claim.difference != dispute.difference:
        remarks.append("The amounts are those of today, after every adjustment and correction since the dispute began.")
    periods = dispute.periods if cases else []
    if periods:
        is_unchanged = claim.difference == dispute.difference and claim.versions == dispute.versions
        remarks.append(_PERIODS_NOTE + ("" if is_unchanged else " It shows both sides as they stood when we began."))
    with writing(path, ".xlsx", ".csv") as draft, new_workbook(draft) as book:
        write_cover(book, "summary", _cover(facts, cases, items, remarks))
        _periods_sheet(book, periods)
        _evidence(book, store, cases)


def _periods_sheet(book: Workbook, periods: Sequence[DifferingPeriod]) -> None:
    if periods:
        utc, (eastern, *others) = PeriodTable.START, PeriodTable.on_the_eastern_clock()
        columns = [replace(eastern, name="from_eastern"), replace(utc, name="interval_start_utc"), *others]
        book.add_records("periods that differ", names_of(columns), records(columns, periods))


def _cover(
    facts: list[tuple[str, str]], cases: Sequence[_Case], items: Mapping[str, LineItem], remarks: list[str]
) -> Cover:
    """Words the cover sheet: the table of claims, what we ask of PJM, and notes on reading the other sheets."""
    claims = [case.claim for case in cases]
    rows = [
        {
            "Account": f"{claim.account} {claim.position_id or ''}".strip(),
            "Period": str(claim.period) + (", adjustment" if claim.baseline is not None else ""),
            "Line item": " and ".join(items[name].title if name in items else name for name in claim.line_items),
            "PJM line": claim.pjm_numbers,
            "Billed": claim.theirs,
            "Our amount": claim.ours,
            "Difference": claim.difference,
        }
        for claim in claims
    ]
    net = sum((claim.difference for claim in claims), Decimal())
    overlap = _overlap(claims)
    total = {"Account": "Net", "Difference": net} if len(rows) > 1 and not overlap else None
    if not claims:
        request = "We find no difference to claim."
    elif overlap or not net:
        request = "We ask PJM to review the amounts above."
    else:
        action = "credit" if net > 0 else "charge"
        request = f"We ask PJM to review the amounts above, and to {action} ${exact_dollars(abs(net))}."

    notes = [*remarks, "A charge is positive and a credit negative. A positive difference is an overcharge."]
    if any(claim.baseline is not None for claim in claims):
        notes.append("For an adjustment, our amount is the change, if any, in our own settlement of that period.")
    used = dict.fromkeys(line.item for case in cases for line in case.lines if line.item in items)
    notes += [f"{items[name].title} ({name}) is {items[name].formula}." for name in used]
    if used:
        notes.append(
            "The sheet 'our lines behind them' has each day and position. The 'hourly' sheets have their MW and "
            "prices, in Eastern time. An hour whose five-minute values differ shows their mean and summed amount."
        )
    if len(_lines_to_work(cases)) > MOST_LINES_WORKED:
        notes.append(f"The hourly working is given for the {MOST_LINES_WORKED:,} largest lines.")
    facts = [*facts, ("Prepared", f"{today()}, with pjm-settle {__version__}")]
    return Cover("Billing dispute", facts, rows, total, [request], notes)


def _overlap(claims: Sequence[Claim]) -> bool:
    """Says whether one claim is part of another, as a day is of its month. Their sum would count that part twice."""
    positions: dict[tuple, list[str | None]] = defaultdict(list)
    for claim in claims:
        for day in claim.versions:
            positions[claim.account, claim.line_item, day].append(claim.position_id)
    return any(len(named) > 1 and (None in named or len(set(named)) < len(named)) for named in positions.values())


def _lines_to_work(cases: Sequence[_Case]) -> list[VersionedLine]:
    """Lists the lines to explain by the hour, the largest first. A changed line is explained in both its versions."""
    sizes: dict[VersionedLine, Decimal] = {}
    for claim, lines, baseline in cases:
        for line in lines:
            for versions in (claim.versions, baseline or {}):
                if line.day in versions:
                    worked = VersionedLine(line.day, versions[line.day], line.account, line.position, line.item)
                    sizes[worked] = abs(line.amount)
    return sorted(sizes, key=lambda line: (-sizes[line], line))


def _evidence(book: Workbook, store: Store, cases: Sequence[_Case]) -> None:
    """Adds the sheet of our lines, a sheet of hourly working for each line item, and the sheet of versions."""
    behind = sorted({(line, case.baseline is not None) for case in cases for line in case.lines})
    lines = [
        {"operating_day": line.day, "account": line.account, "position_id": line.position, "line_item": line.item}
        | {"amount": line.amount, "amount_is": "the change" if is_change else "the day's"}
        for line, is_change in behind
    ]
    book.add_records("our lines behind them", _LINE_COLUMNS, lines)

    worked = _lines_to_work(cases)[:MOST_LINES_WORKED]
    workings_of = defaultdict(list)
    for explanation in explain_many(store, worked):
        if not explanation.adds_up:
            raise SettleError(f"The stored detail of {explanation.day} does not add up. Run `pjm-settle verify`.")
        workings_of[explanation.line_item.name].append(_working(explanation))
    for item, workings in workings_of.items():
        _hourly_sheet(book, item, workings)

    versions = sorted({(line.day, line.version) for line in worked})
    version_statuses = [status_of(store, store.version(day, number)) for day, number in versions]
    names = ["operating_day", "version", "status", "rulebook", "published_at_utc"]
    cells = [
        (status.day, status.version, status.status, status.rulebook, f"{status.published_at:%F %H:%M}")
        for status in version_statuses
    ]
    book.add_table("versions", names, cells)


class _Working(NamedTuple):
    """One line's rows for an hourly sheet, with the headings of their figures and amounts."""

    figures: Sequence[str]
    amounts: Sequence[str]
    rows: list[dict[str, Any]]


def _working(explanation: Explanation) -> _Working:
    line = {"Day": explanation.day, "Version": explanation.version_status.version, "Position": explanation.position}
    rows = []
    for period in explanation.periods():
        when = {"From": period.clock, "Minutes": period.minutes, "For": period.series, "Remark": period.remark}
        figures = {name: cell.value for name, cell in zip(explanation.working.figures, period.figures, strict=True)}
        rows.append(line | when | figures | dict(zip(explanation.working.amounts, period.amounts, strict=True)))
    rows.append(line | {"From": "the day", "Day's line": explanation.amount})
    return _Working(explanation.working.figures, explanation.working.amounts, rows)


def _hourly_sheet(book: Workbook, item: str, workings: list[_Working]) -> None:
    # Positions may have different figures: a load with a loss factor has two more. The fullest sets the columns' order.
    fullest_first = sorted(workings, key=lambda working: -len(working.figures))
    figures = dict.fromkeys(name for working in fullest_first for name in working.figures)
    amounts = dict.fromkeys(name for working in fullest_first for name in working.amounts)
    rows = [row for working in workings for row in working.rows]
    names = ["Day", "Version", "Position", "From", "Minutes", "For", *figures, *amounts, "Day's line", "Remark"]
    filled = [name for name in names if any(row.get(name) not in (None, "") for row in rows)]
    book.add_records(f"hourly {item}", filled, rows)
