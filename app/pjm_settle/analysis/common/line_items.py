"""The line items of some versions: the built-in ones and the user's own, and finding one by name or PJM's number."""

import re
from collections.abc import Iterable, Mapping, Sequence

from pjm_settle.analysis.common.names import nearest
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families import LINE_ITEMS
from pjm_settle_transforms.families.declarations import EVIDENCE, Evidence, LineItem

# A spreadsheet may have formatted the number as 1,200.
_LEADING_NUMBER = re.compile(r"\s*(\d[,.\s]\d{3}|\d+)(?:$|[\s:-]+[^\d\s:-])")


class UnknownLineItem(SettleError):
    pass


def line_items_in(views: Views) -> dict[str, LineItem]:
    return LINE_ITEMS | {item.name: item for item in views.own_line_items()}


def line_items_of(store: Store, versions: Sequence[Version]) -> dict[str, LineItem]:
    return line_items_in(Views(store, versions))


def weakest_evidence(items: Iterable[LineItem]) -> Evidence:
    return max((item.evidence for item in items), key=list(EVIDENCE).index)


def plain_name(text: str) -> str:
    """`DA Energy` is `da_energy`."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def number_in(label: str) -> str | None:
    """PJM's number, from `1200` or `1200 Day-ahead Spot Market Energy`."""
    found = _LEADING_NUMBER.match(label)
    return re.sub(r"\D", "", found[1]) if found else None


def item_named(label: str, items: Mapping[str, LineItem]) -> str | None:
    if label in items:
        return label
    return next((name for name in items if plain_name(name) == plain_name(label)), None)


def find_items(label: str, items: Mapping[str, LineItem]) -> list[str]:
    """The line items meant by a name, by PJM's number, or by `da_reserve+balancing_reserve 2360`."""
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
