"""What `run` prints when it ends: each day's status, totals by account, warnings and refusals."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from pjm_settle.terminal import money, say, table, tell
from pjm_settle_engine.outcomes import Outcome, describe_refusals
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.calendar import consecutive, describe_days

_DAYS_LISTED_SINGLY = 14
_ACCOUNTS_SHOWN, _WARNINGS_SHOWN = 40, 20


def print_summary(outcomes: Sequence[Outcome], store: Store) -> None:
    if not outcomes:
        return
    say(table(["Day", "Status", "Version", "Warnings"], _day_rows(outcomes, store), text_columns=3))
    if rows := _account_rows(outcomes):
        settled = describe_days(outcome.day for outcome in outcomes if outcome.manifest)
        say("", f"Totals for {settled}, in dollars. A charge is positive, a credit negative.")
        say(table(["Account", "PJM bill", "Contracts", "Net"], rows))
    print_doubts(outcomes)


def print_doubts(outcomes: Sequence[Outcome]) -> None:
    untested, warned = defaultdict(list), defaultdict(list)
    for outcome in outcomes:
        if outcome.untested_breakers:
            untested[" or ".join(outcome.untested_breakers)].append(outcome.day)
        for warning in outcome.warnings:
            warned[warning].append(outcome.day)
    for markets, days in untested.items():
        say("", f"The circuit breaker was not evaluated on {describe_days(days)}: no {markets} price to test.")
    warnings = [f"Warning, {describe_days(days)}: {warning}" for warning, days in warned.items()]
    if len(warnings) > _WARNINGS_SHOWN:
        warnings[_WARNINGS_SHOWN:] = [f"{len(warnings) - _WARNINGS_SHOWN} more: see `pjm-settle export versions`."]
    for messages in (warnings, describe_refusals(outcomes)):
        if messages:
            tell("", *messages)


def _day_rows(outcomes: Sequence[Outcome], store: Store) -> list[list[object]]:
    alike: dict[tuple, list[date]] = defaultdict(list)
    for outcome in outcomes:
        if outcome.manifest:
            status = outcome.manifest.status
            version = f"{outcome.manifest.version}, {'new' if outcome.state == 'published' else 'unchanged'}"
        else:
            earlier = store.latest(outcome.day)
            status, version = outcome.state, f"none new; {earlier.number} still stands" if earlier else "none"
        alone = outcome.day if len(outcomes) <= _DAYS_LISTED_SINGLY else None
        alike[status, version, len(outcome.warnings) or None, alone].append(outcome.day)
    stretches = sorted((run, facts) for facts, days in alike.items() for run in consecutive(days))
    return [[first if first == last else f"{first} to {last}", *facts[:3]] for (first, last), facts in stretches]


def _account_rows(outcomes: Sequence[Outcome]) -> list[list[str]]:
    totals: dict[str, list[Decimal]] = defaultdict(lambda: [Decimal(0), Decimal(0)])
    for manifest in (outcome.manifest for outcome in outcomes if outcome.manifest):
        for account, amounts in manifest.totals.items():
            totals[account] = [total + Decimal(amount) for total, amount in zip(totals[account], amounts, strict=True)]

    def row(name: str, accounts: Sequence[str]) -> list[str]:
        bill, contracts = (sum((totals[account][n] for account in accounts), Decimal(0)) for n in (0, 1))
        return [name, money(bill), money(contracts), money(bill + contracts)]

    accounts = sorted(totals)
    rows = [row(account, [account]) for account in accounts[:_ACCOUNTS_SHOWN]]
    if rest := accounts[_ACCOUNTS_SHOWN:]:
        rows.append(row(f"{len(rest):,} more accounts", rest))
    return [*rows, row("All accounts", accounts)] if len(accounts) > 1 else rows
