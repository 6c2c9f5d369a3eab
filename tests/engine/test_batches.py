"""However a range is cut into batches and files, its tables are the same, and a day's memory is given back."""

import gc
from datetime import date

import pytest

from pjm_settle_engine import batch
from pjm_settle_engine import settling as engine
from pjm_settle_engine.background import Background
from pjm_settle_engine.store.tables import TABLES
from pjm_settle_transforms.precedence import Grid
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


def test_days_treated_as_large_give_the_same_tables(everything_at_once, tmp_path, monkeypatch):
    for module, name in (
        (batch, "_ROWS_PER_FILE"),
        (batch, "_LARGE_DAY_ROWS"),
        (engine, "_THREADED_ROWS"),
        (engine, "_BUSY_ROWS"),
    ):
        monkeypatch.setattr(module, name, 1)
    monkeypatch.setattr(batch, "MAX_DAYS", 3)
    inputs = SCENARIOS / "everything-at-once" / "inputs"
    pjm_settle("run", inputs, "--from", "2024-11-01", "--to", "2024-11-05", "--whole-market", "--store", tmp_path)
    for table in TABLES:
        assert export(tmp_path, table) == export(everything_at_once, table), table
    assert "Verified 5 versions" in pjm_settle("verify", "--store", tmp_path).stdout


@pytest.mark.parametrize(("limit", "rows"), [("MAX_ROWS_ON_DISK", 601), ("MAX_ROWS_IN_MEMORY", 3), ("MAX_DAYS", 2)])
def test_each_limit_ends_a_batch(three_days, tmp_path, monkeypatch, limit, rows):
    """A day has 288 intervals and 312 prices on disk, and a position and its settings in memory."""
    monkeypatch.setattr(batch, limit, rows)
    days = (three_days.prepared(day=f"2024-07-{day}").staged for day in (15, 16, 17))
    assert [[day.day for day in one.days] for one in batch.batches(days, tmp_path)] == [[15, 16], [17]]


def test_slices_hold_small_days_together_and_large_ones_alone(tmp_path):
    days, one = [date(2024, 7, n) for n in range(1, 10)], batch.Batch(tmp_path)
    one.rows_on_disk = dict(zip(days, [0, 10, 500_000, 0, 40_000, 40_000, 40_000, 40_000, 50_000], strict=True))
    assert [[day.day for day in group] for group in one.slices()] == [[1, 2], [3], [4, 5, 6, 7], [8], [9]]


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
