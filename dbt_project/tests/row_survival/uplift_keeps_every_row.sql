{{ config(meta={'dagster': {'ref': {'name': 'uplift_hours'}}}) }}

-- Each scheduled hour finds its offer, and each generator has its line.
{{ rows_survive([
    {'model': ref('uplift_hours'), 'before': source('staged', 'uplift_schedules')},
    {'model': ref('uplift_amounts'), 'before': each_of(ref('uplift_hours'), 'account, position_id')},
]) }}
