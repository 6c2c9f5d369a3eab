{# Whether a group of one day's rows has some interval_start_utc twice. A day has at most 300 intervals, so each gets
   a bit of its own, and no list of every row is held. #}
{% macro repeats_an_interval() -%}
    count(*) > bit_count(bitstring_agg(epoch_us(interval_start_utc) // 300000000 % 300, 0, 299))
{%- endmacro %}
