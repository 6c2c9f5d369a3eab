"""Gathers the report's supporting tables: events, shaping, cost verification, stop-loss, warnings and rulebooks."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection

from pjm_settle_engine.store.layout import Manifest
from pjm_settle_engine.store.outcomes import group_warnings
from pjm_settle_transforms.basics.phrases import settings_in_words

# A longer table is cut to this many rows, and the report says so.
MOST_ROWS = 300
_DELIVERY_YEAR = "year(operating_day - interval 5 month)"

_QUERIES = {
    "suspensions": """
        select market, start_utc, end_utc, hours, declared, tier, method, list(operating_day) as days
        from suspensions group by all order by start_utc, market, min(operating_day)""",
    # The release time comes from the event's last day, because an earlier day may have been published before it was
    # known.
    "breakers": """
        select market, start_utc, last(end_utc order by operating_day) as end_utc, max(operating_day) as last_day,
            trigger_on, trigger_price, trigger_hours, energy_cap, reserve_cap
        from breaker_events group by all order by start_utc, market, last_day""",
    "substituted": """
        select market, reason, capped, count(distinct interval_start_utc) as periods, count(distinct pnode_id) as nodes
        from prices where reason != 'published' or capped group by all order by market desc, reason, capped""",
    "shaped": """
        select account, position_id, count(*) filter (outcome = 'shaped') as shaped,
            count(*) filter (outcome = 'no_series') as no_series, count(*) filter (outcome = 'all_zero') as all_zero,
            count(*) filter (outcome = 'gap_too_large') as gap_too_large
        from shaped_hours group by all order by account, position_id""",
    "costs": """
        select operating_day, account, resource_id, status, credit,
            round(columns('^(offer_cost|verified_cost|allowed_cost|revenue)$'), 2)
        from cost_verification order by status != 'pending', credit, operating_day, account, resource_id""",
    "stop_losses": f"""
        with latest as (
            select resource_id, {_DELIVERY_YEAR} as delivery_year, max(operating_day) as as_of,
                arg_max(account, interval_start_utc) as account,
                round(arg_max(stop_loss, interval_start_utc), 2) as stop_loss,
                round(arg_max(stop_loss_left, interval_start_utc), 2) as remaining
            from performance_intervals where stop_loss > 0 group by 1, 2
        ), charges as (
            select position_id as resource_id, {_DELIVERY_YEAR} as delivery_year, sum(amount) as charged
            from settlement_lines where line_item = 'non_performance' group by 1, 2
        )
        select latest.*, coalesce(charged, 0) as charged, stop_loss - remaining as used,
            coalesce(used / nullif(stop_loss, 0), 0) as share
        from latest left join charges using (resource_id, delivery_year)
        order by share desc, resource_id, delivery_year""",
}


@dataclass(frozen=True)
class Rows:
    """The rows that the report shows, and how many there are in all."""

    shown: list[dict[str, Any]]
    total: int


def audit_tables(db: DuckDBPyConnection) -> dict[str, Rows]:
    tables = {name: db.sql(query).to_arrow_table() for name, query in _QUERIES.items()}
    return {name: Rows(rows.slice(0, MOST_ROWS).to_pylist(), rows.num_rows) for name, rows in tables.items()}


def warnings_of(manifests: Sequence[Manifest]) -> Rows:
    """Lists the doubts and other warnings. A warning that many days share takes one row."""
    groups = group_warnings({date.fromisoformat(manifest.operating_day): manifest.warnings for manifest in manifests})
    return Rows([{"text": group.text, "days": group.days} for group in groups[:MOST_ROWS]], len(groups))


def rulebooks_of(manifests: Sequence[Manifest]) -> list[dict[str, Any]]:
    """Lists each distinct set of rules, with its names and days. Names are not enough: a rulebook
    file can be edited.
    """
    alike = defaultdict(list)
    for manifest in manifests:
        alike[json.dumps(manifest.settings, sort_keys=True)].append(manifest)
    return [
        {
            "name": " or ".join(dict.fromkeys(manifest.rulebook for manifest in group)),
            "days": [date.fromisoformat(manifest.operating_day) for manifest in group],
            "whole_market": group[0].settings["whole_market"],
            # The one setting without a dot is whole_market, which stands above.
            "settings": {key: text for key, text in settings_in_words(group[0].settings).items() if "." in key},
        }
        for group in alike.values()
    ]
