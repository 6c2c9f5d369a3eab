"""Each price is kept once, and the views give back exactly what dbt was given."""

from datetime import date
from decimal import Decimal

import pyarrow.parquet as pq

from pjm_settle_engine.store.format_2.writing import split_prices
from pjm_settle_engine.store.layout import Store
from tests.engine.runs import settle
from tests.market import DAY, at
from tests.support import export, pjm_settle


def test_on_an_ordinary_day_the_input_rows_are_the_prices(market):
    final_periods, others = split_prices(market.prepared())
    assert {table: periods.tolist() for table, periods in final_periods.items()} == {
        "da_lmps": [1] * 24,
        "rt_lmps": [1] * 288,
    }
    assert others == []


def test_an_hourly_row_gives_twelve_prices_unless_another_price_takes_part_of_its_hour(market):
    market.lmps("rt", dict.fromkeys(market.hours, 30), name="rt_1")
    (market.inputs / "rt_1.csv").rename(market.inputs / "rt_hrl_lmps.csv")
    market.lmps("rt", {at("12:05"): 90, at("12:10"): 91}, name="rt_fivemin_hrl_lmps")
    settle(market)
    version = Store(market.store).version(date.fromisoformat(DAY))
    assert pq.read_metadata(version.path / "other_prices.parquet").num_rows == 10
    prices = [Decimal(row["lmp"]) for row in export(market.store, "prices") if row["market"] == "rt"]
    assert prices == [30] * 145 + [90, 91] + [30] * 141
    assert "Verified 1 version" in pjm_settle("verify", "--store", market.store).stdout
    assert "final_periods" not in pjm_settle("sql", "from inputs.rt_lmps", "--store", market.store).stdout
