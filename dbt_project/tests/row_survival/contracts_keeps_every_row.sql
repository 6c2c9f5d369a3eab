{{ config(meta={'dagster': {'ref': {'name': 'contract_intervals'}}}) }}

-- Each period of a contract is priced, and each side has its line.
{{ rows_survive([
    {'model': ref('contract_intervals'), 'before': source('staged', 'contract_periods')},
    {
        'model': ref('contracts_amounts'),
        'before': each_of(ref('contract_intervals'), 'account, position_id, line_item'),
    },
]) }}
