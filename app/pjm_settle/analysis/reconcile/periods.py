"""Compares a statement in detail with our unrounded amounts, period by period, for energy, congestion and loss.

A month may have millions of periods, so the work is done in DuckDB, and only the periods that differ are kept.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.comparisons import Cell, Comparison, PeriodTotals, Reconciliation
from pjm_settle_engine.month_end.differing_periods import DifferingPeriod
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.terms import COMPONENTS, TWO_NODE_KINDS

if TYPE_CHECKING:
    import pyarrow as pa

_BY_PERIOD = {f"{settlement}_{part}" for settlement in ("da", "balancing") for part in COMPONENTS}

# Each period's billed side. `days` says which comparison each day's sum belongs to, and how long its periods are.
_BILLED = """
    select comparison, start - start % span as start, min(place) as place, min(row) as row, count(*) as row_count,
        sum(amount * sign)::decimal(32, 0) * 0.000001 as billed,
        case when count(mwh) = count(*) then sum(mwh) end as billed_mwh,
        case when count(price) = count(*) and min(price) = max(price) then min(price)
            when count(price * mwh) = count(*) then sum(price * mwh) / nullif(sum(mwh), 0) end as billed_price,
        sum(mwh_rounding) as mwh_rounding, max(price_rounding) as price_rounding
    from ({rows}) group by all"""

# A billed price agrees if it is the plain mean of our prices, or their mean weighted by our MW. Rounding excuses a gap
# in either figure, but hardly at all if the row's own MWh and price multiply to its amount.
_COMPARED = """
    with sides as (
        select comparison, start, span, place, row, billed, billed_mwh, billed_price, mean_price,
            coalesce(ours, 0) as ours, coalesce(our_mwh, 0) as our_mwh,
            coalesce(billed, 0) - coalesce(ours, 0) as difference,
            case when abs(our_mwh) > 1e-9 and prices_vary then ours::double / our_mwh else mean_price end as weighted,
            coalesce(abs(billed_mwh * billed_price - billed::double) <= 0.0101, false) as is_exact,
            case when is_exact then least(mwh_rounding, 0.0005) else mwh_rounding end + 0.0005 * span / 12 as mwh_gap,
            case when is_exact then least(price_rounding, 0.005) else price_rounding end + 1e-6 as price_gap,
            greatest(tolerance, 0.005 * greatest(row_count, 1, case when rounds_each then positions end)) as allowed
        from ({billed}) full join ({ours}) using (comparison, start) join wanted using (comparison)
    ),
    judged as (
        select *,
            case when abs(billed_price - mean_price) < abs(billed_price - weighted) then mean_price else weighted end
                as our_price,
            abs(billed_mwh - our_mwh) > mwh_gap as mwh_differs,
            abs(difference::double - (billed_mwh - our_mwh) * mean_price) <= 0.0101 + mwh_gap * abs(mean_price)
                as mwh_explains_it,
            abs(billed_price - our_price) > price_gap and not coalesce(mwh_differs and mwh_explains_it, false)
                as price_differs
        from sides
    )
    select comparison, start::integer as start, (span * 5)::integer as minutes, place, row,
        case when {has_figures} then billed_mwh::decimal(38, 6) end as billed_mwh,
        case when {has_figures} then our_mwh::decimal(38, 6) end as our_mwh,
        case when {has_figures} then billed_price::decimal(38, 6) end as billed_price,
        case when {has_figures} then our_price::decimal(38, 6) end as our_price,
        billed::decimal(38, 6) as billed, ours::decimal(38, 12) as ours, difference::decimal(38, 12) as difference,
        abs(difference) > allowed and (billed is not null or not {is_extract}) as differs,
        case when not {has_figures} then 'unknown'
            when mwh_differs and price_differs then 'both'
            when mwh_differs then 'mw'
            when price_differs then 'price'
            when billed_price is null and billed_mwh != 0 then 'price'
            when billed_mwh is null and billed_price != 0 then 'mw'
            else 'unknown' end as cause
    from judged"""

_TOTALS = """
    select comparison, any_value(minutes), count(*) filter (billed is not null or differs), count(*) filter (differs),
        coalesce(sum(round(difference, 2)) filter (differs), 0)::decimal(38, 2),
        coalesce(sum(abs(round(difference, 2))) filter (differs), 0)::decimal(38, 2),
        case when {is_extract} and bool_or(billed is null and ours != 0)
            then (sum(ours) filter (billed is not null))::decimal(38, 2) end
    from compared group by comparison"""

# The columns of `Reconciliation.differing_periods`. `comparison` is a place in `Reconciliation.comparisons`.
_DIFFERING = """
    select comparison, start, minutes, cause, place, row, billed_mwh, our_mwh, billed_price, our_price, billed,
        ours::decimal(38, 2) as ours, difference::decimal(38, 2) as difference
    from compared where differs order by comparison, start"""


def is_compared_by_period(cell: Cell) -> bool:
    return cell.is_timed and _BY_PERIOD.issuperset(cell.items)


def add_periods(db: DuckDBPyConnection, store: Store, found: Reconciliation, is_extract: bool) -> None:
    """Compares each settled day of a statement in detail. Unless it `is_extract`, a period that it omits may differ."""
    numbers = [n for n, each in enumerate(found.comparisons) if each.versions and is_compared_by_period(each.cell)]
    if not numbers:
        return
    import pyarrow as pa

    differing = []
    for query in _queries(db, store, found, numbers, is_extract):
        db.execute(f"create or replace temporary table compared as {query}")
        for number, *totals in db.sql(_TOTALS.format(is_extract=is_extract)).fetchall():
            found.comparisons[number].periods = PeriodTotals(*totals)
        differing.append(db.sql(_DIFFERING).to_arrow_table())
    db.execute("drop table compared")
    found.differing_periods = pa.concat_tables(differing)


class BothSides(NamedTuple):
    """One period of a chart. It runs from the interval `start` up to `end`. Its figures are only drawn."""

    start: int
    end: int
    differs: bool
    billed: float | None
    ours: float
    billed_mwh: float | None
    our_mwh: float | None
    billed_price: float | None
    our_price: float | None


def both_sides(store: Store, found: Reconciliation, whole: Comparison) -> list[BothSides]:
    """Lists the periods of a billed amount that were given in detail, with its positions added up.

    Five-minute periods are added up by the hour, unless the amount is for a single day.
    """
    numbers = PeriodIndex(found).days_within(whole)
    if any(found.comparisons[n].cell.position is None for n in numbers):
        # An account's amount holds its positions' amounts, which must not count twice.
        numbers = [n for n in numbers if found.comparisons[n].cell.position is None]
    if not numbers:
        return []
    days = [found.comparisons[n] for n in numbers]
    span = max(day.periods.minutes for day in days if day.periods) // 5 if whole.cell.period.is_day else 12
    is_extract = any(day.is_part_of_a_day for day in days)
    with connection() as db:
        query = next(_queries(db, store, found, numbers, is_extract))
        rows = db.sql(
            f"""select start - start % {span} as period, period + {span}, bool_or(differs),
                sum(billed)::double, round(sum(ours), 6)::double, sum(billed_mwh)::double, sum(our_mwh)::double,
                avg(billed_price), avg(our_price)
            from ({query}) where billed is not null or not {is_extract} group by period order by period"""
        ).fetchall()
    return [BothSides(*row) for row in rows]


def _queries(
    db: DuckDBPyConnection, store: Store, found: Reconciliation, numbers: Sequence[int], is_extract: bool
) -> Iterator[str]:
    """Yields a query of compared periods for each line item and grain. Each works until the next is asked for."""
    alike: dict[tuple[tuple[str, ...], bool], dict[int, Comparison]] = defaultdict(dict)
    for number in numbers:
        cell = found.comparisons[number].cell
        alike[cell.items, cell.position is not None][number] = found.comparisons[number]
    for (items, is_by_position), comparisons in alike.items():
        days = {comparison.cell.period.first for comparison in comparisons.values()}
        intervals = Views(store, [each for each in found.versions if each.day in days]).table("settlement_intervals")
        yield _COMPARED.format(
            billed=_BILLED.format(rows=_register(db, comparisons)),
            ours=_our_side(intervals, items, is_by_position),
            # A line that stands for several components has no one price.
            has_figures=len(items) == 1,
            is_extract=is_extract,
        )


def _register(db: DuckDBPyConnection, comparisons: dict[int, Comparison]) -> str:
    """Gives DuckDB the comparisons, as `wanted`, and their statements' rows. Returns the query of those rows."""
    import pyarrow as pa

    wanted, day_sums = [], defaultdict(list)
    for number, comparison in comparisons.items():
        details = [(row.detail, meaning.sign) for row, meaning in comparison.rows if row.detail]
        span, cell = max(detail.minutes for detail, _ in details) // 5, comparison.cell
        wanted.append(
            {"comparison": number, "span": span, "operating_day": cell.period.first, "account": cell.account}
            | {"position_id": cell.position or "", "tolerance": comparison.tolerance}
            | {"rounds_each": comparison.allows_rounding}
        )
        for detail, sign in details:
            day_sums[detail.sheet].append({"day_sum": detail.number, "comparison": number, "span": span, "sign": sign})
    db.register("wanted", pa.Table.from_pylist(wanted))
    selects = []
    for n, (sheet, days) in enumerate(day_sums.items()):
        db.register(f"sheet_{n}", sheet.rows)
        db.register(f"days_{n}", pa.Table.from_pylist(days))
        hours = "minutes / 60" if sheet.is_in_mw else "1"
        selects.append(
            f"""select *, {quoted(sheet.source)} as place, {sheet.mwh_rounding!r}::double * {hours} as mwh_rounding,
                {sheet.price_rounding!r}::double as price_rounding
            from sheet_{n} join days_{n} using (day_sum)"""
        )
    return " union all ".join(selects)


