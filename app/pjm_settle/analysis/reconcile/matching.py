"""Sets each of a statement's amounts beside the sum of our lines that it stands for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.mapping import Mapping, Meaning
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.tables import LINE_ITEMS
from pjm_settle_engine.store.views import Views
from pjm_settle_transforms.calendar import ONE_DAY, days_between
from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.inputs.statements import StatementRow
from pjm_settle_transforms.phrases import some

OTHER_ACCOUNT, OTHER_DAY = "account is not on the statement", "day is outside the statement"
NO_NUMBER, NOT_LISTED, OUTSIDE_PJM = "no PJM number in the mapping", "not listed (--partial)", "settled outside PJM"


class OurLine(NamedTuple):
    day: date
    version: int
    account: str
    position: str
    item: str
    amount: Decimal
    on_pjm_bill: bool


class Cell(NamedTuple):
    """What one amount is for. Without a day it is for the month, and without a position for the whole account."""

    month: date
    day: date | None
    account: str
    position: str | None
    item: str

    @property
    def period(self) -> str:
        return str(self.day or f"{self.month:%Y-%m}")


@dataclass
class Comparison:
    cell: Cell
    rows: list[tuple[StatementRow, Meaning]] = field(default_factory=list)
    lines: list[OurLine] = field(default_factory=list)
    # The days that it spans and the store lacks.
    unsettled: Sequence[date] = ()
    settled: Sequence[date] = ()
    causes: list[str] = field(default_factory=list)

    @property
    def theirs(self) -> Decimal:
        return sum((row.amount * meaning.sign for row, meaning in self.rows), Decimal())

    @property
    def ours(self) -> Decimal:
        return sum((line.amount for line in self.lines), Decimal())

    @property
    def difference(self) -> Decimal:
        return self.theirs - self.ours

    def result(self, tolerance: Decimal) -> str:
        if not self.settled:
            return "not settled"
        if abs(self.difference) <= tolerance:
            return "agrees"
        if self.unsettled and self.rows:
            return "part settled"
        return "only ours" if not self.rows else "differs" if self.lines else "only theirs"

    def numbers(self) -> str:
        return " ".join(sorted({meaning.number for _, meaning in self.rows if meaning.number}))


def read_lines(db: DuckDBPyConnection, store: Store, versions: Sequence[Version]) -> list[OurLine]:
    return [OurLine(*row) for row in db.sql(Views(store, versions).table("settlement_lines")).fetchall()]


@cache
def _days_of(month: date) -> list[date]:
    return days_between(month, (month + timedelta(31)).replace(day=1) - ONE_DAY)


def _joined_items(meanings: Iterable[Meaning]) -> dict[str, str]:
    """The name under which each of our items is compared. Items that share one of PJM's numbers go together."""
    groups = {item: {item} for item in LINE_ITEMS}
    for meaning in meanings:
        together = {other for item in meaning.items for other in groups[item]}
        groups |= dict.fromkeys(together, together)
    return {item: "+".join(other for other in LINE_ITEMS if other in group) for item, group in groups.items()}


