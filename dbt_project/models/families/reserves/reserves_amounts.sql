with intervals as (
    select * from {{ ref('reserve_intervals') }}
)

select
    operating_day,
    account,
    position_id,
    unnest(['da_reserve', 'balancing_reserve']) as line_item,
    unnest([{{ exact_sum('da_reserve', 12) }}, {{ exact_sum('balancing_reserve', 12) }}]) as dividend,
    12 as divisor
from intervals
group by operating_day, account, position_id
