"""Lays out a comparison of rulebooks as the table that `compare --output` writes."""

import pyarrow as pa

from pjm_settle.analysis.compare.results import RulebookComparison, RulebookResult
from pjm_settle.basics.family_display import FAMILY_NAMES

_EXPOSURE_COLUMNS = ("rt_position_mwh", "rt_hedge_mwh", "hedged_position_mwh")


# The released file begins with these families. Other families' columns come last, so that no column moves.
_FIRST_FAMILIES = ("energy", "reserves", "make_whole", "capacity", "contracts")


def comparison_rows(comparison: RulebookComparison) -> pa.Table:
    """Gives a row for each account and rulebook. The baseline's rows have no changes and no positions."""
    rows = [_row(comparison, result, account) for account in comparison.accounts for result in comparison.results]
    later_families = [family for family in FAMILY_NAMES if family not in _FIRST_FAMILIES]
    dollars = pa.decimal128(38, 2)
    columns = (
        dict.fromkeys(("account", "rulebook", "baseline"), pa.string())
        | dict.fromkeys((*_FIRST_FAMILIES, "pjm_bill", "net"), dollars)
        | {f"{family}_change": dollars for family in (*_FIRST_FAMILIES, "net")}
        | dict.fromkeys(_EXPOSURE_COLUMNS, pa.decimal128(38, 3))
        | dict.fromkeys(("rt_repriced_intervals", "da_repriced_hours", "days"), pa.int32())
        | dict.fromkeys(later_families, dollars)
        | {f"{family}_change": dollars for family in later_families}
    )
    return pa.Table.from_pylist(rows, pa.schema(columns))


def _row(comparison: RulebookComparison, result: RulebookResult, name: str) -> dict[str, object]:
    account = result.accounts[name]
    row: dict[str, object] = {"account": name, "rulebook": result.name, "baseline": comparison.baseline.name}
    row |= {family: account.totals.net_for(family) for family in FAMILY_NAMES}
    row |= {"pjm_bill": account.totals.bill, "net": account.totals.net, "days": len(comparison.days)}
    if result is not comparison.baseline:
        change = comparison.change(result, name)
        row |= {f"{family}_change": change.net_for(family) for family in FAMILY_NAMES}
        row |= dict(zip(_EXPOSURE_COLUMNS, account.exposure, strict=True))
        row["net_change"] = change.net
        row["rt_repriced_intervals"] = result.repriced["rt"].periods
        row["da_repriced_hours"] = result.repriced["da"].periods
    return row
