{# Written by `make generated`, from FAMILIES. #}
{% macro families() %}
    {{ return([
        'energy',
        'reserves',
        'make_whole',
        'capacity',
        'ftrs',
        'regulation',
        'uplift',
        'rates',
        'load_reconciliation',
        'contracts',
    ]) }}
{% endmacro %}
