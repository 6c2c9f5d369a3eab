{{ config(meta={'dagster': {'ref': {'name': 'prices'}}}) }}

-- A second price for a node and period would double every amount joined to it.
-- A day has at most 300 intervals, so each gets a bit of its own, and no list of every row is held.
select
    operating_day,
    market,
    pnode_id
from {{ ref('prices') }}
group by operating_day, market, pnode_id
having count(*) > bit_count(bitstring_agg(epoch_us(interval_start_utc) // 300000000 % 300, 0, 299))
