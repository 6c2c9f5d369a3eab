{# A long run has more rows than memory can join at once, so pjm-settle gives dbt its days in several parts. Each staged
   table then shows only the part that the DuckDB variable `part` names. Days are independent, so every table and every
   test is simply run once for each part. No model needs to know. Run by hand, dbt has one part. #}

{% macro is_in_parts() %}
    {{ return(var('parts', 1) > 1) }}
{% endmacro %}

{# Makes a table for each part, and under the model's own name a view of whichever part is current. #}
{% macro create_in_parts(relation, sql) %}
    {% for part in range(var('parts')) %}
        set variable part = {{ part }};
        create table parts.{{ relation.identifier }}_{{ part }} as ({{ sql }}
        );
    {% endfor %}
    create view {{ relation }} as
    from query_table('parts.{{ relation.identifier }}_' || coalesce(getvariable('part'), 0))
{% endmacro %}

{# Takes the place of dbt's own macro of this name, and gathers a test's failing rows from every part. #}
{% macro get_test_sql(main_sql, fail_calc, warn_if, error_if, limit) %}
    {% if is_in_parts() %}
        {% for part in range(var('parts')) %}
            set variable part = {{ part }};
            {{ 'create or replace temp table failing_rows as' if loop.first else 'insert into failing_rows' }}
            from ({{ main_sql }}
            );
        {% endfor %}
    {% endif %}
    select
        {{ fail_calc }} as failures,
        {{ fail_calc }} {{ warn_if }} as should_warn,
        {{ fail_calc }} {{ error_if }} as should_error
    from ({{ 'from failing_rows' if is_in_parts() else main_sql }}
    {{ 'limit ' ~ limit if limit is not none }})
{% endmacro %}
