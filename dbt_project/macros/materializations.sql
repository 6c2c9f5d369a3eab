{# A run starts from an empty database, and the demo's holds nothing of value, so there is nothing to back up or swap.
   Leaving that out of dbt's own materializations halves the time of a build. #}

{% macro create_afresh(kind) %}
    {% set relation = this.incorporate(type=kind) %}
    {% call statement('main') %}
        create or replace {{ kind }} {{ relation }} as ({{ sql }}
        )
    {% endcall %}
    {{ return({'relations': [relation]}) }}
{% endmacro %}

{% materialization view, adapter='duckdb' %}
    {{ return(create_afresh('view')) }}
{% endmaterialization %}

{% materialization table, adapter='duckdb' %}
    {{ return(create_afresh('table')) }}
{% endmaterialization %}
