"""Gives each heading our name for its column. To accept another spelling of a column, add it to the aliases here.

Imports nothing heavy.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pjm_settle_transforms.reading import layouts
from pjm_settle_transforms.reading.header.channel_names import CHANNELS, find_channels, unit_of_channel
from pjm_settle_transforms.reading.header.column_keys import PeriodColumn, SeriesColumn
from pjm_settle_transforms.reading.header.periods import Periods, find_periods
from pjm_settle_transforms.reading.layouts import STAMPS, THIRD_PARTY_STAMPS
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.reading.words.unit_words import UNITS, is_a_unit
from pjm_settle_transforms.reading.words.zone_words import zone_in

_UNIT_OF = {unit.lower(): unit for unit in UNITS}
# What may follow a column's name in its heading: `(kW)`, `[UTC]`, `$/MWh`, `in %`, `_pct`.
_QUALIFIER = re.compile(
    r"(.+?)[\s,_]*(?:[(\[]([^()\[\]]+)[)\]]|(?:\bin )?((?:[$¢%]|(?<![a-z])(?:usd|cents|pct|percent)(?![a-z])).*))\s*",
    re.IGNORECASE | re.DOTALL,
)
# A merge of the two LMP feeds has each of these columns twice, except the columns that it was merged on.
SHARED_BY_MARKETS = (*STAMPS[:2], "pnode_id", "pnode_name", "type", "row_is_current", "version_nbr")
# PJM's columns that no table keeps. They are known so that they raise no doubt, and some tell the feeds apart.
OFFER_LIMITS = ("max_daily_starts", "min_runtime", "max_ecomax", "min_ecomax", "max_ecomin", "min_ecomin", "avg_ecomin")
UNUSED = ("voltage", "equipment", "occ_check", "time", "location_short_name", "pnode_name", "type", *OFFER_LIMITS)
_COLUMNS = [name for layout in (*layouts.INPUTS, layouts.STATEMENT) for name in layout.columns]
_EXACT = {squeeze(name): name for name in (*_COLUMNS, *UNUSED, "quantity") if name not in THIRD_PARTY_STAMPS}
_EXACT |= {squeeze(f"bid_{name}"): name for name in STAMPS if name not in THIRD_PARTY_STAMPS}

# Aliases: what other people call our columns. Each is written as `squeeze` gives it, the likeliest first. An alias is
# used only if the header lacks our own name.
_DAYS = "operatingdate date day"
_BESIDE_ANY_LAYOUT = {
    "pnode_name": "locationname",
    "type": "locationtype",
    "repeated_hour": "isduplicatehour duplicatehour duplicatehourflag isrepeatedhour repeatedhour repeatedhourflag "
    "isduphour duphour dstflag",
}
HOUR_ENDING = "he hourendingept epthourending"
_QUANTITY = "measure variable series field column metric datalabel datatype type"
# The aliases below could change which layout a file fits, so they are tried only on a header that fits none.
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

# The words for an LMP and its three components, and then what Data Miner calls each.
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


# A column's name, or its role if it holds a period or a series, or None if the column is unknown.
_Name = str | PeriodColumn | SeriesColumn | None


@dataclass(frozen=True)
class NamedColumns:
    """A header's cells, and our name for each."""

    cells: Sequence[str]
    # The cells without their case and punctuation.
    keys: Sequence[str]
    names: Sequence[_Name]
    # The unit that a heading such as `meter_kwh` gives, by our name for its column.
    units: Mapping[str, str]
    periods: Periods | None
    # If there are columns for each node or fuel: the column that their headings stand for, pnode_id or fuel_type.
    series_of: str
    # For each of those nodes or fuels, the places of its columns by our names, such as {"lmp": 3, "loss": 4}.
    series: Mapping[str, Mapping[str, int]]

    @property
    def present(self) -> set[str]:
        """The names that the header supplies, including the names that its series stand for."""
        present = {name for name in self.names if isinstance(name, str)}
        if self.series:
            present |= {self.series_of, *(name for places in self.series.values() for name in places)}
        return present


