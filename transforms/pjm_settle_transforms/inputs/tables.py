"""The input tables, in the one form that every reader produces and every rule consumes.

Numbers are scaled integers, with their decimal places in the field's metadata. Times are intervals (see
`calendar`). A bad row stays in its table, because only the days that would use it are refused: `problem`
holds its cause and cure, `found` the offending text, and the cells that could not be read are null.
"""

import pyarrow as pa

from pjm_settle_transforms.terms import FEED_RANKS

MW_PLACES = 3
PRICE_PLACES = 6
RATIO_PLACES = 12
OFFER_POINTS = 20

# Far above anything PJM has seen, and low enough that no sum or product overflows.
MAX_MW = 1_000_000
MAX_PRICE = 1_000_000
MAX_DOLLARS = 100_000_000_000

UNVERIFIED_FEED, VERIFIED_FEED, SETTLEMENT_FEED = range(len(FEED_RANKS))

TEXT = pa.dictionary(pa.int32(), pa.string())


def _scaled(name: str, places: int) -> pa.Field:
    return pa.field(name, pa.int64(), metadata={"places": str(places)})


def _mw(name: str = "mw") -> pa.Field:
    return _scaled(name, MW_PLACES)


def _price(name: str) -> pa.Field:
    return _scaled(name, PRICE_PLACES)


def _time(name: str = "interval") -> pa.Field:
    return pa.field(name, pa.int32(), metadata={"time": "interval"})


def _text(*names: str) -> list[pa.Field]:
    return [pa.field(name, TEXT) for name in names]


def _table(*fields: pa.Field | tuple[str, pa.DataType]) -> pa.Schema:
    # `row` is the number that the user's editor or spreadsheet shows.
    return pa.schema([*fields, ("row", pa.int32()), ("problem", TEXT), ("found", TEXT)])


_NODE = ("pnode_id", pa.int64())
_VERSION = ("version", pa.int32())
# 5 or 60. A 60-minute row starts on the hour; every day-ahead row is one.
_MINUTES = ("minutes", pa.int8())

_LMPS = _table(
    _time(),
    _MINUTES,
    _NODE,
    *map(_price, ("lmp", "congestion", "loss")),
    ("feed", pa.int8()),
    ("is_current", pa.bool_()),
    _VERSION,
)
_QUANTITIES = _table(_time(), _MINUTES, *_text("resource_id"), _mw(), _VERSION)
_RESERVE_PRICES = _table(_time(), _MINUTES, *_text("locale", "service"), _price("price"))
_AWARDS = _table(_time(), _MINUTES, *_text("resource_id", "locale", "service"), _mw(), _VERSION)

SCHEMAS: dict[str, pa.Schema] = {
    "da_lmps": _LMPS,
    "rt_lmps": _LMPS,
    "da_reserve_prices": _RESERVE_PRICES,
    "rt_reserve_prices": _RESERVE_PRICES,
    "metered_load": _table(_time(), *_text("load_area"), _mw(), ("is_verified", pa.bool_())),
    "gen_by_fuel": _table(_time(), *_text("fuel_type"), _mw()),
    "offers": _table(
        _time(),
        *_text("unit_code", "status", "start_state", "use"),
        ("sloped", pa.bool_()),
        # Blanks are skipped: the first `points` pairs are the offer, and the rest are 0.
        ("points", pa.int8()),
        *(_mw(f"mw{n}") for n in range(1, OFFER_POINTS + 1)),
        *(_price(f"bid{n}") for n in range(1, OFFER_POINTS + 1)),
        *map(_price, ("no_load_cost", "hot_start_cost", "inter_start_cost", "cold_start_cost")),
        _mw("avg_ecomax"),
    ),
    "resources": _table(*_text("resource_id", "account", "kind"), _NODE, *_text("load_area")),
    "schedules": _QUANTITIES,
    "meters": _QUANTITIES,
    "dispatch": _QUANTITIES,
    "excused": _QUANTITIES,
    "da_reserve_awards": _AWARDS,
    "rt_reserve_awards": _AWARDS,
    "bilaterals": _table(
        _time(), *_text("contract_id", "seller", "buyer", "market"), _NODE, _mw(), _price("contract_price"), _VERSION
    ),
    "hedges": _table(
        *_text("contract_id", "account", "side", "index", "hours"),
        _NODE,
        _price("strike_price"),
        _mw(),
        ("first_day", pa.date32()),
        ("last_day", pa.date32()),
    ),
    "declared_suspensions": _table(*_text("market"), _time("start"), _time("end")),
    "verified_costs": _table(("day", pa.date32()), *_text("resource_id"), _price("verified_cost"), _VERSION),
    "capacity_commitments": _table(
        *_text("resource_id"),
        # 2022 for 2022/2023.
        ("delivery_year", pa.int32()),
        _mw("ucap_mw"),
        *map(_price, ("net_cone_per_mw_day", "charge_rate", "prior_charges")),
    ),
    "assessment_intervals": _table(_time(), _scaled("balancing_ratio", RATIO_PLACES), _price("bonus_rate")),
}


def is_timed(table: str) -> bool:
    """Whether each row belongs to one operating day, by its interval."""
    return "interval" in SCHEMAS[table].names
