{{ config(materialized='table') }}

with schedules as (
    select * from {{ source('staged', 'uplift_schedules') }}
),

offers as (
    select * from {{ source('staged', 'uplift_offers') }}
),

areas as (
    {{ offer_areas('schedules', 'hour_start_utc', 'da_mw', 'offers', source('staged', 'uplift_offer_points')) }}
)

select
    schedules.operating_day,
    schedules.account,
    schedules.position_id,
    schedules.hour_start_utc as interval_start_utc,
    60 as minutes,
    schedules.da_mw,
    schedules.da_lmp,
    coalesce(areas.hourly_cost, 0) as energy_cost,
    offers.no_load_cost,
    case when schedules.is_start then {{ start_cost('offers') }} else 0 end as start_cost,
    {{ hourly('schedules.da_mw', 'schedules.da_lmp') }} as revenue
from schedules
inner join offers
    on schedules.position_id = offers.position_id and schedules.hour_start_utc = offers.hour_start_utc
left join areas
    on schedules.position_id = areas.position_id and schedules.hour_start_utc = areas.hour_start_utc
