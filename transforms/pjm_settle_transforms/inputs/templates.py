"""Empty files for the user's own tables, and a page that explains them. Imports nothing heavy."""

# Each file's header, an example row, and what to know about it.
_TABLES = {
    "resources.csv": (
        "resource_id,account,kind,pnode_id,load_area",
        "UNIT-7,Alder Power,generator,51288,",
        "`kind` is generator, load, increment or decrement. A load with a `load_area` is metered by hrl_load_metered.",
    ),
    "quantities.csv": (
        "datetime_beginning_ept,resource_id,da_mw,meter_mw,dispatch_mw,excused_mw,version",
        "2024-07-16 13:00,UNIT-7,100,98.5,100,,",
        "Hourly or five-minute. An empty cell is no value, not zero. A correction is a row with a higher `version`.",
    ),
    "reserve_awards.csv": (
        "datetime_beginning_ept,resource_id,locale,service,da_reserve_mw,rt_reserve_mw",
        "2024-07-16 13:00,UNIT-7,PJM_RTO,SR,10,12",
        "`locale` is PJM_RTO or MAD. `service` is SR, PR or 30MIN.",
    ),
    "bilaterals.csv": (
        "datetime_beginning_ept,contract_id,seller,buyer,pnode_id,market,mw,contract_price",
        "2024-07-16 13:00,B1,Alder Power,Cedar Retail,51288,da,25,41.25",
        "One row for each hour. `market` is da or rt. `contract_price` may be empty.",
    ),
    "hedges.csv": (
        "contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day,hours",
        "H1,Cedar Retail,buy,51288,da,49.50,25,2024-07-01,2024-07-31,on_peak",
        "`side` is buy or sell, `index` is da or rt, and `hours` is all, on_peak or off_peak.",
    ),
    "declared_suspensions.csv": (
        "market,start_ept,end_ept",
        "rt,2024-07-16 13:00,2024-07-16 19:00",
        "The end is exclusive. A da suspension runs from midnight to midnight.",
    ),
    "verified_costs.csv": (
        "operating_day,resource_id,verified_cost",
        "2024-07-16,UNIT-7,80000",
        "Dollars for the day's make-whole intervals.",
    ),
    "capacity_commitments.csv": (
        "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day,charge_rate,prior_charges",
        "UNIT-7,2024/2025,95,290.50,,",
        "`charge_rate` and `prior_charges` may be empty.",
    ),
    "assessment_intervals.csv": (
        "datetime_beginning_ept,balancing_ratio,bonus_rate",
        "2024-07-16 17:05,0.85,",
        "One row for each five-minute interval. `bonus_rate` may be empty.",
    ),
}
_INTRODUCTION = """# Inputs for pjm-settle

Fill in `resources.csv` and `quantities.csv`, and add PJM's day-ahead and real-time LMP files as downloaded.
The other files may stay empty or be deleted. `pjm-settle check` on this folder shows how each file was read.

Times are Eastern. In place of `datetime_beginning_ept`, a file may have `datetime_beginning_utc`, or
`operating_day` with `hour_ending` (1 to 24, and `2*` for the repeated autumn hour).
"""

TEMPLATES: dict[str, str] = {name: f"{header}\n" for name, (header, _, _) in _TABLES.items()}
TEMPLATES["README.md"] = _INTRODUCTION + "".join(
    f"\n## {name}\n\n```\n{header}\n{row}\n```\n\n{note}\n" for name, (header, row, note) in _TABLES.items()
)
