{{ config(materialized='table') }}

with holdings as (
    select * from {{ source('staged', 'ftr_holdings') }}
),

class_hours as (
    select * from {{ source('staged', 'ftr_class_hours') }}
),

node_prices as (
    select * from {{ source('staged', 'ftr_node_prices') }}
),

class_lengths as (
    select
        operating_day,
        class,
        count(*) as hours
    from class_hours
    group by operating_day, class
),

-- Many FTRs share a node, so its prices are gathered once for each class. A node that lacks an hour has no total.
node_classes as (
    select
        node_prices.operating_day,
        node_prices.pnode_id,
        class_hours.class,
        count(*) as hours,
        cast(sum(node_prices.congestion) as decimal(18, 6)) as total,
        list(node_prices.congestion order by node_prices.hour_start_utc) as by_hour
    from node_prices
    inner join class_hours on node_prices.hour_start_utc = class_hours.hour_start_utc
    group by node_prices.operating_day, node_prices.pnode_id, class_hours.class
),

valued as (
    select
        holdings.*,
        case when holdings.hedge_type = 'arr' then 0 else coalesce(class_lengths.hours, 0) end as hours,
        case
            when holdings.hedge_type = 'arr' or holdings.mw = 0 or class_lengths.hours is null then 0
            when source.hours != class_lengths.hours or sink.hours != class_lengths.hours then null
            when holdings.hedge_type = 'obligation' then sink.total - source.total
            else list_sum([greatest(price - source.by_hour[n], 0) for price, n in sink.by_hour])  -- noqa
        end as path_value
    from holdings
    left join class_lengths
        on holdings.operating_day = class_lengths.operating_day and holdings.class = class_lengths.class
    left join node_classes as source
        on
            holdings.operating_day = source.operating_day
            and holdings.class = source.class
            and holdings.source_pnode_id = source.pnode_id
    left join node_classes as sink
        on
            holdings.operating_day = sink.operating_day
            and holdings.class = sink.class
            and holdings.sink_pnode_id = sink.pnode_id
),

-- In millionths of a dollar, cut short: unlike rounding, that cannot carry an amount over half a cent.
millionths as (
    select
        *,
        cast(mw * 1000 as hugeint) * cast(cast(path_value as decimal(28, 6)) * 1000000 as bigint) // 1000 as allocation,
        cast(mw * 1000 as hugeint) * cast(cast(coalesce(auction_price, 0) as decimal(28, 6)) * 1000000 as bigint)
        // (1000 * days_in_term) as auction_share
    from valued
)

select
    operating_day,
    account,
    position_id,
    source_pnode_id,
    sink_pnode_id,
    class,
    hedge_type,
    mw,
    hours,
    cast(path_value as decimal(18, 6)) as path_value,
    auction_price,
    days_in_term,
    cast(-allocation as decimal(32, 0)) * 0.000001 as ftr_credit,
    cast(case when hedge_type = 'arr' then 0 else auction_share end as decimal(32, 0)) * 0.000001 as ftr_auction,
    cast(case when hedge_type = 'arr' then -auction_share else 0 end as decimal(32, 0)) * 0.000001 as arr_credit
from millionths
