with priced as (
    select * from {{ ref('int_priced_intervals') }}
)

select
    operating_day,
    account,
    position_id,
    interval_start_utc,
    kind,
    pnode_id,
    direction,
    da_mw,
    rt_mw,
    da_energy_price,
    da_congestion_price,
    da_loss_price,
    rt_energy_price,
    rt_congestion_price,
    rt_loss_price,
    {{ interval_amount('da_energy_withdrawal_mw', 'coalesce(da_energy_price, 0)') }} as da_energy,
    {{ interval_amount('da_withdrawal_mw', 'coalesce(da_congestion_price, 0)') }} as da_congestion,
    {{ interval_amount('da_withdrawal_mw', 'coalesce(da_loss_price, 0)') }} as da_loss,
    {{ interval_amount('balancing_energy_withdrawal_mw', 'rt_energy_price') }} as balancing_energy,
    {{ interval_amount('balancing_withdrawal_mw', 'rt_congestion_price') }} as balancing_congestion,
    {{ interval_amount('balancing_withdrawal_mw', 'rt_loss_price') }} as balancing_loss
from priced
