-- Compiled from dbt's prices by tools/freeze_format.py. Never edit it.
with node_prices as (
    select * from staged_node_prices
)
select
    operating_day,
    market,
    interval_start_utc,
    pnode_id,
    published_lmp,
    cast(energy + congestion + loss as decimal(18, 6)) as lmp,
    energy,
    congestion,
    loss,
    reason,
    capped
from node_prices
