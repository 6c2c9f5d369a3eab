"""Finds line items by our name or by PJM's number, among the built-in line items and the user's own."""

import re
from collections.abc import Iterable, Mapping, Sequence

from pjm_settle.analysis.common.names import nearest
from pjm_settle_engine.month_end.mapping import item_named, number_in
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families import LINE_ITEMS
from pjm_settle_transforms.families.declarations import EVIDENCE, Evidence, LineItem


class UnknownLineItem(SettleError):
    pass


def line_items_in(views: Views) -> dict[str, LineItem]:
    """Gives the built-in line items, and the user's own that these versions have, by name."""
    return LINE_ITEMS | {item.name: item for item in views.own_line_items()}


def line_items_of(store: Store, versions: Sequence[Version]) -> dict[str, LineItem]:
    return line_items_in(Views(store, versions))


def weakest_evidence(items: Iterable[LineItem]) -> Evidence:
    """Gives the weakest of the marks that say what the line items' rules rest on."""
    return max((item.evidence for item in items), key=list(EVIDENCE).index)


def find_items(label: str, items: Mapping[str, LineItem]) -> list[str]:
    """Lists the line items that a label means. Raises `UnknownLineItem` if it means none.

    The label may be our name, PJM's number, or both as `reconcile` prints them: `da_reserve+balancing_reserve 2360`.
    """
    without_numbers = re.sub(r"(\s+\d+)+$", "", label)
    for parts in ([label], [without_numbers], without_numbers.split("+")):
        names = [name for part in parts if (name := item_named(part, items))]
        if len(names) == len(parts):
            return names
    if number := number_in(label) or number_in(without_numbers):
        names = [name for name, item in items.items() if number in map(str, item.pjm_numbers)]
        if not names:
            raise UnknownLineItem(f"No line item has PJM's number {number}. `reconcile --show-mapping` lists them.")
        return names
    like = nearest(label, list(items))
    hint = f"Did you mean {like!r}?" if like else f"They are {', '.join(items)}."
    raise UnknownLineItem(f"{label!r} is not a line item, or one of PJM's numbers. {hint}")
