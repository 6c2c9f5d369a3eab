"""The stages between the input tables and dbt: the kernels that make final prices, and each family's staged rows."""

from dataclasses import dataclass

import dagster as dg

from pjm_settle_orchestration.assets.keys import FILES, PRICED, PULLED, input_key
from pjm_settle_transforms.families import FAMILIES
from pjm_settle_transforms.families.declarations import Family
from pjm_settle_transforms.tables import market_tables as market
from pjm_settle_transforms.tables.declarations import InputTable
from pjm_settle_transforms.tables.portfolio_tables import METER_CHANNELS, METERS, RESOURCES, SHAPING_SERIES


@dataclass(frozen=True)
class Stage:
    key: dg.AssetKey
    description: str
    reads: tuple[InputTable, ...]
    follows: tuple[dg.AssetKey, ...]
    # The tables that it hands to dbt.
    staged: tuple[str, ...]
    is_a_family: bool = False

    def spec(self, calendar: dg.PartitionsDefinition) -> dg.AssetSpec:
        # Dagster passes a run's days, and orders its steps, only along direct dependencies.
        earlier_steps = [PULLED, FILES] if self.key == PRICED else []
        return dg.AssetSpec(
            self.key,
            deps=[*(input_key(table.name) for table in self.reads), *self.follows, *earlier_steps],
            description=self.description,
            group_name="staging" if self.is_a_family else "kernels",
            kinds={"python" if self.is_a_family else "numba"},
            partitions_def=calendar,
        )


_PRICES = (market.DA_LMPS, market.RT_LMPS, market.DA_RESERVE_PRICES, market.RT_RESERVE_PRICES)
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
    reads=(market.OFFERS, market.GEN_BY_FUEL, RESOURCES, METERS, METER_CHANNELS, *SHAPING_SERIES),
    follows=(_EVENTS.key,),
    staged=("clearings",),
)
_BREAKER = Stage(
    dg.AssetKey("circuit_breaker"),
    "When the scarcity circuit breaker trips, and when it is released. It tests published prices.",
    reads=(*_PRICES, market.DECLARED_SUSPENSIONS),
    follows=(),
    staged=("activations",),
)
_FILLED = Stage(
    dg.AssetKey("filled_gaps"),
    "The prices that replace published ones: carried over short gaps, substituted in a suspension, or capped.",
    reads=(*_PRICES, market.REGULATION_PRICES),
    follows=(_EVENTS.key, _SUPPLY_CURVE.key, _BREAKER.key),
    staged=("substitutions", "price_sources"),
)
_FINAL_PRICES = Stage(
    PRICED,
    "The final prices of the nodes and services that a day needs. A day is marked once the price step has dealt with "
    "it, even if it is refused or unchanged.",
    reads=(*_PRICES, market.REGULATION_PRICES),
    follows=(_FILLED.key,),
    staged=("node_prices", "service_prices"),
)


def _family_stage(family: Family) -> Stage:
    return Stage(
        dg.AssetKey(["staged", family.name]),
        f"{family.title}: the quantities and terms that dbt turns into dollars.",
        reads=(*family.inputs, *family.also_reads),
        follows=(PRICED,),
        staged=tuple(table.name for table in family.staged),
        is_a_family=True,
    )


# These lead to the final prices, which lead to the families.
KERNEL_STAGES = (_EVENTS, _SUPPLY_CURVE, _BREAKER, _FILLED)
FAMILY_STAGES = tuple(map(_family_stage, FAMILIES))
STAGES = (*KERNEL_STAGES, _FINAL_PRICES, *FAMILY_STAGES)
