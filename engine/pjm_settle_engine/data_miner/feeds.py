"""What Data Miner's feeds hold, and when."""

from dataclasses import dataclass
from datetime import date, timedelta

from pjm_settle_transforms.calendar import ONE_DAY, PER_HOUR

UTC_TIME, EASTERN_TIME = "datetime_beginning_utc", "datetime_beginning_ept"
NODE, LOAD_AREA = "pnode_id", "load_area"
# The one member of a feed that is kept whole.
EVERYTHING = "*"
UNVERIFIED_KEPT = timedelta(days=31)


@dataclass(frozen=True)
class Feed:
    name: str
    # Intervals from one row of a series to the next.
    step: int
    # In the order of a download, after the two times.
    columns: tuple[str, ...]
    # The columns that name a series, and the one without which its rows are of no use.
    series: tuple[str, ...]
    value: str
    # The column by which rows are wanted or not. Its values are the feed's *members*.
    member: str | None = None
    archive_days: int | None = None
    days_ahead: int = 0
    # A server without this feed is worth a warning, not a failure.
    optional: bool = False
    was_hourly: bool = False

    def member_of(self, row: dict) -> str:
        return str(row[self.member]).strip().upper() if self.member else EVERYTHING

    def edge_day(self, today: date) -> date:
        """The last day of which any part may be archived."""
        return date.min + ONE_DAY * 7 if self.archive_days is None else today - timedelta(self.archive_days)


def _lmps(
    name: str, market: str, step: int, versions: bool = True, days_ahead: int = 0, optional: bool = False
) -> Feed:
    prices = [f"{p}_{market}" for p in ("system_energy_price", "total_lmp", "congestion_price", "marginal_loss_price")]
    columns = (NODE, "pnode_name", "voltage", "equipment", "type", "zone", *prices)
    return Feed(
        name,
        step,
        (*columns, "row_is_current", "version_nbr") if versions else columns,
        series=(NODE,),
        value=f"total_lmp_{market}",
        member=NODE,
        archive_days=731 if step == PER_HOUR else 186,
        days_ahead=days_ahead,
        optional=optional,
    )


DAY_AHEAD = _lmps("da_hrl_lmps", "da", PER_HOUR, days_ahead=1)
VERIFIED = _lmps("rt_fivemin_hrl_lmps", "rt", 1)
SETTLEMENT = _lmps("rt_fivemin_mnt_lmps", "rt", 1, versions=False, optional=True)
HOURLY = _lmps("rt_hrl_lmps", "rt", PER_HOUR, optional=True)
UNVERIFIED = Feed(
    "rt_unverified_fivemin_lmps",
    1,
    (NODE, "pnode_name", "type", "total_lmp_rt", "congestion_price_rt", "marginal_loss_price_rt", "occ_check"),
    series=(NODE,),
    value="total_lmp_rt",
    member=NODE,
    optional=True,
)
REAL_TIME = (VERIFIED, SETTLEMENT, UNVERIFIED, HOURLY)

DAY_AHEAD_RESERVES = Feed(
    "da_reserve_market_results",
    PER_HOUR,
    ("locale", "service", "mcp", "mcp_capped"),
    series=("locale", "service"),
    value="mcp",
    days_ahead=1,
    optional=True,
)
REAL_TIME_RESERVES = Feed(
    "reserve_market_results",
    1,
    ("locale", "service", "mcp", "mcp_capped", "reg_ccp", "reg_pcp"),
    series=("locale", "service"),
    value="mcp",
    optional=True,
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
)


def settlement_final_on(day: date) -> date:
    """The fifth weekday after the day's month. A holiday may delay the feed, but recent days are asked for again."""
    next_month = (day.replace(day=28) + timedelta(4)).replace(day=1)
    week = (next_month + timedelta(n) for n in range(7))
    return max(d for d in week if d.weekday() < 5)
