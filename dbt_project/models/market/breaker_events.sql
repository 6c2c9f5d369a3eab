with activations as (
    select * from {{ source('staged', 'activations') }}
)

select
    operating_day,
    market,
    start_utc,
    end_utc,
    trigger_on,
    trigger_price,
    trigger_hours,
    counted_from_utc,
    qualifying_periods,
    energy_cap,
    reserve_cap
from activations
