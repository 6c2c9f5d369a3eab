{{ config(materialized='table') }}

with position_lines as (
    select * from {{ ref('position_lines') }}
),

settings as (
    select * from {{ source('staged', 'settings') }}
),

positions as (
    select * from {{ source('staged', 'positions') }}
),

position_intervals as (
    select * from {{ source('staged', 'position_intervals') }}
),

line_items as (
    select * from {{ source('staged', 'line_items') }}
),

pools as (
    select
        position_lines.operating_day,
        line_items.funded_by as charge_item,
        -sum(position_lines.amount) as pool
    from position_lines
    inner join line_items
        on position_lines.operating_day = line_items.operating_day and position_lines.line_item = line_items.line_item
    where line_items.funded_by is not null
    group by position_lines.operating_day, line_items.funded_by
),

loads as (
    select
        positions.operating_day,
        positions.account,
        positions.position_id as resource_id,
        sum(position_intervals.rt_mw) as summed_mw,
        sum(sum(position_intervals.rt_mw)) over (partition by positions.operating_day) as total_summed_mw
    from positions
    inner join settings on positions.operating_day = settings.operating_day
    inner join position_intervals
        on
            positions.operating_day = position_intervals.operating_day
            and positions.position_key = position_intervals.position_key
    where settings.whole_market and positions.kind = 'load'
    group by positions.operating_day, positions.account, positions.position_id
),

-- In whole cents and thousandths of a MW, so that remainders compare exactly.
weighed as (
    select
        loads.*,
        pools.charge_item,
        pools.pool,
        cast(abs(pools.pool) * 100 as hugeint) as pool_cents,
        cast(abs(pools.pool) * 100 as hugeint) * cast(loads.summed_mw * 1000 as hugeint) as dividend,
        cast(loads.total_summed_mw * 1000 as hugeint) as divisor
    from loads
    inner join pools on loads.operating_day = pools.operating_day
    where loads.total_summed_mw > 0 and pools.pool != 0
),

remainders as (
    select
        *,
        (dividend % divisor + divisor) % divisor as remainder
    from weighed
),

shares as (
    select
        *,
        (dividend - remainder) // divisor as whole_cents,
        row_number() over (partition by operating_day, charge_item order by remainder desc, resource_id asc)
        <= sum(remainder) over (partition by operating_day, charge_item) // divisor as gets_odd_cent
    from remainders
)

select
    operating_day,
    account,
    resource_id,
    charge_item as line_item,
    cast(pool as decimal(18, 2)) as pool,
    round({{ twelfth('summed_mw') }}, 6) as metered_mwh,
    round({{ twelfth('total_summed_mw') }}, 6) as total_mwh,
    cast(
        cast(sign(pool) * (whole_cents + cast(gets_odd_cent as integer)) as decimal(36, 0)) * 0.01 as decimal(18, 2)
    ) as amount
from shares
