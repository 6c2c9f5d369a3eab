"""Finds the line that was asked for, and explains it for each account that has it."""

from collections.abc import Callable
from decimal import Decimal

from pjm_settle.analysis.explain import capacity, contracts, energy, make_whole, pools, reserves
from pjm_settle.analysis.explain.page import page
from pjm_settle.analysis.explain.stored import StoredDay
from pjm_settle.analysis.explain.working import Line, Working
from pjm_settle.analysis.wording import dollars, nearest, prose
from pjm_settle_engine.store.tables import ENERGY_ITEMS
from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.phrases import some

_EXPLAINERS: dict[str, Callable[[StoredDay, Line], Working]] = {
    **dict.fromkeys(ENERGY_ITEMS, energy.explain),
    **dict.fromkeys(("da_reserve", "balancing_reserve"), reserves.explain),
    **dict.fromkeys(("reserve_charge", "make_whole_charge"), pools.explain),
    "make_whole_credit": make_whole.explain,
    **dict.fromkeys(("non_performance", "bonus_performance"), capacity.explain),
    **dict.fromkeys(("contract_payment", "hedge"), contracts.explain),
}
# Zero lines are not published, so a position is looked for in the inputs too.
_OWNERS = (
    ("resources", "resource_id", ("account",)),
    ("bilaterals", "contract_id", ("seller", "buyer")),
    ("hedges", "contract_id", ("account",)),
)


def _owners(stored: StoredDay, position: str | None = None) -> set[tuple[str, str]]:
    """Each account and position of the day, or those of one position."""
    return {
        (getattr(row, owner), getattr(row, key))
        for table, key, owners in _OWNERS
        for row in stored.inputs(table, **({} if position is None else {key: position}))
        for owner in owners
    }


def _accounts(stored: StoredDay, position: str, account: str | None) -> list[str]:
    accounts = sorted(owner for owner, _ in _owners(stored, position))
    if not accounts:
        everyone = _owners(stored)
        names = sorted({name for _, name in everyone})
        if held := sorted(name for owner, name in everyone if owner == position):
            hint = f"That is an account. Its positions are {some(held, 12)}."
        elif like := nearest(position, names):
            hint = f"Did you mean {like!r}?"
        else:
            hint = f"Its positions are {some(names, 12)}." if names else "It has none."
        raise SettleError(f"{stored.version} has no position {position!r}. {hint}")
    if account is not None and account not in accounts:
        raise SettleError(f"On {stored.day}, {position} belongs to {' and '.join(accounts)}, and not to {account!r}.")
    return accounts if account is None else [account]


def explain(
    stored: StoredDay, position: str, item: str, account: str | None, by_interval: bool, latest: int
) -> tuple[list[str], bool]:
    """The text, and whether the stored detail gives the published amounts."""
    rows = stored.rows("settlement_lines", position_id=position, line_item=item)
    published = {row.account: row.amount for row in rows}
    manifest, sound = stored.manifest, True
    lines: list[str] = []
    age = "the latest" if manifest.version == latest else f"replaced by version {latest}"
    for owner in _accounts(stored, position, account):
        amount, working = published.get(owner, Decimal()), _EXPLAINERS[item](stored, Line(owner, position, item))
        sound &= working.gives(amount) and not working.faults
        whose = f"a charge to {owner}" if amount > 0 else f"a credit to {owner}" if amount else f"nothing for {owner}"
        lines += ["", ""] * bool(lines)
        lines.append(prose(f"{stored.day} {position} {item}: {dollars(amount)}, {whose}"))
        lines.append(prose(f"Version {manifest.version} ({age}), {manifest.status}, rulebook {manifest.rulebook}."))
        lines += ["", *page(working, amount, by_interval)]
    if manifest.status == "provisional":
        lines += ["", "The day is provisional. Its warnings, which may concern other lines:"]
        lines += [prose(warning, "- ") for warning in manifest.warnings]
    return lines, sound
