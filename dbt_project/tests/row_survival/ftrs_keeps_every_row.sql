{{ config(meta={'dagster': {'ref': {'name': 'ftr_days'}}}) }}

-- Each FTR is valued over all the hours of its class, and each of its amounts that is not $0 has a line.
-- The classes cover a day three times: 24H; OnPeak with OffPeak; and OnPeak with WkndOnPeak and DailyOffPeak.
{% set class_hours = source('staged', 'ftr_class_hours') %}
{% set ftr_days = ref('ftr_days') %}
{% set hours_of_class = '(select count(*) from ' ~ class_hours ~ ' as listed'
    ~ ' where listed.operating_day = held.operating_day and listed.class = held.class)' %}
{{ rows_survive([
    {
        'model': class_hours,
        'before': each_of(source('staged', 'ftr_holdings'), '1'),
        'gives': '3 * ' ~ hours_in_day(),
        'holds': "case class when 'OnPeak' then 2 else 1 end",
    },
    {'model': ftr_days, 'before': source('staged', 'ftr_holdings')},
    {
        'model': ftr_days,
        'before': ftr_days ~ " as held where hedge_type != 'arr'",
        'gives': hours_of_class,
        'holds': 'hours',
    },
    {
        'model': ref('ftrs_amounts'),
        'before': ftr_days,
        'gives': '(ftr_credit is distinct from 0)::int + (ftr_auction != 0)::int + (arr_credit != 0)::int',
    },
]) }}
