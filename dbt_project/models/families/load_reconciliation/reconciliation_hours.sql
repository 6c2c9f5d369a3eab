{% set parts = ['energy', 'congestion', 'loss'] %}

with loads as (
    select
        *,
        12 * final_mw - summed_rt_mw as summed_mw
    from {{ source('staged', 'final_loads') }}
),

-- An hour that lacks any of its twelve prices is left out, so that its amounts are null, which a test refuses.
hourly_prices as (
    select
        operating_day,
        pnode_id,
        {% for part in parts %}
            cast(sum({{ part }}) as decimal(18, 6)) as summed_{{ part }},
        {% endfor %}
        min(interval_start_utc) as hour_start_utc
    from {{ ref('prices') }}
    where market = 'rt'
    group by operating_day, pnode_id, epoch_us(interval_start_utc) // 3600000000
    having count(*) = 12
)

-- Neither mean is rounded: an amount is the product of two sums of twelve, over 144.
select
    loads.operating_day,
    loads.account,
    loads.position_id,
    loads.interval_start_utc,
    loads.pnode_id,
    loads.reconciled_mw,
    loads.final_mw,
    {% for part in parts %}
        round({{ twelfth('hourly_prices.summed_' ~ part) }}, 6) as rt_{{ part }}_price,
        {{ share(hourly('loads.summed_mw', 'hourly_prices.summed_' ~ part), 144) }} as reconciliation_{{ part }},
    {% endfor %}
    round({{ twelfth('loads.summed_rt_mw') }}, 6) as rt_mw,
    round({{ twelfth('loads.summed_mw') }}, 6) as reconciled_mwh,
    60 as minutes
from loads
left join hourly_prices
    on
        loads.operating_day = hourly_prices.operating_day
        and loads.pnode_id = hourly_prices.pnode_id
        and loads.interval_start_utc = hourly_prices.hour_start_utc
