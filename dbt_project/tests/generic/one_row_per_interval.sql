{# The columns and interval_start_utc are a long table's key. #}
{% test one_row_per_interval(model, key) %}
    select {{ key | join(', ') }}
    from {{ model }}
    group by {{ key | join(', ') }}
    having {{ repeats_an_interval() }}
{% endtest %}
