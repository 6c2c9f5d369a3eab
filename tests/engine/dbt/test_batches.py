"""However a range is cut into batches, its tables are the same, and a day's memory is given back."""

import gc

import pytest

from pjm_settle_engine.dbt import batch
from pjm_settle_engine.run.background import Background
from pjm_settle_engine.store.format_2 import reading
from pjm_settle_engine.store.tables import TABLES
from pjm_settle_transforms.days.precedence import Grid
from tests.market import at
from tests.support import SCENARIOS, export, pjm_settle

PRICES_THAT_DIFFER = """
    select count(*), count(*) filter (
        (da.energy, da.congestion, da.loss, rt.energy, rt.congestion, rt.loss) is distinct from
        (da_energy_price, da_congestion_price, da_loss_price, rt_energy_price, rt_congestion_price, rt_loss_price)
    )
    from settlement_intervals as used
    left join prices as da on da.market = 'da' and da.pnode_id = used.pnode_id
        and da.interval_start_utc = date_trunc('hour', used.interval_start_utc)
    left join prices as rt on rt.market = 'rt' and rt.pnode_id = used.pnode_id
        and rt.interval_start_utc = used.interval_start_utc"""


def test_small_batches_and_joins_give_the_same_tables(everything_at_once, tmp_path, monkeypatch):
    expected = {table: export(everything_at_once, table) for table in TABLES}
    monkeypatch.setattr(batch, "MAX_DAYS", 3)
    monkeypatch.setattr(reading, "_PRICES_PER_JOIN", 1)
    inputs = SCENARIOS / "everything-at-once" / "inputs"
    pjm_settle("run", inputs, "--from", "2024-11-01", "--to", "2024-11-05", "--whole-market", "--store", tmp_path)
    for table in TABLES:
        assert export(tmp_path, table) == expected[table], table


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_DAYS"])
def test_each_limit_ends_a_batch(three_days, tmp_path, monkeypatch, limit):
    days = [three_days.prepared(day=f"2024-07-{day}").staged for day in (15, 16, 17)]
    monkeypatch.setattr(batch, limit, {"MAX_BYTES": batch.bytes_needed(days[0]) + 1, "MAX_DAYS": 2}[limit])
    assert [[day.day for day in one.days] for one in batch.batches(days, tmp_path)] == [[15, 16], [17]]


def test_each_interval_is_settled_at_the_price_that_is_published_for_its_node(everything_at_once):
    counts = pjm_settle("sql", PRICES_THAT_DIFFER, "--store", everything_at_once).stdout.splitlines()[1]
    intervals, differing = map(int, counts.split(","))
    assert intervals > differing == 0


def test_a_days_rows_are_freed_without_the_cycle_collector(market):
    market.real_time(missing=[at("12:00")])
    gc.collect()
    gc.disable()
    try:
        before = sum(type(thing) is Grid for thing in gc.get_objects())
        market.prepared()
        assert sum(type(thing) is Grid for thing in gc.get_objects()) == before
    finally:
        gc.enable()


def test_a_failure_in_the_background_is_raised_and_stops_the_next_job():
    done = []
    with pytest.raises(ZeroDivisionError), Background() as last_job_fails:
        last_job_fails.start(divmod, 1, 0)
    with pytest.raises(ZeroDivisionError), Background() as first_job_fails:
        first_job_fails.start(divmod, 1, 0)
        first_job_fails.start(done.append, "second")
    assert not done
