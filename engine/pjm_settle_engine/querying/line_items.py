"""Builds the table `line_items`: the built-in line items in the order of a bill, and then the user's own."""

from collections.abc import Iterable

from pjm_settle_engine.store.queries import connection, rows_as_sql
from pjm_settle_transforms.families import FAMILY_OF, LINE_ITEMS, rates
from pjm_settle_transforms.families.declarations import LineItem
from pjm_settle_transforms.families.rates.tables import RateItem

COLUMNS = {
    "line_item": "VARCHAR",
    "title": "VARCHAR",
    "family": "VARCHAR",
    "pjm_numbers": "INTEGER[]",
    "formula": "VARCHAR",
    "evidence": "VARCHAR",
    "on_pjm_bill": "BOOLEAN",
    "unconfirmed_numbers": "INTEGER[]",
    "needs": "VARCHAR",
    "place": "INTEGER",
}


def own_line_items(select: str) -> list[LineItem]:
    """Reads the user's own line items from the SQL of their table. Where days differ, the latest day counts."""
    query = f"select line_item, determinant, pjm_number from ({select}) order by operating_day, version"
    with connection() as db:
        rows = db.execute(query).fetchall()
    items = {name: rates.line_item(name, RateItem(name, determinant, number)) for name, determinant, number in rows}
    return [items[name] for name in sorted(items)]


def line_items_sql(own: Iterable[LineItem]) -> str:
    rows = [
        vars(item) | {"line_item": item.name, "family": FAMILY_OF.get(item.name, rates.FAMILY).name, "place": place}
        for place, item in enumerate([*LINE_ITEMS.values(), *own], 1)
    ]
    return rows_as_sql(COLUMNS, rows)
