"""Settling a `Market` with the engine alone, which is quicker than through Dagster and can be paused."""

from datetime import date

from pjm_settle_engine.catalog.catalog import catalog_in
from pjm_settle_engine.run.planning import Planner
from pjm_settle_engine.run.settling import Settlement
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.calendar import days_between
from pjm_settle_transforms.rulebook import load_rulebook


def reading(market, rules="2022", unattended=False):
    """A run that has read the inputs, and done no more. Call it to let it finish."""
    store = Store(market.store, create=True)
    catalog = catalog_in(store, market.inputs)
    settlement = Settlement(catalog, store, Planner(catalog, store, load_rulebook(rules), unattended), lambda _: None)

    def finish():
        settlement.settle(days_between(date.fromisoformat(market.first), date.fromisoformat(market.last)))
        return settlement.outcomes

    return finish


def settle(market, rules="2022", unattended=False):
    """The outcome of a market's one day."""
    (outcome,) = reading(market, rules, unattended)()
    return outcome
