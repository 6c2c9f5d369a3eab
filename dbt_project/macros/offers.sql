{# What cost-based offers ask. Make-whole and day-ahead uplift both use these. #}

{# The area under each row's offer from 0 to its MW, in dollars an hour, by position_id and `period`.
   `running` has position_id, hour_start_utc, `period` and `mw`. #}
{% macro offer_areas(running, period, mw, offers, points) -%}
    with segments as (
        select
            position_id,
            hour_start_utc,
            mw as to_mw,
            price as to_price,
            coalesce(lag(mw) over offer, 0) as from_mw,
            coalesce(lag(price) over offer, price) as from_price,
            lead(point) over offer is null as is_last
        from {{ points }}
        window offer as (partition by position_id, hour_start_utc order by point)
    ),

    spans as (
        select
            running.position_id,
            running.{{ period }},
            segments.from_mw,
            segments.to_mw,
            segments.to_price,
            case when offers.sloped then segments.from_price else segments.to_price end as from_price,
            greatest(segments.from_mw, 0) as low_mw,
            greatest(least(running.{{ mw }}, segments.to_mw), segments.from_mw, 0) as high_mw,
            -- Past the last point the last price holds.
            case
                when segments.is_last then greatest(running.{{ mw }} - greatest(segments.to_mw, 0), 0) else 0
            end as beyond_mw
        from {{ running }} as running
        inner join {{ offers }} as offers
            on running.position_id = offers.position_id and running.hour_start_utc = offers.hour_start_utc
        inner join segments
            on running.position_id = segments.position_id and running.hour_start_utc = segments.hour_start_utc
    )

    select
        position_id,
        {{ period }},
        sum(
            {{ hourly('high_mw - low_mw', 'from_price') }}
            + {{ hourly('beyond_mw', 'to_price') }}
            -- The wedge under a slope is a float, made a decimal before summing so that row order cannot matter.
            + case
                when high_mw > low_mw
                    then cast(
                        cast(high_mw - low_mw as double) * (to_price - from_price)
                        * ((low_mw + high_mw) / 2 - from_mw) / (to_mw - from_mw) as decimal(38, 9)
                    )
                else 0
            end
        ) as hourly_cost
    from spans
    group by position_id, {{ period }}
{%- endmacro %}

{% macro start_cost(offers) -%}
    case {{ offers }}.start_state
        when 'cold' then {{ offers }}.cold_start_cost
        when 'intermediate' then {{ offers }}.inter_start_cost
        else {{ offers }}.hot_start_cost
    end
{%- endmacro %}
