with cleared as (
    select * from {{ source('staged', 'cleared_capacity') }}
)

select
    operating_day,
    account,
    position_id,
    interval_start_utc,
    minutes,
    ucap_mw,
    clearing_price,
    {{ hourly('-ucap_mw', 'clearing_price') }} as capacity_credit
from cleared
