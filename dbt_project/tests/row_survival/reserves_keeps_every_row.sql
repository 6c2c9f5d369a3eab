{{ config(meta={'dagster': {'ref': {'name': 'reserve_intervals'}}}) }}

-- Each award is priced, and each holder has a day-ahead line and a balancing line.
{{ rows_survive([
    {'model': ref('reserve_intervals'), 'before': source('staged', 'reserve_awards')},
    {
        'model': ref('reserves_amounts'),
        'before': each_of(ref('reserve_intervals'), 'account, position_id'),
        'gives': 2,
    },
]) }}