def _our_side(intervals: str, items: tuple[str, ...], is_by_position: bool) -> str:
    """Gives the query of our amount, MWh and price in each period of the `wanted` days.

    A wheel or an up-to-congestion has a row for each end. Its MWh are those at its sink, and its price is the spread.
    """
    settlement, part = items[0].split("_")
    mw, price = ("da_mw", f"da_{part}_price") if settlement == "da" else ("(rt_mw - da_mw)", f"rt_{part}_price")
    has_two_ends = f"kind in ({', '.join(map(quoted, TWO_NODE_KINDS))})"
    is_priced = f"not {has_two_ends}" if part == "energy" else "true"
    counts = f"{is_priced} and not ({has_two_ends} and direction < 0)"
    signed_price = f"case when {has_two_ends} then direction else 1 end * {price}::double"
    return f"""select comparison, epoch_us(interval_start_utc) // 300000000 // span * span as start,
            sum({" + ".join(items)}) as ours, count(distinct position_id) as positions,
            (sum(direction * {mw}) filter ({counts}))::double / 12 as our_mwh,
            sum({signed_price}) filter ({is_priced}) / count({price}) filter ({counts}) as mean_price,
            min({price}) < max({price}) as prices_vary
        from ({intervals}) join (select * exclude ({"" if is_by_position else "position_id, "}tolerance) from wanted)
            using (operating_day, account{", position_id" if is_by_position else ""})
        group by all"""


