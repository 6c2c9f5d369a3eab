"""The Python API, for notebooks. Each function imports what it needs when called, so `import pjm_settle` is quick."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pjm_settle_transforms.basics.errors import SettleError

if TYPE_CHECKING:
    import pandas as pd

    from pjm_settle_engine.store.outcomes import Outcome


@dataclass(frozen=True)
class DayResult:
    """The result of settling one operating day."""

    day: date
    status: Literal["firm", "provisional", "refused"]
    #: The version that holds the result, or None if the day was refused.
    version: int | None
    #: Whether this call published the version. False if the day's latest version already had the same result.
    is_new: bool
    warnings: tuple[str, ...]
    #: Why the day was refused.
    problems: tuple[str, ...]
    #: Remarks that do not make the day provisional, such as that `three-tier` would price the day another way.
    notes: tuple[str, ...] = ()


def settle(
    inputs: str | Path,
    first: date | str,
    last: date | str | None = None,
    *,
    store: str | Path | None = None,
    rules: str | Path | None = None,
    changes: Mapping[str, object] | None = None,
    whole_market: bool = False,
    allow_refused: bool = False,
) -> list[DayResult]:
    """Settle and publish the days `first` to `last` from the files in `inputs`, as `pjm-settle run` does.

    `rules` names the rulebook, which is `2022` by default. `changes` sets its keys, like
    `{"breaker.energy_cap": 3000}`. Raises `SettleError` for bad input, and, once the other days are published, for
    a refused day unless `allow_refused` is true.
    """
    from pjm_settle_engine.files import require_folder
    from pjm_settle_engine.run.rulebook_note import rulebook_note
    from pjm_settle_engine.store.layout import Store
    from pjm_settle_engine.store.outcomes import describe_refusals
    from pjm_settle_orchestration.runner import run_days
    from pjm_settle_transforms.basics.calendar import day_range
    from pjm_settle_transforms.rulebook import load_rulebook

    days = day_range(_day(first), _day(last or first))
    rulebook = load_rulebook(rules, [f"{key}={value}" for key, value in (changes or {}).items()], whole_market)
    folder = require_folder(Path(inputs).expanduser())
    outcomes = run_days(folder, Store(store, create=True), days, rulebook)
    if not allow_refused and (refusals := describe_refusals(outcomes)):
        raise SettleError("\n".join(refusals))
    return [_result(outcome, rulebook_note([outcome], rulebook, folder)) for outcome in outcomes]


def _result(outcome: Outcome, note: str | None) -> DayResult:
    warned, problems = tuple(outcome.warnings), tuple(outcome.problems)
    if outcome.manifest is None:
        return DayResult(outcome.day, "refused", None, False, warned, problems)
    status: Literal["firm", "provisional"] = "firm" if outcome.manifest.status == "firm" else "provisional"
    is_new, notes = outcome.state == "published", (note,) if note else ()
    return DayResult(outcome.day, status, outcome.manifest.version, is_new, warned, problems, notes)


def table(
    name: str,
    first: date | str | None = None,
    last: date | str | None = None,
    *,
    version: int | None = None,
    account: str | None = None,
    store: str | Path | None = None,
) -> pd.DataFrame:
    """Return a published table, as `pjm-settle export` does: the latest version of every day, or of the days named.

    Money, MW and prices are exact decimals, whose cells are `decimal.Decimal`. Times are in UTC.
    """
    from pjm_settle.analysis.published_tables import published_rows
    from pjm_settle.presentation.data_frames import frame_of
    from pjm_settle_engine.querying.views import connection
    from pjm_settle_engine.store.layout import Store
    from pjm_settle_transforms.basics.calendar import day_range

    start = _day(first) if first else None
    end = _day(last) if last else start
    if start and end:
        day_range(start, end)
    with connection() as db:
        return frame_of(published_rows(db, Store(store), name, start, end, version, account).to_arrow_table())


def explain(
    day: date | str,
    position: str,
    line_item: str | int,
    *,
    account: str | None = None,
    version: int | None = None,
    intervals: bool = False,
    store: str | Path | None = None,
) -> pd.DataFrame:
    """Return one line's working, as `pjm-settle explain` shows it: a row for each hour, or for each interval.

    `line_item` is our name or PJM's number. `attrs["lines"]` has each line's formula, notes and published amount.
    """
    from pjm_settle.analysis import explain as explaining
    from pjm_settle.presentation.data_frames import explanation_frame
    from pjm_settle_engine.store.layout import Store

    explanations = explaining.explain(Store(store), _day(day), position, str(line_item), account, version)
    for explanation in explanations:
        if not explanation.adds_up:
            raise SettleError(f"{explanation.conclusion} Run `pjm-settle verify`.")
    return explanation_frame(explanations, intervals)


def diff(
    first: date | str,
    last: date | str | None = None,
    *,
    since: str | date | None = None,
    versions: tuple[int, int] | None = None,
    store: str | Path | None = None,
) -> pd.DataFrame:
    """Return the lines that changed, the largest change first, as `pjm-settle diff --output` writes them.

    `since` is "first", "previous", "close", or a day or time. It defaults to "previous" for one day, and to "first" for
    a range. `versions` names two versions of one day instead.
    """
    from pjm_settle.analysis.diff.amounts import diff_days, diff_versions, parse_since
    from pjm_settle.presentation.data_frames import changes_frame
    from pjm_settle_engine.store.layout import Store
    from pjm_settle_transforms.basics.calendar import day_range

    days = day_range(_day(first), _day(last or first))
    if versions is None:
        baseline = parse_since(str(since or ("first" if last else "previous")))
        return changes_frame(diff_days(Store(store), days, baseline))
    if since or len(days) > 1:
        raise SettleError("`versions` takes two versions of one day, and does not go with `since`.")
    return changes_frame(diff_versions(Store(store), days[0], *versions))


def reconcile(
    statements: str | Path | Sequence[str | Path],
    *,
    account: str | None = None,
    tolerance: Decimal | float | str | None = None,
    partial: bool = False,
    through: date | str | None = None,
    mapping: str | Path | None = None,
    settings: str | Path | None = None,
    by_period: bool = False,
    store: str | Path | None = None,
) -> pd.DataFrame:
    """Return every billed amount beside ours, as `pjm-settle reconcile` compares them, with the problems first.

    `is_problem` marks the rows for which the command exits with 1. `attrs` has `summary` and `share_checked`. Kept
    statements that bill or adjust the same months are counted too, and `table("balances")` has the running balance.
    With `by_period`, it returns the problems alone, and a statement in detail gives a row for each period that differs.
    """
    from pjm_settle.analysis import reconcile as reconciling
    from pjm_settle.analysis.reconcile.comparisons import parse_tolerance
    from pjm_settle.presentation.data_frames import problems_frame, reconciliation_frame
    from pjm_settle_engine.store.layout import Store

    paths = [statements] if isinstance(statements, str | Path) else statements
    found = reconciling.reconcile(
        Store(store),
        [Path(path).expanduser() for path in paths],
        account,
        None if tolerance is None else parse_tolerance(str(tolerance)),
        partial,
        _day(through) if through else None,
        Path(mapping).expanduser() if mapping else None,
        settings=Path(settings).expanduser() if settings else None,
    )
    return problems_frame(found) if by_period else reconciliation_frame(found)


def _day(value: date | str) -> date:
    from pjm_settle_transforms.basics.calendar import parse_day

    return parse_day(str(value.date() if isinstance(value, datetime) else value))
