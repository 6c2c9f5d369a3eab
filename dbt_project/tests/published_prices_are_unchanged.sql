{{ config(meta={'dagster': {'ref': {'name': 'prices'}}}) }}

-- A price with reason `published` that is not capped equals the published one.
select
    market,
    interval_start_utc
from {{ ref('prices') }}
where reason = 'published' and not capped and lmp is distinct from published_lmp
union all
select
    market,
    interval_start_utc
from {{ source('staged', 'service_prices') }}
where reason = 'published' and not capped and price is distinct from published_price
