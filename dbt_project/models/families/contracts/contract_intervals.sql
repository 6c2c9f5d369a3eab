with periods as (
    select * from {{ source('staged', 'contract_periods') }}
),

prices as (
    select * from {{ ref('prices') }}
),

priced as (
    select
        periods.*,
        prices.lmp as index_lmp,
        case when periods.market = 'rt' then 5 else 60 end as minutes,
        {{ hourly(
            "case periods.side when 'buy' then periods.mw else -periods.mw end",
            "periods.contract_price - case periods.line_item when 'hedge' then prices.lmp else 0 end"
        ) }} as hourly_amount
    from periods
    left join prices
        on
            periods.operating_day = prices.operating_day
            and periods.market = prices.market
            and periods.pnode_id = prices.pnode_id
            and periods.interval_start_utc = prices.interval_start_utc
)

select
    operating_day,
    account,
    position_id,
    interval_start_utc,
    minutes,
    line_item,
    side,
    market as index_market,
    pnode_id,
    mw,
    contract_price,
    index_lmp,
    {{ twelfth('hourly_amount * (minutes // 5)') }} as amount
from priced
