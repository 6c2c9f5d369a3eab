"""What may lie behind each difference. These are leads, and only a match with an earlier version is near to proof."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.matching import Cell, Comparison, Reconciliation, read_lines
from pjm_settle.analysis.wording import nearest
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.views import Views
from pjm_settle_transforms.calendar import describe_days
from pjm_settle_transforms.phrases import counted, some
from pjm_settle_transforms.terms import COMPONENTS

# By day and version, what an amount came to.
Sums = dict[tuple[date, int], Decimal]


def add_causes(db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
    if not found.problems:
        return
    provisional = {version.day for version in found.versions if version.manifest().status == "provisional"}
    substituted, history = _substituted(db, store, found.versions), _History(db, store, found)
    accounts, positions = {line.account for line in found.lines}, {line.position for line in found.lines}
    like = cache(lambda name: nearest(name, sorted(accounts)))
    for one in found.problems:
        cell, causes = one.cell, one.causes
        if not one.settled:
            continue
        if one.unsettled:
            causes.append(f"{counted(len(one.unsettled), 'day')} not settled")
        if one.rows and (earlier := history.match(one)):
            causes.append(f"matches {earlier}")
        causes += _of_the_statement(one, found.tolerance)
        if cell.account not in accounts:
            causes.append("we have no lines for this account" + (f"; is it {n}?" if (n := like(cell.account)) else ""))
        elif cell.position and cell.position not in positions:
            causes.append("we have no lines for this position")
        reasons = {why for line in one.lines for why in substituted.get((line.day, line.position, line.item), ())}
        if reasons:
            causes.append(f"substituted prices ({', '.join(sorted(reasons))})")
        if days := provisional.intersection(one.settled):
            causes.append("provisional day" if cell.day else counted(len(days), "provisional day"))


def _of_the_statement(one: Comparison, tolerance: Decimal) -> Iterator[str]:
    if one.rows and one.lines and abs(one.theirs + one.ours) <= tolerance:
        yield "same amount, opposite sign"
    if len(one.rows) > 1:
        once = sum({row.amount * meaning.sign for row, meaning in one.rows}, Decimal())
        repeated = one.lines and abs(once - one.ours) <= tolerance
        rows = some([str(row.row) for row, _ in one.rows], 4)
        yield f"matches without repeats: rows {rows}" if repeated else f"the sum of rows {rows}"
    if unsure := sorted({meaning.number or "" for _, meaning in one.rows if meaning.source == "from memory"}):
        yield f"{' and '.join(unsure)} mapped from memory"


class _History:
    """What each problem's amount was in the versions that have since been replaced."""

    def __init__(self, db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
        self._tolerance = found.tolerance
        revised = [v for latest in found.versions if latest.number > 1 for v in store.versions(latest.day)]
        self._latest = {version.day: version.number for version in revised}
        self._newest_first = sorted(revised, key=lambda v: (v.manifest().published_at_utc, v.day), reverse=True)
        self._sums: dict[Cell, Sums] = {one.cell: defaultdict(Decimal) for one in found.problems}
        for line in read_lines(db, store, revised):
            for cell in found.cells_over(line):
                if cell in self._sums:
                    self._sums[cell][line.day, line.version] += line.amount

    def match(self, one: Comparison) -> str | None:
        sums, days = self._sums[one.cell], set(one.settled)

        def shift(day: date, number: int) -> Decimal:
            return sums[day, number] - sums[day, self._latest[day]]

        for choice in self._choices([v for v in self._newest_first if v.day in days and v.number > 1]):
            moved = {day: number for day, number in sorted(choice.items()) if shift(day, number)}
            if moved and abs(one.difference - sum(shift(*pair) for pair in moved.items())) <= self._tolerance:
                if one.cell.day:
                    return f"version {moved[one.cell.day]}"
                if len(moved) > 3:
                    return f"earlier versions of {counted(len(moved), 'day')}: {describe_days(moved, 2)}"
                return ", ".join(f"version {number} of {day}" for day, number in moved.items())
        return None

    @staticmethod
    def _choices(revisions: list[Version]) -> Iterator[dict[date, int]]:
        """Each revision undone alone, and then the store as it stood before each."""
        for version in revisions:
            yield {version.day: version.number - 1}
        undone: dict[date, int] = {}
        for version in revisions:
            undone[version.day] = version.number - 1
            yield dict(undone)


def _substituted(db: DuckDBPyConnection, store: Store, versions: list[Version]) -> dict[tuple, list[str]]:
    """By day, position and line item: the reasons of the prices it multiplies that are not simply the published."""
    views = Views(store, [version for version in versions if "price_audit" in version.manifest().rows])
    energy = "a.pnode_id = d.pnode_id"
    reserve = "a.locale = d.locale and a.service = d.service"
    uses = [
        ("settlement_intervals", energy, "'da'", "d.da_mw != 0", [f"da_{part}" for part in COMPONENTS]),
        ("settlement_intervals", energy, "'rt'", "d.rt_mw != d.da_mw", [f"balancing_{part}" for part in COMPONENTS]),
        ("reserve_intervals", reserve, "'da'", "d.da_mw != 0", ["da_reserve"]),
        ("reserve_intervals", reserve, "'rt'", "d.rt_mw != d.da_mw", ["balancing_reserve"]),
        ("contract_intervals", energy, "d.index_market", "true", ["hedge"]),
    ]
    found: dict[tuple, list[str]] = defaultdict(list)
    for table, subject, market, multiplies, items in uses:
        rows = db.sql(
            f"""select distinct d.operating_day, d.position_id, a.reason, a.capped
            from ({views.table(table)}) as d join ({views.table("price_audit")}) as a
                on a.interval_start_utc = d.interval_start_utc and {subject} and a.market = {market}
            where {multiplies}"""
        ).fetchall()
        for day, position, reason, capped in rows:
            for item in items:
                # The breaker leaves congestion and loss alone.
                is_capped = capped and not item.endswith(COMPONENTS[1:])
                found[day, position, item] += [reason] * (reason != "published") + ["breaker"] * is_capped
    return found
