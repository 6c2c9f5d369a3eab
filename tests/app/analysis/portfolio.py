"""Three days of round numbers, revised twice.

Day-ahead is $30 plus $2 of congestion, and real time $40. LOAD schedules 10 MW and meters 11, so each day it owes
7,200 + 480 + 960. GEN schedules and meters 5 MW, and earns a 50 MW-interval bonus on the 17th.

    second run   LOAD's 17:00 hour on the 16th becomes 21 MW (+400), and that day's 09:00 price is carried
    third run    the 16th's hour becomes 16 MW (-200), and a rulebook key changes on all three days
"""

import csv
from datetime import datetime, timedelta

from tests.support import pjm_settle

DAYS = ("--from", "2024-07-15", "--to", "2024-07-17")
AWKWARD = ("=1+1", "<b>x</b>", "{{ x }}", "O'Neil")
UTC = "datetime_beginning_utc"


def write(path, *rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(row.split(",") if isinstance(row, str) else row for row in rows)
    return path


def times(minutes):
    return [f"{datetime(2024, 7, 15, 4) + timedelta(minutes=m):%Y-%m-%dT%H:%M}Z" for m in range(0, 72 * 60, minutes)]


def _write_inputs(folder):
    resources = ["LOAD,Acme,load,1", "GEN,Bolt,generator,2", "ZONE,Zone,load,1,AREA"]
    resources += [f"{name},{name},decrement,2" for name in AWKWARD]
    write(folder / "resources.csv", "resource_id,account,kind,pnode_id,load_area", *resources)
    day_ahead = (f"{t},{node},32,2,0" for t in times(60) for node in (1, 2))
    write(
        folder / "da_hrl_lmps.csv",
        f"{UTC},pnode_id,total_lmp_da,congestion_price_da,marginal_loss_price_da",
        *day_ahead,
    )
    real_time = (f"{t},{node},40,0,0" for t in times(5) for node in (1, 2))
    write(
        folder / "rt_fivemin_hrl_lmps.csv",
        f"{UTC},pnode_id,total_lmp_rt,congestion_price_rt,marginal_loss_price_rt",
        *real_time,
    )
    quantities = [f"{t},{cells}" for t in times(60) for cells in ("LOAD,10,11", "GEN,5,5")]
    quantities += [f"2024-07-16T04:00Z,{name},1," for name in AWKWARD]
    write(folder / "quantities.csv", f"{UTC},resource_id,da_mw,meter_mw", *quantities)
    write(folder / "hrl_load_metered.csv", f"{UTC},load_area,mw,is_verified", *(f"{t},AREA,1,True" for t in times(60)))
    write(folder / "zone.csv", f"{UTC},resource_id,meter_mw,version,minutes", "2024-07-15T04:05Z,ZONE,13,2,5")
    write(folder / "assessments.csv", f"{UTC},balancing_ratio,bonus_rate", "2024-07-17T20:05Z,0.8,10")
    hedge = "SWAP,Acme,buy,1,da,35,1,2024-07-15,2024-07-17"
    write(folder / "hedges.csv", "contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day", hedge)


def publish_versions(folder):
    inputs, store = folder / "inputs", folder / "store"
    inputs.mkdir()
    _write_inputs(inputs)
    pjm_settle("run", inputs, *DAYS, "--store", store)

    header = f"{UTC},resource_id,meter_mw,version"
    write(inputs / "fix.csv", header, "2024-07-16T21:00Z,LOAD,21,2")
    prices = inputs / "rt_fivemin_hrl_lmps.csv"
    write(prices, *(row for row in prices.read_text().splitlines() if row != "2024-07-16T13:00Z,1,40,0,0"))
    pjm_settle("run", inputs, *DAYS, "--store", store)

    write(inputs / "fix.csv", header, "2024-07-16T21:00Z,LOAD,16,2")
    (inputs / "quantities.csv").rename(inputs / "renamed.csv")
    pjm_settle("run", inputs, *DAYS, "--store", store, "--set", "breaker.energy_cap=3000")
    return store


def words(text):
    """Each line's words with single spaces, so that tests do not depend on column widths."""
    return [" ".join(line.split()) for line in text.splitlines()]


def flowing(text):
    return " ".join(text.split())
