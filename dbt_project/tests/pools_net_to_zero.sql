{{ config(meta={'dagster': {'ref': {'name': 'settlement_lines'}}}) }}

-- In a whole market that has load, what loads are charged is exactly what make-whole and reserves pay.
with funded_days as (
    select positions.operating_day
    from {{ source('staged', 'positions') }} as positions
    inner join {{ source('staged', 'settings') }} as settings on positions.operating_day = settings.operating_day
    inner join {{ source('staged', 'position_intervals') }} as intervals
        on positions.operating_day = intervals.operating_day and positions.position_key = intervals.position_key
    where settings.whole_market and positions.kind = 'load'
    group by positions.operating_day
    having sum(intervals.rt_mw) > 0
)

select
    settlement_lines.operating_day,
    settlement_lines.line_item like 'make_whole%' as is_make_whole
from {{ ref('settlement_lines') }} as settlement_lines
inner join funded_days on settlement_lines.operating_day = funded_days.operating_day
where settlement_lines.line_item like 'make_whole%' or settlement_lines.line_item like '%reserve%'
group by settlement_lines.operating_day, is_make_whole
having sum(settlement_lines.amount) != 0
