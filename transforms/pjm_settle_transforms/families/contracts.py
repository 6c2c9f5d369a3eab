"""Contracts settled outside PJM: hedges against an index price, and the payments of priced bilaterals."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR, clock, is_on_peak
from pjm_settle_transforms.basics.phrases import EXAMPLES
from pjm_settle_transforms.basics.terms import MARKETS, PERIOD_INTERVALS
from pjm_settle_transforms.families.declarations import SAME_NODE_AND_TIME, Family, LineItem, PriceUse
from pjm_settle_transforms.families.lazy import columns, np, pa, precedence
from pjm_settle_transforms.tables.declarations import (
    LATER_VERSION,
    TERM,
    TERM_RUNS_FORWARD,
    Choice,
    InputTable,
    Mw,
    Node,
    Price,
    Template,
    Text,
    Time,
)
from pjm_settle_transforms.tables.portfolio_tables import BILATERALS
from pjm_settle_transforms.tables.staged_tables import OWNER, StagedTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices

HEDGES = InputTable(
    "hedges",
    "hedges",
    (
        Text("contract_id"),
        Text("account"),
        Choice("side", choices=("buy", "sell")),
        Choice("index", choices=MARKETS),
        Choice("hours", choices=("all", "on_peak", "off_peak"), default="all"),
        Node("pnode_id"),
        Price("strike_price", usual=50, least=2),
        Mw("mw"),
        *TERM,
        LATER_VERSION,
    ),
    days=("first_day", "last_day"),
    key=("contract_id", "account", "hours"),
    position="contract_id",
    accounts=("account",),
    market_column="index",
    rules=(TERM_RUNS_FORWARD,),
    template=Template(
        "hedges.csv",
        {
            "contract_id": "H1",
            "account": "Cedar Retail",
            "side": "buy",
            "pnode_id": "51288",
            "index": "da",
            "strike_price": "49.50",
            "mw": "25",
            "first_day": "2024-07-01",
            "last_day": "2024-07-31",
            "hours": "on_peak",
        },
        "`side` is buy or sell, `index` is da or rt, and `hours` is all, on_peak or off_peak. A correction is a row "
        "with a higher `version`.",
    ),
)
# Two rows of one hedge must agree on these where their hours overlap.
_TERMS = ("side", "index", "pnode_id", "strike_price", "mw")

CONTRACT_PERIODS = StagedTable(
    "contract_periods",
    (
        *OWNER,
        Text("line_item"),
        Text("side"),
        Text("market"),
        Time("interval_start_utc"),
        Node("pnode_id"),
        Mw("mw"),
        Price("contract_price"),
    ),
)


@dataclass(frozen=True)
class Contracts:
    # The hedges that have MW on the day, and the hours in which each does.
    hedges: pa.Table
    hours: np.ndarray
    priced_bilateral_hours: list[dict[str, Any]]

    def hedged_periods(self, market: str) -> np.ndarray:
        """Marks each hedge's periods on this market's index: hours for day-ahead, and intervals for real time."""
        hours = self.hours & columns.is_one_of(self.hedges, "index", market)[:, None]
        return hours.repeat(PER_HOUR // PERIOD_INTERVALS[market], axis=1)


def read(day: Day) -> Contracts | None:
    hedges = _latest_versions(day, day.require_sound(day.rows(HEDGES)))
    priced = [row for row in day.bilaterals.hours if row["contract_price"] is not None]
    if not hedges.num_rows and not priced:
        return None
    day.depend_on_rows(HEDGES, hedges)
    hours = _hours(day, hedges) & (columns.numbers(hedges, "mw") != 0)[:, None]
    has_mw = hours.any(axis=1)
    contracts = Contracts(hedges.filter(has_mw), hours[has_mw], priced)
    day.doubt_sizes(HEDGES, contracts.hedges, "strike_price")
    for market in MARKETS:
        day.price_needs.add_lmps(
            market, columns.numbers(contracts.hedges, "pnode_id"), contracts.hedged_periods(market)
        )
    return contracts


def _latest_versions(day: Day, rows: pa.Table) -> pa.Table:
    """Keeps the rows that have the highest version of their contract and account, whichever hours they give."""
    versions = columns.numbers(rows, "version", 1)
    if not (versions != versions[:1]).any():
        return rows
    hedges: dict[tuple[str, str], list[int]] = defaultdict(list)
    for n, key in enumerate(zip(columns.texts(rows, "contract_id"), columns.texts(rows, "account"), strict=True)):
        hedges[key].append(n)
    hours, is_latest = np.array(columns.texts(rows, "hours")), np.zeros(rows.num_rows, bool)
    for (contract, _), members in hedges.items():
        own = np.array(members)
        is_latest[own] = versions[own] == versions[own].max()
        latest, replaced = own[is_latest[own]], own[~is_latest[own]]
        if not len(replaced):
            continue
        # A hedge had a row for each block, and its correction gives one block. The other may have been forgotten.
        previous = replaced[versions[replaced] == versions[replaced].max()]
        dropped = previous[~np.isin(hours[previous], hours[latest])]
        if set(hours[latest]) < set(hours[previous]) == {"on_peak", "off_peak"}:
            day.doubt(
                doubts.LEFT_OUT,
                f"{columns.place(rows, latest[0])} corrects the hedge {contract} and gives only its {hours[latest[0]]} "
                f"hours, so its {hours[dropped[0]]} hours ({columns.place(rows, dropped[0])}) are no longer settled.",
                [contract],
                f"Give the {hours[dropped[0]]} row again with the higher version, with 0 MW if it has ended.",
            )
    return rows.filter(is_latest)


def _hours(day: Day, rows: pa.Table) -> np.ndarray:
    """Marks each row's hours. One account's rows for a contract must agree where they overlap, and count once."""
    on_peak = np.array([is_on_peak(hour) for hour in day.hour_starts.tolist()])
    spans = {"all": np.ones(day.hours, bool), "on_peak": on_peak, "off_peak": ~on_peak}
    hours, clashes = np.zeros((rows.num_rows, day.hours), bool), []
    earlier: dict[tuple[str, str], list[tuple[int, dict[str, Any]]]] = {}
    for n, hedge in enumerate(rows.to_pylist()):
        hours[n] = spans[hedge["hours"]]
        same_contract = earlier.setdefault((hedge["contract_id"], hedge["account"]), [])
        for other, theirs in same_contract:
            shared = np.flatnonzero(hours[n] & hours[other])
            hours[n, shared] = False
            if len(shared) and any(hedge[term] != theirs[term] for term in _TERMS):
                when = clock(day.hour_starts[shared[0]], with_day=True)
                clashes.append(precedence.conflict(rows, other, rows, n, f"{hedge['contract_id']} at {when}"))
        if hours[n].any():
            same_contract.append((n, hedge))
    for clash in clashes[:EXAMPLES]:
        day.refuse_bad_rows(f"{clash}. Remove one, or give each its own contract_id.")
    return hours


def stage(day: Day, contracts: Contracts, prices: DayPrices) -> None:
    payments = [
        {
            "account": row[party],
            "position_id": row["contract_id"],
            "line_item": "contract_payment",
            "side": side,
            "interval_start_utc": row["interval"],
            "mw": row["mw"],
            "contract_price": row["contract_price"],
        }
        for row in contracts.priced_bilateral_hours
        for party, side in (("seller", "sell"), ("buyer", "buy"))
    ]
    day.staged.add_rows(CONTRACT_PERIODS, payments)
    for market, step in PERIOD_INTERVALS.items():
        periods = contracts.hedged_periods(market)
        if not periods.any():
            continue
        hedge, period = np.nonzero(periods)
        rows = contracts.hedges.take(hedge)
        day.staged.add(
            CONTRACT_PERIODS,
            len(hedge),
            account=columns.array(rows, "account"),
            position_id=columns.array(rows, "contract_id"),
            line_item="hedge",
            side=columns.array(rows, "side"),
            market=market,
            interval_start_utc=day.start + period * step,
            pnode_id=columns.array(rows, "pnode_id"),
            mw=columns.array(rows, "mw"),
            contract_price=columns.array(rows, "strike_price"),
        )
        if market == "rt":
            lines = prices.lines_of(columns.numbers(contracts.hedges, "pnode_id"))
            names = columns.texts(contracts.hedges, "contract_id")
            prices.doubt_hourly(prices.lmps["rt"], lines, periods, names)


FAMILY = Family(
    "contracts",
    "Contracts",
    inputs=(HEDGES,),
    lines=(
        LineItem(
            "contract_payment",
            "Bilateral payment",
            "for the buyer, the sum over hours of MW × the contract price; for the seller, the opposite",
            "choice",
            "contract_intervals",
            shows=("mw", "contract_price"),
            cites=(BILATERALS.name,),
            on_pjm_bill=False,
            needs="bilaterals with a contract_price",
        ),
        LineItem(
            "hedge",
            "Hedge",
            "for the buyer, the sum over hours of MW × (strike - index LMP); for the seller, the opposite",
            "choice",
            "contract_intervals",
            shows=("mw", "contract_price", "index_lmp"),
            cites=(HEDGES.name,),
            on_pjm_bill=False,
            needs="hedges",
            prices=(PriceUse(f"{SAME_NODE_AND_TIME} and price.market = detail.index_market"),),
        ),
    ),
    staged=(CONTRACT_PERIODS,),
    read=read,
    stage=stage,
    also_reads=(BILATERALS,),
)
