{{ config(materialized='table') }}

{% set parts = ['energy', 'congestion', 'loss'] %}

with priced as (
    select * from {{ ref('int_priced_intervals') }}
),

reserves as (
    select * from {{ ref('reserve_intervals') }}
),

contracts as (
    select * from {{ ref('contract_intervals') }}
),

performance as (
    select * from {{ ref('performance_intervals') }}
),

cost_verification as (
    select * from {{ ref('cost_verification') }}
),

-- Sums of dollars an hour over intervals. An hour's twelve intervals give its day-ahead amount twelve times.
energy_sums as (
    select
        operating_day,
        account,
        position_id,
        {% for part in parts %}
            sum({{ hourly('da_withdrawal_mw', 'coalesce(da_' ~ part ~ '_price, 0)') }}) as da_{{ part }},
            sum({{ hourly('balancing_withdrawal_mw', 'rt_' ~ part ~ '_price') }}) as balancing_{{ part }},
        {% endfor %}
        bool_and(rt_energy_price is not null and (da_mw = 0 or da_energy_price is not null)) as is_priced
    from priced
    group by operating_day, account, position_id
),

-- Twelve times an interval's amount, to 9 places, is its exact hourly amount again.
other_sums as (
    {% for item in ['da_reserve', 'balancing_reserve'] %}
        select
            operating_day,
            account,
            position_id,
            '{{ item }}' as line_item,
            round({{ item }} * 12, 9) as hourly_amount
        from reserves
        union all
    {% endfor %}
    select
        operating_day,
        account,
        position_id,
        line_item,
        round(amount * 12, 9) as hourly_amount
    from contracts
),

sums as (
    select
        operating_day,
        account,
        position_id,
        unnest([
            'da_energy', 'da_congestion', 'da_loss', 'balancing_energy', 'balancing_congestion', 'balancing_loss'
        ]) as line_item,
        unnest([da_energy, da_congestion, da_loss, balancing_energy, balancing_congestion, balancing_loss]) as total,
        is_priced
    from energy_sums
    union all
    select
        operating_day,
        account,
        position_id,
        line_item,
        sum(hourly_amount) as total,
        count(hourly_amount) = count(*) as is_priced
    from other_sums
    group by operating_day, account, position_id, line_item
)

select
    operating_day,
    account,
    position_id,
    line_item,
    -- A line with a price missing is null, never a smaller sum.
    case when is_priced then {{ to_cents('total', 12) }} end as amount
from sums
union all
select
    operating_day,
    account,
    resource_id as position_id,
    unnest(['non_performance', 'bonus_performance']) as line_item,
    cast(round(unnest([sum(charge), sum(bonus)]), 2) as decimal(18, 2)) as amount
from performance
group by operating_day, account, resource_id
union all
select
    operating_day,
    account,
    resource_id as position_id,
    'make_whole_credit' as line_item,
    credit as amount
from cost_verification
