"""Downloads every row of a feed for a stretch of time, or fails. It plans legal queries, pages, and counts the rows."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise

from pjm_settle_engine.data_miner.client import BadQuery, Client, Item
from pjm_settle_engine.data_miner.feeds import NODE, UTC_TIME, Feed
from pjm_settle_engine.data_miner.layout import Row, as_row, interval_of
from pjm_settle_transforms.basics.calendar import (
    EASTERN,
    INTERVAL_SECONDS,
    ONE_DAY,
    day_of,
    day_start,
    describe_days,
    interval_at,
    moment_of,
)
from pjm_settle_transforms.basics.errors import SettleError

PAGE_ROWS = 50_000
# A longer answer is asked for in parts, so that pages that shift cost a few requests and not hundreds.
QUERY_ROWS = 5 * PAGE_ROWS
# This many nodes keep the address under the 2,048 characters that web servers commonly allow.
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
    """The rows did not add up to `totalRows`. `page_rows` is the length of a full page, or 0 if there was one page."""

    def __init__(self, cause: str, total_rows: int, page_rows: int = 0) -> None:
        super().__init__(cause)
        self.total_rows, self.page_rows = total_rows, page_rows


@dataclass
class _Answer:
    """The wanted rows of all pages, each once, and the hashes of the rows that stood on more than one page."""

    rows: list[tuple[int, Row]] = field(default_factory=list)
    on_two_pages: set[int] = field(default_factory=set)


def _utc_midnight(day: date) -> int:
    return interval_at(datetime.combine(day, time(), UTC))


class Download:
    def __init__(self, client: Client, feed: Feed, members: Iterable[str]) -> None:
        self._client = client
        self._feed = feed
        self._members = frozenset(members)

    def rows_by_day(self, start: int, end: int) -> dict[date, list[Row]]:
        """Downloads the rows from interval `start` up to `end`, and sorts them into operating days."""
        by_day = defaultdict(list)
        for query in self._plan(start, end):
            for interval, row in self._rows(query):
                by_day[day_of(interval)].append(row)
        return by_day

    def _plan(self, start: int, end: int) -> list[Query]:
        feed, clock = self._feed, self._client.clock
        edge = feed.edge_day(clock.today())
        if feed.archive_days is None or edge is None:
            return self._live(start, end)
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
        queries = []
        for begins, ends in pairwise(bounds):
            queries += self._live(begins, ends) if begins >= live else [Query(begins, ends, archived=True)]
        return queries

    def _live(self, start: int, end: int) -> list[Query]:
        if self._feed.member != NODE:
            return [Query(start, end, False)]
        nodes = sorted(self._members, key=int)
        chunks = (nodes[n : n + NODES_PER_QUERY] for n in range(0, len(nodes), NODES_PER_QUERY))
        return [Query(start, end, False, tuple(chunk)) for chunk in chunks]

    def _rows(self, query: Query) -> list[tuple[int, Row]]:
        repeats = []
        for tries in range(1, TRIES + 1):
            try:
                answer = self._pages(query)
            except BadQuery:
                if parts := self._around_edge(query):
                    return self._rows_of(parts)
                raise
            except _Miscount as miscount:
                if parts := self._smaller(query, miscount, tries):
                    return self._rows_of(parts)
                cause = str(miscount)
            else:
                repeats.append(answer.on_two_pages)
                # Pages that shift repeat other rows each time. The same ones every time are PJM's own repeats.
                if not answer.on_two_pages or repeats.count(answer.on_two_pages) == TRIES:
                    return answer.rows
                cause = "rows moved between its pages"
            self._client.progress(f"{self._feed.name}: {cause}")
        days = describe_days({day_of(query.start), day_of(query.end - 1)})
        raise SettleError(
            f"The download of {self._feed.name} for {days} was broken {TRIES} times: {cause}. "
            "None of it was saved. Pull again later; it will resume."
        )

    def _rows_of(self, parts: list[Query]) -> list[tuple[int, Row]]:
        return [row for part in parts for row in self._rows(part)]

    def _around_edge(self, query: Query) -> list[Query]:
        """Splits a query that was refused near the archive's edge, which may not be where PJM's guide says."""
        edge, step = self._feed.edge_day(self._client.clock.today()), self._feed.step
        if edge is None or day_of(query.start) > edge + EDGE_DOUBT or day_of(query.end - 1) < edge - EDGE_DOUBT:
            return []
        if query.archived:
            periods = (query.end - query.start) // step
            return query.parts((periods + 1) // 2 * step) if periods > 1 else []
        cut = min(query.end, day_start(day_of(query.start) + ONE_DAY))
        return [replace(query, end=cut, archived=True), *([replace(query, start=cut)] if cut < query.end else [])]

    def _smaller(self, query: Query, miscount: _Miscount, tries: int) -> list[Query]:
        """Splits a query whose answer is too long, or whose pages keep shifting. A single page cannot shift."""
        periods = (query.end - query.start) // self._feed.step
        pages_shift = tries > 1 and miscount.page_rows > 0
        if periods == 1 and pages_shift and len(query.nodes) > 1:
            half = len(query.nodes) // 2
            return [replace(query, nodes=query.nodes[:half]), replace(query, nodes=query.nodes[half:])]
        if periods > 1 and miscount.total_rows > QUERY_ROWS:
            rows = QUERY_ROWS
        elif periods > 1 and pages_shift:
            rows = miscount.page_rows
        else:
            return []
        # At least halved, so that an answer that never adds up fails after a few rounds.
        length = min((periods + 1) // 2, periods * rows // miscount.total_rows)
        return query.parts(max(1, length) * self._feed.step)

    def _pages(self, query: Query) -> _Answer:
        """Pages are asked for by `startRow`, never through the reply's links, which could lead the key elsewhere.

        A row that stands twice on one page is PJM's own repeat. On two pages it may have displaced another row.
        """
        feed, parameters = self._feed, self._parameters(query)
        page = self._client.page(feed.name, {**parameters, "startRow": "1"})
        total, first_rows = page.total_rows, len(page.items)
        if total > QUERY_ROWS and query.end - query.start > feed.step:
            raise _Miscount("the answer is too long", total)
        can_be_split = query.end - query.start > feed.step or len(query.nodes) > 1
        answer, received = _Answer(), 0
        seen: set[int] = set()
        while True:
            received += len(page.items)
            page_rows = first_rows if received > first_rows else 0
            if page.total_rows != total:
                raise _Miscount(f"totalRows went from {total} to {page.total_rows} between pages", total, page_rows)
            try:
                items = {hash(tuple(item.values())): item for item in page.items}
                answer.rows += self._wanted([item for key, item in items.items() if key not in seen], query)
            except (KeyError, ValueError, TypeError):
                needed = ", ".join(feed.needed_columns)
                raise SettleError(
                    f"Data Miner sent rows of {feed.name} that cannot be read: each needs {needed}. "
                    "Check PJM_API_URL. If PJM has changed the feed, download it by hand."
                ) from None
            answer.on_two_pages |= seen.intersection(items)
            seen.update(items)
            if len(seen) == total:
                return _Answer(answer.rows)
            if len(seen) > total or not page.items or (answer.on_two_pages and can_be_split):
                raise _Miscount(f"{len(seen)} distinct rows came where totalRows is {total}", total, page_rows)
            if received >= total:
                return answer
            page = self._client.page(feed.name, {**parameters, "startRow": str(received + 1)})

    def _wanted(self, items: list[Item], query: Query) -> list[tuple[int, Row]]:
        feed = self._feed
        members = self._members.intersection(query.nodes) if query.nodes else self._members
        timed = ((interval_of(feed, item), item) for item in items if feed.member_of(item) in members)
        return [(at, as_row(feed, item, at)) for at, item in timed if query.start <= at < query.end]

    def _parameters(self, query: Query) -> dict[str, str]:
        feed = self._feed
        # The filter's end is inclusive, so it names the last period.
        first, last = moment_of(query.start), moment_of(query.end - feed.step)
        if feed.date_column:
            first, last = first.astimezone(EASTERN), last.astimezone(EASTERN)
        times = f"{first:%m/%d/%Y %H:%M}to{last:%m/%d/%Y %H:%M}"
        parameters = {"rowCount": str(PAGE_ROWS), feed.time_columns[0]: times}
        if "row_is_current" in feed.columns:
            # Some days have only superseded rows.
            parameters["row_is_current"] = "all"
        if feed.sorts:
            parameters |= {"sort": UTC_TIME, "order": "Asc"}
        if query.nodes and not query.archived:
            parameters[NODE] = ";".join(query.nodes)
        return parameters
