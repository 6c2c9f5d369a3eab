"""Gives a header's cells our names for them. Other people's layouts are mostly lines in the tables here.

Imports nothing heavy.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from pjm_settle_transforms.reading import layouts
from pjm_settle_transforms.reading.header.periods import Periods, find_periods
from pjm_settle_transforms.reading.layouts import OTHERS_STAMPS, STAMPS
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.reading.words.unit_words import UNITS, is_a_unit
from pjm_settle_transforms.reading.words.zone_words import zone_in

_UNIT_OF = {unit.lower(): unit for unit in UNITS}
# What may follow a column's name in its heading: `(kW)`, `[UTC]`, `$/MWh`, `in %`, `_pct`.
_QUALIFIER = re.compile(
    r"(.+?)[\s,_]*(?:[(\[]([^()\[\]]+)[)\]]|(?:\bin )?((?:[$¢%]|(?<![a-z])(?:usd|cents|pct|percent)(?![a-z])).*))\s*",
    re.IGNORECASE | re.DOTALL,
)
# A merge of the two LMP feeds has each of these twice, unless it was merged on that column.
SHARED_BY_MARKETS = (*STAMPS[:2], "pnode_id", "pnode_name", "type", "row_is_current", "version_nbr")
# Not read, but they are no sign of a renamed column, and some tell one feed from another.
OFFER_LIMITS = ("max_daily_starts", "min_runtime", "max_ecomax", "min_ecomax", "max_ecomin", "min_ecomin", "avg_ecomin")
UNUSED = ("voltage", "equipment", "occ_check", "time", "location_short_name", "pnode_name", "type", *OFFER_LIMITS)
_COLUMNS = [name for layout in layouts.INPUTS + layouts.STATEMENTS for name in layout.columns]
_EXACT = {squeeze(name): name for name in (*_COLUMNS, *UNUSED, "quantity") if name not in OTHERS_STAMPS}
_EXACT |= {squeeze(f"bid_{name}"): name for name in STAMPS if name not in OTHERS_STAMPS}

# Each of our names, and what others call it, the likeliest first. One is taken only where ours is absent.
_DAYS = "operatingdate date day"
_BESIDE_ANY_LAYOUT = {
    "pnode_name": "locationname",
    "type": "locationtype",
    "repeated_hour": "isduplicatehour duplicatehour duplicatehourflag isrepeatedhour repeatedhour repeatedhourflag "
    "isduphour duphour dstflag",
}
HOUR_ENDING = "he hourendingept epthourending"
_QUANTITY = "measure variable series field column metric datalabel datatype type"
# These could make a file fit a layout, so they are tried only on a header that fits none as it stands.
_ZONED_TIMES = {
    "datetime_beginning_utc": "intervalstartutc utctimestampintervalbeginning intervalbeginningutc starttimeutc "
    "gmtintervalbeginning",
    "datetime_ending_utc": "intervalendutc utctimestampintervalending intervalendingutc endtimeutc gmtintervalending "
    "gmthourending",
    "datetime_beginning_ept": "localtimestampeasterntimeintervalbeginning intervalbeginningept eptintervalbeginning",
    "datetime_ending_ept": "localtimestampeasterntimeintervalending intervalendingept eptintervalending",
}
_LOCAL_TIMES = {
    "interval_start": "intervalstart intervalstartlocal",
    "interval_end": "intervalend intervalendlocal",
    "start_time": "starttime startdatetime intervalstarttime intervalbeginning readingstart start",
    "end_time": "endtime enddatetime intervalendtime intervalending readingend end",
}
_MORE_DAYS = "readdate readingdate usagedate intervaldate recordingdt recordingdate marketday localdate startdate"
_IF_NEEDED = {
    "pnode_id": "locationid nodeid pricingnodeid location pnodename locationname pnode node nodename",
    "pnode_name": "pricingnodename",
    "pnode_subtype": "pricingnodesubtype",
    "source_pnode_id": "sourcepnodename sourcenode source",
    "sink_pnode_id": "sinkpnodename sinknode sink",
    "service": "servicetype",
    "mcp": "marketclearingprice",
    "mcp_capped": "marketclearingpricecapped",
    "reg_ccp": "regulationcapabilityclearingprice capabilityclearingprice",
    "reg_pcp": "regulationperformanceclearingprice performanceclearingprice",
}
_USAGE = re.compile(
    r"(?:(?:energy|electric|net)?(?:usage|consumption))([km]wh?|wh)?|([km]wh?)(?:usage|used|consumption)"
)
_BARE_VALUE = re.compile(r"(?:value|reading|amount)?([km]wh?)?")
# A converted file may keep the unit that it once had, in a column such as `source_unit`.
_UNIT_COLUMN = re.compile(r"(?!source|orig|raw)(?:.*uom.*|.*units?(?:ofmeasure(?:ment)?|code|type)?)")

_PRICE_PARTS = {
    "lmp": "lmp",
    "energy": "energy",
    "mec": "energy",
    "congestion": "congestion",
    "cong": "congestion",
    "mcc": "congestion",
    "loss": "loss",
    "losses": "loss",
    "mlc": "loss",
}
_PRICE_NAMES = {
    "lmp": "total_lmp",
    "energy": "system_energy_price",
    "congestion": "congestion_price",
    "loss": "marginal_loss_price",
}
_PRICE = re.compile(
    rf"(da|rt)?(?:total|system|marginal|lmp)*?({'|'.join(_PRICE_PARTS)})(?:price|component|cost|lmp)*(da|rt)?(?:mwh)?"
)
# As EIA writes them: `Western Hub LMP` and `Western Hub (Congestion)`.
_NODE_PRICE = re.compile(r"(.+?)[\s_]+\(?(lmp|energy|congestion|loss)\)?", re.IGNORECASE)
_FUELS = re.compile("coal|gas|hydro|multiplefuels|nuclear|oil|other|otherrenewables|solar|storage|wind")


@dataclass
class Named:
    """A header's cells, and the name of each that has one."""

    cells: Sequence[str]
    names: list[str | None]
    # The unit that a column's own heading gives, by our name.
    units: dict[str, str] = field(default_factory=dict)
    periods: Periods | None = None
    # With a column for each node or fuel: the name of the column that they stand for, and for each, its places by name.
    series_of: str = ""
    series: dict[str, dict[str, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.keys = [squeeze(cell) for cell in self.cells]
        self.bare_keys = [squeeze(bare(cell)) for cell in self.cells]

    @property
    def present(self) -> set[str]:
        present = {name for name in self.names if name}
        if self.series:
            present |= {self.series_of, *(name for places in self.series.values() for name in places)}
        return present

    def is_free(self, place: int) -> bool:
        return self.names[place] is None or self.names[place] in UNUSED

    def has(self, *names: str) -> bool:
        return any(name in self.names for name in names)

    def stand_in(self, name: str, others: str) -> None:
        if not self.has(name):
            spellings = (self.keys, self.bare_keys)
            places = [keys.index(other) for keys in spellings for other in others.split() if other in keys]
            if place := [place for place in places if self.is_free(place)]:
                self.names[place[0]] = name

    def stand_in_all(self, others_by_name: dict[str, str]) -> None:
        for name, others in others_by_name.items():
            self.stand_in(name, others)

    def name_one(self, name: str, pattern: re.Pattern[str]) -> None:
        """Names the column that fits a pattern, whose groups give its unit, if just one does."""
        places = [n for n, key in enumerate(self.keys) if key and self.names[n] in (None, "mw", "amount")]
        fits = {place: pattern.fullmatch(self.keys[place]) for place in places}
        if not any(fits.values()):
            fits = {place: pattern.fullmatch(self.bare_keys[place]) for place in places}
        matches = [(place, match) for place, match in fits.items() if match]
        # Energy and demand side by side say the same, and energy says it more exactly.
        matches = [(place, match) for place, match in matches if "wh" in match[0]] or matches
        if len(matches) == 1:
            place, match = matches[0]
            self.names[place] = name
            self.units[name] = _UNIT_OF.get("".join(filter(None, match.groups())), "")


def bare(cell: str) -> str:
    """A heading without the unit or time zone that ends it: `Rate` for `Rate ($/MWh)`."""
    match = _QUALIFIER.fullmatch(cell) if len(cell) < 200 else None
    qualifier = (match[2] or match[3]) if match else ""
    return match[1] if match and (is_a_unit(qualifier) or zone_in(qualifier)) else cell


def exact_name(cell: str) -> str | None:
    return _EXACT.get(squeeze(cell))


def is_others(cell: str) -> bool:
    """Whether it is what gridstatus or EIA call a column that is no price."""
    return bool(re.match("location|interval|local|utctime|hournumber|unnamed", squeeze(cell)))


def is_unit_column(cell: str) -> bool:
    return bool(_UNIT_COLUMN.fullmatch(squeeze(cell)))


def _name_other_units(named: Named) -> None:
    """Names the columns that are ours but for their unit or time zone, such as `meter_kwh` and `Rate ($/MWh)`."""
    for place, key in enumerate(named.keys):
        match = re.fullmatch(r"(\w+?)([kmg]?wh|[kg]?w)", key)
        name = _EXACT.get(f"{match[1]}mw") if match else None
        if match and name and named.names[place] is None and not named.has(name):
            named.names[place], named.units[name] = name, _UNIT_OF[match[2]]
    for place, key in enumerate(named.bare_keys):
        if named.names[place] is None and key != named.keys[place]:
            name = _EXACT.get(key) or _EXACT.get(re.sub("([kmg]?wh|[kg]w)$", "", key) + "mw")
            if name and not named.has(name):
                named.names[place] = name


def _name_merged_markets(named: Named) -> None:
    """Names the columns that pandas doubled in merging the two LMP feeds, such as version_nbr_da and version_nbr_rt.

    The day-ahead column takes the plain name, and the real-time one the name with `_rt`.
    """
    if not named.has("total_lmp_da") or not named.has("total_lmp_rt"):
        return
    # Unless it is given suffixes, pandas marks the first frame's columns with _x.
    is_da_first = named.names.index("total_lmp_da") < named.names.index("total_lmp_rt")
    for suffixes in (("da", "rt"), ("x", "y") if is_da_first else ("y", "x")):
        for name in SHARED_BY_MARKETS:
            da, rt = (squeeze(name) + suffix for suffix in suffixes)
            if da in named.keys and rt in named.keys and not named.has(name):
                named.names[named.keys.index(da)], named.names[named.keys.index(rt)] = name, f"{name}_rt"


def _name_prices(named: Named, totals: bool) -> None:
    """Such as `LMP RT` and `rt_marginal_loss`. A component that names no market belongs to the only total."""
    for place, key in enumerate(named.bare_keys):
        match = _PRICE.fullmatch(key.replace("dayahead", "da").replace("realtime", "rt"))
        if not match or named.names[place] not in (None, *_PRICE_NAMES):
            continue
        part, market = _PRICE_PARTS[match[2]], match[1] or match[3]
        if (part == "lmp") != totals:
            continue
        markets = [market for market in ("da", "rt") if named.has(f"total_lmp_{market}")]
        if not totals and not market and len(markets) == 1:
            market = markets[0]
        name = f"{_PRICE_NAMES[part]}_{market}" if market else part
        if not named.has(name) and (totals or market in markets or not market):
            named.names[place] = name


def _name_periods(named: Named) -> None:
    named.periods = find_periods(named.cells)
    if named.periods:
        for period in named.periods.columns:
            named.names[period.place] = f"period {period.place}"
        named.units[layouts.ONE_VALUE] = _UNIT_OF.get(named.periods.unit, "")
        named.stand_in("quantity", _QUANTITY)


def _name_series(named: Named) -> None:
    """A column for each node, or for each fuel."""
    free = [place for place, name in enumerate(named.names) if name is None and named.keys[place]]
    fuels = [place for place in free if _FUELS.fullmatch(named.keys[place])]
    if len(fuels) > 2 and fuels == [place for place in free if not named.keys[place].startswith("unnamed")]:
        named.series_of = "fuel_type"
        named.series = {named.cells[place].replace("_", " ").strip(): {"mw": place} for place in fuels}
    elif not named.has("pnode_id", "resource_id"):
        nodes: dict[str, dict[str, int]] = {}
        for place in free:
            if match := _NODE_PRICE.fullmatch(named.cells[place].strip()):
                nodes.setdefault(match[1].replace("_", " "), {})[match[2].lower()] = place
        named.series_of, named.series = "pnode_id", {node: parts for node, parts in nodes.items() if "lmp" in parts}
    for places in named.series.values():
        for place in places.values():
            named.names[place] = f"series {place}"


def _name_times(named: Named) -> None:
    if named.has(*STAMPS) or (named.has("operating_day") and named.has("hour_ending")):
        return
    if not named.periods:
        named.stand_in_all(_ZONED_TIMES)
        if not named.has(*STAMPS):
            named.stand_in_all(_LOCAL_TIMES)
        fuels = sum(bool(_FUELS.fullmatch(key)) for key in named.keys)
        if not named.has(*STAMPS) and ((named.has("market") and named.has("lmp")) or fuels > 2):
            # gridstatus's early frames call an interval's start Time.
            named.stand_in("interval_start", "time")
    if not named.has(*STAMPS) or named.has("start_time", "end_time"):
        named.stand_in("operating_day", _MORE_DAYS)
    if named.has("repeated_hour") and not named.has(*STAMPS):
        # As in PJM's Markets Gateway, whose hours are hours ending.
        named.stand_in("hour_ending", "hour")


def _name_the_value(named: Named) -> None:
    if not named.has("resource_id") and not named.has("start_time", "end_time"):
        if not named.has("mw"):
            named.name_one("mw", re.compile("([km]wh?)"))
    elif not named.has(*layouts.QUANTITIES, *layouts.AWARDS) and not named.periods:
        if not named.has("quantity"):
            named.name_one("meter_mw", _USAGE)
        # A bare MW could be anything, unless another column says what.
        if not named.has("meter_mw"):
            named.name_one(layouts.ONE_VALUE, _BARE_VALUE if named.has("quantity") else re.compile("(kwh?)"))


def name_columns(cells: Sequence[str], leniently: bool = False) -> Named:
    named = Named(cells, [exact_name(cell) for cell in cells])
    _name_other_units(named)
    _name_merged_markets(named)
    named.stand_in_all(_BESIDE_ANY_LAYOUT)
    if named.has(*STAMPS):
        # The stamps may hold only a time of day.
        named.stand_in("date_of_time", _DAYS)
    else:
        named.stand_in("operating_day", _DAYS)
        named.stand_in("hour_ending", HOUR_ENDING)
        if named.has("operating_day") or (leniently and not set(_MORE_DAYS.split()).isdisjoint(named.keys)):
            _name_periods(named)
    if leniently:
        _name_times(named)
        named.stand_in_all(_IF_NEEDED)
        named.stand_in("pnode_name", "location")
        _name_the_value(named)
        _name_prices(named, totals=True)
    _name_prices(named, totals=False)
    if leniently:
        _name_series(named)
    return named
