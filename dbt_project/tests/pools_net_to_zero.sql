{{ config(meta={'dagster': {'ref': {'name': 'settlement_lines'}}}) }}

-- In a whole market that has load, what loads are charged is exactly what the lines that they fund pay.
with funded_days as (
    select positions.operating_day
    from {{ source('staged', 'positions') }} as positions
    inner join {{ source('staged', 'settings') }} as settings on positions.operating_day = settings.operating_day
    inner join {{ source('staged', 'position_intervals') }} as intervals
        on positions.operating_day = intervals.operating_day and positions.position_key = intervals.position_key
    where settings.whole_market and positions.kind = 'load'
    group by positions.operating_day
    having sum(intervals.rt_mw) > 0
),

pooled_items as (
    select distinct
        operating_day,
        funded_by as pool,
        unnest([line_item, funded_by]) as line_item
    from {{ source('staged', 'line_items') }}
    where funded_by is not null and operating_day in (select funded_days.operating_day from funded_days)
)

select
    pooled_items.operating_day,
    pooled_items.pool
from {{ ref('settlement_lines') }} as settlement_lines
inner join pooled_items
    on
        settlement_lines.operating_day = pooled_items.operating_day
        and settlement_lines.line_item = pooled_items.line_item
group by pooled_items.operating_day, pooled_items.pool
having sum(settlement_lines.amount) != 0
