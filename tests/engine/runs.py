"""Settling a `Market` with the engine alone, which is quicker than through Dagster and can be paused."""

from datetime import date
from functools import partial

from pjm_settle_engine.catalog.catalog import catalog_in
from pjm_settle_engine.run.building_step import build_days
from pjm_settle_engine.run.pricing_step import price_days
from pjm_settle_engine.run.publishing_step import publish_days
from pjm_settle_engine.run.settlement import Settlement
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.calendar import days_between
from pjm_settle_transforms.rulebook import load_rulebook


def take_the_steps(settlement, days):
    price_days(settlement, days)
    build_days(settlement, days)
    publish_days(settlement, days)
    return settlement.outcomes


def settlement_of(market, rules="2022", unattended=False):
    store = Store(market.store, create=True)
    return Settlement(catalog_in(store, market.inputs), store, load_rulebook(rules), unattended)


def days_of(market):
    return days_between(date.fromisoformat(market.first), date.fromisoformat(market.last))


def reading(market, rules="2022", unattended=False):
    """A run that has read the inputs, and done no more. Call it to let it finish."""
    return partial(take_the_steps, settlement_of(market, rules, unattended), days_of(market))


def settle(market, rules="2022", unattended=False):
    """The outcome of a market's one day."""
    (outcome,) = reading(market, rules, unattended)()
    return outcome
