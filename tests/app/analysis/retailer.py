"""The scenario `a-retailers-month`, in three stores.

    clean       February, as billed
    corrected   the same, closed; then 17:00 on the 12th is metered 50 MW higher, by two meters in quarter hours
    stale       the same; then a run on the 13th is refused

With 2% of losses, the correction is 49 MWh: 1,960.00 of balancing energy, 98.00 of congestion and 49.00 of loss.
"""

import shutil
from datetime import datetime, timedelta
from decimal import Decimal

from pjm_settle_transforms.basics.calendar import EASTERN
from tests.app.analysis.portfolio import UTC, write
from tests.support import SCENARIOS, copy_of, pjm_settle

STATEMENT = SCENARIOS / "a-retailers-month" / "statement.csv"
HOURS = [datetime.fromisoformat("2025-02-01T05:00Z") + timedelta(hours=n) for n in range(672)]
FIGURES = {1200: (90, 30), 1210: (90, 1), 1220: (90, 0.5), 1205: (8, 40), 1215: (8, 2), 1225: (8, 1)}
HEADER = "datetime_beginning_utc,account,position_id,line_item,mwh,price,amount"
DAY = [hour for hour in HOURS if hour.astimezone(EASTERN).day == 12]
NOON = DAY[12]
# The balancing energy of the 12th, under headings that we do not know. The hour from noon has 1 MWh too much.
REPORT = [
    "Customer,Hour Start,Unit Name,RT Deviation (MWh),RT LMP ($/MWh),Balancing Charge ($)",
    *(f"Retail,02/12/2025 {hour:02}:00,city,{'9,40,360' if hour == 12 else '8,40,320'}" for hour in range(24)),
]


def copy_store(store, target):
    return shutil.copytree(store, target, ignore=shutil.ignore_patterns(".work"))


def publish(folder):
    inputs = copy_of("a-retailers-month", folder)
    pjm_settle("run", inputs, "--month", "2025-02", "--store", folder / "clean")

    store = copy_store(folder / "clean", folder / "corrected")
    pjm_settle("close", "2025-02", "--store", store)
    hours = [f"2025-02-{12 + hour // 24}T{hour % 24:02}" for hour in range(5, 29)]
    rows = (inputs / "quantities.csv").read_text().splitlines()
    write(inputs / "quantities.csv", *(row.removesuffix("100") if row[:13] in hours else row for row in rows))
    readings = [
        f"{hour}:{minute:02}Z,city,{meter},{mw + 25 * (hour == '2025-02-12T22')}"
        for hour in hours
        for minute in range(0, 60, 15)
        for meter, mw in (("north", 60), ("south", 40))
    ]
    write(inputs / "meters.csv", f"{UTC},resource_id,meter_id,meter_mw", *readings)
    pjm_settle("run", inputs, "--from", "2025-02-12", "--store", store)

    store = copy_store(store, folder / "stale")
    write(inputs / "stray.csv", f"{UTC},resource_id,da_mw", "2025-02-13T12:00Z,nobody,1")
    pjm_settle("run", inputs, "--from", "2025-02-13", "--store", store, status=1)
    return folder


def february(**changes):
    """The rows of February's statement, with some amounts changed by `_1200="5.00"`, or left out by None."""
    rows = [line.split(",") for line in STATEMENT.read_text().splitlines() if line[:4].isdigit()]
    amounts = {cells[0]: cells[-1] for cells in rows} | {number[1:]: amount for number, amount in changes.items()}
    return [(number, amount) for number, amount in amounts.items() if amount]


def bill(path, rows, start="02/01/2025", end="02/28/2025", account="Retail"):
    """A statement in PJM's layout. A row is a number, an amount and, for an adjustment, the start of its period."""
    lines = ["Report:,Monthly", f"Account:,{account}", "Code:,X", "ID:,9", "Issued:,06/06/2025 10:00:00"]
    lines += [f"Start:,{start}", f"End:,{end}", "Invoice:,4711", "Due:,06/13/2025"]
    totals = []
    for section, digit in (("CHARGES", "1"), ("CREDITS", "2")):
        listed = [row for row in rows if row[0].startswith(digit)]
        totals.append(sum(Decimal(amount) for _, amount, *_ in listed))
        lines.append(f"{section},ADJ,NAME,SOURCE,AMOUNT")
        lines += [f"{n},{'A' if adjusts else ''},Name,{''.join(adjusts)},{amount}" for n, amount, *adjusts in listed]
        lines.append(f",,Total {section.title()},,{totals[-1]}")
    return write(path, *lines, f",,Monthly Billing Net Total,,{totals[0] - totals[1]}")


def later_bill(folder, month, *adjustments):
    """One with nothing but adjustments to February."""
    rows = [(number, amount, "02/01/2025") for number, amount in adjustments]
    return bill(folder / f"bill-{month}.csv", rows, f"{month:02}/01/2025", f"{month:02}/{30 + month % 2}/2025")


def stamp(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def hourly(path, mistakes=(), hours=HOURS, numbers=FIGURES):
    """`mistakes` has the billed MWh and price by hour and number, or None for a row that is left out."""
    rows = []
    for hour in hours:
        for number in numbers:
            if figures := dict(mistakes).get((hour, number), FIGURES[number]):
                rows.append(f"{stamp(hour)},Retail,city,{number},{figures[0]},{figures[1]},{figures[0] * figures[1]}")
    return write(path, HEADER, *rows)
