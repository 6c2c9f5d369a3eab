"""Pulls from the stand-in on a clock that never waits, and reads the files back."""

import csv
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path

from pjm_settle_engine.data_miner.client import DataMinerSettings, WallClock
from pjm_settle_engine.data_miner.pull import Needs, pull
from tests.engine.data_miner.stand_in import KEY, StandIn
from tests.engine.data_miner.synthetic import EASTERN

DA, RT, HOURLY = "da_hrl_lmps", "rt_fivemin_hrl_lmps", "rt_hrl_lmps"
MNT, MONTHLY, UNVERIFIED = "rt_fivemin_mnt_lmps", "rt_da_monthly_lmps", "rt_unverified_fivemin_lmps"
TODAY = date(2025, 3, 20)


def ago(days: int) -> date:
    return TODAY - timedelta(days)


def span(first: date, last: date) -> list[date]:
    return [first + timedelta(n) for n in range((last - first).days + 1)]


class FakeTime:
    def __init__(self):
        self.seconds = datetime(2025, 3, 20, 7, 2, tzinfo=EASTERN).timestamp()

    def now(self):
        return self.seconds

    def sleep(self, seconds):
        self.seconds += seconds


@dataclass
class User:
    folder: Path
    server: StandIn
    time: FakeTime
    key: str = KEY
    messages: list[str] = field(default_factory=list)

    def pull(self, first, last=None, nodes=(1,), areas=(), refresh=False, **more):
        needs = Needs(frozenset(nodes), frozenset(areas), **more)
        settings, clock = DataMinerSettings(self.key, self.server.url), WallClock(self.time.now, self.time.sleep)
        return pull(self.folder, first, last or first, needs, settings, self.messages.append, refresh, clock=clock)

    def path(self, feed, day):
        return self.folder / "pjm" / feed / f"{feed}_{day}.csv"

    def rows(self, feed, day):
        return list(csv.DictReader(self.path(feed, day).read_text().splitlines()))

    def counts(self, feed):
        """Rows by day."""
        days = sorted(date.fromisoformat(path.stem[-10:]) for path in (self.folder / "pjm" / feed).glob("*.csv"))
        return {day: len(self.rows(feed, day)) for day in days}
