-- Each position and interval with its withdrawals and prices. A day-ahead price is null only beside 0 MW.
with positions as (
    select * from {{ source('staged', 'positions') }}
),

position_intervals as (
    select * from {{ source('staged', 'position_intervals') }}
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
    position_intervals.da_energy_price,
    position_intervals.da_congestion_price,
    position_intervals.da_loss_price,
    position_intervals.rt_energy_price,
    position_intervals.rt_congestion_price,
    position_intervals.rt_loss_price
from position_intervals
inner join positions
    on
        position_intervals.operating_day = positions.operating_day
        and position_intervals.position_key = positions.position_key
