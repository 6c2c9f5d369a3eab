"""Prints the summary at the end of `run`: each day's status, totals by account, warnings and refusals."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pjm_settle.analysis.common.totals import Totals, combined, totals_of_manifests
from pjm_settle.presentation.tables import TotalsTable
from pjm_settle.terminal.printing import declared_table, print_notice, print_result, table
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import Outcome, describe_refusals, describe_warnings
from pjm_settle_transforms.basics.calendar import ONE_DAY, describe_days

_DAYS_LISTED_SINGLY = 14
_ACCOUNTS_SHOWN, _WARNINGS_SHOWN = 40, 40


@dataclass
class _DayRow:
    first: date
    last: date
    status: str
    version: str
    warnings: int


def print_summary(outcomes: Sequence[Outcome], store: Store) -> None:
    if not outcomes:
        return
    print_result(table(["Day", "Status", "Version", "Warnings"], _day_rows(outcomes, store), text_columns=3))
    if rows := _account_rows(outcomes):
        settled = describe_days(outcome.day for outcome in outcomes if outcome.manifest)
        print_result("", f"Totals for {settled}, in dollars. A charge is positive, a credit negative.")
        print_result(declared_table(TotalsTable.columns(), rows))
    print_doubts(outcomes)


def print_doubts(outcomes: Sequence[Outcome]) -> None:
    """Prints the days on which the breaker could not be tested, the warnings, and the refusals."""
    untested = defaultdict(list)
    for outcome in outcomes:
        if outcome.untested_breakers:
            untested[" or ".join(outcome.untested_breakers)].append(outcome.day)
    for markets, days in untested.items():
        print_result(
            "",
            f"The circuit breaker was not evaluated on {describe_days(days)}, though energy prices passed its cap: "
            f"the inputs hold no {markets} reserve prices to test.",
        )
    warnings = describe_warnings({outcome.day: outcome.warnings for outcome in outcomes})
    if len(warnings) > _WARNINGS_SHOWN:
        warnings[_WARNINGS_SHOWN:] = [f"{len(warnings) - _WARNINGS_SHOWN} more: see `pjm-settle export versions`."]
    for messages in (warnings, describe_refusals(outcomes)):
        if messages:
            print_notice("", *messages)


def _day_rows(outcomes: Sequence[Outcome], store: Store) -> list[list[object]]:
    rows = []
    for outcome in sorted(outcomes, key=lambda outcome: outcome.day):
        if outcome.manifest:
            status = outcome.manifest.status
            version = f"{outcome.manifest.version}, {'new' if outcome.state == 'published' else 'unchanged'}"
        else:
            earlier = store.latest(outcome.day)
            status = outcome.state
            version = f"none new; {earlier.number} still stands, and is stale" if earlier else "none"
        rows.append(_DayRow(outcome.day, outcome.day, status, version, len(outcome.warnings)))
    if len(rows) > _DAYS_LISTED_SINGLY:
        rows = _in_stretches(rows)
    return [
        [
            row.first if row.first == row.last else f"{row.first} to {row.last}",
            row.status,
            row.version,
            row.warnings or None,
        ]
        for row in rows
    ]


def _in_stretches(rows: list[_DayRow]) -> list[_DayRow]:
    """Merges consecutive days that have the same status, version and number of warnings."""
    stretches = rows[:1]
    for row in rows[1:]:
        before = stretches[-1]
        is_alike = (row.status, row.version, row.warnings) == (before.status, before.version, before.warnings)
        if is_alike and row.first == before.last + ONE_DAY:
            before.last = row.last
        else:
            stretches.append(row)
    return stretches


def _account_rows(outcomes: Sequence[Outcome]) -> list[Totals]:
    accounts = totals_of_manifests(outcome.manifest for outcome in outcomes if outcome.manifest)
    rows = accounts[:_ACCOUNTS_SHOWN]
    if rest := accounts[_ACCOUNTS_SHOWN:]:
        rows.append(combined(rest, f"{len(rest):,} more accounts"))
    if len(accounts) > 1:
        rows.append(combined(accounts))
    return rows
