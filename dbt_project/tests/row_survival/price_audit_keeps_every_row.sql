{{ config(meta={'dagster': {'ref': {'name': 'price_audit'}}}) }}

-- Each substituted or capped price finds its final value, and has one audit row.
{{ rows_survive([
    {'model': ref('price_audit'), 'before': source('staged', 'substitutions'), 'by': ['market', 'product']},
]) }}
