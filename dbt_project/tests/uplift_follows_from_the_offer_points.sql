{{ config(meta={'dagster': {'ref': {'name': 'uplift_amounts'}}}) }}

-- Works each credit out again from the staged rows, by another method, in floats. The models cut the area under an
-- offer into upright strips, one for each segment. This cuts it into level layers, one for each rise in price.
{% set schedules = source('staged', 'uplift_schedules') %}

with rises as (
    select
        position_id,
        hour_start_utc,
        cast(price - lag(price, 1, 0) over offer as double) as rise,
        cast(lag(mw, 1, 0) over offer as double) as begins_mw,
        cast(mw as double) as ends_mw,
        point = 1 as is_first
    from {{ source('staged', 'uplift_offer_points') }}
    window offer as (partition by position_id, hour_start_utc order by point)
),

-- A step's rise is paid on all the MW past the point before it. A slope's is paid in part until its own point.
layers as (
    select
        schedules.operating_day,
        schedules.position_id,
        rises.rise * case
            when rises.is_first then schedules.da_mw
            when not offers.sloped or rises.ends_mw = rises.begins_mw
                then greatest(schedules.da_mw - rises.begins_mw, 0)
            else
                greatest(schedules.da_mw - rises.ends_mw, 0)
                + pow(greatest(least(schedules.da_mw, rises.ends_mw) - rises.begins_mw, 0), 2)
                / (2 * (rises.ends_mw - rises.begins_mw))
        end as dollars
    from {{ schedules }} as schedules
    inner join {{ source('staged', 'uplift_offers') }} as offers
        on schedules.position_id = offers.position_id and schedules.hour_start_utc = offers.hour_start_utc
    inner join rises on schedules.position_id = rises.position_id and schedules.hour_start_utc = rises.hour_start_utc
),

other_costs_less_revenue as (
    select
        schedules.operating_day,
        schedules.position_id,
        offers.no_load_cost - cast(schedules.da_mw as double) * schedules.da_lmp + case
            when not schedules.is_start then 0
            when offers.start_state = 'cold' then offers.cold_start_cost
            when offers.start_state = 'intermediate' then offers.inter_start_cost
            else offers.hot_start_cost
        end as dollars
    from {{ schedules }} as schedules
    inner join {{ source('staged', 'uplift_offers') }} as offers
        on schedules.position_id = offers.position_id and schedules.hour_start_utc = offers.hour_start_utc
),

terms as (
    select * from layers
    union all
    select * from other_costs_less_revenue
),

expected as (
    select
        operating_day,
        position_id,
        greatest(sum(dollars), 0) as shortfall,
        0.001 + sum(abs(dollars)) * 1e-12 as tolerance
    from terms
    group by operating_day, position_id
)

select
    expected.operating_day,
    expected.position_id
from expected
left join {{ ref('uplift_amounts') }} as credits
    on expected.operating_day = credits.operating_day and expected.position_id = credits.position_id
where (abs(credits.dividend / credits.divisor + expected.shortfall) <= expected.tolerance) is not true
