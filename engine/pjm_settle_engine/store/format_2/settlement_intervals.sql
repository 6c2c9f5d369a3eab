-- Compiled from dbt's settlement_intervals by tools/freeze_format.py. Never edit it.
with priced as (
    select * from model_int_priced_intervals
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
    case
        when (da_energy_withdrawal_mw) between -2000 and 2000 and (coalesce(da_energy_price, 0)) between -2000 and 2000
            then cast(
                cast(((2 * (cast((da_energy_withdrawal_mw) * 1000000 as bigint) * cast((coalesce(da_energy_price, 0)) * 1000000 as bigint)) + sign(cast((da_energy_withdrawal_mw) * 1000000 as bigint) * cast((coalesce(da_energy_price, 0)) * 1000000 as bigint)) * (12)) // (2 * (12))) as decimal(18, 0)) * 0.000000000001 as decimal(38, 12)
            )
        else cast((cast(((2 * (cast(cast((cast(da_energy_withdrawal_mw as decimal(28, 3)) * (coalesce(da_energy_price, 0))) as decimal(38, 9)) * 1000000000000 as hugeint)) + sign(cast(cast((cast(da_energy_withdrawal_mw as decimal(28, 3)) * (coalesce(da_energy_price, 0))) as decimal(38, 9)) * 1000000000000 as hugeint)) * (12)) // (2 * (12))) as decimal(26, 0)) * 0.000000000001) as decimal(38, 12))
    end as da_energy,
    case
        when (da_withdrawal_mw) between -2000 and 2000 and (coalesce(da_congestion_price, 0)) between -2000 and 2000
            then cast(
                cast(((2 * (cast((da_withdrawal_mw) * 1000000 as bigint) * cast((coalesce(da_congestion_price, 0)) * 1000000 as bigint)) + sign(cast((da_withdrawal_mw) * 1000000 as bigint) * cast((coalesce(da_congestion_price, 0)) * 1000000 as bigint)) * (12)) // (2 * (12))) as decimal(18, 0)) * 0.000000000001 as decimal(38, 12)
            )
        else cast((cast(((2 * (cast(cast((cast(da_withdrawal_mw as decimal(28, 3)) * (coalesce(da_congestion_price, 0))) as decimal(38, 9)) * 1000000000000 as hugeint)) + sign(cast(cast((cast(da_withdrawal_mw as decimal(28, 3)) * (coalesce(da_congestion_price, 0))) as decimal(38, 9)) * 1000000000000 as hugeint)) * (12)) // (2 * (12))) as decimal(26, 0)) * 0.000000000001) as decimal(38, 12))
    end as da_congestion,
    case
        when (da_withdrawal_mw) between -2000 and 2000 and (coalesce(da_loss_price, 0)) between -2000 and 2000
            then cast(
                cast(((2 * (cast((da_withdrawal_mw) * 1000000 as bigint) * cast((coalesce(da_loss_price, 0)) * 1000000 as bigint)) + sign(cast((da_withdrawal_mw) * 1000000 as bigint) * cast((coalesce(da_loss_price, 0)) * 1000000 as bigint)) * (12)) // (2 * (12))) as decimal(18, 0)) * 0.000000000001 as decimal(38, 12)
            )
        else cast((cast(((2 * (cast(cast((cast(da_withdrawal_mw as decimal(28, 3)) * (coalesce(da_loss_price, 0))) as decimal(38, 9)) * 1000000000000 as hugeint)) + sign(cast(cast((cast(da_withdrawal_mw as decimal(28, 3)) * (coalesce(da_loss_price, 0))) as decimal(38, 9)) * 1000000000000 as hugeint)) * (12)) // (2 * (12))) as decimal(26, 0)) * 0.000000000001) as decimal(38, 12))
    end as da_loss,
    case
        when (balancing_energy_withdrawal_mw) between -2000 and 2000 and (rt_energy_price) between -2000 and 2000
            then cast(
                cast(((2 * (cast((balancing_energy_withdrawal_mw) * 1000000 as bigint) * cast((rt_energy_price) * 1000000 as bigint)) + sign(cast((balancing_energy_withdrawal_mw) * 1000000 as bigint) * cast((rt_energy_price) * 1000000 as bigint)) * (12)) // (2 * (12))) as decimal(18, 0)) * 0.000000000001 as decimal(38, 12)
            )
        else cast((cast(((2 * (cast(cast((cast(balancing_energy_withdrawal_mw as decimal(28, 3)) * (rt_energy_price)) as decimal(38, 9)) * 1000000000000 as hugeint)) + sign(cast(cast((cast(balancing_energy_withdrawal_mw as decimal(28, 3)) * (rt_energy_price)) as decimal(38, 9)) * 1000000000000 as hugeint)) * (12)) // (2 * (12))) as decimal(26, 0)) * 0.000000000001) as decimal(38, 12))
    end as balancing_energy,
    case
        when (balancing_withdrawal_mw) between -2000 and 2000 and (rt_congestion_price) between -2000 and 2000
            then cast(
                cast(((2 * (cast((balancing_withdrawal_mw) * 1000000 as bigint) * cast((rt_congestion_price) * 1000000 as bigint)) + sign(cast((balancing_withdrawal_mw) * 1000000 as bigint) * cast((rt_congestion_price) * 1000000 as bigint)) * (12)) // (2 * (12))) as decimal(18, 0)) * 0.000000000001 as decimal(38, 12)
            )
        else cast((cast(((2 * (cast(cast((cast(balancing_withdrawal_mw as decimal(28, 3)) * (rt_congestion_price)) as decimal(38, 9)) * 1000000000000 as hugeint)) + sign(cast(cast((cast(balancing_withdrawal_mw as decimal(28, 3)) * (rt_congestion_price)) as decimal(38, 9)) * 1000000000000 as hugeint)) * (12)) // (2 * (12))) as decimal(26, 0)) * 0.000000000001) as decimal(38, 12))
    end as balancing_congestion,
    case
        when (balancing_withdrawal_mw) between -2000 and 2000 and (rt_loss_price) between -2000 and 2000
            then cast(
                cast(((2 * (cast((balancing_withdrawal_mw) * 1000000 as bigint) * cast((rt_loss_price) * 1000000 as bigint)) + sign(cast((balancing_withdrawal_mw) * 1000000 as bigint) * cast((rt_loss_price) * 1000000 as bigint)) * (12)) // (2 * (12))) as decimal(18, 0)) * 0.000000000001 as decimal(38, 12)
            )
        else cast((cast(((2 * (cast(cast((cast(balancing_withdrawal_mw as decimal(28, 3)) * (rt_loss_price)) as decimal(38, 9)) * 1000000000000 as hugeint)) + sign(cast(cast((cast(balancing_withdrawal_mw as decimal(28, 3)) * (rt_loss_price)) as decimal(38, 9)) * 1000000000000 as hugeint)) * (12)) // (2 * (12))) as decimal(26, 0)) * 0.000000000001) as decimal(38, 12))
    end as balancing_loss
from priced
