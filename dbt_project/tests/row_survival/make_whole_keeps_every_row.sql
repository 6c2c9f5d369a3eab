{{ config(meta={'dagster': {'ref': {'name': 'make_whole_intervals'}}}) }}

-- Each covered interval finds its prices and its offer, and each generator has its verified cost and its line.
{{ rows_survive([
    {'model': ref('make_whole_intervals'), 'before': source('staged', 'covered_intervals')},
    {
        'model': ref('cost_verification'),
        'before': ref('make_whole_intervals'),
        'by': ['resource_id'],
        'holds': 'intervals',
    },
    {
        'model': ref('cost_verification'),
        'before': source('staged', 'verified_costs'),
        'after': ref('cost_verification') ~ ' where verified_cost is not null',
    },
    {'model': ref('make_whole_amounts'), 'before': ref('cost_verification')},
]) }}
