{{ config(meta={'dagster': {'ref': {'name': 'uplift_amounts'}}}) }}

-- With its credit, a generator gets the greater of its revenue and its offer cost, and no more.
with totals as (
    select
        operating_day,
        position_id,
        sum(energy_cost) + sum(no_load_cost) + sum(start_cost) as offer_cost,
        sum(revenue) as revenue
    from {{ ref('uplift_hours') }}
    group by operating_day, position_id
)

select
    totals.operating_day,
    totals.position_id
from totals
left join {{ ref('uplift_amounts') }} as credits
    on totals.operating_day = credits.operating_day and totals.position_id = credits.position_id
where totals.revenue - credits.dividend is distinct from greatest(totals.revenue, totals.offer_cost)
