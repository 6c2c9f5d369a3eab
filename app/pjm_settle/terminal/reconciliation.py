"""Writes the text of `reconcile`: the problems and what is known of them, what was not compared, and the result."""

from dataclasses import replace

from pjm_settle.analysis.reconcile import comparisons
from pjm_settle.analysis.reconcile.comparisons import Comparison, OurLine, Reconciliation
from pjm_settle.analysis.reconcile.periods import PeriodIndex
from pjm_settle.analysis.reconcile.summary import SIGNS, summarize
from pjm_settle.basics.figures import exact_dollars
from pjm_settle.presentation.columns import FIGURE_STYLES, Column
from pjm_settle.presentation.tables import ComparisonTable, NotComparedTable, PeriodTable, UncheckedTable
from pjm_settle.terminal.printing import declared_table, more_rows_note, prose
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import some

_PROBLEMS_IN_DETAIL = 5
# Even --all stops here, because a month may have a million periods.
_MOST_PERIODS = 10_000
_MARKS = "Rule says what our own rule rests on. Unless it says PJM, our rule may be the cause."


def printout(found: Reconciliation, limit: int | None) -> list[str]:
    """Gives the lines to print. `limit` cuts long lists, and None shows them whole."""
    sections = []
    if found.billed.bills:
        sections.append(_bills(found))
    if found.problems:
        sections.append([*_amounts("Problem", found.problems, limit), SIGNS, _MARKS])
        if found.differing_periods:
            sections.append(_periods(found, limit))
        sections += _details([problem for problem in found.problems if not _is_told_by_its_periods(problem)], limit)
    # A statement in PJM's layout is short, so its agreeing amounts are shown even without --all.
    agreed = [comparison for comparison in found.agreed if limit is None or not comparison.cell.is_timed]
    if agreed and (found.billed.bills or limit is None):
        sections.append(_amounts("Result", agreed, 2 * limit if limit else None))
    if found.unchecked:
        sections.append(_unchecked(found, limit))
    if found.not_compared:
        sections.append(_not_compared(found))
    lines = [line for section in sections for line in (*section, "")]
    return lines + [prose(sentence.text) for sentence in summarize(found)]


def _bills(found: Reconciliation) -> list[str]:
    return [
        prose(f"{bill.source}: PJM's {bill.name} for {bill.period}, to {bill.whose}.") for bill in found.billed.bills
    ]


def _period(comparison: Comparison) -> str:
    if comparison.cell.is_timed:
        return f"{comparison.cell.period} in detail"
    return f"{comparison.cell.period} adjustment" if comparison.cell.is_change else str(comparison.cell.period)


def _line_item(comparison: Comparison) -> str:
    return f"{comparison.cell.item} {comparison.numbers}".strip()


def _disputes(comparison: Comparison) -> str:
    return ", ".join(f"{dispute.number} ({dispute.state})" for dispute in comparison.disputes)


def _amounts(first_heading: str, shown: list[Comparison], limit: int | None) -> list[str]:
    """Lays out comparisons as a table, without the text columns that would be empty."""
    columns = [
        replace(ComparisonTable.RESULT, title=first_heading),
        ComparisonTable.PERIOD.showing(_period),
        ComparisonTable.ACCOUNT,
        ComparisonTable.POSITION,
        ComparisonTable.LINE_ITEM.showing(_line_item),
        ComparisonTable.BILLED,
        ComparisonTable.OURS,
        ComparisonTable.DIFFERENCE.showing(lambda row: None if row.is_incomplete else row.difference),
        ComparisonTable.EVIDENCE,
        ComparisonTable.DISPUTES.showing(_disputes),
        ComparisonTable.LEADS,
    ]
    rows = shown[:limit]
    filled = [column for column in columns if column.style in FIGURE_STYLES or any(map(column.value, rows))]
    return [declared_table(filled, rows), *more_rows_note(len(shown), limit)]


def _periods(found: Reconciliation, limit: int | None) -> list[str]:
    """Lays out the largest of the periods that differ, in order of time."""
    periods, count = PeriodIndex(found).largest(found.problems, limit or _MOST_PERIODS)
    columns = PeriodTable.on_the_eastern_clock()
    columns = [column for column in columns if any(column.value(row) not in (None, "") for row in periods)]
    if len({period.account for period in periods}) == 1:
        columns.remove(PeriodTable.ACCOUNT)
    lines = ["Periods that differ. A withdrawal's MWh are positive.", declared_table(columns, periods)]
    if count > len(periods):
        lines.append(f"These are the {len(periods):,} largest of {count:,}. --output FILE.csv has them all.")
    return lines


def _is_told_by_its_periods(problem: Comparison) -> bool:
    """Says whether the table of periods leaves nothing to add."""
    return problem.periods is not None and not problem.findings


def _details(problems: list[Comparison], limit: int | None) -> list[list[str]]:
    """Gives a section of findings and possible causes for each of the largest problems."""
    known = [comparison for comparison in problems if comparison.all_findings or comparison.possible_causes]
    most = _PROBLEMS_IN_DETAIL if limit else None
    sections = []
    for comparison in known[:most]:
        whose = f"{comparison.cell.account} {comparison.cell.position or ''}".strip()
        difference = comparison.result if comparison.is_incomplete else exact_dollars(comparison.difference)
        lines = [prose(f"{_period(comparison)}, {whose}, {_line_item(comparison)}: {difference}")]
        if findings := comparison.all_findings:
            lines += ["  Findings:", *(prose(finding, "  - ") for finding in findings)]
        if comparison.possible_causes:
            lines += [
                "  Leads, not findings. Any one would explain it:",
                *(prose(lead, "  - ") for lead in comparison.possible_causes),
            ]
        sections.append(lines)
    if rest := more_rows_note(len(known), most):
        sections.append(rest)
    return sections


def _unchecked(found: Reconciliation, limit: int | None) -> list[str]:
    return [
        "On the statement, but not recomputed by pjm-settle:",
        declared_table(UncheckedTable.columns(), found.unchecked[:limit]),
        *more_rows_note(len(found.unchecked), limit),
    ]


def _which(reason: str, lines: list[OurLine]) -> str:
    """Names the days, accounts or line items that were left out, whichever the reason is about."""
    if reason == comparisons.OTHER_DAY:
        return describe_days((line.day for line in lines), 3)
    if reason == comparisons.OTHER_ACCOUNT:
        return some(sorted({line.account for line in lines}), 4)
    return some(sorted({line.item for line in lines}), 4)


def _not_compared(found: Reconciliation) -> list[str]:
    columns = [*NotComparedTable.columns(), Column("which", "Which", lambda row: _which(*row))]
    return ["Our lines that were not compared:", declared_table(columns, sorted(found.not_compared.items()))]