class Reconciliation:
    def __init__(
        self,
        db: DuckDBPyConnection,
        store: Store,
        statement: Sequence[StatementRow],
        mapping: Mapping,
        tolerance: Decimal,
        partial: bool = False,
        through: date | None = None,
    ) -> None:
        self.tolerance, self._mapping, self._partial, self._through = tolerance, mapping, partial, through
        self.comparisons: dict[Cell, Comparison] = {}
        self.not_covered: list[StatementRow] = []
        self.not_compared: dict[str, list[OurLine]] = defaultdict(list)
        # Whether one of our lines falls under two of the statement's amounts, such as a day's and its month's.
        self.overlaps = False
        self._read_statement(statement)
        months = sorted(self._listed_days.keys() | {month for _, month in self._whole_months})
        self.versions = [v for month in months for v in store.select(month, _days_of(month)[-1])]
        self._settled = {version.day for version in self.versions}
        self.lines = read_lines(db, store, self.versions)
        self._place_lines()
        spans: dict[tuple, tuple[list[date], list[date]]] = {}
        for cell, comparison in self.comparisons.items():
            if cell[:2] not in spans:
                days = [cell.day] if cell.day else self._month_days(cell.month)
                spans[cell[:2]] = [d for d in days if d in self._settled], [d for d in days if d not in self._settled]
            comparison.settled, comparison.unsettled = spans[cell[:2]]
        self.unsettled = sorted({day for _, unsettled in spans.values() for day in unsettled})
        self.problems = sorted(
            (one for one in self.comparisons.values() if one.result(tolerance) != "agrees"),
            key=lambda one: (-abs(one.difference), one.cell.period, *(part or "" for part in one.cell[2:])),
        )

    def _read_statement(self, statement: Sequence[StatementRow]) -> None:
        meanings = {label: self._mapping.meaning(label) for label in {row.line_item for row in statement}}
        self.meanings = {meaning for meaning in meanings.values() if meaning}
        self._joined = _joined_items(self.meanings)
        self._accounts = {row.account for row in statement}
        self._listed_days: dict[date, set[date]] = defaultdict(set)
        self._whole_months: set[tuple[str, date]] = set()
        # By account and item, by account, and for all: whether some row is by day, and whether by position.
        self._grains: dict[tuple, tuple[bool, bool]] = {}
        for row in statement:
            month = (row.day or row.month or date.min).replace(day=1)
            if row.day:
                self._listed_days[month].add(row.day)
            else:
                self._whole_months.add((row.account, month))
            if (meaning := meanings[row.line_item]) is None:
                self.not_covered.append(row)
                continue
            cell = Cell(month, row.day, row.account, row.position_id or None, self._joined[min(meaning.items)])
            self._comparison(cell).rows.append((row, meaning))
            for key in ((cell.account, cell.item), (cell.account,), ()):
                by_day, by_position = self._grains.get(key, (False, False))
                self._grains[key] = (by_day or bool(cell.day), by_position or bool(cell.position))
        if not self.comparisons:
            found = some(sorted(meanings), 6)
            raise SettleError(
                f"Nothing was compared: the statement has no line item that is ours or in the mapping, only {found}."
                if found
                else "Nothing was compared: the statement has no rows."
            )
        self._spans = {month: (min(days), max(days)) for month, days in self._listed_days.items()}
        self._by_number = all(meaning.number for meaning in self.meanings)
        self._numbered = self._mapping.items_numbered()
        if self._through and not any(month == self._through.replace(day=1) for _, month in self._whole_months):
            raise SettleError(f"--through ends a monthly amount early, but none is for {self._through:%Y-%m}.")

    def _comparison(self, cell: Cell) -> Comparison:
        return self.comparisons.get(cell) or self.comparisons.setdefault(cell, Comparison(cell))

    def _month_days(self, month: date) -> list[date]:
        return [day for day in _days_of(month) if self._in_its_month(day)]

    def _in_its_month(self, day: date) -> bool:
        return not self._through or day <= self._through or day.replace(day=1) != self._through.replace(day=1)

    def cells_over(self, line: OurLine) -> Iterator[Cell]:
        """The amounts of any grain that the line would be part of."""
        month, item = line.day.replace(day=1), self._joined[line.item]
        for day in (line.day, None) if self._in_its_month(line.day) else (line.day,):
            for position in (line.position, None):
                yield Cell(month, day, line.account, position, item)

    def _place_lines(self) -> None:
        unlisted = []
        for line in self.lines:
            over = [self.comparisons[cell] for cell in self.cells_over(line) if cell in self.comparisons]
            self.overlaps |= len(over) > 1
            for comparison in over:
                comparison.lines.append(line)
            if not over:
                unlisted.append(line)
        for line in unlisted:
            if reason := self._reason_to_leave_out(line):
                self.not_compared[reason].append(line)
                continue
            month, item = line.day.replace(day=1), self._joined[line.item]
            key = next(key for key in ((line.account, item), (line.account,), ()) if key in self._grains)
            by_day, by_position = self._grains[key]
            day = None if self._is_billed_monthly(line) and not by_day else line.day
            cell = Cell(month, day, line.account, line.position if by_position else None, item)
            self._comparison(cell).lines.append(line)

    def _is_billed_monthly(self, line: OurLine) -> bool:
        month = line.day.replace(day=1)
        is_monthly = (line.account, month) in self._whole_months or month not in self._spans
        return is_monthly and self._in_its_month(line.day)

    def _reason_to_leave_out(self, line: OurLine) -> str | None:
        """Why the statement was never going to show this line of ours, if there is a reason."""
        if line.account not in self._accounts:
            return OTHER_ACCOUNT
        first, last = self._spans.get(line.day.replace(day=1), (date.max, date.min))
        if not (first <= line.day <= last or self._is_billed_monthly(line)):
            return OTHER_DAY
        if not line.on_pjm_bill and (line.account, self._joined[line.item]) not in self._grains:
            return OUTSIDE_PJM
        if self._by_number and line.item not in self._numbered:
            return NO_NUMBER
        return NOT_LISTED if self._partial else None
