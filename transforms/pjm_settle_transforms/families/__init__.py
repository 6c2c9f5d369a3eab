"""The families of line items, one module each, and the lists that follow from them. Imports nothing heavy."""

from pjm_settle_transforms.families import (
    capacity,
    contracts,
    energy,
    ftrs,
    make_whole,
    rates,
    regulation,
    reserves,
    uplift,
)
from pjm_settle_transforms.tables.market_tables import MARKET_TABLES
from pjm_settle_transforms.tables.portfolio_tables import PORTFOLIO_TABLES

# In the order of a bill. A family may read what an earlier one found.
FAMILIES = (
    energy.FAMILY,
    reserves.FAMILY,
    make_whole.FAMILY,
    capacity.FAMILY,
    ftrs.FAMILY,
    regulation.FAMILY,
    uplift.FAMILY,
    rates.FAMILY,
    contracts.FAMILY,
)

_FAMILY_TABLES = tuple(table for family in FAMILIES for table in family.inputs)
INPUT_TABLES = {table.name: table for table in MARKET_TABLES + PORTFOLIO_TABLES + _FAMILY_TABLES}
LINE_ITEMS = {line.name: line for family in FAMILIES for line in family.lines}
FAMILY_OF = {line.name: family for family in FAMILIES for line in family.lines}