class _Draft:
    """A `NamedColumns` in the making. Each rule in `name_columns` names some of the columns that are still unnamed."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.cells = cells
        self.keys = [squeeze(cell) for cell in cells]
        self.bare_keys = [squeeze(without_unit_or_zone(cell)) for cell in cells]
        self.names: list[_Name] = [exact_name(cell) for cell in cells]
        self.units: dict[str, str] = {}
        self.periods: Periods | None = None
        self.series_of = ""
        self.series: dict[str, dict[str, int]] = {}

    def finish(self) -> NamedColumns:
        return NamedColumns(self.cells, self.keys, self.names, self.units, self.periods, self.series_of, self.series)

    def has(self, *names: str) -> bool:
        """Whether a column has any of these names."""
        return any(name in self.names for name in names)

    def name_by_alias(self, name: str, aliases: str) -> None:
        """If no column has `name` yet, gives it to the first free column whose heading is one of the `aliases`."""
        if self.has(name):
            return
        spellings = (self.keys, self.bare_keys)
        places = [keys.index(alias) for keys in spellings for alias in aliases.split() if alias in keys]
        free = [place for place in places if self.names[place] is None or self.names[place] in UNUSED]
        if free:
            self.names[free[0]] = name

    def name_by_aliases(self, aliases_by_name: dict[str, str]) -> None:
        for name, aliases in aliases_by_name.items():
            self.name_by_alias(name, aliases)

    def name_by_pattern(self, name: str, pattern: re.Pattern[str]) -> None:
        """Gives `name` to the column that fits the pattern, if just one fits. The pattern's groups give the unit."""
        places = [n for n, key in enumerate(self.keys) if key and self.names[n] in (None, "mw", "amount")]
        fits = {place: pattern.fullmatch(self.keys[place]) for place in places}
        if not any(fits.values()):
            fits = {place: pattern.fullmatch(self.bare_keys[place]) for place in places}
        matches = [(place, match) for place, match in fits.items() if match]
        # Where kWh and kW stand side by side, they measure the same flow, and kWh is the more exact.
        matches = [(place, match) for place, match in matches if "wh" in match[0]] or matches
        if len(matches) == 1:
            place, match = matches[0]
            self.names[place] = name
            self.units[name] = _UNIT_OF.get("".join(filter(None, match.groups())), "")


def without_unit_or_zone(cell: str) -> str:
    """Drops the unit or time zone that ends a heading: `Rate ($/MWh)` becomes `Rate`."""
    match = _QUALIFIER.fullmatch(cell) if len(cell) < 200 else None
    qualifier = (match[2] or match[3]) if match else ""
    return match[1] if match and (is_a_unit(qualifier) or zone_in(qualifier)) else cell


def exact_name(cell: str) -> str | None:
    """Returns our name for a heading that differs from the name only in case, spacing or punctuation."""
    return _EXACT.get(squeeze(cell))


def is_known_extra(cell: str) -> bool:
    """Whether the heading is one that gridstatus, EIA or pandas gives to a column that is not a price."""
    return bool(re.match("location|interval|local|utctime|hournumber|unnamed", squeeze(cell)))


def is_unit_column(cell: str) -> bool:
    """Whether the heading, such as `UOM`, suggests a column that gives each row's unit."""
    return bool(_UNIT_COLUMN.fullmatch(squeeze(cell)))


def _name_other_units(draft: _Draft) -> None:
    """Names the columns that are ours but for their unit or time zone, such as `meter_kwh` and `Rate ($/MWh)`."""
    for place, key in enumerate(draft.keys):
        match = re.fullmatch(r"(\w+?)([kmg]?wh|[kg]?w)", key)
        name = _EXACT.get(f"{match[1]}mw") if match else None
        if match and name and draft.names[place] is None and not draft.has(name):
            draft.names[place], draft.units[name] = name, _UNIT_OF[match[2]]
    for place, key in enumerate(draft.bare_keys):
        if draft.names[place] is None and key != draft.keys[place]:
            name = _EXACT.get(key) or _EXACT.get(re.sub("([kmg]?wh|[kg]w)$", "", key) + "mw")
            if name and not draft.has(name):
                draft.names[place] = name


def _name_merged_markets(draft: _Draft) -> None:
    """Names the columns that pandas doubled in merging the two LMP feeds, such as version_nbr_da and version_nbr_rt.

    The day-ahead column takes the plain name, and the real-time one the name with `_rt`.
    """
    if not draft.has("total_lmp_da") or not draft.has("total_lmp_rt"):
        return
    # Unless it is given suffixes, pandas marks the first frame's columns with _x.
    is_da_first = draft.names.index("total_lmp_da") < draft.names.index("total_lmp_rt")
    for suffixes in (("da", "rt"), ("x", "y") if is_da_first else ("y", "x")):
        for name in SHARED_BY_MARKETS:
            da, rt = (squeeze(name) + suffix for suffix in suffixes)
            if da in draft.keys and rt in draft.keys and not draft.has(name):
                draft.names[draft.keys.index(da)], draft.names[draft.keys.index(rt)] = name, f"{name}_rt"


def _name_prices(draft: _Draft, totals: bool) -> None:
    """Names total LMPs such as `LMP RT` if `totals`, and otherwise components such as `rt_marginal_loss`.

    If the header has the total of just one market, a component that names no market belongs to that market.
    """
    for place, key in enumerate(draft.bare_keys):
        match = _PRICE.fullmatch(key.replace("dayahead", "da").replace("realtime", "rt"))
        if not match or draft.names[place] not in (None, *_PRICE_NAMES):
            continue
        part, market = _PRICE_PARTS[match[2]], match[1] or match[3]
        if (part == "lmp") != totals:
            continue
        markets = [market for market in ("da", "rt") if draft.has(f"total_lmp_{market}")]
        if not totals and not market and len(markets) == 1:
            market = markets[0]
        name = f"{_PRICE_NAMES[part]}_{market}" if market else part
        if not draft.has(name) and (totals or market in markets or not market):
            draft.names[place] = name


