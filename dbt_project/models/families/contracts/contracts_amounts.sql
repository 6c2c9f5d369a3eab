with periods as (
    select * from {{ ref('contract_intervals') }}
)

select
    operating_day,
    account,
    position_id,
    line_item,
    {{ exact_sum('amount', 12) }} as dividend,
    12 as divisor
from periods
group by operating_day, account, position_id, line_item
