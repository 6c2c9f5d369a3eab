"""An hour or five minutes in which a statement in detail differs from our amount. A dispute keeps these as evidence."""

from decimal import Decimal
from typing import NamedTuple

from pjm_settle_engine.month_end.records import Record


class DifferingPeriod(NamedTuple):
    """Both sides of one period. A charge and a withdrawal are positive, and a figure that a side lacks is None."""

    account: str
    position: str | None
    line_item: str
    # The interval at which the period starts.
    start: int
    minutes: int
    # One of "mw", "price", "both" and "unknown".
    cause: str
    # The statement's file and row, or "" if it has no row for the period.
    place: str
    billed_mwh: Decimal | None
    our_mwh: Decimal | None
    billed_price: Decimal | None
    our_price: Decimal | None
    billed: Decimal | None
    ours: Decimal
    difference: Decimal

    def written(self) -> Record:
        return {name: str(value) if isinstance(value, Decimal) else value for name, value in self._asdict().items()}

    @classmethod
    def read(cls, record: Record) -> "DifferingPeriod":
        figures = cls._fields[cls._fields.index("billed_mwh") :]
        return cls(**record | {name: Decimal(record[name]) for name in figures if record[name] is not None})
