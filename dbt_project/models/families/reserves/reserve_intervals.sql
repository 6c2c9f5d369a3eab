with awards as (
    select * from {{ source('staged', 'reserve_awards') }}
),

service_prices as (
    select * from {{ source('staged', 'service_prices') }}
),

priced as (
    select
        awards.*,
        day_ahead.price as da_price,
        day_ahead.reason as da_reason,
        real_time.price as rt_price,
        real_time.reason as rt_reason,
        -- A price that is needed and missing leaves a null, which a test refuses.
        case
            when awards.da_mw = 0 then 0
            else {{ hourly('-awards.da_mw', 'day_ahead.price') }}
        end as da_hourly,
        case
            when awards.rt_mw = awards.da_mw then 0
            else {{ hourly('awards.da_mw - awards.rt_mw', 'real_time.price') }}
        end as balancing_hourly
    from awards
    left join service_prices as day_ahead
        on
            day_ahead.market = 'da'
            and awards.locale = day_ahead.locale
            and awards.service = day_ahead.service
            and awards.hour_start_utc = day_ahead.interval_start_utc
    left join service_prices as real_time
        on
            real_time.market = 'rt'
            and awards.locale = real_time.locale
            and awards.service = real_time.service
            and awards.interval_start_utc = real_time.interval_start_utc
)

select
    operating_day,
    account,
    position_id,
    interval_start_utc,
    locale,
    service,
    da_mw,
    rt_mw,
    da_price,
    da_reason,
    rt_price,
    rt_reason,
    {{ twelfth('da_hourly') }} as da_reserve,
    {{ twelfth('balancing_hourly') }} as balancing_reserve
from priced
