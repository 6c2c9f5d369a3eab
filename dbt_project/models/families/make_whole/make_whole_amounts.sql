with costs as (
    select * from {{ ref('cost_verification') }}
)

select
    operating_day,
    account,
    resource_id as position_id,
    'make_whole_credit' as line_item,
    credit as dividend,
    1 as divisor
from costs
