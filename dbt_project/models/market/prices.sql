with node_prices as (
    select * from {{ source('staged', 'node_prices') }}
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
