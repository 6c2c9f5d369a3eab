{{ config(meta={'dagster': {'ref': {'name': 'settlement_intervals'}}}) }}
-- depends_on: {{ ref('settlement_intervals') }}

-- A position stands once at each of its nodes, and once in each interval. With each_node_is_priced_once, that gives
-- settlement_intervals its key, and its rows need not be joined to their prices a second time to see it.
select operating_day
from {{ source('staged', 'positions') }}
group by
    grouping sets (
        (operating_day, position_key),
        (operating_day, account, position_id, kind, pnode_id, direction)
    )
having count(*) > 1
union all
select operating_day
from {{ source('staged', 'position_intervals') }}
group by operating_day, position_key
having {{ repeats_an_interval() }}
