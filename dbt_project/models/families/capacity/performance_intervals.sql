{{ config(materialized='table') }}

with assessments as (
    select * from {{ source('staged', 'assessments') }}
),

settings as (
    select * from {{ source('staged', 'settings') }}
),

expected as (
    select
        *,
        cast(balancing_ratio as decimal(20, 12)) * coalesce(ucap_mw, 0) as expected_mw,
        greatest(meter_mw, 0) as actual_mw,
        -- A year's Net CONE over 30 hours of intervals.
        coalesce(charge_rate, {{ to_cents('cast(net_cone_per_mw_day as decimal(38, 6)) * 365', 360) }}, 0) as rate,
        -- The auction's price is staged from 2025/26, where it is given. With no commitment there is nothing to limit.
        coalesce(
            {{ hourly('ucap_mw', 'base_auction_price') }} * 1.5 * days_in_year,
            {{ hourly('ucap_mw', 'net_cone_per_mw_day') }} * 1.5 * 365,
            0
        ) as stop_loss
    from assessments
),

shortfalls as (
    select
        *,
        greatest(expected_mw - actual_mw - excused_mw, 0) as shortfall_mw,
        greatest(actual_mw - expected_mw, 0) as excess_mw,
        cast(greatest(stop_loss - coalesce(prior_charges, 0), 0) as decimal(38, 21)) as room
    from expected
),

-- Each day brings the delivery year's earlier intervals along, so that it needs no other day's result.
running as (
    select
        *,
        sum(shortfall_mw * rate) over (
            partition by operating_day, position_id order by interval_start_utc rows unbounded preceding
        ) as uncapped_total
    from shortfalls
),

charged as (
    select
        *,
        least(uncapped_total, room) - least(uncapped_total - shortfall_mw * rate, room) as charge,
        room - least(uncapped_total, room) as stop_loss_left
    from running
    where not is_earlier_day
),

rated as (
    select
        charged.*,
        case
            when charged.bonus_rate is not null then 'given'
            when settings.whole_market then 'pool'
            else 'none'
        end as bonus_source,
        sum(charged.charge) over same_interval / nullif(sum(charged.excess_mw) over same_interval, 0) as pool_rate
    from charged
    inner join settings on charged.operating_day = settings.operating_day
    window same_interval as (partition by charged.interval_start_utc)
)

select
    operating_day,
    account,
    position_id as resource_id,
    interval_start_utc,
    balancing_ratio,
    ucap_mw,
    expected_mw,
    cast(actual_mw as decimal(18, 3)) as actual_mw,
    excused_mw,
    shortfall_mw,
    excess_mw,
    cast(rate as decimal(18, 6)) as charge_rate,
    charge,
    stop_loss,
    stop_loss_left,
    bonus_source,
    cast(
        case bonus_source when 'given' then bonus_rate when 'pool' then cast(pool_rate as decimal(38, 6)) end
        as decimal(38, 6)
    ) as bonus_rate,
    -case bonus_source
        when 'given' then excess_mw * bonus_rate
        when 'pool' then cast(cast(coalesce(excess_mw * pool_rate, 0) as decimal(26, 9)) as decimal(38, 21))
        else 0
    end as bonus
from rated
