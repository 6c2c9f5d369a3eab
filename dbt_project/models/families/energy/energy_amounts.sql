{{ config(materialized='table') }}

{% set parts = ['energy', 'congestion', 'loss'] %}

with priced as (
    select * from {{ ref('int_priced_intervals') }}
),

-- Sums of dollars an hour over intervals. An hour's twelve intervals give its day-ahead amount twelve times.
sums as (
    select
        operating_day,
        account,
        position_id,
        {% for part in parts %}
            {% set prefix = 'energy_' if part == 'energy' else '' %}
            sum({{ hourly('da_' ~ prefix ~ 'withdrawal_mw', 'coalesce(da_' ~ part ~ '_price, 0)') }}) as da_{{ part }},
            sum({{ hourly('balancing_' ~ prefix ~ 'withdrawal_mw', 'rt_' ~ part ~ '_price') }}) as balancing_{{ part }},
        {% endfor %}
        count(*) as intervals,
        bool_and(rt_energy_price is not null and (da_mw = 0 or da_energy_price is not null)) as is_priced
    from priced
    group by operating_day, account, position_id
)

select
    operating_day,
    account,
    position_id,
    unnest([
        'da_energy', 'da_congestion', 'da_loss', 'balancing_energy', 'balancing_congestion', 'balancing_loss'
    ]) as line_item,
    unnest([da_energy, da_congestion, da_loss, balancing_energy, balancing_congestion, balancing_loss])
    * case when is_priced then 1 end as dividend,
    12 as divisor,
    intervals
from sums
