"""Writes a synthetic portfolio in Data Miner's CSV layout, for timing. Needs duckdb.

    python make_inputs.py FOLDER [--resources 1000] [--nodes 1000] [--days 31] [--first 2024-07-01]

Half the resources are generators with five-minute meters, half are loads with hourly ones. One file a day.
"""

import argparse
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb

PJM_TIME = "'%-m/%-d/%Y %-I:%M:%S %p'"


def uniform(salt: str, low: float, high: float, places: int, key: str = "t, n") -> str:
    return f"({low} + (hash({key}, '{salt}') % 1000003) / 1000003 * {high - low})::decimal(18, {places})"


def grid(day: date, minutes: int, count: int) -> str:
    """Each period `t` of a day, with each `n` of `count` things."""
    start, end = (
        datetime.combine(one, time(), ZoneInfo("America/New_York")).astimezone(UTC).isoformat()
        for one in (day, day + timedelta(1))
    )
    return f"""(select t, strftime(t, {PJM_TIME}) as utc, strftime(timezone('America/New_York', t), {PJM_TIME}) as ept
        from range(timestamptz '{start}', timestamptz '{end}', interval {minutes} minute) g(t)), range({count}) r(n)"""


def copy(path: Path, query: str) -> None:
    duckdb.execute("set timezone = 'UTC'")
    duckdb.sql(query).write_csv(str(path))


def write_prices(folder: Path, market: str, nodes: int, days: int, first: date) -> None:
    feed, minutes = ("da_hrl_lmps", 60) if market == "da" else ("rt_fivemin_hrl_lmps", 5)
    energy = uniform(market, 10, 120, 2, "t")
    congestion, loss = uniform(market + "c", -9, 9, 6), uniform(market + "l", -2, 2, 6)
    for day in (first + timedelta(n) for n in range(days)):
        copy(
            folder / f"{feed}_{day}.csv",
            f"""select utc as datetime_beginning_utc, ept as datetime_beginning_ept,
            5000000 + n as pnode_id, 'NODE' || n as pnode_name, '138 KV' as voltage, 'T1' as equipment,
            'LOAD' as type, 'AEP' as zone, {energy} as system_energy_price_{market},
            {energy} + {congestion} + {loss} as total_lmp_{market}, {congestion} as congestion_price_{market},
            {loss} as marginal_loss_price_{market}, 'True' as row_is_current, 1 as version_nbr
            from {grid(day, minutes, nodes)} order by t, n""",
        )


def write(folder: Path, resources: int, nodes: int, days: int, first: date) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    copy(
        folder / "resources.csv",
        f"""select 'R' || n as resource_id, 'ACCOUNT' || n % 20 as account,
        if(n % 2 = 0, 'generator', 'load') as kind, 5000000 + n % {nodes} as pnode_id from range({resources}) r(n)""",
    )
    for market in ("da", "rt"):
        write_prices(folder, market, nodes, days, first)
    for day in (first + timedelta(n) for n in range(days)):
        for name, column, minutes, which in (
            ("da_schedule", "da_mw", 60, "true"),
            ("generator_meter", "meter_mw", 5, "n % 2 = 0"),
            ("load_meter", "meter_mw", 60, "n % 2 = 1"),
        ):
            copy(
                folder / f"{name}_{day}.csv",
                f"""select strftime(t, '%Y-%m-%dT%H:%M:%SZ') as datetime_beginning_utc, 'R' || n as resource_id,
                {uniform(column, 20, 300, 3)} as {column} from {grid(day, minutes, resources)}
                where {which} order by t, n""",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--resources", type=int, default=1000)
    parser.add_argument("--nodes", type=int, default=1000)
    parser.add_argument("--days", type=int, default=31)
    parser.add_argument("--first", type=date.fromisoformat, default=date(2024, 7, 1))
    write(**vars(parser.parse_args()))
