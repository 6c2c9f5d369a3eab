"""Puts a reconciliation's result in sentences. They claim no more than was checked."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from pjm_settle.analysis.common.version_status import stale_sentences
from pjm_settle.analysis.reconcile.comparisons import (
    AGREES,
    OUTSIDE_PJM,
    SETTLES_DISPUTE,
    Comparison,
    Reconciliation,
)
from pjm_settle.basics.figures import exact_dollars
from pjm_settle_engine.month_end.disputes import LIVE_STATES
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import counted, some

SIGNS = "Amounts have our signs: a charge is positive. A positive difference means that the statement asks for more."


class Sentence(NamedTuple):
    text: str
    # A page shows the share as a figure, and has a form in place of a command, so it leaves those two kinds out.
    kind: Literal["statement", "share", "command"] = "statement"


def summarize(found: Reconciliation) -> list[Sentence]:
    """Gives the result first, and then all that limits it: stale days, disputes, and what was not compared."""
    sentences = [Sentence(text) for text in (*_result(found), *stale_sentences(found.version_statuses))]
    sentences += map(Sentence, (*_periods(found), *found.advice, *found.billed.notes))
    sentences += _disputes(found.comparisons)
    sentences += map(Sentence, _caveats(found))
    if found.billed.bills or found.share_checked < 1:
        sentences.append(Sentence(_share_in_words(found), "share"))
    sentences += map(Sentence, _left_out(found))
    return sentences


def _allowance(comparison: Comparison) -> str:
    allowance = "PJM's rounding" if comparison.allows_rounding else exact_dollars(comparison.tolerance)
    return f"{allowance} in each period" if comparison.periods else allowance


def _within(comparisons: Sequence[Comparison]) -> str:
    """Names the tolerance, as in "within 0.01"."""
    allowances = sorted({_allowance(comparison) for comparison in comparisons})
    return "exactly" if allowances == ["0.00"] else f"within {' or '.join(allowances)}"


def _result(found: Reconciliation) -> Iterator[str]:
    every, problems = found.comparisons, found.problems
    agreed = sum(comparison.result == AGREES for comparison in every)
    if not every:
        yield "Nothing was compared."
    elif problems:
        counts = Counter(problem.result for problem in problems)
        kinds = ", ".join(f"{kind}: {count:,}" for kind, count in counts.most_common())
        yield f"{counted(len(problems), 'problem')} ({kinds}). {agreed:,} of {len(every):,} agree {_within(every)}."
        if not found.overlaps and not found.unsettled:
            net = sum((problem.difference for problem in problems), Decimal())
            yield f"The problems net to {exact_dollars(net)}."
    elif any(comparison.result == SETTLES_DISPUTE for comparison in every):
        yield f"No problem. {agreed:,} of {len(every):,} agree {_within(every)}, and the rest settle disputes."
    else:
        yield f"No difference in the {counted(agreed, 'amount')} compared: each agrees {_within(every)}."


def _periods(found: Reconciliation) -> Iterator[str]:
    totals = [comparison.periods for comparison in found.comparisons if comparison.periods]
    if not totals:
        return
    compared = counted(sum(each.compared for each in totals), "amount")
    if not found.differing_periods:
        yield f"Period by period, no difference was found in {compared}."
        return
    causes = sorted(found.differing_periods["cause"].value_counts().to_pylist(), key=lambda each: -each["counts"])
    by_cause = ", ".join(f"{each['values']}: {each['counts']:,}" for each in causes)
    yield f"Period by period, a difference was found in {len(found.differing_periods):,} of {compared} ({by_cause})."


def _disputes(comparisons: Sequence[Comparison]) -> Iterator[Sentence]:
    for comparison in comparisons:
        for dispute in comparison.disputes:
            if dispute in comparison.settles:
                places = some([row.place for row, _ in comparison.rows_after(dispute)])
                yield Sentence(f"The adjustment in {places} settles {dispute}.")
                if dispute.state != "settled":
                    command = f"pjm-settle dispute update {dispute.number} --state settled"
                    yield Sentence(f"To record that: {command}", "command")
            elif comparison.result == AGREES and dispute.state in LIVE_STATES:
                yield Sentence(
                    f"{comparison.cell.item} for {comparison.cell.period} now agrees, though it has {dispute}."
                )


def _caveats(found: Reconciliation) -> Iterator[str]:
    every = found.comparisons
    if found.unsettled:
        yield (
            f"Incomplete: the store lacks {counted(len(found.unsettled), 'day')} of the statement "
            f"({describe_days(found.unsettled)}). Settle them"
            + ("." if found.billed.bills else ", or give --through for a month-to-date statement.")
        )
    if near := [comparison.difference for comparison in every if comparison.difference and comparison.result == AGREES]:
        yield f"Inside the tolerance, {len(near):,} are not exact, and net to {exact_dollars(sum(near, Decimal()))}."
    if summed := sum(len(comparison.rows) > 1 for comparison in every):
        yield f"Statement rows for the same line item and period were added together, in {counted(summed, 'amount')}."
    yield from _what_was_counted(found)
    if found.overlaps:
        yield "The statement has both totals and their parts. Each was compared on its own."
    is_monthly_bill = found.billed.bills and all(bill.period.is_month for bill in found.billed.bills)
    if any(comparison.result == "only ours" for comparison in every) and not is_monthly_bill:
        yield "If the statement is an extract, --partial compares only what it lists."


def _what_was_counted(found: Reconciliation) -> Iterator[str]:
    """Says which kept statements were counted, and what took the place of a statement that is missing."""
    if found.billed.kept:
        yield f"Counted from the store: {some([str(statement) for statement in found.billed.kept], 12)}."
    for statement in found.billed.displaced:
        yield (
            f"The store keeps another bill to {statement.account} for {statement.month}: {statement}. It was left out "
            "here, but the balance counts it until you replace it."
        )
    stand_ins = {(dispute.number, dispute.period) for amount in found.comparisons for dispute in amount.stand_ins}
    for number, period in sorted(stand_ins):
        yield (
            f"The statement for {period} is neither given nor kept, so the amount recorded with dispute {number} "
            "stands in for it. A later adjustment counts only if its statement is given or kept."
        )
    alone = {
        (amount.cell.period, amount.baseline.name)
        for amount in found.comparisons
        if amount.baseline and amount.is_adjustment_alone
    }
    for period, name in sorted(alone):
        yield (
            f"Adjustments to {period} were compared with our change since {name}. That is judging an adjustment alone, "
            f"because the statement for {period} is neither given nor kept. Add it to see what is outstanding."
        )


def _share_in_words(found: Reconciliation) -> str:
    checked, billed = exact_dollars(found.dollars_checked), exact_dollars(found.dollars_billed)
    return f"Checked {found.percent_checked}% of the billed dollars: {checked} of {billed}, by absolute value."


def _left_out(found: Reconciliation) -> Iterator[str]:
    left_out = []
    if rows := sum(len(comparison.rows) for comparison in found.unchecked):
        left_out.append(f"{counted(rows, 'row')} of the statement")
    if lines := sum(len(lines) for why, lines in found.not_compared.items() if why != OUTSIDE_PJM):
        left_out.append(f"{lines:,} of our lines")
    if left_out:
        yield f"Not compared: {' and '.join(left_out)}."
