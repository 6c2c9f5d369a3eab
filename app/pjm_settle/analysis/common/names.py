"""Names that a user typed, set against ours, and nodes' names beside their ids."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

from pjm_settle_engine.store.layout import Version
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some


class UnknownAccount(SettleError):
    def __init__(self, problem: str, accounts: Iterable[str]) -> None:
        self.accounts = sorted(accounts)
        super().__init__(f"{problem} Our accounts on those days are {some(self.accounts, 12)}.")


def nearest(name: str, names: Sequence[str]) -> str | None:
    folded = {other.casefold(): other for other in names}
    matches = get_close_matches(name.casefold(), folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else None


def accounts_in(versions: Iterable[Version]) -> set[str]:
    return {account for version in versions for account in version.manifest().totals}


def require_account(account: str, accounts: set[str]) -> None:
    if accounts and account not in accounts:
        like = nearest(account, sorted(accounts))
        hint = f" Did you mean {like!r}?" if like else ""
        raise UnknownAccount(f"There is no account {account!r}.{hint}", accounts)


def node_label(pnode_id: int, names: Mapping[int, str]) -> str:
    return f"{pnode_id} ({names[pnode_id]})" if pnode_id in names else str(pnode_id)
