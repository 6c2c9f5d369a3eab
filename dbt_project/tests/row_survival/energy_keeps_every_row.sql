{{ config(meta={'dagster': {'ref': {'name': 'energy_amounts'}}}) }}

-- Each position has every interval of its day, and each of its six lines is summed over all of them.
-- energy_amounts counts the intervals as it sums them, so the long join to prices is not made a second time.
{{ rows_survive([
    {
        'model': source('staged', 'position_intervals'),
        'before': source('staged', 'positions'),
        'gives': '12 * ' ~ hours_in_day(),
    },
    {
        'model': ref('energy_amounts'),
        'before': source('staged', 'positions'),
        'by': ['account', 'position_id'],
        'gives': '6 * 12 * ' ~ hours_in_day(),
        'holds': 'intervals',
    },
    {'model': ref('shaped_hours'), 'before': source('staged', 'hourly_readings')},
]) }}
