"""The day, position, MW, price or rate that would explain a difference. Each is a lead, since many changes fit one sum.

No amount is made here, so floats will do.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.comparisons import CENT, Cell, Comparison, OurLine, Reconciliation
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.calendar import clock
from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.basics.terms import COMPONENTS, TWO_NODE_KINDS

# The detail is read for the largest problems only, and only where few enough lines stand behind them to single one out.
_MOST_PROBLEMS, _MOST_LINES = 20, 2_000
_MOST_NAMED = 3
_A_CENT = 0.0101


def add_possible_causes(db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
    by_cell = {one.cell: one for one in found.comparisons}
    details = _Details(db, store)
    problems = [one for one in found.problems if one.rows and one.versions and not one.unsettled]
    for rank, one in enumerate(problems):
        one.possible_causes += _whole_lines(one)
        table = _detail_table(found, one) if rank < _MOST_PROBLEMS and len(one.lines) <= _MOST_LINES else None
        if table == "settlement_intervals" and len(one.cell.items) == 1:
            one.possible_causes += _of_energy(details, one, by_cell)
        elif table == "rate_periods" and not one.cell.is_change:
            one.possible_causes += _of_rates(details, one)
        elif one.theirs * one.ours > 0:
            one.possible_causes.append(f"every MW, or every price, {_percent(float(one.difference / one.ours))}")


def _detail_table(found: Reconciliation, one: Comparison) -> str | None:
    names = {line.item for line in one.lines} or set(one.cell.items)
    tables = {found.line_items[name].detail for name in names if name in found.line_items}
    return tables.pop() if len(tables) == 1 else None


def _number(value: float | Decimal, places: int) -> str:
    return f"{value:,.{places}f}".rstrip("0").rstrip(".")


def _more(value: float, unit: str, words: tuple[str, str] = ("more", "less")) -> str:
    return f"{_number(abs(value), 6 if abs(value) < 1 else 3)} {unit} {words[0] if value > 0 else words[1]}"


def _percent(share: float) -> str:
    return f"{_number(abs(share) * 100, 4)}% {'higher' if share > 0 else 'lower'}"


def _whole_lines(one: Comparison) -> Iterator[str]:
    """A position, a day, or one position's day that PJM left out or counted twice."""
    groupings: list[Callable[[OurLine], str]] = [
        lambda line: line.position,
        lambda line: str(line.day),
        lambda line: f"{line.position} on {line.day}",
    ]
    # Within PJM's rounding, any small line would fit a small difference.
    allowed = min(one.tolerance, max(CENT, abs(one.difference) / 500))
    subject = "our change for " if one.cell.is_change else ""
    for name_of in groupings:
        sums: dict[str, Decimal] = defaultdict(Decimal)
        for line in one.lines:
            sums[name_of(line)] += line.amount
        if len(sums) == 1 and name_of is not groupings[-1]:
            continue
        for sign, what in ((-1, "left out"), (1, "counted twice")):
            fitting = sorted(name for name, amount in sums.items() if abs(one.difference - sign * amount) <= allowed)
            if fitting:
                choice = fitting[0] if len(fitting) == 1 else f"one of {some(fitting, _MOST_NAMED)}"
                yield f"{subject}{choice} {what}"
                return


class _Details:
    """Queries of the detail behind comparisons. Energy, congestion and loss ask the same one, so answers are kept."""

    def __init__(self, db: DuckDBPyConnection, store: Store) -> None:
        self._db, self._store = db, store
        self._views: dict[BillingPeriod, Views] = {}
        self._answers: dict[str, list[tuple]] = {}

    def select(self, table: str, one: Comparison) -> str:
        cell = one.cell
        if cell.period not in self._views:
            versions = [self._store.version(day, number) for day, number in one.versions.items()]
            self._views[cell.period] = Views(self._store, versions)
        whose = f"account = {quoted(cell.account)}"
        if cell.position:
            whose += f" and position_id = {quoted(cell.position)}"
        return f"select * from ({self._views[cell.period].table(table)}) where {whose}"

    def ask(self, query: str) -> list[tuple]:
        if query not in self._answers:
            self._answers[query] = self._db.sql(query).fetchall()
        return self._answers[query]


