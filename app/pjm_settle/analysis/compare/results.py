"""Holds what `compare` finds: each account's totals under each rulebook, and its change from the first rulebook."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pjm_settle.analysis.common.totals import Totals, combined
from pjm_settle.basics.family_display import FAMILY_NAMES
from pjm_settle.basics.figures import dollars, rounded
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.phrases import counted


class Exposure(NamedTuple):
    """The MWh that an account withdrew at the real-time nodes and intervals whose prices changed.

    A short position is positive, and a long position is negative.
    """

    balancing: Decimal
    hedges: Decimal
    after_hedges: Decimal


@dataclass
class AccountResult:
    """One account's result under one rulebook."""

    totals: Totals
    # These are MW summed over five-minute intervals, so that they are turned into MWh and rounded only once.
    balancing_mw: Decimal = Decimal(0)
    hedged_mw: Decimal = Decimal(0)

    @property
    def exposure(self) -> Exposure:
        return Exposure(_mwh(self.balancing_mw), _mwh(self.hedged_mw), _mwh(self.balancing_mw + self.hedged_mw))


def _mwh(summed_mw: Decimal) -> Decimal:
    return rounded(Fraction(summed_mw) / PER_HOUR, 3)


@dataclass
class Repriced:
    """Counts one market's prices that differ from the baseline's."""

    # The intervals or hours in which any node's price differs.
    periods: int = 0
    # How many prices, each of one node in one period, are lower or higher.
    lower: int = 0
    higher: int = 0


@dataclass
class RulebookResult:
    """The result of settling the days under one rulebook. `repriced` is by market: "da" or "rt"."""

    name: str
    accounts: dict[str, AccountResult]
    repriced: dict[str, Repriced]

    def total(self, accounts: Iterable[str]) -> Totals:
        return combined(self.accounts[account].totals for account in accounts)

    def price_notes(self) -> list[str]:
        """Says how the prices differ from the baseline's, and whether a net position can explain who gains."""
        notes = []
        for market, name, period in (("rt", "Real-time", "interval"), ("da", "Day-ahead", "hour")):
            moved = self.repriced[market]
            if moved.periods:
                ways = [(way, count) for way, count in (("lower", moved.lower), ("higher", moved.higher)) if count]
                how = " and ".join(f"{way} in {counted(count, f'node-{period}')}" for way, count in ways)
                notes.append(f"{name} LMPs differ in {counted(moved.periods, period)}: {how}.")
        if self.repriced["rt"].lower and self.repriced["rt"].higher:
            notes.append("Prices move both ways, so a net position does not tell who gains.")
        if self.repriced["da"].periods:
            notes.append("The changes include the day-ahead ones; positions and hedges are real-time only.")
        return notes or ["No LMP differs."]


@dataclass(frozen=True)
class RulebookComparison:
    # The days that every rulebook settled. The results leave out all other days.
    days: list[date]
    outcomes: list[Outcome]
    # The first result is the baseline. Every result lists the same accounts, in the same order.
    results: list[RulebookResult]

    @property
    def baseline(self) -> RulebookResult:
        return self.results[0]

    @property
    def alternatives(self) -> list[RulebookResult]:
        return self.results[1:]

    @property
    def accounts(self) -> list[str]:
        return list(self.baseline.accounts)

    def change(self, result: RulebookResult, *accounts: str) -> Totals:
        """Gives the accounts' combined totals under `result`, less their totals under the baseline."""
        change = result.total(accounts)
        change.add_all(self.baseline.total(accounts), sign=-1)
        return change

    def most_changed(self, result: RulebookResult, count: int) -> list[str]:
        return sorted(self.accounts, key=lambda account: -abs(self.change(result, account).net))[:count]

    def families_in_use(self) -> list[str]:
        everyone = [account.totals for result in self.results for account in result.accounts.values()]
        return [family for family in FAMILY_NAMES if any(totals.net_for(family) for totals in everyone)]

    def families_that_change(self, result: RulebookResult) -> list[str]:
        changes = [self.change(result, account) for account in self.accounts]
        return [family for family in FAMILY_NAMES if any(change.net_for(family) for change in changes)]

    def reversals(self, result: RulebookResult, accounts: Iterable[str]) -> list[str]:
        """Gives a sentence for each account that gains on the PJM bill but loses overall, or the other way round."""
        notes = []
        for account in accounts:
            change = self.change(result, account)
            if change.bill * change.net < 0:
                on_the_bill = f"{gains_or_loses(change.bill)} {dollars(abs(change.bill))} on the PJM bill"
                notes.append(f"{account} {on_the_bill}, but its contracts reverse that.")
        return notes


def gains_or_loses(change: Decimal) -> str:
    if not change:
        return ""
    return "gains" if change < 0 else "loses"
