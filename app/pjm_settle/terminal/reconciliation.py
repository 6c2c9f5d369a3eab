"""A reconciliation as text: the problems and what is known of them, what was not compared, and the result."""

from pjm_settle.analysis.reconcile import comparisons
from pjm_settle.analysis.reconcile.comparisons import Comparison, OurLine, Reconciliation, total
from pjm_settle.analysis.reconcile.summary import SIGNS, verdict
from pjm_settle.basics.figures import dollars
from pjm_settle.terminal.printing import prose, table, the_rest
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import some

_AMOUNTS = ("Theirs", "Ours", "Difference")
_PROBLEMS_IN_DETAIL = 5
_MARKS = "Rule is the weakest mark of what our rule rests on. Unless it is PJM, suspect our rule too."


def printout(found: Reconciliation, limit: int | None) -> list[str]:
    sections = []
    if found.billed.bills:
        sections.append(_bills(found))
    if found.problems:
        sections.append([*_amounts("Problem", found.problems, limit), SIGNS, _MARKS])
        sections += _details(found.problems, limit)
    agreed = [one for one in found.comparisons if not one.is_problem]
    # PJM's statement is short enough to show whole.
    if agreed and (found.billed.bills or limit is None):
        sections.append(_amounts("Result", agreed, limit and 2 * limit))
    if found.set_apart:
        sections.append(_set_apart(found, limit))
    if found.not_compared:
        sections.append(_not_compared(found))
    lines = [line for section in sections for line in (*section, "")]
    return lines + [prose(sentence) for sentence in verdict(found)]


def _bills(found: Reconciliation) -> list[str]:
    return [
        prose(f"{bill.source}: PJM's {bill.name} for {bill.period}, to our account {bill.account}.")
        for bill in found.billed.bills
    ]


def _period(one: Comparison) -> str:
    return f"{one.cell.period} adjustment" if one.cell.is_change else str(one.cell.period)


def _line_item(one: Comparison) -> str:
    return f"{one.cell.item} {one.numbers}".strip()


def _amounts(first_heading: str, shown: list[Comparison], limit: int | None) -> list[str]:
    rows = [
        {
            first_heading: one.result,
            "Period": _period(one),
            "Account": one.cell.account,
            "Position": one.cell.position or "",
            "Line item": _line_item(one),
            "Theirs": dollars(one.theirs) if one.rows else "",
            "Ours": dollars(one.ours) if one.lines else "",
            "Difference": dollars(one.difference) if one.versions else "",
            "Rule": one.evidence,
            "Dispute": ", ".join(f"{dispute.number} ({dispute.state})" for dispute in one.disputes),
            "Leads": "; ".join(one.leads),
        }
        for one in shown[:limit]
    ]
    headings = [heading for heading in rows[0] if heading in _AMOUNTS or any(row[heading] for row in rows)]
    text_columns = [n for n, heading in enumerate(headings) if heading not in _AMOUNTS]
    cells = [[row[heading] for heading in headings] for row in rows]
    return [table(headings, cells, text_columns), *the_rest(len(shown), limit)]


def _details(problems: list[Comparison], limit: int | None) -> list[list[str]]:
    known = [one for one in problems if one.findings or one.what_ifs]
    most = _PROBLEMS_IN_DETAIL if limit else None
    sections = []
    for one in known[:most]:
        whose = f"{one.cell.account} {one.cell.position or ''}".strip()
        lines = [prose(f"{_period(one)}, {whose}, {_line_item(one)}: {dollars(one.difference)}")]
        if one.findings:
            lines += ["  Findings:", *(prose(finding, "  - ") for finding in one.findings)]
        if one.what_ifs:
            lines += [
                "  Leads, not findings. Any one would explain it:",
                *(prose(lead, "  - ") for lead in one.what_ifs),
            ]
        sections.append(lines)
    if rest := the_rest(len(known), most):
        sections.append(rest)
    return sections


def _set_apart(found: Reconciliation, limit: int | None) -> list[str]:
    rows = [
        [f"{one.label} {one.name}".strip(), f"{len(one.rows):,}", dollars(one.amount), one.needs]
        for one in found.set_apart[:limit]
    ]
    return [
        "On the statement, but not recomputed by pjm-settle:",
        table(["Line item", "Rows", "As billed", "Checking it would take"], rows, (0, 3)),
        *the_rest(len(found.set_apart), limit),
    ]


def _which(reason: str, lines: list[OurLine]) -> str:
    if reason == comparisons.OTHER_DAY:
        return describe_days((line.day for line in lines), 3)
    if reason == comparisons.OTHER_ACCOUNT:
        return some(sorted({line.account for line in lines}), 4)
    return some(sorted({line.item for line in lines}), 4)


def _not_compared(found: Reconciliation) -> list[str]:
    rows = [
        [reason, f"{len(lines):,}", dollars(total(lines)), _which(reason, lines)]
        for reason, lines in sorted(found.not_compared.items())
    ]
    return ["Our lines that were not compared:", table(["Why", "Lines", "Amount", "Which"], rows, (0, 3))]