def _name_periods(draft: _Draft) -> None:
    draft.periods = find_periods(draft.cells)
    if draft.periods:
        for period in draft.periods.columns:
            draft.names[period.place] = PeriodColumn(period.place)
        draft.units[layouts.ONE_VALUE] = _UNIT_OF.get(draft.periods.unit, "")
        draft.name_by_alias("quantity", _QUANTITY)


def _name_series(draft: _Draft) -> None:
    """Recognises a header that has columns for each node, or a column for each fuel."""
    free = [place for place, name in enumerate(draft.names) if name is None and draft.keys[place]]
    fuels = [place for place in free if _FUELS.fullmatch(draft.keys[place])]
    if len(fuels) > 2 and fuels == [place for place in free if not draft.keys[place].startswith("unnamed")]:
        draft.series_of = "fuel_type"
        draft.series = {draft.cells[place].replace("_", " ").strip(): {"mw": place} for place in fuels}
    elif not draft.has("pnode_id", "resource_id"):
        nodes: dict[str, dict[str, int]] = {}
        for place in free:
            if match := _NODE_PRICE.fullmatch(draft.cells[place].strip()):
                nodes.setdefault(match[1].replace("_", " "), {})[match[2].lower()] = place
        draft.series_of, draft.series = "pnode_id", {node: parts for node, parts in nodes.items() if "lmp" in parts}
    for places in draft.series.values():
        for place in places.values():
            draft.names[place] = SeriesColumn(place)


def _name_times(draft: _Draft) -> None:
    """Looks for other people's time columns, if the header lacks ours."""
    if draft.has(*STAMPS) or (draft.has("operating_day") and draft.has("hour_ending")):
        return
    if not draft.periods:
        draft.name_by_aliases(_ZONED_TIMES)
        if not draft.has(*STAMPS):
            draft.name_by_aliases(_LOCAL_TIMES)
        fuels = sum(bool(_FUELS.fullmatch(key)) for key in draft.keys)
        if not draft.has(*STAMPS) and ((draft.has("market") and draft.has("lmp")) or fuels > 2):
            # gridstatus's early frames call an interval's start Time.
            draft.name_by_alias("interval_start", "time")
    if not draft.has(*STAMPS) or draft.has("start_time", "end_time"):
        draft.name_by_alias("operating_day", _MORE_DAYS)
    if draft.has("repeated_hour") and not draft.has(*STAMPS):
        # As in PJM's Markets Gateway, whose hours are hours ending.
        draft.name_by_alias("hour_ending", "hour")


def _name_the_value(draft: _Draft) -> None:
    """Looks for the column of MW under a heading such as `Usage` or `kWh`."""
    if not draft.has("resource_id") and not draft.has("start_time", "end_time"):
        if not draft.has("mw"):
            draft.name_by_pattern("mw", re.compile("([km]wh?)"))
    elif not draft.has(*layouts.QUANTITIES, *layouts.AWARDS) and not draft.periods:
        if not draft.has("quantity"):
            draft.name_by_pattern("meter_mw", _USAGE)
        # A bare MW could be any quantity, so it is taken only beside a column that says which.
        if not draft.has("meter_mw"):
            draft.name_by_pattern(layouts.ONE_VALUE, _BARE_VALUE if draft.has("quantity") else re.compile("(kwh?)"))


def _name_channels(draft: _Draft, leniently: bool) -> None:
    """Names a meter's two channels. A bare `Charge` may be money, so without `leniently` each must state its unit."""
    if draft.has(*CHANNELS) or draft.periods:
        return
    places = find_channels({place: cell for place, cell in enumerate(draft.cells) if draft.names[place] is None})
    units = {name: unit_of_channel(draft.cells[place]) for name, place in places.items()}
    if all(units.values()) or (leniently and not draft.has("meter_mw", layouts.ONE_VALUE)):
        for name, place in places.items():
            draft.names[place], draft.units[name] = name, units[name]


def name_columns(cells: Sequence[str], leniently: bool = False) -> NamedColumns:
    """Names the columns of a header. With `leniently`, it also tries the aliases that are more of a guess."""
    draft = _Draft(cells)
    _name_other_units(draft)
    _name_merged_markets(draft)
    draft.name_by_aliases(_BESIDE_ANY_LAYOUT)
    if draft.has(*STAMPS):
        # The stamps may hold only a time of day.
        draft.name_by_alias("date_of_time", _DAYS)
    else:
        draft.name_by_alias("operating_day", _DAYS)
        draft.name_by_alias("hour_ending", HOUR_ENDING)
        if draft.has("operating_day") or (leniently and not set(_MORE_DAYS.split()).isdisjoint(draft.keys)):
            _name_periods(draft)
    if leniently:
        _name_times(draft)
        draft.name_by_aliases(_IF_NEEDED)
        draft.name_by_alias("pnode_name", "location")
        _name_the_value(draft)
        _name_prices(draft, totals=True)
    _name_prices(draft, totals=False)
    _name_channels(draft, leniently)
    if leniently:
        _name_series(draft)
    return draft.finish()
