"""Changes as text: one day's lines and causes, or each account's adjustment over a range."""

from collections import Counter, defaultdict
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal

from pjm_settle.analysis.common.version_status import Standing
from pjm_settle.analysis.diff import Causes, Changes, Pair
from pjm_settle.analysis.diff.amounts import Since
from pjm_settle.analysis.diff.causes import EVENTS
from pjm_settle.basics.figures import money
from pjm_settle.terminal.printing import prose, table, the_rest
from pjm_settle_transforms.basics.calendar import EASTERN, describe_days
from pjm_settle_transforms.basics.phrases import counted

_SIGNS = "A positive change is more to pay."
_BASELINES = {"first": "its first", "previous": "the one before", "close": "the one on which its month was closed"}


def _about(one: Standing) -> str:
    when = one.published_at.astimezone(EASTERN)
    return f"version {one.version}, {one.status}, rulebook {one.rulebook}, published {when:%F %H:%M %Z}"


def _baseline(since: Since) -> str:
    if isinstance(since, datetime):
        return f"the one that stood at {since.astimezone(EASTERN):%F %H:%M %Z}"
    return _BASELINES[since]


def _accounts(changes: Changes, limit: int | None) -> list[str]:
    rows = [[account, *map(money, amounts)] for account, *amounts in changes.accounts[:limit]]
    if len(changes.accounts) > 1:
        _, *columns = zip(*changes.accounts, strict=True)
        rows.append([f"All {len(changes.accounts):,} that changed", *(money(sum(column)) for column in columns)])
    headings = ["Account", "PJM bill before", "PJM bill after", "Bill change", "Contracts change", "Net change"]
    return [table(headings, rows), *the_rest(len(changes.accounts), limit)]


def unrevised(pair: Pair, since: Since) -> str:
    if pair.after.number == 1:
        return f"{pair.after.day} has only one version, so nothing has changed."
    return f"{pair.after} is the latest, and is {_baseline(since)}, so nothing has changed."


def one_day(changes: Changes, before: Standing | None, limit: int | None) -> list[str]:
    (after,) = changes.standings
    lines = [
        prose(f"{after.day} before: {_about(before) if before else 'not settled yet'}"),
        prose(f"{after.day} after:  {_about(after)}"),
        "",
    ]
    if not changes.lines:
        return [*lines, "No line changed."]
    rows = [
        [one.account, one.position_id, one.line_item, *map(money, (one.amount_before, one.amount_after, one.change))]
        for one in changes.lines[:limit]
    ]
    lines.append(f"{counted(len(changes.lines), 'line')} changed. {_SIGNS}")
    lines.append(table(["Account", "Position", "Line item", "Before", "After", "Change"], rows, 3))
    return [*lines, *the_rest(len(changes.lines), limit), "", *_accounts(changes, limit)]


def why(causes: Causes) -> list[str]:
    lines = []
    if causes.rules:
        lines += ["", "The rulebook changed.", table(["Key", "Before", "After"], causes.rules, 3)]
    for changes in causes.rows:
        changed = f"{changes.table}: {counted(changes.count, 'row')} changed."
        if changes.table in EVENTS:
            lines += ["", f"Table {changed}", table(["Row", "Change"], (row[:2] for row in changes.shown), 2)]
        else:
            lines += ["", f"Input {changed}", table(["Row", "Change", "File"], changes.shown, 3)]
        lines += the_rest(changes.count, len(changes.shown))
    if not lines:
        lines = ["", "The rulebook and the input rows that were used are the same."]
    if causes.program:
        lines += ["", f"Between the two, {causes.program}."]
    if causes.warnings_gone or causes.warnings_new:
        lines.append("")
        lines += [prose(warning, "Warning gone: ") for warning in causes.warnings_gone]
        lines += [prose(warning, "Warning new: ") for warning in causes.warnings_new]
    return lines


def adjustment(changes: Changes, since: Since, causes_of: Callable[[Pair], Causes], limit: int | None) -> list[str]:
    """Causes take time to find, so they are asked for only the days that are shown."""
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
        rows.append([day, versions, f"{counts[day]:,}", money(net[day]), causes])
    by_day = table(["Day", "Versions", "Lines", "Net change", "What changed"], rows, (0, 1, 4))
    ending = "For one day's lines and rows: pjm-settle diff DAY --versions A B"
    return [*lines, "", *accounts, "", by_day, *the_rest(len(revised), limit), "", ending]
