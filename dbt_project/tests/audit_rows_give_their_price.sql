{{ config(meta={'dagster': {'ref': {'name': 'price_audit'}}}) }}

-- Each audit row's own columns give its price again, as an auditor would work it out.
with recomputed as (
    select
        *,
        coalesce(uncapped, energy, price) as before_cap,
        case
            when reason = 'published' then published_price - coalesce(congestion + loss, 0)
            when reason = 'breaker' then uncapped
            when reason = 'supply_curve' and product = 'energy'
                then curve_from_price + coalesce(
                    (curve_to_price - curve_from_price)
                    * ((required_mw - curve_from_mw) / nullif(curve_to_mw - curve_from_mw, 0)),
                    0
                )
            when reason in ('supply_curve', 'zero') then 0
            else list_avg(coalesce(source_energy, source_reserve_prices))
        end as expected,
        -- The curve's price is rounded to the cent, and its corners to a thousandth of a MW.
        coalesce(
            0.005 + (curve_to_price - curve_from_price) * (0.003 / greatest(curve_to_mw - curve_from_mw, 0.001)), 0
        ) + 0.000002 as tolerance
    from {{ ref('price_audit') }}
)

select
    market,
    interval_start_utc
from recomputed
where
    not coalesce(abs(before_cap - expected) <= tolerance, false)
    or abs(congestion - list_avg(source_congestion)) > tolerance
    or abs(loss - list_avg(source_loss)) > tolerance
    or (capped and (cap is null or coalesce(energy, price) != least(before_cap, cap)))
