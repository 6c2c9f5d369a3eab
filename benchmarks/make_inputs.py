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


def write(folder: Path, resources: int, nodes: int, days: int, first: date) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    db = duckdb.connect()
    db.sql("set timezone = 'UTC'")

    def copy(name: str, query: str) -> None:
        db.sql(query).write_csv(str(folder / f"{name}.csv"))

    copy(
        "resources",
        f"""select 'R' || n as resource_id, 'ACCOUNT' || n % 20 as account,
        if(n % 2 = 0, 'generator', 'load') as kind, 5000000 + n % {nodes} as pnode_id from range({resources}) r(n)""",
    )
    for day in (first + timedelta(n) for n in range(days)):
        start, end = (
            datetime.combine(d, time(), ZoneInfo("America/New_York")).astimezone(UTC).isoformat()
            for d in (day, day + timedelta(1))
        )

        def grid(minutes: int, count: int, start: str = start, end: str = end) -> str:
            return f"""(select t, strftime(t, {PJM_TIME}) as utc,
                strftime(timezone('America/New_York', t), {PJM_TIME}) as ept
                from range(timestamptz '{start}', timestamptz '{end}', interval {minutes} minute) g(t)),
                range({count}) r(n)"""

        for feed, m, minutes in (("da_hrl_lmps", "da", 60), ("rt_fivemin_hrl_lmps", "rt", 5)):
            e, c, lo = uniform(m, 10, 120, 2, "t"), uniform(m + "c", -9, 9, 6), uniform(m + "l", -2, 2, 6)
            copy(
                f"{feed}_{day}",
                f"""select utc as datetime_beginning_utc, ept as datetime_beginning_ept,
                5000000 + n as pnode_id, 'NODE' || n as pnode_name, '138 KV' as voltage, 'T1' as equipment,
                'LOAD' as type, 'AEP' as zone, {e} as system_energy_price_{m}, {e} + {c} + {lo} as total_lmp_{m},
                {c} as congestion_price_{m}, {lo} as marginal_loss_price_{m}, 'True' as row_is_current, 1 as version_nbr
                from {grid(minutes, nodes)} order by t, n""",
            )
        for name, column, minutes, which in (
            ("da_schedule", "da_mw", 60, "true"),
            ("generator_meter", "meter_mw", 5, "n % 2 = 0"),
            ("load_meter", "meter_mw", 60, "n % 2 = 1"),
        ):
            copy(
                f"{name}_{day}",
                f"""select strftime(t, '%Y-%m-%dT%H:%M:%SZ') as datetime_beginning_utc,
                'R' || n as resource_id,
                {uniform(column, 20, 300, 3)} as {column} from {grid(minutes, resources)}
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
