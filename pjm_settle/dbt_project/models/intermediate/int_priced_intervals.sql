-- Each position and interval with its withdrawals and prices. A day-ahead price is null only beside 0 MW.
with positions as (
    select
        *,
        cast(case when kind in ('load', 'decrement', 'seller') then 1 else -1 end as tinyint) as direction
    from {{ source('staged', 'positions') }}
),

position_intervals as (
    select * from {{ source('staged', 'position_intervals') }}
),

day_ahead as (
    select * from {{ ref('prices') }}
    where market = 'da'
),

real_time as (
    select * from {{ ref('prices') }}
    where market = 'rt'
)

select
    positions.operating_day,
    positions.position_key,
    positions.account,
    positions.position_id,
    positions.kind,
    positions.pnode_id,
    position_intervals.interval_start_utc,
    position_intervals.da_mw,
    position_intervals.rt_mw,
    positions.direction,
    cast(positions.direction * position_intervals.da_mw as decimal(18, 3)) as da_withdrawal_mw,
    cast(
        positions.direction * (position_intervals.rt_mw - position_intervals.da_mw) as decimal(18, 3)
    ) as balancing_withdrawal_mw,
    day_ahead.energy as da_energy_price,
    day_ahead.congestion as da_congestion_price,
    day_ahead.loss as da_loss_price,
    real_time.energy as rt_energy_price,
    real_time.congestion as rt_congestion_price,
    real_time.loss as rt_loss_price
from position_intervals
inner join positions
    on
        position_intervals.operating_day = positions.operating_day
        and position_intervals.position_key = positions.position_key
left join day_ahead
    on
        positions.operating_day = day_ahead.operating_day
        and positions.pnode_id = day_ahead.pnode_id
        and position_intervals.hour_start_utc = day_ahead.interval_start_utc
left join real_time
    on
        positions.operating_day = real_time.operating_day
        and positions.pnode_id = real_time.pnode_id
        and position_intervals.interval_start_utc = real_time.interval_start_utc
