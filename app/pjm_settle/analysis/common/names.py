"""Checks the names that a user types against ours, and labels a node with its name."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

from pjm_settle_engine.store.layout import Version
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some


class UnknownAccount(SettleError):
    """The user or a statement named an account that we do not have. The workbench offers `accounts` as choices."""

    def __init__(self, problem: str, accounts: Iterable[str]) -> None:
        self.accounts = sorted(accounts)
        super().__init__(f"{problem} Our accounts on those days are {some(self.accounts, 12)}.")


def nearest(name: str, names: Sequence[str]) -> str | None:
    """Finds the name that the user most likely meant, or None if no name is close."""
    folded = {other.casefold(): other for other in names}
    matches = get_close_matches(name.casefold(), folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else None


def accounts_in(versions: Iterable[Version]) -> set[str]:
    return {account for version in versions for account in version.manifest().totals}


def require_account(account: str, accounts: set[str]) -> None:
    """Raises `UnknownAccount` unless the account is in `accounts`. If no day has any account, any name passes."""
    if accounts and account not in accounts:
        like = nearest(account, sorted(accounts))
        hint = f" Did you mean {like!r}?" if like else ""
        raise UnknownAccount(f"There is no account {account!r}.{hint}", accounts)


def node_label(pnode_id: int, names: Mapping[int, str]) -> str:
    """Writes a node as "51288 (WESTERN HUB)", or as its id alone if its name is not known."""
    return f"{pnode_id} ({names[pnode_id]})" if pnode_id in names else str(pnode_id)
