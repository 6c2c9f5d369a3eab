{{ config(meta={'dagster': {'ref': {'name': 'settlement_lines'}}}) }}

-- A line stands once, had every price that it needs, and is of a declared line item.
select
    operating_day,
    account,
    position_id,
    line_item
from {{ ref('settlement_lines') }}
group by operating_day, account, position_id, line_item
having count(*) > 1 or count(amount) = 0 or count(on_pjm_bill) = 0
