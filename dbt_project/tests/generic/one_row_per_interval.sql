{# The columns and interval_start_utc are a long table's key. A day has at most 300 intervals, so each gets a bit of
   its own, and no list of every row is held. #}
{% test one_row_per_interval(model, key) %}
    select {{ key | join(', ') }}
    from {{ model }}
    group by {{ key | join(', ') }}
    having count(*) > bit_count(bitstring_agg(epoch_us(interval_start_utc) // 300000000 % 300, 0, 299))
{% endtest %}
