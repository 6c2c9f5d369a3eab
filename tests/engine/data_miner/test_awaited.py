"""When a day that waits has waited too long."""

from datetime import UTC, date, datetime, timedelta

from pjm_settle_engine.data_miner import awaited
from pjm_settle_engine.store.attempts import record_attempt
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_transforms.basics.calendar import EASTERN

PATIENCE = timedelta(hours=120)


def test_days_are_overdue_once_the_patience_after_their_end_has_passed(market):
    (market.inputs / "rt_1.csv").rename(market.inputs / "rt_unverified_fivemin_lmps.csv")
    market.run()
    store = Store(market.store)
    for day, state, feeds in [
        (14, "waiting", []),
        (15, "waiting", ["hrl_load_metered"]),
        (17, "waiting", []),
        (18, "refused", ["hrl_load_metered"]),
    ]:
        record_attempt(store, Outcome(date(2024, 7, day), state, waits_for=feeds), datetime.now(UTC))

    def overdue_at(*moment):
        return awaited.overdue(store, datetime(2024, 7, *moment, tzinfo=EASTERN), PATIENCE)

    assert overdue_at(20, 23, 59) == []
    assert overdue_at(21) == [date(2024, 7, 15)]
    assert awaited.describe_overdue(awaited.wait_of(store, day) for day in overdue_at(31)).splitlines() == [
        "2024-07-15 has waited too long for hrl_load_metered. Check Data Miner and PJM_API_KEY, or add the files "
        "yourself.",
        "2024-07-16 has waited too long for final rows of rt_fivemin_hrl_lmps. Check Data Miner and PJM_API_KEY, or "
        "add the files yourself.",
        "2024-07-17 has waited too long for your schedules or meter readings. Add them, with 0 MW if there was "
        "nothing.",
    ]
    assert [wait.day.day for wait in awaited.waits(store, date(2024, 7, 1), date(2024, 7, 31))] == [15, 16]
