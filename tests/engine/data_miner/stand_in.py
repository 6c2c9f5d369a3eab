"""A strict Data Miner on loopback, with synthetic data and faults to order.

    with StandIn(nodes=(1, 2)) as server:
        subprocess.run(["pjm-settle", "pull", ...], env=os.environ | server.environment())
        assert server.violations == []

It shares no code with the client, so that it cannot share its mistakes.
"""

import json
import random
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from tests.engine.data_miner.synthetic import EASTERN, OFFSETS, ZONE, rows_at

KEY = "stand-in-key-0123456789abcdef"
TIME = "datetime_beginning_utc"
SORTED_FEEDS = ("gen_by_fuel", "reserve_market_results", "da_reserve_market_results")
FEEDS = (*OFFSETS, *SORTED_FEEDS, "hrl_load_metered", "reg_zone_prelim_bill", "prelim_or_rates")
ARCHIVE_DAYS = {"da_hrl_lmps": 731, "rt_hrl_lmps": 731, "rt_fivemin_hrl_lmps": 186}
FIRST_DAYS = {"da_reserve_market_results": date(2022, 10, 1), "rt_fivemin_hrl_lmps": date(2018, 4, 1)}
# PJM gives no times for load. Here a day's comes at 10:00 on the next, and is verified this long after its hour.
LOAD_VERIFIED_AFTER = timedelta(3)
FIVE_MINUTES = timedelta(minutes=5)


def midnight(day: date) -> datetime:
    return datetime(day.year, day.month, day.day, tzinfo=EASTERN).astimezone(UTC)


@dataclass
class Request:
    feed: str
    parameters: dict[str, str]
    at: float
    first: datetime | None = None
    last: datetime | None = None


@dataclass
class Reply:
    status: int
    body: object = None
    headers: dict[str, str] = field(default_factory=dict)
    # "cut" promises more bytes than it sends, "torn" is half of the JSON, "hang up" sends nothing.
    damage: str | None = None


class Refusal(Exception):
    def __init__(self, status: int, name: str, message: str):
        self.reply = Reply(status, {"errors": [{"field": name, "message": message}]})


