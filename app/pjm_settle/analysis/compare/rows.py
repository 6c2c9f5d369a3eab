"""Rows."""

import pyarrow as pa

from pjm_settle.analysis.compare.results import RulebookComparison, RulebookResult
from pjm_settle.basics.family_display import KINDS

_EXPOSURE_COLUMNS = ("rt_position_mwh", "rt_hedge_mwh", "hedged_position_mwh")


# The file has always had these. The columns of later families follow all of its others, so that none moves.
_FIRST_KINDS = ("energy", "reserves", "make_whole", "capacity", "contracts")


def comparison_rows(comparison: RulebookComparison) -> pa.Table:
    """One row for each account and rulebook. The baseline's changes and positions are empty."""
    rows = [_row(comparison, result, account) for account in comparison.accounts for result in comparison.results]
    later_kinds = [kind for kind in KINDS if kind not in _FIRST_KINDS]
    dollars = pa.decimal128(38, 2)
    columns = (
        dict.fromkeys(("account", "rulebook", "baseline"), pa.string())
        | dict.fromkeys((*_FIRST_KINDS, "pjm_bill", "net"), dollars)
        | {f"{kind}_change": dollars for kind in (*_FIRST_KINDS, "net")}
        | dict.fromkeys(_EXPOSURE_COLUMNS, pa.decimal128(38, 3))
        | dict.fromkeys(("rt_repriced_intervals", "da_repriced_hours", "days"), pa.int32())
        | dict.fromkeys(later_kinds, dollars)
        | {f"{kind}_change": dollars for kind in later_kinds}
    )
    return pa.Table.from_pylist(rows, pa.schema(columns))


def _row(comparison: RulebookComparison, result: RulebookResult, name: str) -> dict[str, object]:
    account = result.accounts[name]
    row: dict[str, object] = {"account": name, "rulebook": result.name, "baseline": comparison.baseline.name}
    row |= account.dollars.by_kind
    row |= {"pjm_bill": account.dollars.pjm_bill, "net": account.dollars.net, "days": len(comparison.days)}
    if result is not comparison.baseline:
        change = comparison.change(result, name)
        row |= {f"{kind}_change": amount for kind, amount in change.by_kind.items()}
        row |= dict(zip(_EXPOSURE_COLUMNS, account.exposure, strict=True))
        row["net_change"] = change.net
        row["rt_repriced_intervals"] = result.repriced["rt"].periods
        row["da_repriced_hours"] = result.repriced["da"].periods
    return row
