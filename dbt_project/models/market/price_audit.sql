with substitutions as (
    select * from {{ source('staged', 'substitutions') }}
),

prices as (
    select * from {{ ref('prices') }}
),

service_prices as (
    select * from {{ source('staged', 'service_prices') }}
),

sources as (
    select * from {{ source('staged', 'price_sources') }}
),

clearings as (
    select * from {{ source('staged', 'clearings') }}
),

suspensions as (
    select * from {{ ref('suspensions') }}
),

breaker_events as (
    select * from {{ ref('breaker_events') }}
),

audited as (
    select
        substitutions.*,
        prices.published_lmp as published_price,
        prices.lmp as price,
        prices.energy,
        prices.congestion,
        prices.loss,
        prices.reason,
        prices.capped
    from substitutions
    inner join prices
        on
            substitutions.operating_day = prices.operating_day
            and substitutions.market = prices.market
            and substitutions.pnode_id = prices.pnode_id
            and substitutions.interval_start_utc = prices.interval_start_utc
    union all by name
    select
        substitutions.*,
        service_prices.published_price,
        service_prices.price,
        service_prices.reason,
        service_prices.capped
    from substitutions
    inner join service_prices
        on
            substitutions.market = service_prices.market
            and substitutions.locale = service_prices.locale
            and substitutions.service = service_prices.service
            and substitutions.interval_start_utc = service_prices.interval_start_utc
)

select
    audited.operating_day,
    audited.market,
    audited.product,
    audited.interval_start_utc,
    audited.pnode_id,
    audited.locale,
    audited.service,
    audited.published_price,
    audited.price,
    audited.energy,
    audited.congestion,
    audited.loss,
    audited.reason,
    audited.capped,
    case audited.reason
        when 'published' then 'the published price'
        when 'carried' then 'a short gap takes the latest published price of the hour before, else the next'
        when 'real_time' then 'day-ahead was suspended: the mean of the hour''s twelve real-time prices'
        when 'day_ahead' then 'real-time was suspended: the hour''s day-ahead price'
        when 'adjacent_hours' then 'real-time was suspended: the mean of the hour before and the hour after'
        when 'adjacent_intervals' then 'real-time was suspended: the mean of the interval before and the one after'
        when 'supply_curve' then 'real-time was suspended: energy from the aggregate supply curve, all else $0'
        when 'zero' then 'real-time was suspended: $0'
        when 'breaker' then 'SR takes the RTO''s price, and other reserves $0'
    end || case when audited.capped then ', under the circuit breaker''s cap' else '' end as rule,
    suspensions.start_utc as event_start_utc,
    suspensions.end_utc as event_end_utc,
    suspensions.hours as event_hours,
    suspensions.tier as event_tier,
    sources.source_starts_utc,
    case audited.product when 'energy' then sources.source_energy end as source_energy,
    sources.source_congestion,
    sources.source_loss,
    case when audited.product != 'energy' then sources.source_energy end as source_reserve_prices,
    clearings.demand_source,
    clearings.demand_mw,
    clearings.self_scheduled_mw,
    clearings.nonpositive_mw,
    clearings.eligible_mw,
    clearings.required_mw,
    clearings.short,
    clearings.marginal_unit,
    clearings.marginal_offer_mw,
    clearings.marginal_offer_price,
    clearings.curve_from_mw,
    clearings.curve_from_price,
    clearings.curve_to_mw,
    clearings.curve_to_price,
    case when audited.capped then audited.uncapped end as uncapped,
    case audited.product when 'energy' then breaker_events.energy_cap else breaker_events.reserve_cap end as cap,
    breaker_events.start_utc as breaker_start_utc,
    breaker_events.qualifying_periods as breaker_qualifying_periods,
    breaker_events.trigger_price as breaker_trigger_price
from audited
left join suspensions
    on
        audited.operating_day = suspensions.operating_day
        and audited.market = suspensions.market
        and audited.interval_start_utc >= suspensions.start_utc
        and audited.interval_start_utc < suspensions.end_utc
left join sources
    on
        audited.operating_day = sources.operating_day
        and audited.market = sources.market
        and audited.product = sources.product
        and audited.source_key = sources.source_key
left join clearings
    on
        case
            when audited.reason = 'supply_curve' and audited.product = 'energy'
                then epoch_ms(audited.interval_start_utc) // 3600000
        end = epoch_ms(clearings.hour_start_utc) // 3600000
left join breaker_events
    on
        audited.operating_day = breaker_events.operating_day
        and case when audited.capped then audited.market end = breaker_events.market
        and audited.interval_start_utc >= breaker_events.start_utc
        and audited.interval_start_utc < coalesce(breaker_events.end_utc, 'infinity')
