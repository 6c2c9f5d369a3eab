{{ config(meta={'dagster': {'ref': {'name': 'regulation_amounts'}}}) }}

-- Works each line out again in floats. The models use the prices that were staged beside each award. This looks them
-- up by time in the market's own table of final prices, so it also finds a price that is set beside the wrong interval.
with earnings as (
    select
        awards.operating_day,
        awards.position_id,
        case prices.service when 'REG_CCP' then 'regulation_capability' else 'regulation_performance' end as line_item,
        cast(prices.price as double) / 12 * awards.mw * awards.performance_score
        * case prices.service when 'REG_CCP' then 1 else awards.mileage_ratio end as dollars
    from {{ source('staged', 'regulation_awards') }} as awards
    inner join {{ source('staged', 'service_prices') }} as prices
        on awards.interval_start_utc = prices.interval_start_utc
    where prices.service in ('REG_CCP', 'REG_PCP') and awards.performance_score >= 0.25
),

-- What was earned and what was credited must cancel.
both_sides as (
    select * from earnings
    union all
    select
        operating_day,
        position_id,
        line_item,
        dividend / divisor as dollars
    from {{ ref('regulation_amounts') }}
)

select
    operating_day,
    position_id,
    line_item
from both_sides
group by operating_day, position_id, line_item
having abs(sum(dollars)) > 0.001 + sum(abs(dollars)) * 1e-12
