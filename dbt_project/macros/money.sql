{# DuckDB divides decimals as floats and overflows narrow products, so money goes through these macros.
   Each brackets its arguments, so any expression may be given. #}

{# MW x price, exactly: dollars an hour, to 9 places. #}
{% macro hourly(mw, price) -%}
    (cast({{ mw }} as decimal(28, 3)) * ({{ price }}))
{%- endmacro %}

{# An integer quotient, rounded half away from zero. The divisor is positive. #}
{% macro rounded_quotient(dividend, divisor) -%}
    ((2 * ({{ dividend }}) + sign({{ dividend }}) * ({{ divisor }})) // (2 * ({{ divisor }})))
{%- endmacro %}

{# Dollars (to 9 places) divided by a whole number, and rounded once, to the cent. #}
{% macro to_cents(dollars, divisor) -%}
    {%- set billionths = "cast((" ~ dollars ~ ") * 1000000000 as hugeint)" -%}
    {%- set cents = rounded_quotient(billionths, "cast(" ~ divisor ~ " as bigint) * 10000000") -%}
    cast(cast({{ cents }} as decimal(36, 0)) * 0.01 as decimal(18, 2))
{%- endmacro %}

{# Dollars (to 9 places) divided by a whole number up to 999, to 12 places: enough to give the exact value back. #}
{% macro share(dollars, divisor) -%}
    {%- set trillionths = "cast(cast(" ~ dollars ~ " as decimal(38, 9)) * 1000000000000 as hugeint)" -%}
    (cast({{ rounded_quotient(trillionths, divisor) }} as decimal(26, 0)) * 0.000000000001)
{%- endmacro %}

{# One interval's share of dollars an hour. #}
{% macro twelfth(dollars) -%}
    {{ share(dollars, 12) }}
{%- endmacro %}

{# The reverse of `share`, summed. It is null if any amount is, so that a missing price never gives a smaller sum. #}
{% macro exact_sum(amount, divisor) -%}
    case when count({{ amount }}) = count(*) then sum(round(({{ amount }}) * ({{ divisor }}), 9)) end
{%- endmacro %}

{# twelfth(hourly(mw, price)), in 64-bit integers where they suffice, which is several times faster. #}
{% macro interval_amount(mw, price) -%}
    {%- set trillionths = "cast((" ~ mw ~ ") * 1000000 as bigint) * cast((" ~ price ~ ") * 1000000 as bigint)" -%}
    case
        when ({{ mw }}) between -2000 and 2000 and ({{ price }}) between -2000 and 2000
            then cast(
                cast({{ rounded_quotient(trillionths, 12) }} as decimal(18, 0)) * 0.000000000001 as decimal(38, 12)
            )
        else cast({{ twelfth(hourly(mw, price)) }} as decimal(38, 12))
    end
{%- endmacro %}
