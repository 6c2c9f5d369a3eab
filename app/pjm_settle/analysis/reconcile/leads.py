"""What may lie behind each difference, in a few words. Only a match with an earlier version is near to proof."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.names import nearest
from pjm_settle.analysis.reconcile.comparisons import Comparison, OurLine, Reconciliation, read_lines, signed_total
from pjm_settle.analysis.reconcile.coverage import is_switched_on
from pjm_settle.analysis.reconcile.mapping import UNSURE_SOURCES
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.families import LINE_ITEMS


def add_leads(db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
    problems = [one for one in found.problems if one.versions]
    if not problems:
        return
    provisional = {
        version_status.day for version_status in found.version_statuses if version_status.status == "provisional"
    }
    days_at_issue = {day for one in problems for day in one.versions}
    versions = [version for version in found.versions if version.day in days_at_issue]
    substituted = _substituted(db, store, versions, {item for one in problems for item in one.cell.items})
    history = _History(db, store, versions)
    accounts, positions = {line.account for line in found.lines}, {line.position for line in found.lines}
    nearest_account = cache(lambda name: nearest(name, sorted(accounts)))
    is_on = cache(lambda name, period: is_switched_on(db, store, found.line_items[name], period))
    for one in problems:
        cell, leads = one.cell, one.leads
        if one.unsettled:
            leads.append(f"{counted(len(one.unsettled), 'day')} not settled")
        if one.rows and (earlier := history.match(one)):
            leads.append(f"matches {earlier}")
        leads += _of_the_statement(one)
        if cell.account not in accounts:
            like = nearest_account(cell.account)
            leads.append("we have no lines for this account" + (f"; is it {like}?" if like else ""))
        elif cell.position and cell.position not in positions:
            leads.append("we have no lines for this position")
        if len(cell.items) > 1 and (off := [name for name in cell.items if not is_on(name, cell.period)]):
            leads.append(f"the inputs give no {' or '.join(off)}")
        reasons = {why for line in one.lines for why in substituted.get((line.day, line.position, line.item), ())}
        if reasons:
            leads.append(f"substituted prices ({', '.join(sorted(reasons))})")
        if days := provisional.intersection(one.versions):
            leads.append("provisional day" if cell.period.is_day else counted(len(days), "provisional day"))


def _of_the_statement(one: Comparison) -> Iterator[str]:
    if one.rows and one.lines and abs(one.theirs + one.ours) <= one.tolerance:
        yield "same amount, opposite sign"
    if len(one.rows) > 1:
        once = sum({signed_total([pair]) for pair in one.rows}, Decimal())
        repeated = one.lines and abs(once - one.ours) <= one.tolerance
        rows = some([str(row.row) for row, _ in one.rows], 4)
        has_adjustments = any(row.adjusts for row, _ in one.rows)
        if repeated and has_adjustments:
            yield "matches if a repeated adjustment counts once"
        elif repeated:
            yield f"matches without repeats: rows {rows}"
        elif not has_adjustments:
            yield f"the sum of rows {rows}"
    if one.cell.is_change and one.lines:
        yield "another statement may adjust this month too"
    if unsure := sorted({meaning.number or "" for _, meaning in one.rows if meaning.source in UNSURE_SOURCES}):
        yield f"the mapping of {' and '.join(unsure)} is unconfirmed"


class _History:
    """What each amount was in the versions that have since been replaced."""

    def __init__(self, db: DuckDBPyConnection, store: Store, latest: list[Version]) -> None:
        versions = [version for one in latest if one.number > 1 for version in store.versions(one.day)]
        versions = [version for version in versions if version.readable_manifest()]
        revisions = [version for version in versions if version.number > 1]
        self._newest_first = sorted(revisions, key=lambda v: (v.manifest().published_at_utc, v.day), reverse=True)
        self._lines: dict[tuple[str, str], list[OurLine]] = defaultdict(list)
        for line in read_lines(db, store, versions):
            self._lines[line.account, line.item].append(line)

    def match(self, one: Comparison) -> str | None:
        sums: dict[tuple[date, int], Decimal] = defaultdict(Decimal)
        for item in one.cell.items:
            for line in filter(one.cell.holds, self._lines[one.cell.account, item]):
                sums[line.day, line.version] += line.amount

        for choice in _ways_back([version for version in self._newest_first if version.day in one.versions]):
            shifts = {day: sums[day, number] - sums[day, one.versions[day]] for day, number in choice.items()}
            moved = {day: choice[day] for day in sorted(choice) if shifts[day]}
            shift = sum(shifts.values())
            if moved and abs(one.difference - shift) <= one.tolerance:
                return f"version {moved[one.cell.period.first]}" if one.cell.period.is_day else _in_words(moved)
            if moved and one.cell.is_change and abs(one.theirs + shift) <= one.tolerance:
                return f"our change since {_in_words(moved)}"
        return None


def _in_words(versions: dict[date, int]) -> str:
    if len(versions) > 3:
        return f"earlier versions of {counted(len(versions), 'day')}: {describe_days(versions, 2)}"
    return ", ".join(f"version {number} of {day}" for day, number in versions.items())


def _ways_back(revisions: list[Version]) -> Iterator[dict[date, int]]:
    """Each revision undone alone, and then the store as it stood before each."""
    for version in revisions:
        yield {version.day: version.number - 1}
    undone: dict[date, int] = {}
    for version in revisions:
        undone[version.day] = version.number - 1
        yield dict(undone)


def _substituted(
    db: DuckDBPyConnection, store: Store, versions: list[Version], items: set[str]
) -> dict[tuple, set[str]]:
    """By day, position and line item: the reasons of the prices it multiplies that are not simply the published."""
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
