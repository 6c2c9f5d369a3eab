"""Writes a synthetic book of FTRs for July 2024, and prints what plain SQL makes of its first day. Needs duckdb.

python make_ftrs.py FOLDER [--ftrs 50000] [--nodes 2000] [--days 31] > lines.csv
"""

import argparse
from datetime import date
from pathlib import Path

import duckdb
from make_inputs import uniform, write_prices

# A Monday, so its peak hours are those that begin from 07:00 to 22:00.
FIRST = date(2024, 7, 1)
FIRST_DAYS_CREDITS = """
    with prices as (
        select pnode_id, hour(strptime(datetime_beginning_ept, '%m/%d/%Y %I:%M:%S %p')) between 7 and 22 as is_peak,
            datetime_beginning_ept as hour, congestion_price_da::decimal(18, 6) as congestion
        from read_csv($prices, all_varchar = true)
    )
    select $day, account, ftr_id, 'ftr_credit', round(sum(
        if(trade_type = 'sell', 1, -1) * mw::decimal(9, 1)
        * greatest(sink.congestion - source.congestion, if(hedge_type = 'option', 0, null))
    ), 2)
    from read_csv($ftrs, all_varchar = true)
    join prices as source on source.pnode_id = source_pnode_id
    join prices as sink on sink.pnode_id = sink_pnode_id and sink.hour = source.hour
    where case class when '24H' then true when 'OnPeak' then sink.is_peak when 'WkndOnPeak' then false
        else not sink.is_peak end
    group by all"""


def write(folder: Path, ftrs: int, nodes: int, days: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_prices(folder, "da", nodes, days, FIRST)
    duckdb.sql(
        f"""select 'F' || n as ftr_id, 'ACCOUNT' || n % 20 as account,
        5000000 + hash(n, 'source') % {nodes} as source_pnode_id,
        5000000 + (source_pnode_id + 1 - 5000000 + hash(n, 'sink') % {nodes - 1}) % {nodes} as sink_pnode_id,
        {uniform("mw", 1, 50, 1, "n")} as mw,
        ['24H', 'OnPeak', 'OffPeak', 'WkndOnPeak', 'DailyOffPeak'][1 + (hash(n, 'class') % 5)::integer] as class,
        '2024-07-01' as first_day, '2024-07-31' as last_day, if(n % 5 = 0, 'option', 'obligation') as hedge_type,
        if(n % 7 = 0, 'sell', 'buy') as trade_type, {uniform("price", 1, 900, 2, "n")} as auction_price
        from range({ftrs}) r(n)"""
    ).write_csv(str(folder / "ftrs.csv"))
    files = {"prices": str(folder / f"da_hrl_lmps_{FIRST}.csv"), "ftrs": str(folder / "ftrs.csv")}
    print("operating_day,account,position_id,line_item,amount")
    for line in duckdb.execute(FIRST_DAYS_CREDITS, files | {"day": FIRST}).fetchall():
        print(*line, sep=",")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ftrs", type=int, default=50_000)
    parser.add_argument("--nodes", type=int, default=2000)
    parser.add_argument("--days", type=int, default=31)
    write(**vars(parser.parse_args()))
