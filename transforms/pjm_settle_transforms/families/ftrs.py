"""Financial transmission rights and auction revenue rights: target allocations, and the auction's cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics.calendar import PER_HOUR, is_on_peak, is_peak_hour
from pjm_settle_transforms.families.declarations import Family, LineItem, PriceUse
from pjm_settle_transforms.families.ftr_doubts import SOURCE_AND_SINK, doubt_terms, doubt_zones
from pjm_settle_transforms.families.lazy import columns, np, pa, precedence
from pjm_settle_transforms.tables.declarations import (
    TERM,
    TERM_RUNS_FORWARD,
    VERSION,
    Choice,
    InputTable,
    Mw,
    Node,
    Price,
    Step,
    Template,
    Text,
    Time,
    Whole,
)
from pjm_settle_transforms.tables.staged_tables import OWNER, StagedTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices

# Whether the hour that starts at an interval is in each class.
CLASSES = {
    "24H": lambda hour: True,
    "OnPeak": is_on_peak,
    "OffPeak": lambda hour: not is_on_peak(hour),
    "WkndOnPeak": lambda hour: is_peak_hour(hour) and not is_on_peak(hour),
    "DailyOffPeak": lambda hour: not is_peak_hour(hour),
}

FTRS = InputTable(
    "ftrs",
    "FTRs",
    (
        Text("ftr_id"),
        Text("account"),
        *map(Node, SOURCE_AND_SINK),
        Mw("mw"),
        Choice("class", choices=tuple(CLASSES)),
        *TERM,
        Choice("hedge_type", choices=("obligation", "option", "arr"), default="obligation"),
        Choice("trade_type", choices=("buy", "sell"), default="buy"),
        Price("auction_price", optional=True, unit="$/MW"),
        VERSION,
    ),
    days=("first_day", "last_day"),
    key=("ftr_id",),
    position="ftr_id",
    accounts=("account",),
    is_day_ahead_only=True,
    rules=(TERM_RUNS_FORWARD,),
    template=Template(
        "ftrs.csv",
        {
            "ftr_id": "F1",
            "account": "Dogwood Trading",
            "source_pnode_id": "51288",
            "sink_pnode_id": "51217",
            "mw": "10",
            "class": "OnPeak",
            "first_day": "2024-07-01",
            "last_day": "2024-07-31",
            "hedge_type": "obligation",
            "trade_type": "buy",
            "auction_price": "310",
        },
        f"`class` is one of {', '.join(CLASSES)}. `hedge_type` is obligation, option or arr. `auction_price` is $/MW "
        "for the whole term, and may be empty.",
    ),
)
FTR_PRICES = InputTable(
    "ftr_prices",
    "FTR prices",
    (Node("pnode_id"), Price("ftr_congestion_price"), VERSION),
    Step.HOUR,
    key=("pnode_id",),
    value="ftr_congestion_price",
    template=Template(
        "ftr_prices.csv",
        {"datetime_beginning_ept": "2024-07-16 13:00", "pnode_id": "51217", "ftr_congestion_price": "3.25"},
        "Only for FTRs at a zone or residual aggregate, which PJM prices with other weights.",
    ),
)

FTR_HOLDINGS = StagedTable(
    "ftr_holdings",
    (
        *OWNER,
        *map(Node, SOURCE_AND_SINK),
        Text("class"),
        Text("hedge_type"),
        Mw("mw"),
        Price("auction_price"),
        Whole("days_in_term"),
    ),
)
FTR_CLASS_HOURS = StagedTable("ftr_class_hours", (Text("class"), Time("hour_start_utc")))
FTR_NODE_PRICES = StagedTable("ftr_node_prices", (Node("pnode_id"), Time("hour_start_utc"), Price("congestion")))


@dataclass(frozen=True)
class HeldFtrs:
    """The FTRs and ARRs that are in force on a day. Each array but `class_hours` has one entry for each row."""

    rows: pa.Table
    # A sale has negative MW.
    mw: np.ndarray
    is_arr: np.ndarray
    # Each FTR's line in `class_hours`, which marks the day's hours of each class.
    classes: np.ndarray
    class_hours: np.ndarray

    @property
    def earns(self) -> np.ndarray:
        """Marks the FTRs that earn congestion. An ARR earns only its auction price."""
        return (self.mw != 0) & ~self.is_arr

    def hourly_mw(self) -> np.ndarray:
        """Gives each FTR's MW by hour, with 0 outside its class's hours."""
        return self.class_hours[self.classes] * (self.mw * self.earns)[:, None]


@dataclass(frozen=True)
class Ftrs:
    held: HeldFtrs
    # By node and hour: where a price is needed, where the user's FTR price replaces the LMP's, and that price.
    nodes: np.ndarray
    needed: np.ndarray
    is_replaced: np.ndarray
    replacements: np.ndarray


def held_ftrs(day: Day) -> HeldFtrs:
    rows = day.pick_latest(day.rows(FTRS), FTRS.key)
    return HeldFtrs(
        rows,
        mw=columns.numbers(rows, "mw") * np.where(columns.is_one_of(rows, "trade_type", "sell"), -1, 1),
        is_arr=columns.is_one_of(rows, "hedge_type", "arr"),
        classes=columns.positions_in(rows, "class", columns.numbered(list(CLASSES))),
        class_hours=np.array([[holds(hour) for hour in day.hour_starts] for holds in CLASSES.values()], bool),
    )


def read(day: Day) -> Ftrs | None:
    if not day.rows(FTRS).num_rows:
        return None
    held = held_ftrs(day)
    rows, earns, classes, class_hours = held.rows, held.earns, held.classes, held.class_hours
    if not rows.num_rows:
        return None
    day.depend_on_rows(FTRS, rows)
    doubt_terms(day, FTRS, rows, held.is_arr, earns)

    ends = np.concatenate([columns.numbers(rows, end)[earns] for end in SOURCE_AND_SINK])
    nodes, node_of_end = np.unique(ends, return_inverse=True)
    has_class = np.zeros((len(nodes), len(CLASSES)), bool)
    has_class[node_of_end, np.tile(classes[earns], len(SOURCE_AND_SINK))] = True
    needed = has_class @ class_hours

    own_prices = day.grid(FTR_PRICES, precedence.Series.of_nodes(nodes), PER_HOUR)
    is_replaced = np.zeros_like(needed)
    if not day.day_ahead_suspended:
        day.depend_on(own_prices, needed)
        is_replaced = needed & own_prices.given
        doubt_zones(day, rows.filter(earns), class_hours[classes[earns]], nodes, needed & ~is_replaced)
    day.price_needs.add_lmps("da", nodes, needed & ~is_replaced)
    day.price_needs.add_components("rt" if day.day_ahead_suspended else "da", nodes)
    replacements = own_prices.values("ftr_congestion_price")
    return Ftrs(held, nodes, needed, is_replaced, replacements)


def stage(day: Day, ftrs: Ftrs, prices: DayPrices) -> None:
    rows = ftrs.held.rows
    day.staged.add(
        FTR_HOLDINGS,
        rows.num_rows,
        account=columns.array(rows, "account"),
        position_id=columns.array(rows, "ftr_id"),
        mw=ftrs.held.mw,
        days_in_term=columns.day_numbers(rows, "last_day") - columns.day_numbers(rows, "first_day") + 1,
        **{name: columns.array(rows, name) for name in (*SOURCE_AND_SINK, "class", "hedge_type", "auction_price")},
    )
    of_class, hours = np.nonzero(ftrs.held.class_hours)
    class_names = {"class": columns.text_column(of_class, list(CLASSES))}
    day.staged.add(FTR_CLASS_HOURS, len(hours), **class_names, hour_start_utc=day.hour_starts[hours])

    _, congestion, _ = prices.lmps["da"].prices.values
    congestion = np.where(ftrs.is_replaced, ftrs.replacements, congestion[prices.lines_of(ftrs.nodes)])
    nodes, hours = np.nonzero(ftrs.needed)
    day.staged.add(
        FTR_NODE_PRICES,
        len(nodes),
        pnode_id=ftrs.nodes[nodes],
        hour_start_utc=day.hour_starts[hours],
        congestion=congestion[ftrs.needed],
    )


FAMILY = Family(
    "ftrs",
    "FTRs",
    inputs=(FTRS, FTR_PRICES),
    lines=(
        LineItem(
            "ftr_credit",
            "FTR target allocation",
            "minus the sum over the class's hours of MW × (sink - source day-ahead congestion), which for an option is "
            "never below 0 in any hour",
            "PJM",
            "ftr_days",
            shows=("mw", "hours", "path_value"),
            cites=(FTRS.name,),
            pjm_numbers=(2211,),
            unconfirmed_numbers=(2211,),
            needs="FTRs",
            prices=tuple(
                PriceUse(f"price.market = 'da' and price.pnode_id = detail.{end}", can_be_capped=False)
                for end in SOURCE_AND_SINK
            ),
            own_rows="hedge_type != 'arr'",
        ),
        LineItem(
            "ftr_auction",
            "FTR auction",
            "MW × the auction price / the days in the term",
            "unconfirmed",
            "ftr_days",
            shows=("mw", "auction_price", "days_in_term"),
            cites=(FTRS.name,),
            pjm_numbers=(1500, 2500),
            needs="FTRs with an auction_price",
            own_rows="hedge_type != 'arr' and auction_price is not null",
        ),
        LineItem(
            "arr_credit",
            "Auction revenue rights",
            "minus MW × the auction price / the days in the term",
            "unconfirmed",
            "ftr_days",
            shows=("mw", "auction_price", "days_in_term"),
            cites=(FTRS.name,),
            pjm_numbers=(2510,),
            needs="FTRs whose hedge_type is arr",
            own_rows="hedge_type = 'arr' and auction_price is not null",
        ),
    ),
    staged=(FTR_HOLDINGS, FTR_CLASS_HOURS, FTR_NODE_PRICES),
    read=read,
    stage=stage,
)
