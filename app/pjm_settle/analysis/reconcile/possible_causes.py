"""Finds the day, position, MW, price or rate that would explain a difference.

Many changes can give the same sum, so each cause is only a lead. No amount is published from here, so floats will do.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.comparisons import CENT, Cell, Comparison, OurLine, Reconciliation
from pjm_settle.analysis.reconcile.periods import PeriodIndex
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.calendar import clock
from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.basics.terms import COMPONENTS, TWO_NODE_KINDS

# Reading the detail tables is slow, so only the largest problems get it. A problem with too many lines behind it is
# skipped too, because no single hour could be picked out.
_MOST_PROBLEMS, _MOST_LINES = 20, 2_000
_MOST_NAMED = 3
# A little over a cent, to allow for the error of floats.
_A_CENT = 0.0101


def add_possible_causes(db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
    by_cell = {comparison.cell: comparison for comparison in found.comparisons}
    details, index = _Details(db, store), PeriodIndex(found)
    problems = [
        comparison
        for comparison in found.problems
        if comparison.rows and comparison.versions and not comparison.unsettled and not index.explains(comparison)
    ]
    for rank, comparison in enumerate(problems):
        comparison.possible_causes += _whole_lines(comparison)
        table = (
            _detail_table(found, comparison) if rank < _MOST_PROBLEMS and len(comparison.lines) <= _MOST_LINES else None
        )
        if table == "settlement_intervals" and len(comparison.cell.items) == 1:
            comparison.possible_causes += _of_energy(details, comparison, by_cell)
        elif table == "rate_periods" and not comparison.cell.is_change:
            comparison.possible_causes += _of_rates(details, comparison)
        elif comparison.theirs * comparison.ours > 0:
            comparison.possible_causes.append(
                f"every MW, or every price, {_percent(float(comparison.difference / comparison.ours))}"
            )


def _detail_table(found: Reconciliation, comparison: Comparison) -> str | None:
    """Names the detail table behind the comparison's line items, or None if they have different tables."""
    names = {line.item for line in comparison.lines} or set(comparison.cell.items)
    tables = {found.line_items[name].detail for name in names if name in found.line_items}
    return tables.pop() if len(tables) == 1 else None


def _number(value: float | Decimal, places: int) -> str:
    return f"{value:,.{places}f}".rstrip("0").rstrip(".")


def _more(value: float, unit: str, words: tuple[str, str] = ("more", "less")) -> str:
    """Writes a change, as in "5 MW more"."""
    return f"{_number(abs(value), 6 if abs(value) < 1 else 3)} {unit} {words[0] if value > 0 else words[1]}"


def _percent(share: float) -> str:
    return f"{_number(abs(share) * 100, 4)}% {'higher' if share > 0 else 'lower'}"


def _whole_lines(comparison: Comparison) -> Iterator[str]:
    """Looks for a position, a day, or one position's day that PJM left out or counted twice."""
    groupings: list[Callable[[OurLine], str]] = [
        lambda line: line.position,
        lambda line: str(line.day),
        lambda line: f"{line.position} on {line.day}",
    ]
    # The tolerance is narrowed, because within PJM's rounding any small line would fit a small difference.
    allowed = min(comparison.tolerance, max(CENT, abs(comparison.difference) / 500))
    subject = "our change for " if comparison.cell.is_change else ""
    for name_of in groupings:
        sums: dict[str, Decimal] = defaultdict(Decimal)
        for line in comparison.lines:
            sums[name_of(line)] += line.amount
        if len(sums) == 1 and name_of is not groupings[-1]:
            continue
        for sign, what in ((-1, "left out"), (1, "counted twice")):
            fitting = sorted(
                name for name, amount in sums.items() if abs(comparison.difference - sign * amount) <= allowed
            )
            if fitting:
                choice = fitting[0] if len(fitting) == 1 else f"one of {some(fitting, _MOST_NAMED)}"
                yield f"{subject}{choice} {what}"
                return


class _Details:
    """Queries the detail tables. Energy, congestion and loss ask the same query, so each answer is remembered."""

    def __init__(self, db: DuckDBPyConnection, store: Store) -> None:
        self._db, self._store = db, store
        self._views: dict[BillingPeriod, Views] = {}
        self._answers: dict[str, list[tuple]] = {}

    def select(self, table: str, comparison: Comparison) -> str:
        cell = comparison.cell
        if cell.period not in self._views:
            versions = [self._store.version(day, number) for day, number in comparison.versions.items()]
            self._views[cell.period] = Views(self._store, versions)
        whose = f"account = {quoted(cell.account)}"
        if cell.position:
            whose += f" and position_id = {quoted(cell.position)}"
        return f"select * from ({self._views[cell.period].table(table)}) where {whose}"

    def ask(self, query: str) -> list[tuple]:
        if query not in self._answers:
            self._answers[query] = self._db.sql(query).fetchall()
        return self._answers[query]


