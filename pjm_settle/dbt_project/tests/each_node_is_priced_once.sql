{{ config(meta={'dagster': {'ref': {'name': 'prices'}}}) }}

-- A second price for a node and period would double every amount joined to it.
select
    market,
    pnode_id,
    interval_start_utc
from {{ ref('prices') }}
group by market, pnode_id, interval_start_utc
having count(*) > 1
