"""The input tables that describe the market, and that several families share: prices, offers, load and suspensions.

Imports nothing heavy.
"""

from pjm_settle_transforms.basics.terms import FEED_RANKS, LOCALES, MARKETS, REGULATION_SERVICES, SERVICES
from pjm_settle_transforms.tables.declarations import (
    MINUTES,
    VERSION,
    Choice,
    Column,
    Flag,
    InputTable,
    Mw,
    Node,
    Price,
    SignedMw,
    Step,
    Template,
    Text,
    Time,
)

OFFER_POINTS = 20
OFFER_COSTS = ("no_load_cost", "hot_start_cost", "inter_start_cost", "cold_start_cost")
_MAX_OFFER_COST = 100_000_000

UNVERIFIED_FEED, VERIFIED_FEED, SETTLEMENT_FEED = range(len(FEED_RANKS))
# The rank of the feed that a price came from. A price of a higher rank beats one of a lower rank.
_FEED = Column("feed", "small")


def _lmps(market: str, step: Step, feed: str) -> InputTable:
    columns = (
        MINUTES,
        Node("pnode_id"),
        Price("lmp", called=f"total_lmp_{market}"),
        Price("congestion", called=f"congestion_price_{market}", default=0),
        Price("loss", called=f"marginal_loss_price_{market}", default=0),
        _FEED,
        Flag("is_current", called="row_is_current", default=True),
        Column(VERSION.name, VERSION.kind, called="version_nbr", default=1),
    )
    return InputTable(f"{market}_lmps", "LMPs", columns, step, key=("pnode_id",), value="lmp", feed=feed)


def _reserve_prices(market: str, step: Step, feed: str) -> InputTable:
    columns = (
        MINUTES,
        Choice("locale", choices=LOCALES),
        Choice("service", choices=SERVICES),
        Price("price", called="mcp"),
    )
    key = ("locale", "service")
    return InputTable(f"{market}_reserve_prices", "reserve prices", columns, step, key=key, value="price", feed=feed)


DA_LMPS = _lmps("da", Step.DAY_AHEAD, "da_hrl_lmps")
RT_LMPS = _lmps("rt", Step.SERIES, "rt_fivemin_hrl_lmps")
DA_RESERVE_PRICES = _reserve_prices("da", Step.DAY_AHEAD, "da_reserve_market_results")
RT_RESERVE_PRICES = _reserve_prices("rt", Step.SERIES, "reserve_market_results")

# Each row of a file gives two rows of this table: reg_ccp or rmccp as REG_CCP, and reg_pcp or rmpcp as REG_PCP. The
# feed's rank is 1 for reserve_market_results and 0 for reg_zone_prelim_bill.
REGULATION_PRICES = InputTable(
    "regulation_prices",
    "regulation prices",
    (MINUTES, Choice("service", choices=REGULATION_SERVICES), Price("price"), _FEED),
    Step.SERIES,
    key=("service",),
    value="price",
    feed="reserve_market_results",
)

METERED_LOAD = InputTable(
    "metered_load",
    "hrl_load_metered",
    (Text("load_area", upper_case=True), SignedMw("mw"), Flag("is_verified", default=True)),
    Step.HOUR,
    key=("load_area",),
    value="mw",
    holds_energy=True,
    feed="hrl_load_metered",
)

GEN_BY_FUEL = InputTable(
    "gen_by_fuel",
    "gen_by_fuel",
    (Text("fuel_type"), SignedMw("mw")),
    Step.HOUR,
    key=("fuel_type",),
    value="mw",
    feed="gen_by_fuel",
)

OFFERS = InputTable(
    "offers",
    "energy_market_offers",
    (
        Text("unit_code"),
        Choice("status", choices=("economic", "self_scheduled", "directed_off", "unavailable"), default="economic"),
        Choice("start_state", choices=("hot", "intermediate", "cold"), default="hot"),
        Choice("use", choices=("both", "cost", "curve"), default="both"),
        Flag("sloped", called="bid_slope_flag"),
        # Blanks are skipped: the first `points` pairs are the offer, and the rest are 0.
        Column("points", "small"),
        *(Mw(f"mw{n}") for n in range(1, OFFER_POINTS + 1)),
        *(Price(f"bid{n}") for n in range(1, OFFER_POINTS + 1)),
        *(Price(name, default=0, low=0, high=_MAX_OFFER_COST, unit="$") for name in OFFER_COSTS),
        Mw("avg_ecomax", optional=True),
    ),
    Step.HOUR,
    key=("unit_code", "use"),
    feed="energy_market_offers",
)

DECLARED_SUSPENSIONS = InputTable(
    "declared_suspensions",
    "declared suspensions",
    (Choice("market", choices=MARKETS), Time("start"), Time("end")),
    key=("market", "start"),
    template=Template(
        "declared_suspensions.csv",
        {"market": "rt", "start_ept": "2024-07-16 13:00", "end_ept": "2024-07-16 19:00"},
        "The end is exclusive. A da suspension runs from midnight to midnight.",
    ),
)

MARKET_TABLES = (
    DA_LMPS,
    RT_LMPS,
    DA_RESERVE_PRICES,
    RT_RESERVE_PRICES,
    REGULATION_PRICES,
    METERED_LOAD,
    GEN_BY_FUEL,
    OFFERS,
    DECLARED_SUSPENSIONS,
)
