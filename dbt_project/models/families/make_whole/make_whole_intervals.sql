{{ config(materialized='table') }}

with covered as (
    select * from {{ source('staged', 'covered_intervals') }}
),

priced as (
    select * from {{ ref('int_priced_intervals') }}
),

settings as (
    select * from {{ source('staged', 'settings') }}
),

offers as (
    select * from {{ source('staged', 'cost_offers') }}
),

running as (
    select
        priced.*,
        covered.hour_start_utc,
        covered.dispatch_mw,
        covered.previous_meter_mw,
        priced.da_energy_price + priced.da_congestion_price + priced.da_loss_price as da_lmp,
        priced.rt_energy_price + priced.rt_congestion_price + priced.rt_loss_price as rt_lmp,
        greatest(
            case settings.make_whole_mw
                when 'actual' then priced.rt_mw
                else least(priced.rt_mw, coalesce(covered.dispatch_mw, 0))
            end,
            0
        ) as make_whole_mw
    from covered
    inner join priced
        on
            covered.operating_day = priced.operating_day
            and covered.position_id = priced.position_id
            and covered.interval_start_utc = priced.interval_start_utc
            -- A bilateral may have a generator's id.
            and priced.kind in ('generator', 'storage')
    inner join settings on covered.operating_day = settings.operating_day
),

areas as (
    {{ offer_areas('running', 'interval_start_utc', 'make_whole_mw', 'offers', source('staged', 'offer_points')) }}
)

select
    running.operating_day,
    running.account,
    running.position_id as resource_id,
    running.interval_start_utc,
    running.rt_mw as meter_mw,
    running.dispatch_mw,
    cast(running.make_whole_mw as decimal(18, 3)) as make_whole_mw,
    running.da_mw,
    cast(running.da_lmp as decimal(18, 6)) as da_lmp,
    cast(running.rt_lmp as decimal(18, 6)) as rt_lmp,
    {{ twelfth('coalesce(areas.hourly_cost, 0)') }} as energy_cost,
    {{ twelfth('case when running.make_whole_mw > 0 then offers.no_load_cost else 0 end') }} as no_load_cost,
    cast(
        case
            when running.make_whole_mw = 0 or coalesce(running.previous_meter_mw > 0, true) then 0
            else {{ start_cost('offers') }}
        end as decimal(18, 6)
    ) as start_cost,
    {{ twelfth(
        hourly('running.da_mw', 'coalesce(running.da_lmp, 0)')
        ~ ' + ' ~ hourly('running.rt_mw - running.da_mw', 'running.rt_lmp')
    ) }} as revenue
from running
inner join offers
    on running.position_id = offers.position_id and running.hour_start_utc = offers.hour_start_utc
left join areas
    on running.position_id = areas.position_id and running.interval_start_utc = areas.interval_start_utc
