"""Differences as text: one day's lines and causes, or each account's adjustment over a range.

Both read the table `lines`, which `amounts.lines_of` defines.
"""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.diff.amounts import CHANGED, Pair, published_at
from pjm_settle.analysis.diff.causes import EVENTS, program_change, row_changes, rule_changes
from pjm_settle.analysis.wording import prose, the_rest
from pjm_settle.terminal import money, table
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_transforms.calendar import EASTERN, describe_days
from pjm_settle_transforms.phrases import counted, some

_SIGNS = "A positive change is more to pay."


def _about(version: Version) -> str:
    manifest, when = version.manifest(), published_at(version).astimezone(EASTERN)
    return f"version {version.number}, {manifest.status}, rulebook {manifest.rulebook}, published {when:%F %H:%M %Z}"


def _accounts(db: DuckDBPyConnection, limit: int | None) -> list[str]:
    bill = ", ".join(
        f"coalesce(sum({name}) filter (on_pjm_bill), 0)" for name in ("amount_before", "amount_after", "change")
    )
    accounts = db.sql(
        f"""select account, {bill}, coalesce(sum(change) filter (not on_pjm_bill), 0), sum(change) from lines
        group by account having bool_or(change != 0) order by abs(sum(change)) desc, account"""
    ).fetchall()
    rows = accounts[:limit]
    if len(accounts) > 1:
        totals = (sum((row[n] for row in accounts), Decimal()) for n in range(1, 6))
        rows.append((f"All {len(accounts):,} that changed", *totals))
    headings = ["Account", "PJM bill before", "PJM bill after", "Bill change", "Contracts change", "Net change"]
    return [table(headings, ([name, *map(money, amounts)] for name, *amounts in rows)), *the_rest(len(accounts), limit)]


def day_page(db: DuckDBPyConnection, store: Store, pair: Pair, limit: int | None) -> list[str]:
    day = pair.after.day
    lines = [prose(f"{day} before: {_about(pair.before) if pair.before else 'not settled yet'}")]
    lines += [prose(f"{day} after:  {_about(pair.after)}"), ""]
    changed = db.sql(CHANGED).select("account, position_id, line_item, amount_before, amount_after, change").fetchall()
    if changed:
        rows = ([*row[:3], *map(money, row[3:])] for row in changed[:limit])
        lines.append(f"{counted(len(changed), 'line')} changed. {_SIGNS}")
        lines.append(table(["Account", "Position", "Line item", "Before", "After", "Change"], rows, 3))
        lines += [*the_rest(len(changed), limit), "", *_accounts(db, limit)]
    else:
        lines.append("No line changed.")
    return lines + (_causes(db, store, pair.before, pair.after, limit and limit // 2) if pair.before else [])


def _causes(db: DuckDBPyConnection, store: Store, before: Version, after: Version, limit: int | None) -> list[str]:
    old, new, lines = before.manifest(), after.manifest(), []
    if rules := rule_changes(old, new):
        lines += ["", "The rulebook changed.", table(["Key", "Before", "After"], rules, 3)]
    for changes in row_changes(db, store, before, after, limit):
        rows, columns = counted(changes.count, "row"), 2 if changes.table in EVENTS else 3
        lines += ["", f"{'Table' if changes.table in EVENTS else 'Input'} {changes.table}: {rows} changed."]
        lines.append(table(["Row", "Change", "File"][:columns], (row[:columns] for row in changes.shown), columns))
        lines += the_rest(changes.count, limit)
    if not lines:
        lines = ["", "The rulebook and the input rows that were used are the same."]
    if program := program_change(old, new):
        lines += ["", f"Between the two, {program}."]
    gone = [prose(warning, "Warning gone: ") for warning in old.warnings if warning not in new.warnings]
    come = [prose(warning, "Warning new: ") for warning in new.warnings if warning not in old.warnings]
    return lines + (["", *gone, *come] if gone or come else [])


def _causes_in_brief(db: DuckDBPyConnection, store: Store, pair: Pair) -> str:
    if pair.before is None:
        return "settled since"
    old, new = pair.before.manifest(), pair.after.manifest()
    causes = [key for key, _, _ in rule_changes(old, new)]
    tables = row_changes(db, store, pair.before, pair.after, 1)
    causes += [f"{one.table} ({counted(one.count, 'row')})" for one in tables]
    return some(causes + ["the program"] * bool(program_change(old, new)), 3)


def _baseline(since: str | datetime) -> str:
    if isinstance(since, datetime):
        return f"the one that stood at {since.astimezone(EASTERN):%F %H:%M %Z}"
    return "its first" if since == "first" else "the one before"


def unrevised(pair: Pair, since: str | datetime) -> str:
    if pair.after.number == 1:
        return f"{pair.after.day} has only one version, so nothing has changed."
    return f"{pair.after} is the latest, and is {_baseline(since)}, so nothing has changed."


def range_page(
    db: DuckDBPyConnection, store: Store, pairs: Sequence[Pair], since: str | datetime, limit: int | None
) -> list[str]:
    days = describe_days(pair.after.day for pair in pairs)
    lines = [prose(f"Prior-period adjustment for {days}: each day's latest version against {_baseline(since)}.")]
    if not (revised := [pair for pair in pairs if not pair.is_same]):
        return [*lines, "No day has been revised, so there is no adjustment."]
    by_day = "select operating_day, count(*), sum(change) from lines where change != 0 group by operating_day"
    changes = {day: (count, change) for day, count, change in db.sql(by_day).fetchall()}
    lines.append(f"{len(revised):,} of {counted(len(pairs), 'day')} revised. {_SIGNS}")
    if late := [pair.after.day for pair in revised if pair.before is None]:
        lines.append(prose(f"Not settled until later, and so counted in full: {describe_days(late)}."))
    lines += ["", *(_accounts(db, limit) if changes else ["No line changed, so there is no adjustment."]), ""]
    rows = []
    for pair in sorted(revised, key=lambda pair: -abs(changes.get(pair.after.day, (0, 0))[1]))[:limit]:
        count, change = changes.get(pair.after.day, (0, Decimal()))
        versions = f"{pair.before.number if pair.before else 'none'} -> {pair.after.number}"
        rows.append([pair.after.day, versions, f"{count:,}", money(change), _causes_in_brief(db, store, pair)])
    lines.append(table(["Day", "Versions", "Lines", "Net change", "What changed"], rows, (0, 1, 4)))
    return [
        *lines,
        *the_rest(len(revised), limit),
        "",
        "For one day's lines and rows: pjm-settle diff DAY --versions A B",
    ]
