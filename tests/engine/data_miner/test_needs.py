"""Which nodes and feeds an inputs folder needs, and that what is pulled settles."""

from datetime import date

import pytest

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.data_miner.needs import needs_of
from pjm_settle_transforms.basics.calendar import day_bounds
from pjm_settle_transforms.basics.errors import SettleError
from tests.engine.data_miner.stand_in import StandIn
from tests.engine.data_miner.synthetic import ZONE
from tests.market import DAY, at, price
from tests.support import pjm_settle

FTRS = "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day"


def needs(market):
    return needs_of(Catalog(market.inputs, market.store), date.fromisoformat(DAY), date.fromisoformat(DAY))


def test_every_node_column_counts_and_ftrs_need_only_day_ahead_prices_in_their_term(market):
    market.write("resources", "resource_id,account,kind,pnode_id,sink_pnode_id", [("L", "A", "wheel", 1, 2)])
    terms = [(2, 3, DAY, DAY), (4, 5, "2024-06-01", "2024-07-15"), (6, 7, "2024-07-17", "2024-07-31")]
    market.write("ftrs", FTRS, [(f"F{a}", "A", a, b, 5, "24H", first, last) for a, b, first, last in terms])
    assert (needs(market).nodes, needs(market).day_ahead_nodes) == ({1, 2}, {3})
    market.declare(("da", *day_bounds(date.fromisoformat(DAY))))
    assert (needs(market).nodes, needs(market).day_ahead_nodes) == ({1, 2, 3}, set())


def test_a_folder_with_no_position_has_nothing_to_pull(market):
    (market.inputs / "resources.csv").unlink()
    with pytest.raises(SettleError, match="names no node"):
        needs(market)


def test_a_pull_brings_a_zones_settlement_prices_and_regulation_prices(market, monkeypatch):
    for prices in ("da_1.csv", "rt_1.csv"):
        (market.inputs / prices).unlink()
    market.resources(("L", "Retail", "load", ZONE), ("G", "Plant", "generator", 1))
    market.quantities("G", da_mw=0, meter_mw=0)
    regulation = [(hour, "G", 5, 1, 1) for hour in market.hours]
    market.timed("regulation", "resource_id,regulation_mw,performance_score,mileage_ratio", regulation)
    with StandIn() as stand_in:
        for name, value in stand_in.environment().items():
            monkeypatch.setenv(name, value)
        pjm_settle("pull", market.inputs, "--from", DAY)
    assert stand_in.violations == []
    prepared = market.prepared()
    assert (prepared.status, prepared.families) == ("firm", ["energy", "regulation"])
    # At 16:00 UTC the stand-in's price is 36, plus 2 in rt_fivemin_mnt_lmps and 5 in rt_da_monthly_lmps.
    assert [int(price(prepared, at("12:00"), name, ZONE)[0]) for name in ("rt", "da")] == [38, 41]
