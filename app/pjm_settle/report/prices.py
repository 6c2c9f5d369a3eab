"""Gathers the data of the report's price chart: the published and settled LMPs of some nodes, and
the events to shade.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.events import event_stretches
from pjm_settle_engine.querying.views import Views
from pjm_settle_transforms.basics.calendar import INTERVAL_SECONDS, PER_HOUR, day_bounds
from pjm_settle_transforms.basics.errors import SettleError

# These limits keep the file small. They allow a month of 24 nodes, or a year of two.
_MOST_NODES, _MOST_PRICES = 24, 220_000


def _interval(column: str) -> str:
    return f"(epoch_ms({column}) // {INTERVAL_SECONDS * 1000})"


def choose_nodes(db: DuckDBPyConnection, days: Sequence[date], asked: Sequence[int]) -> tuple[list[int], int]:
    """Gives the nodes to chart, and a count of all priced nodes. Unless the user names nodes, the most MWh win."""
    ranked = [
        node
        for (node,) in db.execute(
            """select pnode_id from (select distinct pnode_id from prices) left join (
                select pnode_id, sum(greatest(abs(da_mw), abs(rt_mw))) as mw from settlement_intervals group by 1
            ) using (pnode_id) order by mw desc nulls last, pnode_id"""
        ).fetchall()
    ]
    if unpriced := set(asked) - set(ranked):
        raise SettleError(
            f"Those days have no price at node {min(unpriced)}. `pjm-settle export prices` shows their nodes."
        )
    room = _MOST_PRICES // (day_bounds(days[-1])[1] - day_bounds(days[0])[0])
    return list(dict.fromkeys(asked)) or ranked[: max(1, min(room, _MOST_NODES))], len(ranked)


def price_data(db: DuckDBPyConnection, views: Views, days: Sequence[date], nodes: Sequence[int]) -> dict[str, Any]:
    """Gives each period's settled LMP in cents, by market and node.

    For a price that was substituted or capped, `changed` also has the published LMP and the reason.
    """
    start, end = day_bounds(days[0])[0], day_bounds(days[-1])[1]
    steps = {"rt": 1, "da": PER_HOUR}
    settled = {(m, node): np.full((end - start) // step, None) for m, step in steps.items() for node in nodes}
    changed: dict[tuple[str, int], dict[int, list]] = {key: {} for key in settled}
    charted = f"""select market, pnode_id, {_interval("interval_start_utc")} - {start} as place, reason, capped,
        (round(lmp, 2) * 100)::bigint as cents, (round(published_lmp, 2) * 100)::bigint as published
        from prices where pnode_id in ({", ".join(map(str, nodes)) or "null"})"""
    db.execute(f"create temp table charted as {charted}")
    for market, node, places, cents in db.execute(
        "select market, pnode_id, list(place), list(cents) from charted group by all"
    ).fetchall():
        settled[market, node][np.array(places) // steps[market]] = cents
    for market, node, place, reason, capped, _, published in db.execute(
        "select * from charted where reason != 'published' or capped order by all"
    ).fetchall():
        changed[market, node][place // steps[market]] = [published, f"{reason}, capped" if capped else reason]
    return {
        market: {
            "step": step,
            "nodes": {n: {"settled": settled[market, n].tolist(), "changed": changed[market, n]} for n in nodes},
            **event_stretches(db, views, [market]),
        }
        for market, step in steps.items()
    }
