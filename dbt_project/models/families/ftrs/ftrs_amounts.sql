with ftr_days as (
    select * from {{ ref('ftr_days') }}
)

{% for item in ['ftr_credit', 'ftr_auction', 'arr_credit'] %}
    select
        operating_day,
        account,
        position_id,
        '{{ item }}' as line_item,
        {{ item }} as dividend,
        1 as divisor
    from ftr_days
    where {{ item }} is distinct from 0
    {{ 'union all' if not loop.last }}
{% endfor %}
