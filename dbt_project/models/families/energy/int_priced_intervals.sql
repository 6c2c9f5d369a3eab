-- Each position and interval with its withdrawals and prices. A day-ahead price is null only beside 0 MW.
with positions as (
    select * from {{ source('staged', 'positions') }}
),

position_intervals as (
    select * from {{ source('staged', 'position_intervals') }}
),

da_prices as (
    select * from {{ ref('prices') }}
    where market = 'da'
),

rt_prices as (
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
    cast(cast(positions.direction as tinyint) * position_intervals.da_mw as decimal(18, 3)) as da_withdrawal_mw,
    cast(
        cast(positions.direction as tinyint) * (position_intervals.rt_mw - position_intervals.da_mw) as decimal(18, 3)
    ) as balancing_withdrawal_mw,
    -- A wheel or up-to-congestion pays for congestion and loss only.
    case when positions.settles_energy then da_withdrawal_mw else 0 end as da_energy_withdrawal_mw,  -- noqa: RF02
    case
        when positions.settles_energy then balancing_withdrawal_mw else 0  -- noqa: RF02
    end as balancing_energy_withdrawal_mw,
    da_prices.energy as da_energy_price,
    da_prices.congestion as da_congestion_price,
    da_prices.loss as da_loss_price,
    rt_prices.energy as rt_energy_price,
    rt_prices.congestion as rt_congestion_price,
    rt_prices.loss as rt_loss_price
from position_intervals
inner join positions
    on
        position_intervals.operating_day = positions.operating_day
        and position_intervals.position_key = positions.position_key
left join rt_prices
    on
        positions.operating_day = rt_prices.operating_day
        and positions.pnode_id = rt_prices.pnode_id
        and position_intervals.interval_start_utc = rt_prices.interval_start_utc
left join da_prices
    on
        positions.operating_day = da_prices.operating_day
        and positions.pnode_id = da_prices.pnode_id
        -- The same hour. Counting microseconds is much quicker than a calendar.
        and epoch_us(position_intervals.interval_start_utc) // 3600000000
        = epoch_us(da_prices.interval_start_utc) // 3600000000
