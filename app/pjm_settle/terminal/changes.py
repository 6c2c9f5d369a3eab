"""Writes the text of `diff`: one day's changed lines and their causes, or each account's adjustment over a range."""

from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal

from pjm_settle.analysis.common.version_status import VersionStatus
from pjm_settle.analysis.diff import AccountChange, Causes, Changes, VersionPair
from pjm_settle.analysis.diff.amounts import Since
from pjm_settle.analysis.diff.causes import EVENTS
from pjm_settle.basics.figures import dollars
from pjm_settle.basics.text import eastern
from pjm_settle.presentation.tables import AccountChangeTable, ChangedLineTable
from pjm_settle.terminal.printing import declared_table, more_rows_note, prose, table
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import counted

_SIGNS = "A positive change is more to pay."
_BASELINES = {
    "first": "its first",
    "previous": "the version before",
    "close": "the version on which its month was closed",
}


def _about(status: VersionStatus) -> str:
    published = eastern(status.published_at)
    return f"version {status.version}, {status.status}, rulebook {status.rulebook}, published {published}"


def _baseline(since: Since) -> str:
    if isinstance(since, datetime):
        return f"the version that stood at {eastern(since)}"
    return _BASELINES[since]


def _accounts(changes: Changes, limit: int | None) -> list[str]:
    rows = changes.accounts[:limit]
    if len(changes.accounts) > 1:
        _, *amount_columns = zip(*changes.accounts, strict=True)
        sums = [sum(amounts, Decimal()) for amounts in amount_columns]
        rows.append(AccountChange(f"All {len(changes.accounts):,} that changed", *sums))
    return [declared_table(AccountChangeTable.columns(), rows), *more_rows_note(len(changes.accounts), limit)]


def unrevised(pair: VersionPair, since: Since) -> str:
    """Says why there is nothing to compare, when the baseline is the latest version."""
    if pair.after.number == 1:
        return f"{pair.after.day} has only one version, so nothing has changed."
    return f"{pair.after} is the latest, and is {_baseline(since)}, so nothing has changed."


def one_day(changes: Changes, before: VersionStatus | None, limit: int | None) -> list[str]:
    """Lists the lines and accounts that changed between two versions of a day."""
    (after,) = changes.version_statuses
    lines = [
        prose(f"{after.day} before: {_about(before) if before else 'not settled yet'}"),
        prose(f"{after.day} after:  {_about(after)}"),
        "",
    ]
    if not changes.lines:
        return [*lines, "No line changed."]
    columns = [ChangedLineTable.ACCOUNT, ChangedLineTable.POSITION, ChangedLineTable.LINE_ITEM]
    columns += [ChangedLineTable.BEFORE, ChangedLineTable.AFTER, ChangedLineTable.CHANGE]
    lines.append(f"{counted(len(changes.lines), 'line')} changed. {_SIGNS}")
    lines.append(declared_table(columns, changes.lines[:limit]))
    return [*lines, *more_rows_note(len(changes.lines), limit), "", *_accounts(changes, limit)]


def why(causes: Causes) -> list[str]:
    """Lists the rulebook keys, input rows, program and warnings that changed."""
    lines = []
    if causes.rules:
        lines += ["", "The rulebook changed.", table(["Key", "Before", "After"], causes.rules, 3)]
    for changes in causes.rows:
        changed = f"{changes.table}: {counted(changes.count, 'row')} changed."
        rows = [(row.subject, row.change(), row.place) for row in changes.shown]
        if changes.table in EVENTS:
            lines += ["", f"Table {changed}", table(["Row", "Change"], (row[:2] for row in rows), 2)]
        else:
            lines += ["", f"Input {changed}", table(["Row", "Change", "File"], rows, 3)]
        lines += more_rows_note(changes.count, len(changes.shown))
    if not lines:
        lines = ["", "The rulebook and the input rows that were used are the same."]
    if causes.program:
        lines += ["", f"Between the two, {causes.program}."]
    if causes.warnings_gone or causes.warnings_new:
        lines.append("")
        lines += [prose(warning, "Warning gone: ") for warning in causes.warnings_gone]
        lines += [prose(warning, "Warning new: ") for warning in causes.warnings_new]
    return lines


def adjustment(
    changes: Changes, since: Since, causes_of: Callable[[VersionPair], Causes], limit: int | None
) -> list[str]:
    """Lists the change in each account and each day. Causes are slow to find, so only the days shown get them."""
    days = describe_days(pair.after.day for pair in changes.pairs)
    lines = [prose(f"Prior-period adjustment for {days}: each day's latest version against {_baseline(since)}.")]
    revised = [pair for pair in changes.pairs if not pair.is_same]
    if not revised:
        return [*lines, "No day has been revised, so there is no adjustment."]
    lines.append(f"{len(revised):,} of {counted(len(changes.pairs), 'day')} revised. {_SIGNS}")
    if late := [pair.after.day for pair in revised if pair.before is None]:
        lines.append(prose(f"Not settled until later, and so counted in full: {describe_days(late)}."))
    accounts = _accounts(changes, limit) if changes.lines else ["No line changed, so there is no adjustment."]

    counts = Counter(line.operating_day for line in changes.lines)
    net: dict[date, Decimal] = defaultdict(Decimal)
    for line in changes.lines:
        net[line.operating_day] += line.change
    rows = []
    for pair in sorted(revised, key=lambda pair: -abs(net[pair.after.day]))[:limit]:
        day = pair.after.day
        versions = f"{pair.before.number if pair.before else 'none'} -> {pair.after.number}"
        causes = causes_of(pair).in_brief() if pair.before else "settled since"
        rows.append([day, versions, f"{counts[day]:,}", dollars(net[day]), causes])
    by_day = table(["Day", "Versions", "Lines", "Net change", "What changed"], rows, (0, 1, 4))
    ending = "For one day's lines and rows: pjm-settle diff DAY --versions A B"
    return [*lines, "", *accounts, "", by_day, *more_rows_note(len(revised), limit), "", ending]
