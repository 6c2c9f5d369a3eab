"""Brings an inputs folder up to date with Data Miner for a range of operating days.

Day-ahead and real-time prices are pulled first, and their failure fails the pull. Every other feed is optional:
whatever goes wrong with one is a warning, and the pull goes on without it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import takewhile
from pathlib import Path

import filelock

from pjm_settle_engine.data_miner import day_files, feeds
from pjm_settle_engine.data_miner.client import BadQuery, Client, DataMinerSettings, UnknownFeed, WallClock
from pjm_settle_engine.data_miner.day_files import Coverage, DayFile
from pjm_settle_engine.data_miner.download import Download
from pjm_settle_engine.data_miner.feeds import Feed
from pjm_settle_engine.data_miner.holdings import Holdings
from pjm_settle_engine.data_miner.layout import Row
from pjm_settle_engine.files import put_in_place
from pjm_settle_transforms.basics.calendar import (
    FIRST_DAY,
    LAST_DAY,
    ONE_DAY,
    consecutive,
    day_start,
    days_between,
    describe_days,
)
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some

# A batch of days is held in memory until all of it has come, and is what a failure can lose.
BATCH_ROWS = 200_000
# This stays under the 366 days that a query may cover.
BATCH_DAYS = 360
ARCHIVED_BATCH_PERIODS = 3 * 288
# By then five-minute prices are not late but absent.
OVERDUE = timedelta(days=7)
# How far to look for the end of a suspension that runs past the neighbouring day.
LONG_EVENT = timedelta(days=7)
FIVE_MINUTE_SETTLEMENT_BEGAN = date(2018, 4, 1)


@dataclass(frozen=True)
class Needs:
    nodes: frozenset[int] = frozenset()
    load_areas: frozenset[str] = frozenset()
    generation: bool = False
    # Nodes that need no real-time prices.
    day_ahead_nodes: frozenset[int] = frozenset()
    rates: bool = False


@dataclass
class PullReport:
    written: list[Path] = field(default_factory=list)
    # The files that were asked for again and found the same. A file that was not asked for is in neither list.
    unchanged: list[Path] = field(default_factory=list)
    rows: int = 0
    requests: int = 0
    # By feed, the days of the range that PJM has not posted to their end.
    not_out: dict[str, list[date]] = field(default_factory=dict)
    # The days of the range on which unverified prices stand in.
    unverified: list[date] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def pull(
    folder: Path,
    first: date,
    last: date,
    needs: Needs,
    settings: DataMinerSettings,
    progress: Callable[[str], None] = lambda message: None,
    refresh: bool = False,
    *,
    clock: WallClock | None = None,
) -> PullReport:
    """Downloads into `folder/pjm` what settling `first` to `last` reads. A failure keeps what was completed."""
    if not FIRST_DAY <= first <= last <= LAST_DAY:
        raise SettleError(f"Cannot pull {first} to {last}. Give days in order, between {FIRST_DAY} and {LAST_DAY}.")
    root, clock = folder / "pjm", clock or WallClock()
    try:
        with _alone_in(root, progress), closing(Client(settings, root / ".last-request", clock, progress)) as client:
            holdings = Holdings(root, clock, refresh)
            report = _Pull(client, holdings, needs).run(first, last)
            holdings.finish()
            return report
    except OSError as error:
        raise SettleError(
            f"Cannot save downloads in {root}: {error.strerror or error}. "
            "Check that it is a writable folder with free space, and pull again."
        ) from None


@contextmanager
def _alone_in(root: Path, progress: Callable[[str], None]) -> Iterator[None]:
    """Pulls into one folder take turns, because they share its files and the rate limit."""
    root.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(root / ".lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        progress(f"Waiting for another pull into {root} to finish")
        lock.acquire()
    try:
        yield
    finally:
        with suppress(OSError):
            day_files.clear_debris(root)
        lock.release()


def _batch_days(feed: Feed, day: date, today: date, members: int) -> int:
    periods = 288 // feed.step
    # A feed that is kept whole has about ten series.
    days = min(BATCH_DAYS, BATCH_ROWS // (periods * (members if feed.member else 10)))
    if feed.is_archived(day, today):
        days = min(days, ARCHIVED_BATCH_PERIODS // periods)
    return max(1, days)


class _Pull:
    def __init__(self, client: Client, holdings: Holdings, needs: Needs) -> None:
        self._client, self._holdings, self._needs = client, holdings, needs
        self._all_nodes = {str(node) for node in needs.nodes | needs.day_ahead_nodes}
        self._today = client.clock.today()
        self._report = PullReport()
        # The optional feeds that the server lacks, and those that have failed. Neither is asked for again.
        self._unknown: set[Feed] = set()
        self._failed: set[Feed] = set()
        # By feed, the days for which its query was refused, and Data Miner's last reason.
        self._refused: dict[Feed, set[date]] = defaultdict(set)
        self._complaints: dict[Feed, str] = {}

    def run(self, first: date, last: date) -> PullReport:
        self._whole_feed(feeds.DAY_AHEAD, first, last, self._all_nodes)
        if nodes := {str(node) for node in self._needs.nodes}:
            self._real_time_and_neighbours(first, last, nodes)
        for feed, members in self._other_feeds().items():
            self._whole_feed(feed, first, last, members)
        if nodes:
            self._review([feeds.VERIFIED, feeds.SETTLEMENT, feeds.HOURLY], first, last, nodes)
            self._report.unverified = [day for day in days_between(first, last) if self._stands_in(day, nodes)]
        self._warn_of_refusals(first, last)
        self._report.requests = self._client.requests
        return self._report

    def _other_feeds(self) -> dict[Feed, set[str]]:
        """Lists the optional feeds to pull after the prices, each with the members that are wanted of it."""
        needs, everything = self._needs, {feeds.EVERYTHING}
        # The monthly feed has the final day-ahead prices. Where real-time prices are needed, it has come with them.
        wanted = {feeds.REAL_TIME_RESERVES: everything} if needs.nodes else {feeds.MONTHLY: self._all_nodes}
        wanted[feeds.DAY_AHEAD_RESERVES] = everything
        wanted[feeds.LOAD] = {area.strip().upper() for area in needs.load_areas}
        if needs.generation:
            wanted[feeds.GENERATION] = everything
        if needs.rates:
            wanted |= {feeds.REGULATION_BILL: everything, feeds.UPLIFT_RATES: everything}
        return wanted

    def _whole_feed(self, feed: Feed, first: date, last: date, members: set[str]) -> None:
        """Downloads, saves and reviews one feed, for the range and the day on each side of it."""
        if members:
            for batch in self._batches(feed, days_between(first - ONE_DAY, last + ONE_DAY), len(members)):
                self._fetch(feed, dict.fromkeys(batch, members))
                self._save([feed], batch)
            self._review([feed], first, last, members)

    def _real_time_and_neighbours(self, first: date, last: date, nodes: set[str]) -> None:
        holdings = self._holdings
        start, end = holdings.bridge(first - ONE_DAY, -ONE_DAY), holdings.bridge(last + ONE_DAY, ONE_DAY)
        self._real_time(start, end, nodes)

        def may_run_on(day: date, step: timedelta) -> bool:
            is_past = max(day, day + step) < self._today
            return is_past and max(holdings.real_time(day), holdings.real_time(day + step)) < Coverage.WHOLE

        # An event's whole length selects its prices, so its far end is needed too.
        if may_run_on(first, -ONE_DAY):
            self._real_time(holdings.bridge(start - LONG_EVENT, -ONE_DAY), start - ONE_DAY, nodes)
        if may_run_on(last, ONE_DAY):
            self._real_time(end + ONE_DAY, holdings.bridge(end + LONG_EVENT, ONE_DAY), nodes)

    def _real_time(self, first: date, last: date, nodes: set[str]) -> None:
        """Pulls real-time prices. A day is saved once every feed has been tried, and only if it
        leaves no short hole.
        """
        holdings, last = self._holdings, min(last, self._today)
        step = holdings.direction(first, last)
        days = days_between(first, last)[:: step.days]
        for batch in self._batches(feeds.VERIFIED, days, len(nodes), lambda day: holdings.short_hole_beside(day, step)):
            try:
                self._fetch_real_time(batch, nodes)
            except (SettleError, KeyboardInterrupt):
                self._save(feeds.REAL_TIME, self._worth_keeping(batch, step))
                raise
            self._save(feeds.REAL_TIME, batch)

    def _fetch_real_time(self, days: list[date], nodes: set[str]) -> None:
        today, missing_hours = self._today, self._holdings.missing_hours
        self._fetch(feeds.VERIFIED, dict.fromkeys(days, nodes))
        self._fetch(feeds.SETTLEMENT, dict.fromkeys(days, nodes))
        recent = (day for day in days if today - day <= feeds.UNVERIFIED_KEPT)
        self._fetch(feeds.UNVERIFIED, {day: {node for node in nodes if missing_hours(day, node)} for day in recent})
        old = (day for day in days if today - day > OVERDUE)
        self._fetch(feeds.HOURLY, {day: self._short_of(Coverage.CUT, feeds.FIVE_MINUTE, day, nodes) for day in old})
        self._fetch(feeds.MONTHLY, dict.fromkeys(days, self._all_nodes))

    def _worth_keeping(self, batch: list[date], step: timedelta) -> list[date]:
        """Gives the leading days of a failed batch that are whole and leave no short hole."""
        holdings = self._holdings
        kept = list(takewhile(lambda day: holdings.real_time(day) == Coverage.WHOLE, batch))
        for day in reversed(batch):
            if day in kept and not holdings.short_hole_beside(day, step):
                return batch[: batch.index(day) + 1]
            for feed in feeds.REAL_TIME:
                holdings.file(feed, day).discard()
        return []

    def _batches(
        self, feed: Feed, days: list[date], members: int, must_go_on: Callable[[date], bool] = lambda day: False
    ) -> Iterator[list[date]]:
        batch: list[date] = []
        for day in days:
            room = _batch_days(feed, min([day, *batch[:1]]), self._today, members) - len(batch)
            # Two days more close any short hole that this batch would make.
            if room <= -2 or (room <= 0 and not must_go_on(batch[-1])):
                yield batch
                batch = []
            batch.append(day)
        if batch:
            yield batch

    def _fetch(self, feed: Feed, wanted: dict[date, set[str]]) -> None:
        """Downloads into memory the wanted days and members that the folder does not hold in their final form."""
        latest = self._today + timedelta(feed.days_ahead)
        to_ask = {day: self._holdings.to_ask(feed, day, members) for day, members in wanted.items() if day <= latest}
        for first, last in consecutive(day for day, members in to_ask.items() if members):
            if feed in self._unknown | self._failed:
                return
            days = days_between(first, last)
            members = set().union(*(to_ask[day] for day in days))
            with self._surviving_failure_of(feed):
                if not self._download(feed, days, members) and len(days) > 1:
                    self._download_what_is_served(feed, days, members)

    @contextmanager
    def _surviving_failure_of(self, feed: Feed) -> Iterator[None]:
        """Turns any error of an optional feed into a warning, and leaves that feed out of the rest of the pull."""
        try:
            yield
        except Exception as error:
            if not feed.optional:
                raise
            if isinstance(error, UnknownFeed):
                self._unknown.add(feed)
                self._report.warnings.append(f"The server has no feed {feed.name} (404), so it was left out.")
                return
            self._failed.add(feed)
            cause = str(error)
            if not isinstance(error, SettleError):
                cause = f"{self._client.quote(f'{type(error).__name__}: {error}')}. Pull again to retry it."
            self._report.warnings.append(f"{feed.name} failed, so the pull went on without it. {cause}")

    def _download(self, feed: Feed, days: list[date], members: set[str]) -> bool:
        """Downloads some days of a feed. Gives False if the query was refused and the pull can do without it."""
        self._client.progress(f"{feed.name}: downloading {describe_days(days)}")
        try:
            rows = self._rows_by_day(feed, days, members)
        except BadQuery as refusal:
            # Hourly prices serve the years before there were five-minute ones.
            is_too_early = feed is feeds.VERIFIED and days[0] < FIVE_MINUTE_SETTLEMENT_BEGAN
            if not feed.optional and not is_too_early:
                raise
            self._refused[feed].update(days)
            self._complaints[feed] = refusal.complaint
            return False
        self._refused[feed].difference_update(days)
        for day in days:
            self._holdings.file(feed, day).take(rows.pop(day, []), members, self._client.clock.now())
        return True

    def _rows_by_day(self, feed: Feed, days: list[date], members: set[str]) -> dict[date, list[Row]]:
        """Asks for whole days, except that the unverified feed is asked only for the hours that are still missing."""
        stretches = [(day_start(days[0]), day_start(days[-1] + ONE_DAY), members)]
        if feed is feeds.UNVERIFIED:
            stretches = self._holdings.stretches_to_fill(days, members)
        by_day: dict[date, list[Row]] = defaultdict(list)
        for start, end, wanted in stretches:
            for day, rows in Download(self._client, feed, wanted).rows_by_day(start, end).items():
                by_day[day] += rows
        return by_day

    def _download_what_is_served(self, feed: Feed, days: list[date], members: set[str]) -> None:
        """Finds by halving where a feed's data ends, because a feed may refuse a whole range for
        the days beyond that.
        """
        if self._download(feed, days[-1:], members):
            untried = days[-2::-1]
        elif self._download(feed, days[:1], members):
            untried = days[1:-1]
        else:
            return
        while untried:
            half = (len(untried) + 1) // 2
            is_served = self._download(feed, sorted(untried[:half]), members)
            untried = untried[half:] if is_served else untried[: half - 1]

    def _warn_of_refusals(self, first: date, last: date) -> None:
        for feed, refused in self._refused.items():
            if days := refused.intersection(days_between(first, last)):
                self._report.warnings.append(
                    f"Data Miner refused {feed.name} for {describe_days(days)} (400), so it was left out: "
                    f"{self._complaints[feed]}."
                )

    def _save(self, of_feeds: Iterable[Feed], days: list[date]) -> None:
        """Stages every file before it renames any, so that a full disk cannot leave a feed with only some days."""
        staged = {}
        for feed in of_feeds:
            files = [file for day in days if (file := self._holdings.file(feed, day)).rows is not None]
            with self._surviving_failure_of(feed):
                staged[feed] = files, day_files.stage_all(files)
            if feed not in staged:
                for file in files:
                    file.discard()
        for feed, (files, renames) in staged.items():
            with self._surviving_failure_of(feed):
                for temporary, path in renames:
                    put_in_place(temporary, path)
                for file in files:
                    self._count(file)
                    file.save_notes()

    def _count(self, file: DayFile) -> None:
        self._report.rows += file.rows or 0
        if file.content is not None:
            self._report.written.append(file.path)
        elif file.path.exists():
            self._report.unchanged.append(file.path)

    def _short_of(self, coverage: Coverage, of_feeds: Iterable[Feed], day: date, members: set[str]) -> set[str]:
        files = [self._holdings.file(feed, day) for feed in of_feeds]
        return {member for member in members if all(file.coverage(member) < coverage for file in files)}

    def _stands_in(self, day: date, nodes: set[str]) -> bool:
        lacking = self._short_of(Coverage.WHOLE, (feeds.VERIFIED, feeds.SETTLEMENT), day, nodes)
        return self._short_of(Coverage.CUT, [feeds.UNVERIFIED], day, lacking) != lacking

    def _review(self, of_feeds: list[Feed], first: date, last: date, members: set[str]) -> None:
        """Reports, under the first feed's name, the rows that none of the feeds has."""
        feed, report = of_feeds[0], self._report
        if feed in self._unknown | self._failed or feed.aggregates_only:
            return
        gaps, absent = [], defaultdict(list)
        for day in days_between(first, last):
            if day in self._refused[feed]:
                continue
            if self._short_of(Coverage.GAPS, of_feeds, day, members) == members:
                report.not_out.setdefault(feed.name, []).append(day)
                continue
            empty = self._short_of(Coverage.CUT, of_feeds, day, members)
            if self._short_of(Coverage.UNVERIFIED, of_feeds, day, members) != empty:
                gaps.append(day)
            for member in empty:
                absent[member].append(day)
        if gaps:
            ending = "; the download is whole."
            if feed is feeds.VERIFIED and self._failed.intersection(feeds.FIVE_MINUTE):
                ending = (
                    ", which a feed that failed might have filled. Pull again before you take them for a suspension."
                )
            report.warnings.append(f"PJM's own {feed.name} has gaps on {describe_days(gaps)}{ending}")
        if absent:
            names = some(sorted(absent), 5)
            days = describe_days(day for days in absent.values() for day in days)
            report.warnings.append(f"{feed.name} has no rows for {feed.member} {names} on {days}. Check the inputs.")
