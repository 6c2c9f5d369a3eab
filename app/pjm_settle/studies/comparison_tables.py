"""A comparison as tables: for the terminal, and as rows for a file."""

from collections.abc import Iterable
from decimal import Decimal

import pyarrow as pa

from pjm_settle.kinds import HEADINGS, KINDS
from pjm_settle.studies.comparing import Comparison, Result
from pjm_settle.terminal import money, say, table
from pjm_settle_transforms.calendar import describe_days
from pjm_settle_transforms.phrases import counted

_ACCOUNTS_SHOWN = 25
_POSITIONS = ("rt_position_mwh", "rt_hedge_mwh", "hedged_position_mwh")


def print_comparison(comparison: Comparison) -> None:
    results, everyone = comparison.results, list(comparison.results[0].accounts)
    shown = sorted({a for result in results[1:] for a in comparison.most_changed(result, _ACCOUNTS_SHOWN)})
    rows = []
    for label, accounts in _groups(shown, everyone):
        for result in results:
            amounts = [_total(result.accounts[a].amounts[kind] for a in accounts) for kind in KINDS]
            rows.append([label if result is results[0] else "", result.name, *map(money, [*amounts, _total(amounts)])])
    say(f"Totals for {describe_days(comparison.days)}, in dollars. A charge is positive, a credit negative.")
    say(table(["Account", "Rules", *HEADINGS.values()], rows, text_columns=2))
    for result in results[1:]:
        _print_change(comparison, result, _groups(shown, everyone))
    if len(shown) < len(everyone):
        say("", "These are the accounts that change most. Use --output for them all.")


def _groups(shown: list[str], everyone: list[str]) -> list[tuple[str, list[str]]]:
    groups = [(account, [account]) for account in shown]
    if rest := sorted(set(everyone) - set(shown)):
        groups.append((counted(len(rest), "more account"), rest))
    return [*groups, ("All accounts", everyone)] if len(everyone) > 1 else groups


def _total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, Decimal(0))


def _print_change(comparison: Comparison, result: Result, groups: list[tuple[str, list[str]]]) -> None:
    changes = {account: comparison.change(result, account) for account in result.accounts}
    kinds = [kind for kind in KINDS if any(change[kind] for change in changes.values())]
    say("", f"Change from {comparison.results[0].name} to {result.name}. A negative change is a gain.")
    say(*_describe_prices(result))
    if not kinds:
        say("No account's totals change.")
        return
    positioned, hedged = bool(result.repriced["rt"].periods), any(a.hedged_mw for a in result.accounts.values())
    positions = ["Position, MWh", "Hedges", "After hedges"][: 3 if hedged else positioned]
    rows = []
    for label, accounts in groups:
        amounts = [_total(changes[a][kind] for a in accounts) for kind in (*kinds, "net")]
        row = [label, *map(money, amounts)]
        if accounts == [label]:
            row.append("gains" if amounts[-1] < 0 else "loses" if amounts[-1] > 0 else "")
            row += map(_side, result.accounts[label].positions_mwh()[: len(positions)])
        rows.append(row)
    say(table(["Account", *(HEADINGS[kind] for kind in (*kinds, "net")), "Result", *positions], rows))
    if positioned:
        say("Position: the net balancing purchase (short) or sale (long) at the repriced nodes and intervals.")
    for account in (label for label, accounts in groups if accounts == [label]):
        net = changes[account]["net"]
        if (bill := net - changes[account]["contracts"]) * net < 0:
            way = "gains" if bill < 0 else "loses"
            say(f"{account} {way} {money(abs(bill))} on the PJM bill, but its contracts reverse that.")


def _describe_prices(result: Result) -> list[str]:
    lines = []
    for market, name, period in (("rt", "Real-time", "interval"), ("da", "Day-ahead", "hour")):
        moved = result.repriced[market]
        if moved.periods:
            ways = [(way, count) for way, count in (("lower", moved.lower), ("higher", moved.higher)) if count]
            how = " and ".join(f"{way} in {counted(count, f'node-{period}')}" for way, count in ways)
            lines.append(f"{name} LMPs differ in {counted(moved.periods, period)}: {how}.")
    if result.repriced["rt"].lower and result.repriced["rt"].higher:
        lines.append("Prices move both ways, so a net position does not tell who gains.")
    if result.repriced["da"].periods:
        lines.append("The changes include the day-ahead ones; positions and hedges are real-time only.")
    return lines or ["No LMP differs."]


def _side(mwh: Decimal) -> str:
    return f"{abs(mwh):,.3f} {'short' if mwh > 0 else 'long'}" if mwh else "0"


def comparison_rows(comparison: Comparison) -> pa.Table:
    """One row for each account and rulebook. The baseline's changes and positions are empty."""
    baseline, rows = comparison.results[0], []
    for name in baseline.accounts:
        for result in comparison.results:
            account = result.accounts[name]
            row: dict[str, object] = {"account": name, "rulebook": result.name, "baseline": baseline.name}
            row |= account.amounts | {"pjm_bill": account.net - account.amounts["contracts"], "net": account.net}
            if result is not baseline:
                row |= {f"{kind}_change": amount for kind, amount in comparison.change(result, name).items()}
                row |= dict(zip(_POSITIONS, account.positions_mwh(), strict=True))
                row |= {
                    "rt_repriced_intervals": result.repriced["rt"].periods,
                    "da_repriced_hours": result.repriced["da"].periods,
                }
            rows.append(row | {"days": len(comparison.days)})
    dollars = [*KINDS, "pjm_bill", "net", *(f"{kind}_change" for kind in (*KINDS, "net"))]
    columns = (
        dict.fromkeys(("account", "rulebook", "baseline"), pa.string())
        | dict.fromkeys(dollars, pa.decimal128(38, 2))
        | dict.fromkeys(_POSITIONS, pa.decimal128(38, 3))
        | dict.fromkeys(("rt_repriced_intervals", "da_repriced_hours", "days"), pa.int32())
    )
    return pa.Table.from_pylist(rows, pa.schema(columns))
