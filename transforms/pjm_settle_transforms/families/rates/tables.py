"""The built-in charges at a rate, and the input tables that give rates and daily MW. Imports nothing heavy."""

from dataclasses import dataclass
from typing import Any

from pjm_settle_transforms.families.declarations import Evidence
from pjm_settle_transforms.families.load_reconciliation import RECONCILED_MWH
from pjm_settle_transforms.tables.declarations import (
    MAX_DOLLARS,
    TERM,
    TERM_RUNS_FORWARD,
    VERSION,
    Choice,
    Date,
    InputTable,
    Mw,
    Price,
    RowRule,
    Step,
    Template,
    Text,
    Whole,
)

# The determinants that other families work out.
FAMILY_DETERMINANTS = {declared.name: declared for declared in (RECONCILED_MWH,)}
# What each determinant counts. MW by interval are never below 0.
DETERMINANTS = {
    "load_mwh": "a load's real-time MWh",
    "gross_load_mwh": "a load's metered MWh before any loss factor",
    "load_and_export_mwh": "the real-time MWh of a load or export",
    "transmission_mwh": "a load's gross MWh, or the real-time MWh of an export or wheel",
    "da_demand_mwh": "the day-ahead MWh of a load, decrement, export or up-to-congestion",
    "traded_mwh": "the MWh of a load (gross), generator, storage, import or export, or a virtual's day-ahead MWh",
    "deviation_mwh": "the absolute difference between real-time and day-ahead MWh, except for a generator, storage or "
    "wheel",
    "ftr_mwh": "an FTR's MWh in its class's hours, negative for a sale",
    "peak_load_mw": "the day's peak load contribution",
    "ucap_obligation_mw": "the day's UCAP obligation",
    **{name: declared.counts for name, declared in FAMILY_DETERMINANTS.items()},
}
DAILY_DETERMINANTS = ("peak_load_mw", "ucap_obligation_mw")


@dataclass(frozen=True)
class RateItem:
    title: str
    determinant: str
    pjm_number: int | None
    # In $/MWh or $/MW-day. A rate of a hundred times `usual` is a doubt, and so is one of `least` or less that is not
    # 0. A rate that shares out each day's costs may honestly be next to nothing, and has no `least`.
    usual: float | None = None
    least: float = 0
    evidence: Evidence = "third party"
    is_credit: bool = False
    number_is_unconfirmed: bool = False


RATE_ITEMS = {
    "network_transmission": RateItem("Network transmission service", "peak_load_mw", 1100, 100, 6),
    "transmission_enhancement": RateItem(
        "Transmission enhancement", "peak_load_mw", 1108, 5, 0.15, number_is_unconfirmed=True
    ),
    "reactive_supply": RateItem("Reactive supply", "peak_load_mw", 1330, 2, 0.06),
    "black_start": RateItem("Black start", "peak_load_mw", 1380, 0.5, 0.011),
    "locational_reliability": RateItem("Locational reliability", "ucap_obligation_mw", 1610, 50, 5),
    "control_area_admin": RateItem("Control area administration", "transmission_mwh", 1301, 0.3, 0.005),
    "ftr_admin": RateItem("FTR administration", "ftr_mwh", 1302, 0.02, 0.0003),
    "market_support": RateItem("Market support", "traded_mwh", 1303, 0.05, 0.001),
    "owner_scheduling": RateItem("Transmission owner scheduling", "gross_load_mwh", 1320, 0.1, 0.002),
    "regulation_charge": RateItem("Regulation charge", "load_mwh", 1340, 1, 0.01, "choice"),
    "synchronized_reserve_charge": RateItem("Synchronized reserve charge", "load_mwh", 1360, 1),
    "da_uplift_charge": RateItem("Day-ahead uplift charge", "da_demand_mwh", 1370, 1),
    "reliability_uplift_charge": RateItem("Reliability uplift charge", "load_and_export_mwh", 1375, 1),
    "deviation_uplift_charge": RateItem("Deviation uplift charge", "deviation_mwh", 1375, 2, evidence="choice"),
    "balancing_congestion_credit": RateItem(
        "Balancing congestion credit", "load_and_export_mwh", 2215, 1, is_credit=True, number_is_unconfirmed=True
    ),
    "loss_credit": RateItem("Loss credit", "load_and_export_mwh", 2220, 1, 0.01, is_credit=True),
}


def _usual_determinant(frame: Any) -> Any:
    return frame["line_item"].astype(object).map({name: item.determinant for name, item in RATE_ITEMS.items()})


def _is_on_daily_mw(frame: Any) -> Any:
    return _usual_determinant(frame).isin(DAILY_DETERMINANTS) | frame["determinant"].isin(DAILY_DETERMINANTS)


def _has_another_determinant(frame: Any) -> Any:
    usual = _usual_determinant(frame)
    return usual.notna() & frame["determinant"].notna() & (frame["determinant"].astype(object) != usual)


