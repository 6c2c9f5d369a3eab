{{ config(meta={'dagster': {'ref': {'name': 'rate_periods'}}}) }}

-- Each quantity is charged and has its line, and each of the user's own line items is listed.
{{ rows_survive([
    {'model': ref('rate_periods'), 'before': source('staged', 'rated_quantities')},
    {'model': ref('own_line_items'), 'before': source('staged', 'own_line_items')},
    {'model': ref('rates_amounts'), 'before': each_of(ref('rate_periods'), 'account, position_id, line_item')},
]) }}
