with events as (
    select * from {{ source('staged', 'events') }}
)

select
    operating_day,
    market,
    start_utc,
    end_utc,
    cast((epoch_ms(end_utc) - epoch_ms(start_utc)) / 3600000 as decimal(18, 6)) as hours,
    undeclared_intervals = 0 as declared,
    missing_intervals,
    undeclared_intervals,
    tier,
    method
from events
