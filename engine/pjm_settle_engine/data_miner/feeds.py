"""Declares Data Miner's feeds: the columns of each, and the queries that it accepts."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from pjm_settle_transforms.basics.calendar import PER_HOUR

UTC_TIME, EASTERN_TIME = "datetime_beginning_utc", "datetime_beginning_ept"
NODE, LOAD_AREA = "pnode_id", "load_area"
# The one member of a feed that is kept whole.
EVERYTHING = "*"
_USED_PRICES = ("total_lmp_", "congestion_price_", "marginal_loss_price_")
UNVERIFIED_KEPT = timedelta(days=31)
# PJM corrects load for this long, and its prices are final sooner.
REVISED_FOR = timedelta(days=90)


@dataclass(frozen=True)
class Feed:
    name: str
    # The number of intervals from one row of a series to the next.
    step: int
    # The columns that follow the times, in the order of a download.
    columns: tuple[str, ...]
    # The columns that name a series, and the one without which its rows are of no use.
    series: tuple[str, ...]
    value: str
    # The column by which rows are wanted or not. Its values are the feed's *members*.
    member: str | None = None
    # A feed with one row a day has this column in place of the two times.
    date_column: str | None = None
    archive_days: int | None = None
    # The last day that the feed can have, counted from today.
    days_ahead: int = 0
    # The LMP feeds answer 400 to a sort on UTC, so only feeds that are known to accept one are sent it.
    sorts: bool = False
    # Any failure of an optional feed is a warning, and the other feeds are still pulled.
    optional: bool = True
    # It has zones, hubs and other aggregates, so a node's having no rows is no fault.
    aggregates_only: bool = False
    was_hourly: bool = False

    @property
    def time_columns(self) -> tuple[str, ...]:
        """Names the columns that give a row's time. Queries filter on the first."""
        return (self.date_column,) if self.date_column else (UTC_TIME, EASTERN_TIME)

    @cached_property
    def needed_columns(self) -> tuple[str, ...]:
        """The columns without which a reply is not saved.

        An optional feed of LMPs may outrank the required ones, so it must have each total and component that it
        is known to have. Without one, its file would spoil sound prices, or stop every run.
        """
        prices = [name for name in self.columns if self.optional and name.startswith(_USED_PRICES)]
        return tuple(dict.fromkeys((self.time_columns[0], *self.series, self.value, *prices)))

    def member_of(self, row: dict) -> str:
        return str(row[self.member]).strip().upper() if self.member else EVERYTHING

    def edge_day(self, today: date) -> date | None:
        """Gives the last day of which any part may be in PJM's archive."""
        return None if self.archive_days is None else today - timedelta(self.archive_days)

    def is_archived(self, day: date, today: date) -> bool:
        edge = self.edge_day(today)
        return edge is not None and day <= edge


def _prices(market: str) -> tuple[str, ...]:
    parts = ("system_energy_price", "total_lmp", "congestion_price", "marginal_loss_price")
    return tuple(f"{part}_{market}" for part in parts)


_PLACE = (NODE, "pnode_name", "voltage", "equipment", "type", "zone")
_VERSIONS = ("row_is_current", "version_nbr")

DAY_AHEAD = Feed(
    "da_hrl_lmps",
    PER_HOUR,
    (*_PLACE, *_prices("da"), *_VERSIONS),
    series=(NODE,),
    value="total_lmp_da",
    member=NODE,
    archive_days=731,
    days_ahead=1,
    optional=False,
)
VERIFIED = Feed(
    "rt_fivemin_hrl_lmps",
    1,
    (*_PLACE, *_prices("rt"), *_VERSIONS),
    series=(NODE,),
    value="total_lmp_rt",
    member=NODE,
    archive_days=186,
    optional=False,
)
HOURLY = Feed(
    "rt_hrl_lmps",
    PER_HOUR,
    (*_PLACE, *_prices("rt"), *_VERSIONS),
    series=(NODE,),
    value="total_lmp_rt",
    member=NODE,
    archive_days=731,
)
SETTLEMENT = Feed(
    "rt_fivemin_mnt_lmps",
    1,
    (*_PLACE, *_prices("rt")),
    series=(NODE,),
    value="total_lmp_rt",
    member=NODE,
    days_ahead=-1,
    aggregates_only=True,
)
MONTHLY = Feed(
    "rt_da_monthly_lmps",
    PER_HOUR,
    (*_PLACE, *_prices("rt"), *_prices("da")),
    series=(NODE,),
    value="total_lmp_rt",
    member=NODE,
    days_ahead=-1,
    aggregates_only=True,
)
UNVERIFIED = Feed(
    "rt_unverified_fivemin_lmps",
    1,
    (NODE, "pnode_name", "type", "total_lmp_rt", "congestion_price_rt", "marginal_loss_price_rt", "occ_check"),
    series=(NODE,),
    value="total_lmp_rt",
    member=NODE,
)
FIVE_MINUTE = (VERIFIED, SETTLEMENT, UNVERIFIED)
REAL_TIME = (VERIFIED, SETTLEMENT, UNVERIFIED, HOURLY, MONTHLY)

DAY_AHEAD_RESERVES = Feed(
    "da_reserve_market_results",
    PER_HOUR,
    ("locale", "service", "mcp", "mcp_capped"),
    series=("locale", "service"),
    value="mcp",
    days_ahead=1,
    sorts=True,
)
# Its REG rows hold the regulation prices.
REAL_TIME_RESERVES = Feed(
    "reserve_market_results",
    1,
    ("locale", "service", "mcp", "mcp_capped", "reg_ccp", "reg_pcp"),
    series=("locale", "service"),
    value="mcp",
    sorts=True,
    was_hourly=True,
)
LOAD = Feed(
    "hrl_load_metered",
    PER_HOUR,
    ("nerc_region", "mkt_region", "zone", LOAD_AREA, "mw", "is_verified"),
    series=(LOAD_AREA,),
    value="mw",
    member=LOAD_AREA,
)
GENERATION = Feed(
    "gen_by_fuel",
    PER_HOUR,
    ("fuel_type", "mw", "fuel_percentage_of_total", "is_renewable"),
    series=("fuel_type",),
    value="mw",
    sorts=True,
)

REGULATION_BILL = Feed(
    "reg_zone_prelim_bill",
    PER_HOUR,
    ("rmccp", "rmpcp", "total_pjm_rt_load_mwh", "total_pjm_loc_credit", "total_pjm_rmccp_cr", "total_pjm_rmpcp_cr"),
    series=(),
    value="rmccp",
)
UPLIFT_RATES = Feed(
    "prelim_or_rates",
    PER_HOUR,
    ("da_operating_reserve_rate", "rto_bal_op_res_dev_rate", "east_bal_op_res_dev_rate", "west_bal_op_res_dev_rate"),
    series=(),
    value="da_operating_reserve_rate",
    date_column="operating_reserve_date",
)
