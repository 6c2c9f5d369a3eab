with performance as (
    select * from {{ ref('performance_intervals') }}
),

credits as (
    select * from {{ ref('capacity_credits') }}
)

select
    operating_day,
    account,
    resource_id as position_id,
    unnest(['non_performance', 'bonus_performance']) as line_item,
    -- Cutting a sum short, unlike rounding it, cannot carry it over half a cent.
    cast(trunc(unnest([sum(charge), sum(bonus)]), 9) as decimal(38, 9)) as dividend,
    1 as divisor
from performance
group by operating_day, account, resource_id
union all
select
    operating_day,
    account,
    position_id,
    'capacity_credit' as line_item,
    cast(capacity_credit as decimal(38, 9)) as dividend,
    1 as divisor
from credits
