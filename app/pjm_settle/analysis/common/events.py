"""Finds the times at which a market was suspended or its circuit breaker was active. Every chart shades these."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from pjm_settle_engine.querying.views import Views
from pjm_settle_transforms.basics.calendar import day_bounds, interval_at

# The keys are the names that `eventShapes` in the theme's charts.js reads.
_TABLES = {"suspended": "suspensions", "breaker": "breaker_events"}


def event_stretches(db: DuckDBPyConnection, views: Views, markets: Sequence[str]) -> dict[str, list[list[int]]]:
    """Lists each kind of event as stretches [first interval, interval after the last], market by market."""
    return {
        kind: [stretch for market in markets for stretch in _stretches(db, views.table(table), market)]
        for kind, table in _TABLES.items()
    }


def _stretches(db: DuckDBPyConnection, events: str, market: str) -> list[list[int]]:
    """Cuts each event to the day whose version recorded it, and then joins the stretches that touch.

    The next day's version may rest on other inputs or rules, so only that version can say whether the event went on.
    """
    query = f"select operating_day, start_utc, end_utc from ({events}) where market = ? order by all"
    stretches: list[list[int]] = []
    for day, start_utc, end_utc in db.execute(query, [market]).fetchall():
        day_start, day_end = day_bounds(day)
        start = max(interval_at(start_utc), day_start)
        end = min(interval_at(end_utc), day_end) if end_utc else day_end
        if stretches and stretches[-1][1] == start:
            stretches[-1][1] = end
        elif start < end:
            stretches.append([start, end])
    return stretches
