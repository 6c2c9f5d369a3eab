{# A lost row gives a smaller amount that looks sound, so tests/row_survival counts the rows on both sides of each join.

   Each step is a dictionary:
     model    the model that must keep the rows, which a failing row names
     before   the rows that go in: a relation, with a `where` if only some count, or a query in brackets
     after    the rows that come out, if they are not simply the whole of `model`
     by       the columns to count by, besides operating_day
     gives    how many rows each one that goes in must give; 1 unless stated
     holds    how many each one that comes out stands for; 1 unless stated #}
{% macro rows_survive(steps) -%}
    {% for step in steps %}
        {% set key = (['operating_day'] + step.get('by', [])) | join(', ') %}
        select
            '{{ step.model }}' as model,
            operating_day,
            sum(tally) as rows_lost
        from (
            select {{ key }}, sum({{ step.get('gives', 1) }}) as tally from {{ step.before }} group by all
            union all
            select {{ key }}, -sum({{ step.get('holds', 1) }}) from {{ step.get('after', step.model) }} group by all
        )
        group by {{ key }}
        having sum(tally) is distinct from 0
        {{ 'union all' if not loop.last }}
    {% endfor %}
{%- endmacro %}

{# One row for each value that some columns take on each day: what a model that sums by those columns must keep. #}
{% macro each_of(relation, columns) -%}
    (select distinct operating_day, {{ columns }} from {{ relation }})
{%- endmacro %}

{# 23, 24 or 25, from the calendar alone. #}
{% macro hours_in_day() -%}
    ((
        epoch_ms(timezone('America/New_York', cast(operating_day + 1 as timestamp)))
        - epoch_ms(timezone('America/New_York', cast(operating_day as timestamp)))
    ) // 3600000)
{%- endmacro %}