_RATE_COLUMNS = (
    Text("line_item"),
    Text("zone", optional=True, upper_case=True),
    Price("rate"),
    Choice("per", choices=("mwh", "mw_day", "mw_year"), default="mwh"),
    Choice("determinant", choices=tuple(DETERMINANTS), optional=True),
    Whole("pjm_number", optional=True),
    VERSION,
)
_RATE_RULES = (
    RowRule(
        "line_item is built in, and has another determinant. Remove the determinant if you mean the built-in line "
        "item. If not, give yours another name.",
        _has_another_determinant,
        ("line_item", "determinant"),
    ),
    RowRule(
        f"line_item is not built in, so it needs a determinant. Add one, or use one of {', '.join(RATE_ITEMS)}.",
        lambda frame: frame["line_item"].notna() & ~frame["line_item"].isin(RATE_ITEMS) & frame["determinant"].isna(),
        ("line_item",),
    ),
    RowRule(
        "per is mw_day or mw_year, but this line item is charged by the MWh. Empty per, and give the rate in $/MWh.",
        lambda frame: frame["per"].isin(("mw_day", "mw_year")) & ~_is_on_daily_mw(frame),
        ("line_item", "per"),
    ),
)

RATES = InputTable(
    "rates",
    "rates",
    (*_RATE_COLUMNS, *TERM),
    days=("first_day", "last_day"),
    key=("line_item", "zone"),
    value="rate",
    if_value_is_empty="missing_rate",
    rules=(
        *_RATE_RULES,
        RowRule(
            "a rate on daily MW must say what it is per. Write mw_day or mw_year in the column per.",
            lambda frame: (frame["per"] == "mwh") & _is_on_daily_mw(frame) & (frame["rate"] != 0),
            ("line_item",),
        ),
        TERM_RUNS_FORWARD,
    ),
    template=Template(
        "rates.csv",
        {
            "line_item": "network_transmission",
            "zone": "COMED",
            "first_day": "2024-06-01",
            "last_day": "2025-05-31",
            "rate": "38531",
            "per": "mw_year",
            "determinant": "",
            "pjm_number": "",
        },
        "`per` is mw_day or mw_year for a rate on daily MW, and otherwise empty, for $/MWh. A line item of your own "
        "needs a `determinant`. A time column in place of the two days gives hourly rates.",
    ),
)
HOURLY_RATES = InputTable(
    "hourly_rates",
    "hourly rates",
    _RATE_COLUMNS,
    Step.HOUR,
    key=("line_item", "zone"),
    value="rate",
    if_value_is_empty="missing_rate",
    rules=(
        *_RATE_RULES,
        RowRule(
            "a rate on daily MW is given by days. Put it in a file with first_day and last_day.",
            _is_on_daily_mw,
            ("line_item",),
        ),
    ),
)


def _daily_mw(name: str, determinant: str, template: Template | None = None) -> InputTable:
    """Declares a table of MW that hold for whole days. A file may give `operating_day` in place of the two days."""
    return InputTable(
        name,
        "daily MW",
        (Text("resource_id"), Mw("mw", called=determinant), *TERM, VERSION),
        days=("first_day", "last_day"),
        key=("resource_id",),
        value="mw",
        rules=(TERM_RUNS_FORWARD,),
        template=template,
    )


DAILY_MW = {
    "peak_load_mw": _daily_mw(
        "peak_loads",
        "peak_load_mw",
        Template(
            "daily_mw.csv",
            {
                "resource_id": "CITY-LOAD",
                "first_day": "2024-06-01",
                "last_day": "2025-05-31",
                "peak_load_mw": "120",
                "ucap_obligation_mw": "130",
            },
            "The MW on which transmission and capacity are charged. `operating_day` may stand for the two days.",
        ),
    ),
    "ucap_obligation_mw": _daily_mw("ucap_obligations", "ucap_obligation_mw"),
}

REGULATION_CREDITS = ("total_pjm_rmccp_cr", "total_pjm_rmpcp_cr", "total_pjm_loc_credit")
REGULATION_COSTS = InputTable(
    "regulation_costs",
    "reg_zone_prelim_bill",
    (
        *(Price(name, optional=True, low=-MAX_DOLLARS, high=MAX_DOLLARS, unit="$") for name in REGULATION_CREDITS),
        Price("total_pjm_rt_load_mwh", optional=True, low=0, unit=""),
    ),
    Step.HOUR,
    value="total_pjm_rmccp_cr",
    feed="reg_zone_prelim_bill",
)

# The line item and zone that each of the feed's columns gives.
UPLIFT_RATE_KEYS = {
    "da_operating_reserve_rate": ("da_uplift_charge", ""),
    "rto_bal_op_res_dev_rate": ("deviation_uplift_charge", ""),
    "east_bal_op_res_dev_rate": ("deviation_uplift_charge", "EAST"),
    "west_bal_op_res_dev_rate": ("deviation_uplift_charge", "WEST"),
}
UPLIFT_RATES = InputTable(
    "uplift_rates",
    "prelim_or_rates",
    (Date("day", called="operating_reserve_date"), *(Price(name, optional=True) for name in UPLIFT_RATE_KEYS)),
    days=("day",),
    key=("day",),
    feed="prelim_or_rates",
)
