{{ config(meta={'dagster': {'ref': {'name': 'contract_intervals'}}}) }}

-- What a bilateral's buyer pays in an hour is what its seller gets.
select
    position_id,
    interval_start_utc
from {{ ref('contract_intervals') }}
where line_item = 'contract_payment'
group by position_id, interval_start_utc
having sum(amount) != 0
