"""The second process fills the cache that the run then uses, and starts only for much new input."""

import time

from pjm_settle_engine.catalog import read_ahead
from pjm_settle_engine.catalog.catalog import catalog_in
from pjm_settle_engine.store.layout import Store


def test_it_reads_new_files_into_the_runs_cache(market, monkeypatch):
    store = Store(market.store, create=True)
    for node in (2, 3):
        market.real_time(node=node)
    assert not read_ahead._has_much_to_read(market.inputs, store)
    monkeypatch.setattr(read_ahead, "_WORTHWHILE_FILES", 6)
    deadline = time.monotonic() + 120
    with read_ahead.reading_ahead(market.inputs, store):
        while len(list((store.work / "cache").glob("*/[!.]*"))) < 6 and time.monotonic() < deadline:
            time.sleep(0.1)
    progress = []
    assert len(catalog_in(store, market.inputs, progress.append).entries) == 6
    assert progress == []
    assert not read_ahead._has_much_to_read(market.inputs, store)
