"""Settles the same days under several rulebooks in a scratch folder, and collects each account's results."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.totals import Totals
from pjm_settle.analysis.compare.results import AccountResult, Repriced, RulebookComparison, RulebookResult
from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.dbt.batch import batches
from pjm_settle_engine.dbt.warehouse import BuildFailed, Warehouse
from pjm_settle_engine.progress import Progress
from pjm_settle_engine.querying.views import parquet
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.days.staged import Staged
from pjm_settle_transforms.prepare import Preparer, Refusal
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import Rulebook
from pjm_settle_transforms.tables.columns import distinct

_AMOUNTS = "select operating_day, account, line_item, on_pjm_bill, sum(amount) from settlement_lines group by all"
# The prices that differ from the baseline's.
_MOVED = """
    create temp table moved as
    select operating_day, market, pnode_id, interval_start_utc, prices.lmp < baseline.lmp as is_lower
    from prices join {baseline} as baseline using (operating_day, market, pnode_id, interval_start_utc)
    where prices.lmp != baseline.lmp"""
# Each account's balancing MW and hedged MW at the real-time prices that moved. A hedge's buyer is paid the index, so
# its MW count as an injection.
_POSITIONS = """
    with repriced as (select pnode_id, interval_start_utc from moved where market = 'rt')
    select operating_day, account, sum(direction * (rt_mw - da_mw)), 0
    from settlement_intervals semi join repriced using (pnode_id, interval_start_utc) group by 1, 2
    union all
    select operating_day, account, 0, sum(case side when 'buy' then -mw else mw end)
    from contract_intervals semi join repriced using (pnode_id, interval_start_utc)
    where line_item = 'hedge' and index_market = 'rt' group by 1, 2"""
_REPRICED = """
    select operating_day, market, count(distinct interval_start_utc), count(*) filter (is_lower),
        count(*) filter (not is_lower)
    from moved group by 1, 2"""


@dataclass
class _Run:
    """Holds one rulebook's rows, each of which begins with its day, until we know which days every rulebook settles."""

    outcomes: dict[date, Outcome] = field(default_factory=dict)
    amounts: list[tuple] = field(default_factory=list)
    positions: list[tuple] = field(default_factory=list)
    repriced: list[tuple] = field(default_factory=list)


def compare_rulebooks(
    catalog: Catalog, days: Sequence[date], rulebooks: Mapping[str, Rulebook], progress: Progress
) -> RulebookComparison:
    """Settles the days under each rulebook. The first is the baseline. A day that any rulebook refuses is left out."""
    catalog.require_sound()
    catalog.require_positions()
    runs = {name: _Run() for name in rulebooks}
    refused: set[date] = set()
    accounts_on: dict[date, set[str]] = defaultdict(set)

    def staged(name: str) -> Iterator[Staged]:
        prepare = Preparer(History(catalog, rulebooks[name]))
        for day in days:
            progress(f"Pricing {day} under {name}")
            found = prepare(day)
            if isinstance(found, Refusal):
                runs[name].outcomes[day] = Outcome(day, "refused", problems=found.problems)
                refused.add(day)
                continue
            runs[name].outcomes[day] = Outcome(
                day, "compared", warnings=found.warnings, untested_breakers=found.untested_breakers
            )
            accounts_on[day] |= _accounts_in(found.staged)
            if day not in refused:
                yield found.staged

    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        for place, (name, run) in enumerate(runs.items()):
            for batch in batches(staged(name), Path(scratch)):
                settling = f"{describe_days(batch.days)} under {name}"
                progress(f"Settling {settling}")
                with Warehouse(batch) as built:
                    try:
                        built.build()
                    except BuildFailed as failure:
                        raise SettleError(
                            f"{settling} failed its own checks ({failure}). Please report this."
                        ) from None
                    _collect(built.db, run, Path(scratch), batch.days[0], is_baseline=place == 0)

    compared = set(days) - refused
    accounts = sorted({account for day in compared for account in accounts_on[day]})
    results = [_result(name, run, accounts, compared) for name, run in runs.items()]
    outcomes = [_merged({name: run.outcomes[day] for name, run in runs.items()}) for day in days]
    return RulebookComparison(sorted(compared), outcomes, results)


def _collect(db: DuckDBPyConnection, run: _Run, scratch: Path, first_day: date, is_baseline: bool) -> None:
    """Adds a settled batch to `run`. The baseline's prices are saved in `scratch`, for the other rulebooks to read."""
    run.amounts += db.execute(_AMOUNTS).fetchall()
    if is_baseline:
        prices = "select operating_day, market, pnode_id, interval_start_utc, lmp from prices"
        db.execute(f"copy ({prices}) to {quoted(scratch / f'baseline-{first_day}.parquet')}")
        return
    db.execute(_MOVED.format(baseline=parquet(sorted(scratch.glob("baseline-*.parquet")))))
    run.positions += db.execute(_POSITIONS).fetchall()
    run.repriced += db.execute(_REPRICED).fetchall()


def _result(name: str, run: _Run, accounts: Sequence[str], days: set[date]) -> RulebookResult:
    result = RulebookResult(
        name, {account: AccountResult(Totals(account)) for account in accounts}, {"da": Repriced(), "rt": Repriced()}
    )
    for account, line_item, on_pjm_bill, amount in _on_days(days, run.amounts):
        result.accounts[account].totals.add(line_item, on_pjm_bill, amount)
    for account, balancing_mw, hedged_mw in _on_days(days, run.positions):
        result.accounts[account].balancing_mw += balancing_mw
        result.accounts[account].hedged_mw += hedged_mw
    for market, periods, lower, higher in _on_days(days, run.repriced):
        result.repriced[market].periods += periods
        result.repriced[market].lower += lower
        result.repriced[market].higher += higher
    return result


def _on_days(days: set[date], rows: list[tuple]) -> list[tuple]:
    """Keeps the rows of those days, and drops the day that each row begins with."""
    return [row[1:] for row in rows if row[0] in days]


def _accounts_in(staged: Staged) -> set[str]:
    """Lists the accounts that hold a position, so that an account whose lines are all zero is still shown."""
    tables = [table for parts in staged.values() for table in parts if "account" in table.column_names]
    return {account for table in tables for account in distinct(table, "account")}


def _merged(outcomes: Mapping[str, Outcome]) -> Outcome:
    """Merges one day's outcomes. A message that arose under only some of the rulebooks names those rulebooks."""

    def messages(field_name: str) -> list[str]:
        names = defaultdict(list)
        for name, outcome in outcomes.items():
            for message in getattr(outcome, field_name):
                names[message].append(name)
        return [
            message if len(under) == len(outcomes) else f"(under {' and '.join(under)}) {message}"
            for message, under in names.items()
        ]

    day = next(iter(outcomes.values())).day
    if problems := messages("problems"):
        return Outcome(day, "refused", problems=problems)
    untested = sorted({market for outcome in outcomes.values() for market in outcome.untested_breakers})
    return Outcome(day, "compared", warnings=messages("warnings"), untested_breakers=untested)
