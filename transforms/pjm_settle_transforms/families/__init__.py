"""The families of line items, and the lists of tables and line items that follow from them.

A family is one module or folder that defines FAMILY. Read `declarations` first, and then `regulation`, which is the
shortest whole example. docs/developers/extending.md lists the steps to add a family or a line item.

Importing this package imports nothing heavy, because each family takes NumPy and Arrow from `lazy`.
"""

from pjm_settle_transforms.families import (
    capacity,
    contracts,
    energy,
    ftrs,
    load_reconciliation,
    make_whole,
    rates,
    regulation,
    reserves,
    uplift,
)
from pjm_settle_transforms.tables.market_tables import MARKET_TABLES
from pjm_settle_transforms.tables.portfolio_tables import PORTFOLIO_TABLES
from pjm_settle_transforms.tables.staged_tables import MARKET_STAGED

# The families stand in the order of a bill.
FAMILIES = (
    energy.FAMILY,
    reserves.FAMILY,
    make_whole.FAMILY,
    capacity.FAMILY,
    ftrs.FAMILY,
    regulation.FAMILY,
    uplift.FAMILY,
    rates.FAMILY,
    load_reconciliation.FAMILY,
    contracts.FAMILY,
)

_FAMILY_TABLES = tuple(table for family in FAMILIES for table in family.inputs)
INPUT_TABLES = {table.name: table for table in MARKET_TABLES + PORTFOLIO_TABLES + _FAMILY_TABLES}
LINE_ITEMS = {line.name: line for family in FAMILIES for line in family.lines}
FAMILY_OF = {line.name: family for family in FAMILIES for line in family.lines}
STAGED_TABLES = {table.name: table for table in MARKET_STAGED + tuple(t for family in FAMILIES for t in family.staged)}
