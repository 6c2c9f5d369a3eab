{# DuckDB divides decimals as floats and overflows narrow products, so money goes through these macros. #}

{# MW x price, exactly: dollars an hour, to 9 places. #}
{% macro hourly(mw, price) -%}
    (cast({{ mw }} as decimal(28, 3)) * ({{ price }}))
{%- endmacro %}

{# An integer quotient, rounded half away from zero. #}
{% macro rounded_quotient(dividend, divisor) -%}
    ((2 * {{ dividend }} + sign({{ dividend }}) * {{ divisor }}) // {{ 2 * divisor }})
{%- endmacro %}

{# Dollars (to 9 places) divided by a whole number, and rounded once, to the cent. #}
{% macro to_cents(dollars, divisor) -%}
    {%- set billionths = "cast((" ~ dollars ~ ") * 1000000000 as hugeint)" -%}
    cast(cast({{ rounded_quotient(billionths, divisor * 10000000) }} as decimal(36, 0)) * 0.01 as decimal(18, 2))
{%- endmacro %}

{# One interval's share of dollars an hour, to 12 places: enough to give the exact value back. #}
{% macro twelfth(dollars) -%}
    {%- set trillionths = "cast(cast(" ~ dollars ~ " as decimal(38, 9)) * 1000000000000 as hugeint)" -%}
    (cast({{ rounded_quotient(trillionths, 12) }} as decimal(26, 0)) * 0.000000000001)
{%- endmacro %}

{# twelfth(hourly(mw, price)), in 64-bit integers where they suffice, which is several times faster. #}
{% macro interval_amount(mw, price) -%}
    {%- set trillionths = "(cast(" ~ mw ~ " * 1000000 as bigint) * cast(" ~ price ~ " * 1000000 as bigint))" -%}
    case
        when {{ mw }} between -2000 and 2000 and {{ price }} between -2000 and 2000
            then cast(
                cast({{ rounded_quotient(trillionths, 12) }} as decimal(18, 0)) * 0.000000000001 as decimal(38, 12)
            )
        else cast({{ twelfth(hourly(mw, price)) }} as decimal(38, 12))
    end
{%- endmacro %}