def _of_rates(details: _Details, comparison: Comparison) -> Iterator[str]:
    """Finds the rate, or the quantity, at which a charge at a rate would equal the billed amount."""
    every_item = details.ask(
        f"""select line_item, per, zone, sum(quantity)::double, sum(amount)::double, min(rate), max(rate),
            count(distinct operating_day), max(days_in_year)
        from ({details.select("rate_periods", comparison)}) group by all order by all"""
    )
    rows = [row for row in every_item if row[0] in comparison.cell.items]
    for item, per, zone, quantity, amount, lowest, highest, days, days_in_year in rows:
        if not quantity:
            continue
        name = f"{item} in {zone}" if zone else item
        unit = {"mwh": "$/MWh", "mw_day": "$/MW-day", "mw_year": "$/MW-year"}[per]
        # A credit's amount falls as its rate rises.
        sign = -1 if amount * quantity * float(lowest + highest) < 0 else 1
        shift = sign * float(comparison.difference) / quantity * (days_in_year if per == "mw_year" else 1)
        if lowest == highest:
            yield f"a rate of {_number(float(lowest) + shift, 6)} {unit} for {name}, where ours is {_number(lowest, 6)}"
        else:
            yield f"every rate for {name} {_more(shift, unit, ('higher', 'lower'))}"
        if amount and len(rows) == 1:
            share = float(comparison.difference) / amount
            if per == "mwh":
                yield f"{_more(share * quantity, 'MWh')} than our {_number(quantity, 3)} ({_percent(share)})"
            else:
                yield f"{_more(share * quantity / days, 'MW')} on each day than our {_number(quantity / days, 3)}"


class _Hour(NamedTuple):
    position: str
    start: int
    # The dollars that one more MW in this hour would add to the energy, congestion and loss lines.
    dollars_per_mw: dict[str, float]
    # The MWh withdrawn: the schedule for a day-ahead line, and the deviation for a balancing line.
    mwh: float


def _hours(details: _Details, comparison: Comparison, market: str) -> list[_Hour]:
    two_nodes = ", ".join(map(quoted, TWO_NODE_KINDS))
    counts = {part: "true" if part != "energy" else f"kind not in ({two_nodes})" for part in COMPONENTS}
    prices = [
        f"coalesce(sum(direction * {market}_{part}_price::double) filter ({counts[part]}), 0) / 12" for part in counts
    ]
    mw = "da_mw" if market == "da" else "(rt_mw - da_mw)"
    rows = details.ask(
        f"""select position_id, epoch(interval_start_utc)::bigint // 3600 * 12 as hour,
            sum(direction * {mw})::double / 12, {", ".join(prices)}
        from ({details.select("settlement_intervals", comparison)})
        group by position_id, hour order by hour, position_id"""
    )
    return [_Hour(position, hour, dict(zip(COMPONENTS, each, strict=True)), mwh) for position, hour, mwh, *each in rows]


def _of_energy(details: _Details, comparison: Comparison, by_cell: dict[Cell, Comparison]) -> Iterator[str]:
    """Finds the MW in one hour, the MWh overall, or the shift in price that would explain the difference."""
    settlement, part = comparison.cell.item.split("_")
    market = "da" if settlement == "da" else "rt"
    hours, difference = _hours(details, comparison, market), float(comparison.difference)
    cells = {other: comparison.cell._replace(items=(f"{settlement}_{other}",)) for other in COMPONENTS if other != part}
    siblings = {other: by_cell[cell] for other, cell in cells.items() if cell in by_cell and by_cell[cell].rows}
    yield from _one_hour(hours, part, difference, siblings, "day-ahead MW" if market == "da" else "real-time MW")

    priced = [hour for hour in hours if hour.dollars_per_mw[part]]
    average = sum(abs(hour.dollars_per_mw[part]) for hour in priced) / len(priced) if priced else 0
    if part == "energy" and average:
        yield f"{_more(difference / average, 'MWh')} withdrawn, at the average hour's {average:,.2f} $/MWh"
    mwh = sum(hour.mwh for hour in hours)
    if abs(mwh) >= 1 and not comparison.cell.is_change:
        shift = _more(difference / mwh, "$/MWh", ("higher", "lower"))
        yield f"the {part} price {shift} on all {_number(abs(mwh), 3)} MWh"


def _one_hour(
    hours: list[_Hour], part: str, difference: float, siblings: dict[str, Comparison], quantity: str
) -> Iterator[str]:
    """Looks for one hour whose MW, if wrong, would explain the difference.

    Wrong MW in an hour move energy, congestion and loss in proportion to that hour's prices. `siblings` holds the
    comparisons of the other two components, and few hours fit all three.
    """
    misfits = []
    for hour in hours:
        if hour.dollars_per_mw[part]:
            mw = difference / hour.dollars_per_mw[part]
            gaps = {
                name: abs(mw * hour.dollars_per_mw[name] - float(other.difference)) for name, other in siblings.items()
            }
            if all(gaps[name] <= float(other.tolerance) + _A_CENT for name, other in siblings.items()):
                misfits.append((sum(gaps.values()), hour, mw))
    best = min((misfit for misfit, _, _ in misfits), default=0)
    fitting = [(hour, mw) for misfit, hour, mw in misfits if misfit <= 2 * best + _A_CENT]
    differing = [name for name, other in siblings.items() if other.is_problem]
    if len(fitting) > _MOST_NAMED or not differing:
        # Nothing else tells the hours apart, but a mistake is often a whole number of MW.
        fitting = [(hour, mw) for hour, mw in fitting if round(mw) and _is_whole(mw, hour.dollars_per_mw[part])]
    also = f", which also fits the difference in {' and '.join(differing)}" if differing else ""
    if len(fitting) <= _MOST_NAMED:
        for hour, mw in fitting:
            when = f"in the hour from {clock(hour.start, with_day=True)}"
            yield f"{_more(round(mw, 3), quantity)} for {hour.position} {when}{also}"
    elif len({round(mw) for _, mw in fitting}) == 1:
        yield f"{_more(round(fitting[0][1]), quantity)} in any one of {counted(len(fitting), 'hour')}{also}"


def _is_whole(mw: float, dollars_per_mw: float) -> bool:
    return abs((mw - round(mw)) * dollars_per_mw) <= _A_CENT
