"""Prints the result of `compare`: each account's totals under each rulebook, and its change from the first."""

from dataclasses import dataclass
from decimal import Decimal

from pjm_settle.analysis.common.totals import Totals
from pjm_settle.analysis.compare.results import RulebookComparison, RulebookResult, gains_or_loses
from pjm_settle.basics.family_display import FAMILY_TITLES
from pjm_settle.basics.figures import dollars
from pjm_settle.terminal.printing import print_result, table
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import counted

_ACCOUNTS_SHOWN = 25


@dataclass(frozen=True)
class _Group:
    """The accounts that one row of a table adds up."""

    label: str
    accounts: list[str]
    is_one_account: bool = False


def print_comparison(comparison: RulebookComparison) -> None:
    shown: set[str] = set()
    for result in comparison.alternatives:
        shown.update(comparison.most_changed(result, _ACCOUNTS_SHOWN))
    groups = _groups(sorted(shown), comparison.accounts)
    _print_totals(comparison, groups)
    for result in comparison.alternatives:
        _print_change(comparison, result, groups)
    if len(shown) < len(comparison.accounts):
        print_result("", "These are the accounts that change most. Use --output for them all.")


def _groups(shown: list[str], everyone: list[str]) -> list[_Group]:
    """Gives a row for each account shown, a row for the other accounts together, and a row for all accounts."""
    groups = [_Group(account, [account], is_one_account=True) for account in shown]
    if rest := sorted(set(everyone) - set(shown)):
        groups.append(_Group(counted(len(rest), "more account"), rest))
    if len(everyone) > 1:
        groups.append(_Group("All accounts", everyone))
    return groups


def _amounts(totals: Totals, families: list[str]) -> list[str]:
    return [*(dollars(totals.net_for(family)) for family in families), dollars(totals.net)]


def _print_totals(comparison: RulebookComparison, groups: list[_Group]) -> None:
    families, rows = comparison.families_in_use(), []
    for group in groups:
        for result in comparison.results:
            label = group.label if result is comparison.baseline else ""
            rows.append([label, result.name, *_amounts(result.total(group.accounts), families)])
    print_result(f"Totals for {describe_days(comparison.days)}, in dollars. A charge is positive, a credit negative.")
    print_result(
        table(["Account", "Rules", *(FAMILY_TITLES[family] for family in families), "Net"], rows, text_columns=2)
    )


def _print_change(comparison: RulebookComparison, result: RulebookResult, groups: list[_Group]) -> None:
    print_result("", f"Change from {comparison.baseline.name} to {result.name}. A negative change is a gain.")
    print_result(*result.price_notes())
    families = comparison.families_that_change(result)
    if not families:
        print_result("No account's totals change.")
        return
    exposures = []
    if result.repriced["rt"].periods:
        exposures.append("Position, MWh")
    if any(account.hedged_mw for account in result.accounts.values()):
        exposures += ["Hedges", "After hedges"]
    rows = []
    for group in groups:
        change = comparison.change(result, *group.accounts)
        row = [group.label, *_amounts(change, families)]
        if group.is_one_account:
            row.append(gains_or_loses(change.net))
            row += [_side(mwh) for mwh in result.accounts[group.label].exposure[: len(exposures)]]
        rows.append(row)
    print_result(table(["Account", *(FAMILY_TITLES[family] for family in families), "Net", "Result", *exposures], rows))
    if exposures:
        print_result("Position: the net balancing purchase (short) or sale (long) at the repriced nodes and intervals.")
    print_result(*comparison.reversals(result, [group.label for group in groups if group.is_one_account]))


def _side(mwh: Decimal) -> str:
    """Writes a position as "2.000 short" or "2.000 long"."""
    return f"{abs(mwh):,.3f} {'short' if mwh > 0 else 'long'}" if mwh else "0"