class PeriodIndex:
    """Finds the differing periods that belong to a billed amount, whether it is a day in detail or a total of them."""

    def __init__(self, found: Reconciliation) -> None:
        self._found = found
        self._days: dict[tuple[str, tuple[str, ...]], list[int]] = defaultdict(list)
        self._numbers: dict[Cell, int] = {}
        for number, comparison in enumerate(found.comparisons):
            if comparison.periods:
                self._days[comparison.cell.account, comparison.cell.items].append(number)
                self._numbers[comparison.cell] = number
        # Each comparison's rows stand together in the table.
        self._rows: dict[int, range] = {}
        if found.differing_periods:
            import numpy as np

            numbers, firsts, counts = np.unique(found.differing_periods["comparison"], True, return_counts=True)
            self._rows = {int(n): range(at, at + count) for n, at, count in zip(numbers, firsts, counts, strict=True)}

    def days_within(self, whole: Comparison) -> list[int]:
        """Lists the places, in `comparisons`, of the days in detail that make up all or part of the amount."""
        if whole.cell in self._numbers:
            return [self._numbers[whole.cell]]
        alike = self._days.get((whole.cell.account, whole.cell.items), [])
        return [number for number in alike if whole.cell.includes(self._found.comparisons[number].cell)]

    def explains(self, whole: Comparison) -> bool:
        """Says whether differing periods account for the amount's whole difference."""
        days = [self._found.comparisons[number] for number in self.days_within(whole)]
        left = whole.difference - sum((day.difference for day in days if day.is_problem), Decimal())
        return any(day.is_problem for day in days) and abs(left) <= whole.tolerance

    def largest(self, wholes: Comparison | Sequence[Comparison], most: int | None) -> tuple[list[DifferingPeriod], int]:
        """Gives the `most` largest differing periods of these amounts in order of time, and how many differ in all."""
        wholes = [wholes] if isinstance(wholes, Comparison) else wholes
        numbers = {number for whole in wholes for number in self.days_within(whole) if number in self._rows}
        table = self._found.differing_periods
        if not table or not numbers:
            return [], 0
        import pyarrow as pa
        import pyarrow.compute as pc

        rows = pa.concat_tables(table.slice(self._rows[n].start, len(self._rows[n])) for n in sorted(numbers))
        count = len(rows)
        if most is not None and count > most:
            rows = rows.take(pc.array_sort_indices(pc.abs(rows["difference"]), order="descending")[:most])
        return sorted(self._periods(rows), key=lambda period: period.start), count

    def _periods(self, rows: "pa.Table") -> Iterator[DifferingPeriod]:
        for row in rows.to_pylist():
            cell, number, source = self._found.comparisons[row.pop("comparison")].cell, row.pop("row"), row.pop("place")
            place = f"{source} row {number}" if source else ""
            yield DifferingPeriod(cell.account, cell.position, cell.item, place=place, **row)
