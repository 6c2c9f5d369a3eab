"""Settles the same days under several rulebooks, and sets each account's result against the first's."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

from duckdb import DuckDBPyConnection

from pjm_settle.kinds import KINDS
from pjm_settle_engine.batch import batches
from pjm_settle_engine.catalog import Catalog, Progress
from pjm_settle_engine.outcomes import Outcome
from pjm_settle_engine.store.tables import LINE_ITEMS, quoted
from pjm_settle_engine.store.views import parquet
from pjm_settle_engine.warehouse import BuildFailed, Warehouse
from pjm_settle_transforms.calendar import PER_HOUR, describe_days
from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.history import History
from pjm_settle_transforms.prepare import Preparer, Refusal
from pjm_settle_transforms.rulebook import Rulebook
from pjm_settle_transforms.staged import Staged

# An account whose lines are all zero is still listed.
_AMOUNTS = """
    select operating_day, account, line_item, sum(amount) from settlement_lines group by all
    union all select distinct operating_day, account, 'da_energy', 0 from staged.positions
    union all select distinct operating_day, account, 'hedge', 0 from staged.contract_periods"""
_MOVED = """
    create temp table moved as
    select operating_day, market, pnode_id, interval_start_utc, prices.lmp < baseline.lmp as is_lower
    from prices join {baseline} as baseline using (operating_day, market, pnode_id, interval_start_utc)
    where prices.lmp != baseline.lmp"""
# A hedge's buyer is paid the index, so it stands as an injection would.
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
class Account:
    """One account under one rulebook. A position is a withdrawal in the repriced intervals: short is positive."""

    amounts: dict[str, Decimal] = field(default_factory=lambda: dict.fromkeys(KINDS, Decimal("0.00")))
    # MW summed over intervals, so that they are divided and rounded once.
    balancing_mw: Decimal = Decimal(0)
    hedged_mw: Decimal = Decimal(0)

    @property
    def net(self) -> Decimal:
        return sum(self.amounts.values(), Decimal(0))

    def positions_mwh(self) -> list[Decimal]:
        """In the balancing market, in real-time hedges, and in both."""
        sums = (self.balancing_mw, self.hedged_mw, self.balancing_mw + self.hedged_mw)
        return [(mw / PER_HOUR).quantize(Decimal("0.001"), ROUND_HALF_UP) + 0 for mw in sums]


@dataclass
class Repriced:
    """One market's prices that differ from the baseline's: in how many periods, and at how many node-periods."""

    periods: int = 0
    lower: int = 0
    higher: int = 0


@dataclass
class Result:
    name: str
    accounts: dict[str, Account]
    repriced: dict[str, Repriced]


@dataclass(frozen=True)
class Comparison:
    # The days that every rulebook settled. Nothing else is in the results.
    days: list[date]
    outcomes: list[Outcome]
    # The first is the baseline. Each lists the same accounts, in order.
    results: list[Result]

    def change(self, result: Result, account: str) -> dict[str, Decimal]:
        before, after = self.results[0].accounts[account], result.accounts[account]
        return {kind: after.amounts[kind] - before.amounts[kind] for kind in KINDS} | {"net": after.net - before.net}

    def most_changed(self, result: Result, count: int) -> list[str]:
        return sorted(result.accounts, key=lambda account: -abs(self.change(result, account)["net"]))[:count]


@dataclass
class _Run:
    """One rulebook's rows by day, kept until it is known which days all the others settle too."""

    outcomes: dict[date, Outcome] = field(default_factory=dict)
    amounts: list[tuple] = field(default_factory=list)
    positions: list[tuple] = field(default_factory=list)
    repriced: list[tuple] = field(default_factory=list)


def compare_rulebooks(
    catalog: Catalog, days: Sequence[date], rulebooks: Mapping[str, Rulebook], progress: Progress
) -> Comparison:
    runs = {name: _Run() for name in rulebooks}
    refused: set[date] = set()

    def staged(name: str) -> Iterator[Staged]:
        prepare = Preparer(History(catalog, rulebooks[name]))
        for day in days:
            progress(f"Pricing {day} under {name}")
            found = prepare(day)
            if isinstance(found, Refusal):
                runs[name].outcomes[day] = Outcome(day, "refused", problems=found.problems)
                refused.add(day)
                continue
            runs[name].outcomes[day] = Outcome(day, "compared", None, found.warnings, [], found.untested_breakers)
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
    accounts = sorted({account for run in runs.values() for day, account, *_ in run.amounts if day in compared})
    results = [_result(name, run, accounts, compared) for name, run in runs.items()]
    outcomes = [_merged({name: run.outcomes[day] for name, run in runs.items()}) for day in days]
    return Comparison(sorted(compared), outcomes, results)


def _collect(db: DuckDBPyConnection, run: _Run, scratch: Path, first_day: date, is_baseline: bool) -> None:
    run.amounts += db.execute(_AMOUNTS).fetchall()
    if is_baseline:
        prices = "select operating_day, market, pnode_id, interval_start_utc, lmp from prices"
        db.execute(f"copy ({prices}) to {quoted(scratch / f'baseline-{first_day}.parquet')}")
        return
    db.execute(_MOVED.format(baseline=parquet(sorted(scratch.glob("baseline-*.parquet")))))
    run.positions += db.execute(_POSITIONS).fetchall()
    run.repriced += db.execute(_REPRICED).fetchall()


def _result(name: str, run: _Run, accounts: Sequence[str], days: set[date]) -> Result:
    result = Result(name, {account: Account() for account in accounts}, {"da": Repriced(), "rt": Repriced()})
    for _, account, line_item, amount in (row for row in run.amounts if row[0] in days):
        result.accounts[account].amounts[LINE_ITEMS[line_item]] += amount
    for _, account, balancing_mw, hedged_mw in (row for row in run.positions if row[0] in days):
        result.accounts[account].balancing_mw += balancing_mw
        result.accounts[account].hedged_mw += hedged_mw
    for _, market, periods, lower, higher in (row for row in run.repriced if row[0] in days):
        result.repriced[market].periods += periods
        result.repriced[market].lower += lower
        result.repriced[market].higher += higher
    return result


def _merged(outcomes: Mapping[str, Outcome]) -> Outcome:
    """One day's outcome under all the rulebooks. A message that is not true of them all says which it is of."""

    def messages(of: str) -> list[str]:
        names = defaultdict(list)
        for name, outcome in outcomes.items():
            for message in getattr(outcome, of):
                names[message].append(name)
        return [m if len(n) == len(outcomes) else f"(under {' and '.join(n)}) {m}" for m, n in names.items()]

    day = next(iter(outcomes.values())).day
    if problems := messages("problems"):
        return Outcome(day, "refused", problems=problems)
    untested = sorted({market for outcome in outcomes.values() for market in outcome.untested_breakers})
    return Outcome(day, "compared", warnings=messages("warnings"), untested_breakers=untested)
