"""The Python API, for notebooks. It imports the pipeline only when it is called."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.terms import DEFAULT_RULEBOOK

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class DayResult:
    """What became of one operating day."""

    day: date
    status: Literal["firm", "provisional", "refused"]
    #: The version that holds the result, or None if the day was refused.
    version: int | None
    #: Whether this call published it. False if an earlier version already said the same.
    is_new: bool
    warnings: tuple[str, ...]
    #: Why the day was refused.
    problems: tuple[str, ...]


def settle(
    inputs: str | Path,
    first: date | str,
    last: date | str | None = None,
    *,
    store: str | Path | None = None,
    rules: str | Path = DEFAULT_RULEBOOK,
    changes: Mapping[str, object] | None = None,
    whole_market: bool = False,
    allow_refused: bool = False,
) -> list[DayResult]:
    """Settle and publish the days `first` to `last` from the files in `inputs`, as `pjm-settle run` does.

    `changes` sets keys of the rulebook, like `{"breaker.trigger_price": 1500}`. Raises `SettleError` for bad input,
    and, once the other days are published, for a refused day unless `allow_refused` is true.
    """
    from pjm_settle_engine.files import require_folder
    from pjm_settle_engine.outcomes import describe_refusals
    from pjm_settle_engine.store.layout import Store
    from pjm_settle_orchestration.deployment import Caller
    from pjm_settle_orchestration.runner import run_days
    from pjm_settle_transforms.calendar import day_range
    from pjm_settle_transforms.rulebook import load_rulebook

    days = day_range(_day(first), _day(last or first))
    rulebook = load_rulebook(rules, [f"{key}={value}" for key, value in (changes or {}).items()], whole_market)
    caller = Caller(progress=lambda _: None)
    run_days(require_folder(Path(inputs).expanduser()), Store(store, create=True), days, rulebook, caller)
    if not allow_refused and (refusals := describe_refusals(caller.outcomes)):
        raise SettleError("\n".join(refusals))
    return [
        DayResult(
            outcome.day,
            "refused" if not outcome.manifest else "firm" if outcome.manifest.status == "firm" else "provisional",
            outcome.manifest.version if outcome.manifest else None,
            outcome.state == "published",
            tuple(outcome.warnings),
            tuple(outcome.problems),
        )
        for outcome in caller.outcomes
    ]


def table(
    name: str,
    first: date | str | None = None,
    last: date | str | None = None,
    *,
    version: int | None = None,
    store: str | Path | None = None,
) -> pd.DataFrame:
    """A published table, as `pjm-settle export` gives it: the latest version of every day, or of those named.

    Money, MW and prices are exact decimals, whose cells are `decimal.Decimal`. Times are in UTC.
    """
    import pandas as pd
    import pyarrow as pa

    from pjm_settle_engine.store.layout import Store
    from pjm_settle_engine.store.views import connection, export_query
    from pjm_settle_transforms.calendar import day_range

    start, end = (_day(day) if day else None for day in (first, last or first))
    if start and end:
        day_range(start, end)
    with connection() as db:
        rows = db.sql(export_query(Store(store), name, start, end, version)).to_arrow_table()

    def exact(kind: pa.DataType) -> pd.ArrowDtype | None:
        return pd.ArrowDtype(kind) if pa.types.is_decimal(kind) or pa.types.is_integer(kind) else None

    return rows.to_pandas(types_mapper=exact)


def _day(value: date | str) -> date:
    from pjm_settle_transforms.calendar import parse_day

    return parse_day(str(value.date() if isinstance(value, datetime) else value))
