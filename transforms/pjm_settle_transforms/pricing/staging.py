"""Stages final prices for dbt, with the prices that each substituted or capped price came from."""

from typing import Any

import numpy as np

from pjm_settle_transforms.basics.terms import COMPONENTS, REGULATION_SERVICES, RTO
from pjm_settle_transforms.days.staged import Staged
from pjm_settle_transforms.pricing.market import Final
from pjm_settle_transforms.pricing.products import REASONS, Product
from pjm_settle_transforms.tables.columns import reserve_columns, text_column
from pjm_settle_transforms.tables.staged_tables import NODE_PRICES, PRICE_SOURCES, SERVICE_PRICES, SUBSTITUTIONS


def _subjects(product: Product, series: np.ndarray) -> dict[str, Any]:
    """Makes the columns that name each price's node or service."""
    if product.nodes is not None:
        return {"pnode_id": product.nodes[series]}
    if product.name == "regulation":
        return {"locale": RTO, "service": text_column(series, REGULATION_SERVICES)}
    return reserve_columns(series)


def stage_prices(staged: Staged, product: Product, market: str, final: Final) -> None:
    prices, shown = final.prices, final.shown

    def keys(mask: np.ndarray) -> dict[str, Any]:
        series, periods = np.nonzero(mask)
        return {
            "market": market,
            "interval_start_utc": prices.start + periods * prices.step,
            **_subjects(product, series),
        }

    published = (prices.published[shown], prices.is_published[shown])
    if product.name == "energy":
        table, values = NODE_PRICES, {part: prices.values[n][shown] for n, part in enumerate(COMPONENTS)}
        values["published_lmp"] = published
    else:
        table, values = SERVICE_PRICES, {"price": prices.values[0][shown], "published_price": published}
    reason = text_column(prices.reason[shown], REASONS)
    staged.add(table, len(reason), **keys(shown), **values, reason=reason, capped=prices.capped[shown])

    audited = shown & ((prices.reason != REASONS.index("published")) | prices.capped)
    if not audited.any():
        return
    source_key = prices.source_key[audited]
    staged.add(
        SUBSTITUTIONS,
        len(source_key),
        **keys(audited),
        product=product.name,
        uncapped=prices.uncapped[audited],
        source_key=(source_key, source_key >= 0),
    )
    first = 0
    for starts, sources in prices.sources:
        staged.add(
            PRICE_SOURCES,
            len(starts),
            market=market,
            product=product.name,
            source_key=np.arange(first, first + len(starts)),
            source_starts_utc=starts,
            **{f"source_{part}": layer for part, layer in zip(COMPONENTS, sources, strict=False)},
        )
        first += len(starts)
