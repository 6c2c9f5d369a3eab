with hours as (
    select * from {{ ref('reconciliation_hours') }}
)

select
    operating_day,
    account,
    position_id,
    unnest(['reconciliation_energy', 'reconciliation_congestion', 'reconciliation_loss']) as line_item,
    unnest([
        {{ exact_sum('reconciliation_energy', 144) }},
        {{ exact_sum('reconciliation_congestion', 144) }},
        {{ exact_sum('reconciliation_loss', 144) }}
    ]) as dividend,
    144 as divisor
from hours
group by operating_day, account, position_id
