{# A run starts from an empty database, and one that is built by hand holds nothing of value, so there is nothing to back up or swap.
   Leaving that out of dbt's own materializations halves the time of a build. #}

{% macro create_afresh(kind) %}
    {% set relation = this.incorporate(type=kind) %}
    {% call statement('main') %}
        {% if kind == 'table' and is_in_parts() %}
            {{ create_in_parts(relation, sql) }}
        {% else %}
            create or replace {{ kind }} {{ relation }} as ({{ sql }}
            )
        {% endif %}
    {% endcall %}
    {{ return({'relations': [relation]}) }}
{% endmacro %}

{% materialization view, adapter='duckdb' %}
    {{ return(create_afresh('view')) }}
{% endmaterialization %}

{% materialization table, adapter='duckdb' %}
    {{ return(create_afresh('table')) }}
{% endmaterialization %}