def _of_rates(details: _Details, one: Comparison) -> Iterator[str]:
    every_item = details.ask(
        f"""select line_item, per, zone, sum(quantity)::double, sum(amount)::double, min(rate), max(rate),
            count(distinct operating_day), max(days_in_year)
        from ({details.select("rate_periods", one)}) group by all order by all"""
    )
    rows = [row for row in every_item if row[0] in one.cell.items]
    for item, per, zone, quantity, amount, lowest, highest, days, days_in_year in rows:
        if not quantity:
            continue
        name = f"{item} in {zone}" if zone else item
        unit = {"mwh": "$/MWh", "mw_day": "$/MW-day", "mw_year": "$/MW-year"}[per]
        # A credit's amount falls as its rate rises.
        sign = -1 if amount * quantity * float(lowest + highest) < 0 else 1
        shift = sign * float(one.difference) / quantity * (days_in_year if per == "mw_year" else 1)
        if lowest == highest:
            yield f"a rate of {_number(float(lowest) + shift, 6)} {unit} for {name}, where ours is {_number(lowest, 6)}"
        else:
            yield f"every rate for {name} {_more(shift, unit, ('higher', 'lower'))}"
        if amount and len(rows) == 1:
            share = float(one.difference) / amount
            if per == "mwh":
                yield f"{_more(share * quantity, 'MWh')} than our {_number(quantity, 3)} ({_percent(share)})"
            else:
                yield f"{_more(share * quantity / days, 'MW')} on each day than our {_number(quantity / days, 3)}"


class _Hour(NamedTuple):
    position: str
    start: int
    # What one more MW for the hour would add to each component's line.
    dollars_per_mw: dict[str, float]
    # Withdrawn: day-ahead, or real-time less day-ahead.
    mwh: float


def _hours(details: _Details, one: Comparison, market: str) -> list[_Hour]:
    two_nodes = ", ".join(map(quoted, TWO_NODE_KINDS))
    counts = {part: "true" if part != "energy" else f"kind not in ({two_nodes})" for part in COMPONENTS}
    prices = [
        f"coalesce(sum(direction * {market}_{part}_price::double) filter ({counts[part]}), 0) / 12" for part in counts
    ]
    mw = "da_mw" if market == "da" else "(rt_mw - da_mw)"
    rows = details.ask(
        f"""select position_id, epoch(interval_start_utc)::bigint // 3600 * 12 as hour,
            sum(direction * {mw})::double / 12, {", ".join(prices)}
        from ({details.select("settlement_intervals", one)}) group by position_id, hour order by hour, position_id"""
    )
    return [_Hour(position, hour, dict(zip(COMPONENTS, each, strict=True)), mwh) for position, hour, mwh, *each in rows]


def _of_energy(details: _Details, one: Comparison, by_cell: dict[Cell, Comparison]) -> Iterator[str]:
    settlement, part = one.cell.item.split("_")
    market = "da" if settlement == "da" else "rt"
    hours, difference = _hours(details, one, market), float(one.difference)
    cells = {other: one.cell._replace(items=(f"{settlement}_{other}",)) for other in COMPONENTS if other != part}
    siblings = {other: by_cell[cell] for other, cell in cells.items() if cell in by_cell and by_cell[cell].rows}
    yield from _one_hour(hours, part, difference, siblings, "day-ahead MW" if market == "da" else "real-time MW")

    priced = [hour for hour in hours if hour.dollars_per_mw[part]]
    average = sum(abs(hour.dollars_per_mw[part]) for hour in priced) / len(priced) if priced else 0
    if part == "energy" and average:
        yield f"{_more(difference / average, 'MWh')} withdrawn, at the average hour's {average:,.2f} $/MWh"
    mwh = sum(hour.mwh for hour in hours)
    if abs(mwh) >= 1 and not one.cell.is_change:
        shift = _more(difference / mwh, "$/MWh", ("higher", "lower"))
        yield f"the {part} price {shift} on all {_number(abs(mwh), 3)} MWh"


def _one_hour(
    hours: list[_Hour], part: str, difference: float, siblings: dict[str, Comparison], quantity: str
) -> Iterator[str]:
    """Other MW in one hour move energy, congestion and loss in that hour's proportions, which few hours share."""
    misfits = []
    for hour in hours:
        if hour.dollars_per_mw[part]:
            mw = difference / hour.dollars_per_mw[part]
            gaps = {name: abs(mw * hour.dollars_per_mw[name] - float(one.difference)) for name, one in siblings.items()}
            if all(gaps[name] <= float(one.tolerance) + _A_CENT for name, one in siblings.items()):
                misfits.append((sum(gaps.values()), hour, mw))
    best = min((misfit for misfit, _, _ in misfits), default=0)
    fitting = [(hour, mw) for misfit, hour, mw in misfits if misfit <= 2 * best + _A_CENT]
    differing = [name for name, one in siblings.items() if one.is_problem]
    if len(fitting) > _MOST_NAMED or not differing:
        # Nothing else tells the hours apart, but a slip is often a whole number of MW.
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
