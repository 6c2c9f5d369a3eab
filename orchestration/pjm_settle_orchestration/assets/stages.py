"""The stages between the input tables and dbt: the kernels that make final prices, and each family's staged rows."""

from dataclasses import dataclass

import dagster as dg

from pjm_settle_orchestration.assets.keys import PRICED, input_key
from pjm_settle_transforms.families import FAMILIES
from pjm_settle_transforms.families.declarations import Family
from pjm_settle_transforms.tables import market_tables as market
from pjm_settle_transforms.tables.declarations import InputTable
from pjm_settle_transforms.tables.portfolio_tables import PORTFOLIO_TABLES


@dataclass(frozen=True)
class Stage:
    key: dg.AssetKey
    description: str
    reads: tuple[InputTable, ...]
    follows: tuple[dg.AssetKey, ...]
    # The tables that it hands to dbt. The first one's rows are its row count.
    staged: tuple[str, ...]
    # A family's stage runs only on days that have something of that family to settle.
    family: str | None = None

    def spec(self) -> dg.AssetSpec:
        return dg.AssetSpec(
            self.key,
            deps=[*(input_key(table.name) for table in self.reads), *self.follows],
            description=f"{self.description} Materializing published_days makes it.",
            group_name="staging" if self.family else "kernels",
            kinds={"python" if self.family else "numba"},
        )


_EVENTS = Stage(
    dg.AssetKey("suspension_events"),
    "The declared suspensions, and the holes in real-time prices that count as such.",
    reads=(market.RT_LMPS, market.DECLARED_SUSPENSIONS),
    follows=(),
    staged=("events",),
)
_SUPPLY_CURVE = Stage(
    dg.AssetKey("supply_curve"),
    "Each hour of a long suspension, cleared on the stack of offers.",
    reads=(market.OFFERS, market.METERED_LOAD, market.GEN_BY_FUEL),
    follows=(_EVENTS.key,),
    staged=("clearings",),
)
_FILLED = Stage(
    dg.AssetKey("filled_gaps"),
    "The prices that replace published ones: carried over short gaps, substituted in a suspension, or capped.",
    reads=(
        market.DA_LMPS,
        market.RT_LMPS,
        market.DA_RESERVE_PRICES,
        market.RT_RESERVE_PRICES,
        market.REGULATION_PRICES,
    ),
    follows=(_EVENTS.key, _SUPPLY_CURVE.key),
    staged=("substitutions", "price_sources"),
)
_BREAKER = Stage(
    dg.AssetKey("circuit_breaker"),
    "When the scarcity circuit breaker trips, and when it is released.",
    reads=(),
    follows=(_FILLED.key,),
    staged=("activations",),
)
_FINAL_PRICES = Stage(
    PRICED,
    "The final prices of the nodes and services that the day needs, under the breaker's cap.",
    reads=(),
    follows=(_FILLED.key, _BREAKER.key),
    staged=("node_prices", "service_prices"),
)


def _family_stage(family: Family) -> Stage:
    """The first family brings in the portfolio's tables, and the others build on what it found."""
    is_first = family is FAMILIES[0]
    return Stage(
        dg.AssetKey(["staged", family.name]),
        f"{family.title}: the quantities and terms that dbt turns into dollars.",
        reads=(*PORTFOLIO_TABLES, market.METERED_LOAD, *family.inputs) if is_first else family.inputs,
        follows=(PRICED,) if is_first else (PRICED, dg.AssetKey(["staged", FAMILIES[0].name])),
        staged=tuple(table.name for table in family.staged),
        family=family.name,
    )


STAGES = (_EVENTS, _SUPPLY_CURVE, _FILLED, _BREAKER, _FINAL_PRICES, *map(_family_stage, FAMILIES))
