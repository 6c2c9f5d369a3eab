with quantities as (
    select * from {{ source('staged', 'rated_quantities') }}
),

charged as (
    select
        *,
        {{ hourly('case when is_credit then -summed_mw else summed_mw end', 'rate') }} as product,
        case per when 'mwh' then 12 when 'mw_day' then 1 when 'mw_year' then days_in_year end as parts
    from quantities
)

select
    operating_day,
    account,
    position_id,
    line_item,
    determinant,
    zone,
    interval_start_utc,
    minutes,
    case when per = 'mwh' then round({{ twelfth('summed_mw') }}, 6) else summed_mw end as quantity,
    rate,
    per,
    days_in_year,
    {{ share('product', 'parts') }} as amount
from charged
