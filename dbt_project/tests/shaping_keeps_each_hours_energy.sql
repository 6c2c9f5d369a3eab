{{ config(meta={'dagster': {'ref': {'name': 'shaped_hours'}}}) }}

-- An hour's twelve MW come to twelve times its reading, but for rounding each by up to half a thousandth.
select
    hours.operating_day,
    hours.position_id,
    hours.interval_start_utc
from {{ ref('shaped_hours') }} as hours
inner join {{ source('staged', 'positions') }} as positions
    on
        hours.operating_day = positions.operating_day
        and hours.position_id = positions.position_id
        and positions.kind in ('generator', 'storage')
inner join {{ source('staged', 'position_intervals') }} as intervals
    on
        positions.operating_day = intervals.operating_day
        and positions.position_key = intervals.position_key
        and epoch_us(hours.interval_start_utc) // 3600000000 = epoch_us(intervals.interval_start_utc) // 3600000000
group by hours.operating_day, hours.position_id, hours.interval_start_utc
having abs(sum(intervals.rt_mw - hours.reading_mw)) > 0.006
