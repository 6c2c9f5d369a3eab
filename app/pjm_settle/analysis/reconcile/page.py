"""A reconciliation as text: the problems, what was not compared, and a verdict that claims no more than was checked."""

from collections import Counter, defaultdict
from decimal import Decimal

from pjm_settle.analysis.reconcile import matching
from pjm_settle.analysis.reconcile.matching import Comparison, OurLine, Reconciliation
from pjm_settle.analysis.wording import dollars, prose, the_rest
from pjm_settle.terminal import table
from pjm_settle_transforms.calendar import describe_days
from pjm_settle_transforms.phrases import counted, some

SIGNS = "Amounts have our signs: a charge is positive. A positive difference means that the statement asks for more."


def _problems(found: Reconciliation, limit: int | None) -> list[str]:
    def row(one: Comparison) -> list[str]:
        cell = one.cell
        return [
            one.result(found.tolerance),
            cell.period,
            cell.account,
            cell.position or "",
            f"{cell.item} {one.numbers()}".strip(),
            dollars(one.theirs) if one.rows else "",
            dollars(one.ours) if one.lines else "",
            dollars(one.difference) if one.settled else "",
            "; ".join(one.causes),
        ]

    headings = ["Problem", "Period", "Account", "Position", "Line item", "Theirs", "Ours", "Difference", "Leads"]
    rows = [row(one) for one in found.problems[:limit]]
    kept = [n for n in range(len(headings)) if n not in (3, 8) or any(cells[n] for cells in rows)]
    text = [place for place, n in enumerate(kept) if n not in (5, 6, 7)]
    shown = table([headings[n] for n in kept], ([cells[n] for n in kept] for cells in rows), text)
    return [shown, *the_rest(len(found.problems), limit), SIGNS]


def _not_covered(found: Reconciliation, limit: int | None) -> list[str]:
    amounts = defaultdict(list)
    for row in found.not_covered:
        amounts[row.line_item].append(row.amount)
    totals = sorted(((sum(all_of, Decimal()), name) for name, all_of in amounts.items()), key=lambda t: -abs(t[0]))
    rows = ([name, f"{len(amounts[name]):,}", dollars(total)] for total, name in totals[:limit])
    title = "On the statement, but not covered by pjm-settle or not in the mapping:"
    return [title, table(["Line item", "Rows", "As billed"], rows), *the_rest(len(totals), limit)]


def _which(reason: str, lines: list[OurLine]) -> str:
    if reason == matching.OTHER_DAY:
        return describe_days((line.day for line in lines), 3)
    return some(sorted({line.account if reason == matching.OTHER_ACCOUNT else line.item for line in lines}), 4)


def _not_compared(found: Reconciliation) -> list[str]:
    rows = (
        [reason, f"{len(lines):,}", dollars(sum((line.amount for line in lines), Decimal())), _which(reason, lines)]
        for reason, lines in sorted(found.not_compared.items())
    )
    return ["Our lines that were not compared:", table(["Why", "Lines", "Amount", "Which"], rows, (0, 3))]


def verdict(found: Reconciliation) -> list[str]:
    """Sentences, of which the first is the result."""
    tolerance, every = found.tolerance, list(found.comparisons.values())
    results = Counter(one.result(tolerance) for one in every)
    agreed = results.pop("agrees", 0)
    within = f"within {dollars(tolerance)}" if tolerance else "exactly"
    if found.problems:
        kinds = ", ".join(f"{kind}: {count:,}" for kind, count in results.most_common())
        sentences = [
            f"{counted(len(found.problems), 'problem')} ({kinds}). {agreed:,} of {len(every):,} agree {within}."
        ]
        if not found.overlaps and not found.unsettled:
            net = sum((one.difference for one in found.problems), Decimal())
            sentences.append(f"The problems net to {dollars(net)}.")
    else:
        sentences = [f"No difference in the {counted(agreed, 'amount')} compared: each agrees {within}."]
    if found.unsettled:
        sentences.append(
            f"Incomplete: the store lacks {counted(len(found.unsettled), 'day')} of the statement "
            f"({describe_days(found.unsettled)}). Settle them, or give --through for a month-to-date statement."
        )
    if near := [one.difference for one in every if one.difference and one.result(tolerance) == "agrees"]:
        sentences.append(
            f"Inside the tolerance, {len(near):,} are not exact, and net to {dollars(sum(near, Decimal()))}."
        )
    if summed := sum(len(one.rows) > 1 for one in every):
        sentences.append(f"Statement rows for the same thing were added together, in {counted(summed, 'amount')}.")
    if found.overlaps:
        sentences.append("The statement has both totals and their parts. Each was compared on its own.")
    if results["only ours"]:
        sentences.append("If the statement is an extract, --partial compares only what it lists.")
    left_out = sum(len(lines) for why, lines in found.not_compared.items() if why != matching.OUTSIDE_PJM)
    apart = [f"{counted(len(found.not_covered), 'row')} of the statement"] * bool(found.not_covered)
    apart += [f"{left_out:,} of our lines"] * bool(left_out)
    return sentences + [f"Not compared: {' and '.join(apart)}."] * bool(apart)


def page(found: Reconciliation, limit: int | None) -> list[str]:
    sections = [_problems(found, limit)] if found.problems else []
    sections += [_not_covered(found, limit)] if found.not_covered else []
    sections += [_not_compared(found)] if found.not_compared else []
    return [line for section in sections for line in (*section, "")] + [prose(line) for line in verdict(found)]
