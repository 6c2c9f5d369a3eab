"""Every row of a feed for a run of days, or an error: legal queries, paging, and the count against `totalRows`."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise

from pjm_settle_engine.data_miner.client import BadQuery, Client, Item
from pjm_settle_engine.data_miner.feeds import NODE, UTC_TIME, Feed
from pjm_settle_engine.data_miner.layout import Row, as_row, interval_of
from pjm_settle_transforms.calendar import (
    INTERVAL_SECONDS,
    ONE_DAY,
    day_of,
    day_start,
    describe_days,
    interval_at,
    moment_of,
)
from pjm_settle_transforms.errors import SettleError

PAGE_ROWS = 50_000
# A longer answer is asked for in parts, so that pages that shift cost a few requests and not hundreds.
QUERY_ROWS = 5 * PAGE_ROWS
# Keeps the address under the 2,048 characters that web servers commonly allow.
NODES_PER_QUERY = 100
TRIES = 3
EDGE_DOUBT = timedelta(days=2)


@dataclass(frozen=True)
class Query:
    start: int
    end: int
    # Keeps to the archive's rules, which are legal on both sides of its edge.
    archived: bool
    nodes: tuple[str, ...] = ()

    def parts(self, length: int) -> list["Query"]:
        return [replace(self, start=n, end=min(n + length, self.end)) for n in range(self.start, self.end, length)]


class _Miscount(Exception):
    """`page_rows` is the length of a full page, or 0 where the answer had only one."""

    def __init__(self, cause: str, total_rows: int, page_rows: int = 0) -> None:
        super().__init__(cause)
        self.total_rows, self.page_rows = total_rows, page_rows


def _utc_midnight(day: date) -> int:
    return interval_at(datetime.combine(day, time(), UTC))


class Download:
    def __init__(self, client: Client, feed: Feed, members: Iterable[str]) -> None:
        self._client = client
        self._feed = feed
        self._members = frozenset(members)

    def days(self, first: date, last: date) -> dict[date, list[Row]]:
        by_day = defaultdict(list)
        for query in self._plan(day_start(first), day_start(last + ONE_DAY)):
            for interval, row in self._rows(query):
                by_day[day_of(interval)].append(row)
        return by_day

    def _plan(self, start: int, end: int) -> list[Query]:
        feed, clock = self._feed, self._client.clock
        if feed.archive_days is None:
            return self._live(start, end)
        edge = feed.edge_day(clock.today())
        live = day_start(edge + ONE_DAY)
        moving_edge = int(clock.now() - feed.archive_days * 86_400) // INTERVAL_SECONDS
        # PJM does not say at what time of day the edge lies, so no query crosses any likely one.
        cuts = {
            _utc_midnight(edge),
            day_start(edge),
            _utc_midnight(edge + ONE_DAY),
            min(live, (moving_edge // feed.step + 1) * feed.step),
            live,
            *(_utc_midnight(date(year, 1, 1)) for year in range(moment_of(start).year, moment_of(live).year + 1)),
        }
        bounds = sorted({start, end, *(cut for cut in cuts if start < cut < end)})
        return [q for a, b in pairwise(bounds) for q in (self._live(a, b) if a >= live else [Query(a, b, True)])]

    def _live(self, start: int, end: int) -> list[Query]:
        if self._feed.member != NODE:
            return [Query(start, end, False)]
        nodes = sorted(self._members, key=int)
        chunks = (nodes[n : n + NODES_PER_QUERY] for n in range(0, len(nodes), NODES_PER_QUERY))
        return [Query(start, end, False, tuple(chunk)) for chunk in chunks]

    def _rows(self, query: Query) -> list[tuple[int, Row]]:
        tries = 0
        while True:
            try:
                return self._pages(query)
            except BadQuery:
                if not (parts := self._around_edge(query)):
                    raise
                break
            except _Miscount as miscount:
                tries += 1
                if parts := self._smaller(query, miscount, tries):
                    break
                days = describe_days({day_of(query.start), day_of(query.end - 1)})
                if tries == TRIES:
                    raise SettleError(
                        f"The download of {self._feed.name} for {days} was broken {TRIES} times: {miscount}. "
                        "None of it was saved. Pull again later; it will resume."
                    ) from None
                self._client.progress(f"{self._feed.name}: {miscount}; asking again")
        return [row for part in parts for row in self._rows(part)]

    def _around_edge(self, query: Query) -> list[Query]:
        """Safer parts for a refused query near the edge, which may have moved or may not be where it is documented."""
        edge, step = self._feed.edge_day(self._client.clock.today()), self._feed.step
        if day_of(query.start) > edge + EDGE_DOUBT or day_of(query.end - 1) < edge - EDGE_DOUBT:
            return []
        if query.archived:
            periods = (query.end - query.start) // step
            return query.parts((periods + 1) // 2 * step) if periods > 1 else []
        cut = min(query.end, day_start(day_of(query.start) + ONE_DAY))
        return [replace(query, end=cut, archived=True), *([replace(query, start=cut)] if cut < query.end else [])]

    def _smaller(self, query: Query, miscount: _Miscount, tries: int) -> list[Query]:
        """Parts for an answer that is too long, or whose pages keep shifting: a single page cannot shift."""
        periods = (query.end - query.start) // self._feed.step
        if periods > 1 and miscount.total_rows > QUERY_ROWS:
            rows = QUERY_ROWS
        elif periods > 1 and tries > 1 and miscount.page_rows:
            rows = miscount.page_rows
        else:
            return []
        # At least halved, so that an answer that never adds up fails after a few rounds.
        length = min((periods + 1) // 2, periods * rows // miscount.total_rows)
        return query.parts(max(1, length) * self._feed.step)

    def _pages(self, query: Query) -> list[tuple[int, Row]]:
        """Pages are asked for by `startRow`, never through the reply's links, which could lead the key elsewhere."""
        feed, parameters = self._feed, self._parameters(query)
        page = self._client.page(feed.name, {**parameters, "startRow": "1"})
        total, first_rows = page.total_rows, len(page.items)
        if total > QUERY_ROWS and query.end - query.start > feed.step:
            raise _Miscount("the answer is too long", total)
        seen: set[int] = set()
        received, kept = 0, []
        while True:
            received += len(page.items)
            page_rows = first_rows if received > first_rows else 0
            try:
                seen.update(hash(tuple(item.values())) for item in page.items)
                kept += self._wanted(page.items, query)
            except (KeyError, ValueError, TypeError):
                needed = ", ".join((UTC_TIME, *feed.series, feed.value))
                raise SettleError(
                    f"Data Miner sent rows of {feed.name} that cannot be read: each needs {needed}. "
                    "Check PJM_API_URL. If PJM has changed the feed, download it by hand."
                ) from None
            if page.total_rows != total:
                raise _Miscount(f"totalRows went from {total} to {page.total_rows} between pages", total, page_rows)
            if len(seen) == received == total:
                return kept
            if len(seen) < received or received > total or not page.items:
                raise _Miscount(f"{len(seen)} distinct rows came where totalRows is {total}", total, page_rows)
            page = self._client.page(feed.name, {**parameters, "startRow": str(received + 1)})

    def _wanted(self, items: list[Item], query: Query) -> list[tuple[int, Row]]:
        feed = self._feed
        members = self._members.intersection(query.nodes) if query.nodes else self._members
        timed = ((interval_of(item[UTC_TIME]), item) for item in items if feed.member_of(item) in members)
        return [(at, as_row(feed, item, at)) for at, item in timed if query.start <= at < query.end]

    def _parameters(self, query: Query) -> dict[str, str]:
        # The filter's end is inclusive, so it names the last period.
        first, last = moment_of(query.start), moment_of(query.end - self._feed.step)
        parameters = {"rowCount": str(PAGE_ROWS), UTC_TIME: f"{first:%m/%d/%Y %H:%M}to{last:%m/%d/%Y %H:%M}"}
        if "row_is_current" in self._feed.columns:
            # Some days have only superseded rows.
            parameters["row_is_current"] = "all"
        if not query.archived:
            parameters |= {"sort": UTC_TIME, "order": "Asc"}
            if query.nodes:
                parameters[NODE] = ";".join(query.nodes)
        return parameters
