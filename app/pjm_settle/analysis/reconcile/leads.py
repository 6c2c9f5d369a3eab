"""Suggests, in a few words, where to look for the cause of each difference.

A lead is a guess. The strongest is that the billed amount matches an earlier version of ours.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.names import nearest
from pjm_settle.analysis.reconcile.comparisons import Comparison, OurLine, Reconciliation, read_lines, signed_total
from pjm_settle.analysis.reconcile.coverage import is_switched_on
from pjm_settle_engine.month_end.mapping import UNSURE_SOURCES
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.families import LINE_ITEMS


def add_leads(db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
    problems = [comparison for comparison in found.problems if comparison.versions]
    if not problems:
        return
    provisional = {
        version_status.day for version_status in found.version_statuses if version_status.status == "provisional"
    }
    days_at_issue = {day for comparison in problems for day in comparison.versions}
    versions = [version for version in found.versions if version.day in days_at_issue]
    substituted = _substituted(db, store, versions, {item for comparison in problems for item in comparison.cell.items})
    history = _History(db, store, versions)
    accounts, positions = {line.account for line in found.lines}, {line.position for line in found.lines}
    nearest_account = cache(lambda name: nearest(name, sorted(accounts)))
    is_on = cache(lambda name, period: is_switched_on(db, store, found.line_items[name], period))
    for comparison in problems:
        cell, leads = comparison.cell, comparison.leads
        if comparison.unsettled:
            leads.append(f"{counted(len(comparison.unsettled), 'day')} not settled")
        if comparison.rows and (earlier := history.match(comparison)):
            leads.append(f"matches {earlier}")
        leads += _of_the_statement(comparison)
        if cell.account not in accounts:
            like = nearest_account(cell.account)
            leads.append("we have no lines for this account" + (f"; is it {like}?" if like else ""))
        elif cell.position and cell.position not in positions:
            leads.append("we have no lines for this position")
        if len(cell.items) > 1 and (off := [name for name in cell.items if not is_on(name, cell.period)]):
            leads.append(f"the inputs give no {' or '.join(off)}")
        reasons = {
            why for line in comparison.lines for why in substituted.get((line.day, line.position, line.item), ())
        }
        if reasons:
            leads.append(f"substituted prices ({', '.join(sorted(reasons))})")
        if days := provisional.intersection(comparison.versions):
            leads.append("provisional day" if cell.period.is_day else counted(len(days), "provisional day"))


def _of_the_statement(comparison: Comparison) -> Iterator[str]:
    """Yields the leads that point at the statement itself, such as a reversed sign or a repeated row."""
    allowed = comparison.tolerance * (comparison.periods.compared if comparison.periods else 1)
    is_large = abs(comparison.ours) > allowed or not comparison.periods
    if comparison.rows and comparison.lines and is_large and abs(comparison.theirs + comparison.ours) <= allowed:
        yield "same amount, opposite sign"
    if len(comparison.rows) > 1:
        once = sum({signed_total([pair]) for pair in comparison.rows}, Decimal())
        repeated = comparison.lines and abs(once - comparison.ours) <= comparison.tolerance
        rows = some([str(row.row) for row, _ in comparison.rows], 4)
        has_adjustments = any(row.adjusts for row, _ in comparison.rows)
        if repeated and has_adjustments:
            yield "matches if a repeated adjustment counts once"
        elif repeated:
            yield f"matches without repeats: rows {rows}"
        elif not has_adjustments:
            yield f"the sum of rows {rows}"
    if comparison.cell.is_change and comparison.lines:
        yield "another statement may adjust this month too"
    if unsure := sorted({meaning.number or "" for _, meaning in comparison.rows if meaning.source in UNSURE_SOURCES}):
        yield f"the mapping of {' and '.join(unsure)} is unconfirmed"


class _History:
    """Holds the lines of the versions that have been replaced, to test whether PJM billed one of them."""

    def __init__(self, db: DuckDBPyConnection, store: Store, latest: list[Version]) -> None:
        versions = [version for newest in latest if newest.number > 1 for version in store.versions(newest.day)]
        versions = [version for version in versions if version.readable_manifest()]
        revisions = [version for version in versions if version.number > 1]
        self._newest_first = sorted(revisions, key=lambda v: (v.manifest().published_at_utc, v.day), reverse=True)
        self._lines: dict[tuple[str, str], list[OurLine]] = defaultdict(list)
        for line in read_lines(db, store, versions):
            self._lines[line.account, line.item].append(line)

    def match(self, comparison: Comparison) -> str | None:
        """Names the earlier versions under which our amount would agree with the bill, if there are any."""
        sums: dict[tuple[date, int], Decimal] = defaultdict(Decimal)
        for item in comparison.cell.items:
            for line in filter(comparison.cell.holds, self._lines[comparison.cell.account, item]):
                sums[line.day, line.version] += line.amount

        for choice in _ways_back([version for version in self._newest_first if version.day in comparison.versions]):
            shifts = {day: sums[day, number] - sums[day, comparison.versions[day]] for day, number in choice.items()}
            moved = {day: choice[day] for day in sorted(choice) if shifts[day]}
            shift = sum(shifts.values())
            if moved and abs(comparison.difference - shift) <= comparison.tolerance:
                period = comparison.cell.period
                return f"version {moved[period.first]}" if period.is_day else _in_words(moved)
            if moved and comparison.cell.is_change and abs(comparison.theirs + shift) <= comparison.tolerance:
                return f"our change since {_in_words(moved)}"
        return None


def _in_words(versions: dict[date, int]) -> str:
    if len(versions) > 3:
        return f"earlier versions of {counted(len(versions), 'day')}: {describe_days(versions, 2)}"
    return ", ".join(f"version {number} of {day}" for day, number in versions.items())


def _ways_back(revisions: list[Version]) -> Iterator[dict[date, int]]:
    """Yields earlier states to try, as a version number by day.

    First it undoes each revision alone. Then it undoes the revisions one after another, the newest first.
    """
    for version in revisions:
        yield {version.day: version.number - 1}
    undone: dict[date, int] = {}
    for version in revisions:
        undone[version.day] = version.number - 1
        yield dict(undone)


def _substituted(
    db: DuckDBPyConnection, store: Store, versions: list[Version], items: set[str]
) -> dict[tuple, set[str]]:
    """Finds the lines that multiply a substituted or capped price. Gives the reasons by day, position and line item."""
    audit = Views(store, versions).table("price_audit")
    audited = {day for (day,) in db.sql(f"select distinct operating_day from ({audit})").fetchall()}
    found: dict[tuple, set[str]] = defaultdict(set)
    if not audited:
        return found
    views = Views(store, [version for version in versions if version.day in audited])
    for item in (LINE_ITEMS[name] for name in sorted(items) if name in LINE_ITEMS):
        for use in item.prices:
            rows = db.sql(
                f"""select distinct detail.operating_day, detail.position_id, price.reason, price.capped
                from ({views.table(item.detail)}) as detail join ({views.table("price_audit")}) as price
                    on price.operating_day = detail.operating_day and {use.condition}"""
            ).fetchall()
            for day, position, reason, capped in rows:
                if reason != "published":
                    found[day, position, item.name].add(reason)
                if capped and use.can_be_capped:
                    found[day, position, item.name].add("breaker")
    return found
