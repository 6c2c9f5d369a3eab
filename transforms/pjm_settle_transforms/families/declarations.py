"""The classes with which a family of line items is declared. Imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, Literal

from pjm_settle_transforms.tables.declarations import InputTable
from pjm_settle_transforms.tables.staged_tables import StagedTable

if TYPE_CHECKING:
    import numpy as np

    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices

Evidence = Literal["PJM", "third party", "choice", "unconfirmed"]
# The marks of evidence for a rule, from the strongest to the weakest, and what each rests on.
EVIDENCE: dict[Evidence, str] = {
    "PJM": "PJM's own wording or data, seen in excerpts",
    "third party": "other people's code or notes",
    "choice": "this project's decision",
    "unconfirmed": "no source",
}


@dataclass(frozen=True)
class RuleChange:
    """PJM's rule for a line item changed. From `first_day`, a line that follows the older rule is rule_outdated."""

    first_day: date
    # What changed, in words that can follow "From 2026-10-01,".
    what: str
    # The new rule is built in. The family raises the doubt itself, where the inputs lack what the new rule needs.
    is_modelled: bool = False

    @property
    def sentence(self) -> str:
        return f"From {self.first_day}, {self.what}."


@dataclass(frozen=True)
class PriceUse:
    """Says which of the market's prices a row of a line item's detail table multiplies.

    `reconcile` uses this to tell the user when a line that differs from PJM's rests on a substituted or capped price.
    """

    # An SQL condition that joins a row `detail` of the detail table to a row `price` of the table price_audit.
    condition: str
    # The circuit breaker caps energy and reserve prices. It leaves congestion and loss alone.
    can_be_capped: bool = True


# Conditions from which most price uses are made.
SAME_TIME = "price.interval_start_utc = detail.interval_start_utc"
SAME_NODE_AND_TIME = f"{SAME_TIME} and price.pnode_id = detail.pnode_id"
WHERE_SCHEDULED = "price.market = 'da' and detail.da_mw != 0"
WHERE_DEVIATING = "price.market = 'rt' and detail.rt_mw != detail.da_mw"


@dataclass(frozen=True)
class LineItem:
    """Declares one line of the bill. The `line_items` table, `explain`, `reconcile` and the manual follow from it."""

    name: str
    title: str
    formula: str
    # The weakest evidence for any part of the rule that applies on an ordinary day.
    evidence: Evidence
    # The published table that holds the line's working. Each row's amount is in the column that has the line item's
    # name, or in `amount` where the column `line_item` names the item. A line that is no plain sum of rows has neither,
    # and needs an explainer of its own.
    detail: str
    # The detail's columns that an explanation shows, and the input tables whose rows it cites.
    shows: tuple[str, ...] = ()
    cites: tuple[str, ...] = ()
    # The line's numbers on PJM's bill, which shows a credit (2xxx) as positive. The numbers come from a third party's
    # reader of bills, except the unconfirmed numbers, which have no source.
    pjm_numbers: tuple[int, ...] = ()
    unconfirmed_numbers: tuple[int, ...] = ()
    on_pjm_bill: bool = True
    # In a whole market, the line item by which loads pay for this one.
    funded_by: str | None = None
    # What the inputs must hold for the line item to be computed.
    needs: str = ""
    rule_change: RuleChange | None = None
    # The market prices that the line item multiplies.
    prices: tuple[PriceUse, ...] = ()
    # Where line items share a detail table that has no column `line_item`, an SQL condition that picks this one's rows.
    own_rows: str = "true"


@dataclass(frozen=True)
class HourlyDeterminant:
    """Declares MWh that a family works out for each resource and hour, on which the user may give a rate.

    The published table `detail` has a row for each position and hour, with the MWh in the column that has this name.
    """

    name: str
    # What it counts, in words that can follow "the rate ×".
    counts: str
    # Gives the sum of each hour's twelve MW, with a line for each resource in force.
    summed_mw: Callable[[Day], np.ndarray]
    detail: str
    # The family's input tables that the MWh rest on, besides the meter.
    reads: tuple[InputTable, ...]


@dataclass(frozen=True)
class Family:
    """Declares a family of line items. Its dbt model `<name>_amounts` turns its staged tables into dollars."""

    name: str
    title: str
    inputs: tuple[InputTable, ...]
    lines: tuple[LineItem, ...]
    staged: tuple[StagedTable, ...]
    # Finds what the user holds on a day, and adds the prices that it needs to `day.price_needs`. It gives None if the
    # user holds nothing of this family.
    read: Callable[[Day], Any]
    # Takes what `read` found and the day's final prices, and adds the rows of the family's staged tables.
    stage: Callable[[Day, Any, DayPrices], None]
    # The input tables that it reads besides its own and the prices. Dagster's graph draws its edges from them.
    also_reads: tuple[InputTable, ...] = ()
