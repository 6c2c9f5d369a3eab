with awards as (
    select * from {{ source('staged', 'regulation_awards') }}
),

scored as (
    select
        *,
        case when performance_score >= 0.25 then cast(mw as decimal(38, 3)) * performance_score else 0 end as scored_mw
    from awards
),

-- A price that is needed and missing leaves a null, which a test refuses.
paid as (
    select
        *,
        case when scored_mw = 0 then 0 else scored_mw * capability_price end as capability_hourly,
        case
            when scored_mw = 0 or mileage_ratio = 0 then 0 else scored_mw * mileage_ratio * performance_price
        end as performance_hourly
    from scored
)

select
    operating_day,
    account,
    position_id,
    interval_start_utc,
    mw,
    performance_score,
    mileage_ratio,
    capability_price,
    performance_price,
    {{ twelfth('-capability_hourly') }} as regulation_capability,
    {{ twelfth('-performance_hourly') }} as regulation_performance
from paid
