{{ config(meta={'dagster': {'ref': {'name': 'performance_intervals'}}}) }}

-- Each of the day's own assessments is settled, and each commitment with a price is credited.
-- An assessed generator has a charge line and a bonus line.
{{ rows_survive([
    {'model': ref('performance_intervals'), 'before': source('staged', 'assessments') ~ ' where not is_earlier_day'},
    {'model': ref('capacity_credits'), 'before': source('staged', 'cleared_capacity')},
    {
        'model': ref('capacity_amounts'),
        'before': each_of(ref('performance_intervals'), 'account, resource_id'),
        'after': ref('capacity_amounts') ~ " where line_item != 'capacity_credit'",
        'gives': 2,
    },
    {
        'model': ref('capacity_amounts'),
        'before': ref('capacity_credits'),
        'after': ref('capacity_amounts') ~ " where line_item = 'capacity_credit'",
    },
]) }}
