{{ config(materialized='table') }}

-- Each family gives a line as an exact dividend and a divisor, and it is rounded here, once. The variable `families`
-- names those that were built, where others had no rows.
with amounts as (
    {% for family in families() %}
        {% set family_amounts = ref(family ~ '_amounts') %}
        {% if family in var('families', families()) %}  -- noqa: LT02
            select
                operating_day,
                account,
                position_id,
                line_item,
                cast(dividend as decimal(38, 9)) as dividend,
                divisor
            from {{ family_amounts }}
            union all
        {% endif %}
    {% endfor %}
    select
        cast(null as date) as operating_day,
        cast(null as varchar) as account,
        cast(null as varchar) as position_id,
        cast(null as varchar) as line_item,
        cast(null as decimal(38, 9)) as dividend,
        1 as divisor
    where false
)

select
    operating_day,
    account,
    position_id,
    line_item,
    {{ to_cents('dividend', 'divisor') }} as amount
from amounts
