{{ config(meta={'dagster': {'ref': {'name': 'settlement_lines'}}}) }}

-- Each family's amounts become lines, each load shares in each pool, and each line that is not $0 is published.
{% set of_families = [] %}
{% for family in families() %}
    {% do of_families.append('select operating_day, line_item from ' ~ ref(family ~ '_amounts')) %}
{% endfor %}
{% set amounts = '(' ~ of_families | join(' union all ') ~ ')' %}
{% set loads_in_pools = source('staged', 'positions') ~ ' inner join ' ~ each_of(ref('pool_shares'), 'line_item')
    ~ " using (operating_day) where kind = 'load'" %}
{% set lines_to_publish = '(from ' ~ ref('position_lines') ~ ' union all by name from ' ~ ref('pool_shares') ~ ')'
    ~ ' where amount is distinct from 0' %}
{{ rows_survive([
    {'model': source('staged', 'settings'), 'before': each_of(source('staged', 'line_items'), '1')},
    {'model': ref('position_lines'), 'before': amounts, 'by': ['line_item']},
    {'model': ref('pool_shares'), 'before': loads_in_pools, 'by': ['line_item']},
    {'model': ref('settlement_lines'), 'before': lines_to_publish, 'by': ['line_item']},
]) }}
