"""The script that an analyst would write instead: energy lines in floats, with no checks, gaps, versions or audit.

python pandas_baseline.py FOLDER > lines.csv      (FOLDER from make_inputs.py)
"""

import sys
from pathlib import Path

import pandas as pd

TIME = "datetime_beginning_utc"
PJM_TIME, ISO_TIME = "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%SZ"
folder = Path(sys.argv[1])


def read(prefix: str, spelling: str, columns: list[str] | None = None) -> pd.DataFrame:
    frame = pd.concat(pd.read_csv(path, usecols=columns) for path in sorted(folder.glob(f"{prefix}_2*.csv")))
    frame[TIME] = pd.to_datetime(frame[TIME], format=spelling, utc=True)
    return frame


def prices(feed: str, m: str) -> pd.DataFrame:
    names = {
        f"total_lmp_{m}": f"{m}_energy",
        f"congestion_price_{m}": f"{m}_congestion",
        f"marginal_loss_price_{m}": f"{m}_loss",
    }
    frame = read(feed, PJM_TIME, [TIME, "pnode_id", *names]).rename(columns=names)
    frame[f"{m}_energy"] -= frame[f"{m}_congestion"] + frame[f"{m}_loss"]
    return frame


hourly = read("load_meter", ISO_TIME)
spread = [hourly.assign(**{TIME: hourly[TIME] + pd.Timedelta(minutes=5 * n)}) for n in range(12)]
rows = pd.concat([read("generator_meter", ISO_TIME), *spread]).merge(pd.read_csv(folder / "resources.csv"))
rows["hour"] = rows[TIME].dt.floor("h")
rows = rows.merge(prices("rt_fivemin_hrl_lmps", "rt"), on=[TIME, "pnode_id"])
rows = rows.merge(read("da_schedule", ISO_TIME).rename(columns={TIME: "hour"}), on=["hour", "resource_id"])
rows = rows.merge(prices("da_hrl_lmps", "da").rename(columns={TIME: "hour"}), on=["hour", "pnode_id"])
rows["operating_day"] = rows[TIME].dt.tz_convert("America/New_York").dt.tz_localize(None).dt.floor("D")
sign = (rows["kind"] == "load") * 2 - 1
items = []
for part in ("energy", "congestion", "loss"):
    rows[f"balancing_{part}"] = sign * (rows["meter_mw"] - rows["da_mw"]) * rows[f"rt_{part}"] / 12
    rows[f"da_{part}"] = sign * rows["da_mw"] * rows[f"da_{part}"] / 12
    items += [f"da_{part}", f"balancing_{part}"]
lines = rows.groupby(["operating_day", "account", "resource_id"])[items].sum().round(2).stack()
lines.rename_axis(["operating_day", "account", "position_id", "line_item"]).rename("amount").to_csv(sys.stdout)
