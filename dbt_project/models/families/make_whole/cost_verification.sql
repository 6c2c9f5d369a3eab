with intervals as (
    select * from {{ ref('make_whole_intervals') }}
),

verified_costs as (
    select * from {{ source('staged', 'verified_costs') }}
),

totals as (
    select
        operating_day,
        account,
        resource_id,
        count(*) as intervals,
        round(sum(energy_cost), 6) as energy_cost,
        round(sum(no_load_cost), 6) as no_load_cost,
        sum(start_cost) as start_cost,
        round(sum(revenue), 6) as revenue
    from intervals
    group by operating_day, account, resource_id
),

costs as (
    select
        totals.*,
        verified_costs.verified_cost,
        totals.energy_cost + totals.no_load_cost + totals.start_cost as offer_cost
    from totals
    left join verified_costs
        on totals.operating_day = verified_costs.operating_day and totals.resource_id = verified_costs.resource_id
),

allowed as (
    select
        *,
        least(offer_cost, coalesce(verified_cost, offer_cost)) as allowed_cost
    from costs
)

select
    operating_day,
    account,
    resource_id,
    intervals,
    energy_cost,
    no_load_cost,
    start_cost,
    offer_cost,
    verified_cost,
    allowed_cost,
    revenue,
    cast(round(-greatest(allowed_cost - revenue, 0), 2) as decimal(18, 2)) as credit,
    case
        when verified_cost is null then 'pending'
        when verified_cost < offer_cost then 'reduced'
        else 'verified'
    end as status
from allowed
