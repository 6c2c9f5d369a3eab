"""The words in which a family of line items is declared. Imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, Literal

from pjm_settle_transforms.tables.declarations import Column, InputTable, Text

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day

Evidence = Literal["PJM", "third party", "choice", "unconfirmed"]
# What each mark rests on, from the strongest to the weakest.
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
    name: str
    title: str
    formula: str
    # The weakest mark of its rule on an ordinary day.
    evidence: Evidence
    # The published table that holds its working. A row's amount is in the column of the line item's name, or else
    # in `amount` where `line_item` names it. A line that is not a plain sum has neither, and its own explainer.
    detail: str
    # The detail's columns that an explanation shows, and the input tables whose rows it cites.
    shows: tuple[str, ...] = ()
    cites: tuple[str, ...] = ()
    # PJM's bill shows a credit (2xxx) as positive. The numbers rest on a third party's reader of bills, but for
    # those that have no source at all.
    pjm_numbers: tuple[int, ...] = ()
    unconfirmed_numbers: tuple[int, ...] = ()
    on_pjm_bill: bool = True
    # In a whole market, the line item by which loads pay for this one.
    funded_by: str | None = None
    # What the inputs must hold for the line item to be computed.
    needs: str = ""
    rule_change: RuleChange | None = None
    # The market prices that it multiplies.
    prices: tuple[PriceUse, ...] = ()
    # Where line items share a detail table that has no column `line_item`, an SQL condition that picks this one's rows.
    own_rows: str = "true"


@dataclass(frozen=True)
class StagedTable:
    """What a family hands to dbt: quantities, prices and terms, and no computed dollars."""

    name: str
    columns: tuple[Column, ...]


OWNER = (Text("account"), Text("position_id"))


@dataclass(frozen=True)
class Family:
    """Its dbt model `<name>_amounts` turns its staged tables into dollars."""

    name: str
    title: str
    inputs: tuple[InputTable, ...]
    lines: tuple[LineItem, ...]
    staged: tuple[StagedTable, ...]
    # Finds what the user holds on a day, and asks `day.prices` for the prices that it needs. None if nothing.
    read: Callable[[Day], Any]
    # Given what `read` found, and with the prices now final, adds the staged tables' rows.
    stage: Callable[[Day, Any], None]
