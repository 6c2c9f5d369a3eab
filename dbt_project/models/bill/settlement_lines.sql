with position_lines as (
    select * from {{ ref('position_lines') }}
),

pool_shares as (
    select * from {{ ref('pool_shares') }}
),

line_items as (
    select * from {{ source('staged', 'line_items') }}
),

all_lines as (
    select
        operating_day,
        account,
        position_id,
        line_item,
        amount
    from position_lines
    union all
    select
        operating_day,
        account,
        resource_id as position_id,
        line_item,
        amount
    from pool_shares
)

select
    all_lines.operating_day,
    all_lines.account,
    all_lines.position_id,
    all_lines.line_item,
    all_lines.amount,
    line_items.on_pjm_bill
from all_lines
left join line_items
    on all_lines.operating_day = line_items.operating_day and all_lines.line_item = line_items.line_item
where all_lines.amount is distinct from 0
