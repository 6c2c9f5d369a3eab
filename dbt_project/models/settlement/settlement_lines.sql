with position_lines as (
    select * from {{ ref('position_lines') }}
),

pool_shares as (
    select * from {{ ref('pool_shares') }}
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
    operating_day,
    account,
    position_id,
    line_item,
    amount,
    line_item not in ('hedge', 'contract_payment') as on_pjm_bill
from all_lines
where amount is distinct from 0
