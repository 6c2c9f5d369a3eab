{{ config(meta={'dagster': {'ref': {'name': 'regulation_intervals'}}}) }}

-- Each award is priced, and each resource has a capability line and a performance line.
{{ rows_survive([
    {'model': ref('regulation_intervals'), 'before': source('staged', 'regulation_awards')},
    {
        'model': ref('regulation_amounts'),
        'before': each_of(ref('regulation_intervals'), 'account, position_id'),
        'gives': 2,
    },
]) }}
