with readings as (
    select * from {{ source('staged', 'hourly_readings') }}
)

select
    operating_day,
    account,
    position_id,
    interval_start_utc,
    reading_mw,
    round({{ twelfth('summed_telemetry_mw') }}, 6) as telemetry_mw,
    round({{ twelfth('summed_state_estimator_mw') }}, 6) as state_estimator_mw,
    series,
    reading_mw - case series when 'telemetry' then telemetry_mw else state_estimator_mw end as gap_mw,
    outcome
from readings
