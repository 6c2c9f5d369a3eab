{{ config(meta={'dagster': {'ref': {'name': 'reconciliation_hours'}}}) }}

-- Each hour of final load is priced, and each load has its three lines.
{{ rows_survive([
    {'model': ref('reconciliation_hours'), 'before': source('staged', 'final_loads')},
    {
        'model': ref('load_reconciliation_amounts'),
        'before': each_of(ref('reconciliation_hours'), 'account, position_id'),
        'gives': 3,
    },
]) }}
