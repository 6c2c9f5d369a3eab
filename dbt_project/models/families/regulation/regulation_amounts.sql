with intervals as (
    select * from {{ ref('regulation_intervals') }}
)

select
    operating_day,
    account,
    position_id,
    unnest(['regulation_capability', 'regulation_performance']) as line_item,
    unnest([{{ exact_sum('regulation_capability', 12) }}, {{ exact_sum('regulation_performance', 12) }}]) as dividend,
    12 as divisor
from intervals
group by operating_day, account, position_id
