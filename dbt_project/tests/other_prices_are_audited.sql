{{ config(meta={'dagster': {'ref': {'name': 'price_audit'}}}) }}

-- Every substituted or capped price has an audit row with the same value and reason.
select
    market,
    interval_start_utc,
    cast(pnode_id as varchar) as subject,
    lmp as price,
    reason
from {{ ref('prices') }}
where reason != 'published' or capped
union all
select
    market,
    interval_start_utc,
    locale || service as subject,
    price,
    reason
from {{ source('staged', 'service_prices') }}
where reason != 'published' or capped
except
select
    market,
    interval_start_utc,
    coalesce(cast(pnode_id as varchar), locale || service) as subject,
    price,
    reason
from {{ ref('price_audit') }}
