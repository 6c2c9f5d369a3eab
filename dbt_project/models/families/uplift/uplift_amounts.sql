with hours as (
    select * from {{ ref('uplift_hours') }}
)

select
    operating_day,
    account,
    position_id,
    'da_uplift_credit' as line_item,
    -greatest(sum(energy_cost + no_load_cost + start_cost - revenue), 0) as dividend,
    1 as divisor
from hours
group by operating_day, account, position_id