@dataclass
class StandIn:
    nodes: tuple[int, ...] = (1, 2, 3)
    now: Callable[[], float] = time.time
    requests_per_minute: int = 60_000
    # Lower it to force paging.
    page_rows: int = 50_000
    feeds: tuple[str, ...] = FEEDS
    # Where the archive ends, given the time that is exactly its age ago.
    edge: Callable[[datetime], datetime] = lambda moment: midnight(moment.astimezone(EASTERN).date())
    # By feed, the first moment that is not posted yet, in place of PJM's timetable.
    posted_until: dict[str, datetime] = field(default_factory=dict)
    # Changes the data: what to serve in place of a row of a feed.
    edit: Callable[[str, datetime, dict], list[dict]] = lambda feed, moment, row: [row]
    # Breaks the delivery: the reply to send in place of the right one, or None.
    fault: Callable[[Request, Reply], Reply | None] = lambda request, reply: None
    # Whether rows that the sort does not order move between requests.
    shifting: bool = False
    # The files of a certificate and its key, to serve HTTPS.
    certificate: tuple | None = None
    requests: list[Request] = field(default_factory=list)
    # Every request that broke a rule of the protocol.
    violations: list[str] = field(default_factory=list)

    def __enter__(self):
        self._server = HTTPServer(("127.0.0.1", 0), _Handler)
        self._server.stand_in = self
        if self.certificate:
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            tls.load_cert_chain(*self.certificate)
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if self.certificate else 'http'}://127.0.0.1:{self._server.server_port}/api/v1"
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        self._thread.join()

    def environment(self) -> dict[str, str]:
        rate = str(self.requests_per_minute)
        return {"PJM_API_KEY": KEY, "PJM_API_URL": self.url, "PJM_API_REQUESTS_PER_MINUTE": rate}

    def asked(self, feed: str) -> list[Request]:
        return [request for request in self.requests if request.feed == feed]

    def answer(self, address: str, key: str | None) -> Reply:
        url = urlsplit(address)
        request = Request(url.path.removeprefix("/api/v1/"), dict(parse_qsl(url.query)), self.now())
        self.requests.append(request)
        try:
            if KEY in address or len(address) > 2048:
                raise Refusal(400, "url", "holds the key or is too long")
            if key != KEY:
                raise Refusal(401, "key", "is not valid")
            if sum(request.at - earlier.at < 60 for earlier in self.requests) > self.requests_per_minute:
                raise Refusal(429, "key", "is over its rate limit")
            if request.feed not in self.feeds:
                return Refusal(404, "feed", "is unknown").reply
            reply = self._page(request)
        except Refusal as refusal:
            self.violations.append(f"{request.feed}: {refusal.reply.body}")
            return refusal.reply
        return self.fault(request, reply) or reply

    def _page(self, request: Request) -> Reply:
        given = {name.lower(): value for name, value in request.parameters.items()}
        start, count = given.pop("startrow", ""), given.pop("rowcount", "")
        if not (start.isdigit() and int(start) >= 1 and count.isdigit() and 1 <= int(count) <= 50_000):
            raise Refusal(400, "rowCount", "startRow from 1 and rowCount up to 50,000 are required")
        if request.feed == "prelim_or_rates":
            request.first, request.last = _date_range(given.pop("operating_reserve_date", ""), EASTERN)
        else:
            request.first, request.last = _date_range(given.pop(TIME, ""), UTC)
        sort, order, fields = given.pop("sort", None), given.pop("order", "Asc").lower(), given.pop("fields", None)
        self._check_archive(request, sort, given)
        if sort == TIME and request.feed not in SORTED_FEEDS:
            raise Refusal(400, "sort", "Sort field is not sortable")
        if request.first < self._posted(request.feed)[0]:
            # No client can know where a feed begins, so this is no violation.
            return Reply(400, {"code": "InvalidRequest", "message": "No data is kept for those dates."})
        columns = rows_at(request.feed, midnight(date(2024, 1, 1)), (ZONE,))[0]
        picked = fields.split(",") if fields else []
        for name in (*given, *picked, *([sort] if sort else [])):
            if name not in columns:
                raise Refusal(400, name, "is not a field of this feed")
        current = given.pop("row_is_current", "true").lower()
        if current not in ("true", "false", "all") or order not in ("asc", "desc"):
            raise Refusal(400, "row_is_current", "takes true, false or all, and order takes Asc or Desc")
        filters = {name: set(values.split(";")) for name, values in given.items()}
        rows = [
            row
            for row in self._rows(request)
            if current in ("all", str(row.get("row_is_current", True)).lower())
            and all(str(row[name]) in values for name, values in filters.items())
        ]
        random.Random(len(self.requests) if self.shifting else 0).shuffle(rows)
        if sort:
            rows.sort(key=lambda row: row[sort], reverse=order == "desc")
        end = int(start) - 1 + min(int(count), self.page_rows)
        items = [{name: row[name] for name in picked} or row for row in rows[int(start) - 1 : end]]
        following = f"{self.url}/{request.feed}?{urlencode(request.parameters | {'startRow': end + 1})}"
        links = [{"rel": "next", "href": following}] if end < len(rows) else []
        return Reply(200, {"links": links, "totalRows": len(rows)} | ({"items": items} if items else {}))

    def _check_archive(self, request: Request, sort: str | None, filters: dict[str, str]) -> None:
        if request.feed not in ARCHIVE_DAYS:
            return
        edge = self.edge(datetime.fromtimestamp(self.now(), UTC) - timedelta(ARCHIVE_DAYS[request.feed]))
        if request.first >= edge:
            return
        if request.last >= edge:
            raise Refusal(400, TIME, "crosses the edge of the archive")
        if request.first.year != request.last.year:
            raise Refusal(400, TIME, "must stay within one year in the archive")
        allowed = {"row_is_current", "version_nbr", *([] if "fivemin" in request.feed else ["type"])}
        if sort or set(filters) - allowed:
            raise Refusal(400, "sort", "the archive cannot sort, or filter on that field")

    def _rows(self, request: Request):
        begins, ends = self._posted(request.feed)
        moment = max(request.first, begins)
        moment += timedelta(seconds=-moment.timestamp() % 300)
        while moment <= request.last and moment < ends:
            for row in rows_at(request.feed, moment, tuple(self.nodes)):
                if "is_verified" in row:
                    row = row | {"is_verified": (moment + LOAD_VERIFIED_AFTER).timestamp() < self.now()}
                yield from self.edit(request.feed, moment, dict(row))
            moment += FIVE_MINUTES

    def _posted(self, feed: str) -> tuple[datetime, datetime]:
        """PJM's timetable, at the late end of each of its windows."""
        now = datetime.fromtimestamp(self.now(), EASTERN)
        begins = midnight(FIRST_DAYS.get(feed, date(2000, 1, 1)))
        if feed == "rt_unverified_fivemin_lmps":
            begins = midnight(now.date() - timedelta(15))
        if feed in ("rt_unverified_fivemin_lmps", "gen_by_fuel"):
            ends = now.astimezone(UTC) - FIVE_MINUTES
        elif feed.startswith("da_"):
            ends = midnight((now - timedelta(hours=13, minutes=30)).date() + timedelta(2))
        elif feed == "hrl_load_metered":
            ends = midnight((now - timedelta(hours=10)).date())
        else:
            last_posting = (now - timedelta(hours=12)).date()
            while last_posting.weekday() > 4:
                last_posting -= timedelta(1)
            ends = midnight(last_posting)
        return begins, self.posted_until.get(feed, ends)


def _date_range(text: str, zone) -> tuple[datetime, datetime]:
    def moment(part: str) -> datetime:
        naive = datetime.strptime(part, "%m/%d/%Y %H:%M") if "/" in part else datetime.fromisoformat(part)
        return naive.replace(tzinfo=zone).astimezone(UTC)

    try:
        first, last = map(moment, text.split("to"))
    except ValueError:
        raise Refusal(400, TIME, "must be a range of times") from None
    if not timedelta(0) <= last - first <= timedelta(366):
        raise Refusal(400, TIME, "covers 366 days at most")
    return first, last


def _json(body: object) -> bytes:
    """Decimals go out as JSON numbers with all their digits."""
    text = json.dumps(body, default=lambda value: f"<<{value}>>")
    return text.replace('"<<', "").replace('>>"', "").encode()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.stand_in.answer(self.path, self.headers.get("Ocp-Apim-Subscription-Key"))
        if reply.damage == "hang up":
            return
        whole = _json(reply.body)
        sent = whole[: len(whole) // 2] if reply.damage else whole
        self.send_response(reply.status)
        length = len(whole if reply.damage == "cut" else sent)
        for name, value in {"Content-Type": "application/json", "Content-Length": length, **reply.headers}.items():
            self.send_header(name, str(value))
        # A test may kill the client in the middle of a reply.
        with suppress(ConnectionError):
            self.end_headers()
            self.wfile.write(sent)

    def log_message(self, *_):
        pass
