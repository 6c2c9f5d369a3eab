-- A line may add a zone's rate for the year to another's for the day, so both are counted in days of the year.
with periods as (
    select
        *,
        case when per = 'mwh' then 12 else days_in_year end as divisor
    from {{ ref('rate_periods') }}
)

select
    operating_day,
    account,
    position_id,
    line_item,
    {{ exact_sum('amount', 'divisor') }} as dividend,
    divisor
from periods
group by operating_day, account, position_id, line_item, divisor
