"""Writes the tutorial's made-up prices, meter data and bills into inputs/ and bills/, in PJM's own layouts."""

from datetime import datetime, timedelta
from pathlib import Path

LINE_NAMES = {1100: "Network Service", 1200: "Day-ahead Spot Market Energy", 1205: "Balancing Spot Market Energy"}


def write_input(name: str, header: str, minutes: int, cells: str) -> None:
    """Writes the same cells for every period from January to March 2025."""
    rows = [f"datetime_beginning_utc,{header}"]
    time = datetime(2025, 1, 1, 5)  # Midnight Eastern, in UTC.
    while time < datetime(2025, 4, 1, 4):
        rows.append(f"{time:%m/%d/%Y %I:%M:%S %p},{cells}")
        time += timedelta(minutes=minutes)
    Path(f"inputs/{name}.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")


def write_prices(feed: str, market: str, minutes: int, price: int) -> None:
    prices = f"total_lmp_{market},congestion_price_{market},marginal_loss_price_{market}"
    write_input(feed, f"pnode_id,{prices},row_is_current,version_nbr", minutes, f"900001,{price},0,0,True,1")


def write_bill(name: str, month: int, days: int, hours: int, *adjustments: tuple[int, str, int]) -> None:
    """Writes a month's statement. An adjustment gives a line number, the start of the month adjusted, and dollars."""
    rows = [(1100, "", 9150), (1200, "", 300 * hours), (1205, "", 40 * hours), *adjustments]
    charges = "\n".join(
        f"{number},{'A' if start else ''},{LINE_NAMES[number]},{start},{amount:.2f}" for number, start, amount in rows
    )
    total = sum(amount for _, _, amount in rows)
    statement = f"""Report Name:,Monthly Billing Statement
Customer Account:,Acme
Customer Code:,ACME
Customer ID:,99999
Issued:,{month + 1:02}/07/2025 10:00:00
Billing Period Start Date:,{month:02}/01/2025
Billing Period End Date:,{month:02}/{days}/2025
Invoice Number:,2025{month:02}{days}99999
Invoice Due Date:,{month + 1:02}/14/2025

CHARGES,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
{charges}
,,Total Charges,,{total:.2f}

CREDITS,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
,,Total Credits,,0.00

,,Monthly Billing Net Total,,{total:.2f}
"""
    Path(f"bills/{name}.csv").write_text(statement, encoding="utf-8")


if __name__ == "__main__":
    Path("inputs").mkdir()
    Path("bills").mkdir()
    write_prices("da_hrl_lmps", "da", 60, 30)
    write_prices("rt_fivemin_hrl_lmps", "rt", 5, 40)
    write_input("quantities", "resource_id,da_mw,meter_mw", 60, "FACTORY,10,11")
    write_bill("january", 1, 31, 744)
    write_bill("february", 2, 28, 672, (1205, "01/01/2025", 400), (1200, "01/01/2025", 7200))
    write_bill("march", 3, 31, 743, (1200, "01/01/2025", -7200))
