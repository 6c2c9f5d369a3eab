"""Gives families and line items the same titles, colours and order in every table and chart."""

from collections.abc import Iterable
from itertools import cycle

from pjm_settle_transforms.families import FAMILIES, FAMILY_OF, LINE_ITEMS, rates

# Okabe and Ito's colours, which readers with colour blindness can tell apart, with a grey and three of Paul Tol's.
# There are more colours than families, so that a new family needs none added.
_PALETTE = (
    *("#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#332288", "#f0e442", "#8c96a0"),
    *("#882255", "#cc79a7", "#999933"),
)
_PLACE_ON_THE_BILL = {name: place for place, name in enumerate(LINE_ITEMS)}

FAMILY_NAMES = tuple(family.name for family in FAMILIES)
FAMILY_TITLES = {family.name: family.title for family in FAMILIES}
FAMILY_COLOURS = dict(zip(FAMILY_NAMES, cycle(_PALETTE)))


def family_of(item: str) -> str:
    """Names a line item's family. A line item that no family declares is one of the user's own charges at a rate."""
    return FAMILY_OF.get(item, rates.FAMILY).name


def item_title(item: str) -> str:
    """Gives a built-in line item's title. The user's own line items go by their names."""
    return LINE_ITEMS[item].title if item in LINE_ITEMS else item


def in_bill_order(items: Iterable[str]) -> list[str]:
    """Sorts line items family by family, with the user's own after the built-in line items of their family."""

    def place(item: str) -> tuple[int, int, str]:
        return FAMILY_NAMES.index(family_of(item)), _PLACE_ON_THE_BILL.get(item, len(LINE_ITEMS)), item

    return sorted(items, key=place)
