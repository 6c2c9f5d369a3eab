"""Lists every table that can be exported or queried, with the order of its rows. Imports nothing heavy."""

from pjm_settle_engine.month_end import tables as month_end
from pjm_settle_engine.store.tables import RECORDS, TABLES

ORDER = {
    **{name: f"operating_day, version, {table.order}" for name, table in (TABLES | RECORDS).items()},
    "invoice": "month, account, line_item",
    "position_results": "operating_day, version, account, position_id",
    "line_items": "place",
    **{name: table.order for name, table in month_end.TABLES.items()},
}
