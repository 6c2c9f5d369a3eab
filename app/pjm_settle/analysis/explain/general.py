"""Explains any line that is a plain sum of quantity × price, using only its `LineItem` declaration.

Each row of the line item's `detail` table is a step. The columns in `shows` are the step's figures. The step cites the
rows of the tables in `cites` that have the same key and time.
"""

from fractions import Fraction

from pjm_settle.analysis.explain.stored_day import Row, StoredDay
from pjm_settle.analysis.explain.working import Line, Working, WorkingStep
from pjm_settle_engine.store.tables import TABLES
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.families.declarations import LineItem
from pjm_settle_transforms.tables.declarations import InputTable

# Each amount is stored to 12 places, and a line has at most a few hundred, so their sum is off by less than this.
_ROUNDING_ALLOWANCE = Fraction(1, 10**9)
_CAPITALS = {"mw": "MW", "mwh": "MWh", "da": "DA", "rt": "RT", "lmp": "LMP", "ucap": "UCAP"}


def heading(column: str) -> str:
    """Makes a heading from a column's name: `da_mw` becomes "DA MW"."""
    text = " ".join(_CAPITALS.get(word, word) for word in column.split("_"))
    return text[0].upper() + text[1:]


def detail_rows(stored: StoredDay, line: Line) -> list[Row]:
    """Reads the line's own rows from its line item's detail table."""
    table = stored.line_items[line.item].detail
    columns = TABLES[table].columns
    whose = {"account": line.account, "position_id" if "position_id" in columns else "resource_id": line.position}
    if "line_item" in columns:
        whose["line_item"] = line.item
    return stored.rows(table, **whose)


def explain(stored: StoredDay, line: Line) -> Working:
    item = stored.line_items[line.item]
    steps = [step_of(stored, line, row) for row in detail_rows(stored, line)]
    return working_of(item, steps)


def working_of(item: LineItem, steps: list[WorkingStep]) -> Working:
    why_no_amount = f"It has nothing under this line item on this day, which needs {item.needs}."
    return Working(
        item.formula,
        [heading(name) for name in item.shows],
        steps,
        why_no_amount,
        rounding_allowance=_ROUNDING_ALLOWANCE,
    )


def step_of(stored: StoredDay, line: Line, row: Row) -> WorkingStep:
    """Makes a step from a detail row. A row with no time covers the day, and a row with no length covers 5 minutes."""
    item = stored.line_items[line.item]
    if hasattr(row, "start"):
        start, intervals = row.start, getattr(row, "minutes", 5) // 5
    else:
        start, intervals = stored.start, stored.end - stored.start
    amount = getattr(row, item.name) if not hasattr(row, "line_item") else row.amount
    times = range(start, start + intervals)
    sources = [found for table in item.cites for found in cited(stored, INPUT_TABLES[table], line, row, times)]
    figures = [getattr(row, name) for name in item.shows]
    return WorkingStep(start, figures, [Fraction(amount)], sources, intervals=intervals)


def cited(stored: StoredDay, table: InputTable, line: Line, row: Row, times: range) -> list[Row]:
    """Finds the rows of an input table that have the detail row's key and cover its intervals."""
    if table.name == "meters":
        return [reading for interval in times for reading in stored.meter(line.position, interval)]
    if table.name == "loss_factors":
        return [factor for interval in times for factor in stored.loss_factor(line.position, interval)]
    key: dict[str, object] = {}
    for name in table.key:
        if name in (table.position, "resource_id", "unit_code"):
            key[name] = line.position
        elif hasattr(row, name):
            key[name] = getattr(row, name)
    if table.step is None:
        return stored.in_force(stored.inputs(table.name, **key))
    series = stored.series(table.name, **key)
    return [found for interval in times for found in series.at(interval)]
