"""Makes one request to Data Miner, with the key, within the rate limit, and with retries."""

import ipaddress
import json
import math
import os
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import httpx
import tenacity
import truststore

from pjm_settle_transforms.basics.calendar import EASTERN
from pjm_settle_transforms.basics.errors import SettleError

DEFAULT_URL = "https://api.pjm.com/api/v1"
NON_MEMBER_RATE = 6
# Waits of 1, 2, 4, 8, 16, 32 and 32 seconds outlast the minute over which PJM counts requests.
ATTEMPTS, LONGEST_WAIT = 8, 32
# Requests do not arrive as evenly as they leave.
RATE_MARGIN = 1.05

_PARTS_OF_A_REPLY = {"items", "totalRows", "links", "searchSpecification"}

Item = dict[str, Any]


def system_certificates() -> ssl.SSLContext:
    """Trusts what the operating system does, which includes a company proxy's own authority."""
    # Windows and macOS would otherwise ignore these variables.
    return _trusting(os.environ.get("SSL_CERT_FILE") or None, os.environ.get("SSL_CERT_DIR") or None)


@cache
def _trusting(file: str | None, folder: str | None) -> ssl.SSLContext:
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if file or folder:
        try:
            context.load_verify_locations(file, folder)
        except OSError:
            raise SettleError("SSL_CERT_FILE does not name a file of certificates. Correct it, or unset it.") from None
    return context


@dataclass
class DataMinerSettings:
    key: str = field(repr=False)
    url: str = DEFAULT_URL
    requests_per_minute: float = NON_MEMBER_RATE

    def __post_init__(self) -> None:
        # No value is quoted, because the key may have been pasted into the wrong variable.
        if not self.key or not all("!" <= character <= "~" for character in self.key):
            raise SettleError("PJM_API_KEY holds a space or a character that no key has. Copy the key again.")
        if not _is_base_url(self.url):
            raise SettleError(
                f"PJM_API_URL must be the part of the address before the feed name, such as {DEFAULT_URL}, "
                "with no password or query. Correct it, or unset it."
            )
        if self.is_plain_http and not _is_loopback(httpx.URL(self.url).host):
            raise SettleError(
                "PJM_API_URL begins with http://, which would send your key over the network unencrypted. "
                "Begin it with https://. Plain http is only for a server on this machine, such as 127.0.0.1."
            )
        if not 0 < self.requests_per_minute < math.inf:
            raise SettleError(
                "PJM_API_REQUESTS_PER_MINUTE must be a number above 0. PJM allows non-members 6 and members 600."
            )

    @property
    def is_plain_http(self) -> bool:
        return httpx.URL(self.url).scheme == "http"

    @classmethod
    def from_environment(cls) -> "DataMinerSettings | None":
        key, url, rate = (os.environ.get(f"PJM_API_{n}", "").strip() for n in ("KEY", "URL", "REQUESTS_PER_MINUTE"))
        if not key:
            return None
        try:
            per_minute = float(rate or NON_MEMBER_RATE)
        except ValueError:
            per_minute = math.nan
        return cls(key, url or DEFAULT_URL, per_minute)


def _is_base_url(text: str) -> bool:
    try:
        url = httpx.URL(text)
        url.host.encode("idna")
    except (httpx.InvalidURL, UnicodeError):
        return False
    has_extras = url.userinfo or "?" in text or "#" in text
    return url.scheme in ("http", "https") and bool(url.host) and not has_extras and (url.port or 0) < 2**16


def _is_loopback(host: str) -> bool:
    """Judges the host by its spelling alone, because a name can resolve differently by the time of the request."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _open_connection(settings: DataMinerSettings) -> httpx.Client:
    """Sets up HTTP with the key and the environment's proxy. Nothing is sent yet."""
    try:
        return httpx.Client(
            headers={"Ocp-Apim-Subscription-Key": settings.key, "Accept": "application/json"},
            timeout=httpx.Timeout(120, connect=15),
            # A redirect would carry the key's header to wherever it points.
            follow_redirects=False,
            verify=system_certificates(),
            # A proxy would carry an unencrypted key off this machine.
            trust_env=not settings.is_plain_http,
        )
    # The proxy's address is never quoted, because it may hold a password.
    except ImportError:
        raise SettleError(
            "ALL_PROXY, HTTPS_PROXY or HTTP_PROXY names a SOCKS proxy, which needs a package that is not installed. "
            'Run `pip install "httpx[socks]"`, or unset that variable, or set it to an http:// proxy.'
        ) from None
    except (ValueError, httpx.InvalidURL):
        raise SettleError(
            "ALL_PROXY, HTTPS_PROXY, HTTP_PROXY or NO_PROXY holds an address that cannot be used. A proxy's address "
            "begins with http://, https:// or, for SOCKS, socks5://. Correct that variable, or unset it."
        ) from None


@dataclass(frozen=True)
class WallClock:
    now: Callable[[], float] = time.time
    sleep: Callable[[float], None] = time.sleep

    def today(self) -> date:
        return datetime.fromtimestamp(self.now(), EASTERN).date()


@dataclass(frozen=True)
class Reply:
    items: list[Item]
    total_rows: int


class UnknownFeed(SettleError):
    """Data Miner answered 404: it has no feed of that name."""


class BadQuery(SettleError):
    """Data Miner answered 400: it refuses the query."""

    def __init__(self, feed: str, complaint: str) -> None:
        super().__init__(
            f"Data Miner refused a query of {feed} (400): {complaint}. "
            "Check the nodes, the days and this machine's date."
        )
        self.complaint = complaint


class _Passing(Exception):
    """A failure that may be gone in a moment."""


class Client:
    """`last_request` is a file that carries the rate limit from one pull to the next. The caller
    must lock that file.
    """

    def __init__(
        self, settings: DataMinerSettings, last_request: Path, clock: WallClock, progress: Callable[[str], None]
    ) -> None:
        self.clock = clock
        self.progress = progress
        self.requests = 0
        self._settings = settings
        self._last_request = last_request
        self._http = _open_connection(settings)

    def close(self) -> None:
        self._http.close()

    def page(self, feed: str, parameters: dict[str, str]) -> Reply:
        def announce(state: tenacity.RetryCallState) -> None:
            cause = state.outcome and state.outcome.exception()
            self.progress(f"{feed}: {cause}; trying again in {state.upcoming_sleep:.0f} s")

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_Passing),
            wait=tenacity.wait_exponential(max=LONGEST_WAIT),
            stop=tenacity.stop_after_attempt(ATTEMPTS),
            sleep=self.clock.sleep,
            before_sleep=announce,
            reraise=True,
        )
        try:
            return retrying(self._request, feed, parameters)
        except _Passing as failure:
            raise SettleError(
                f"Data Miner did not deliver {feed} in {ATTEMPTS} tries: {failure}. Pull again later; it will resume."
            ) from None

    def _request(self, feed: str, parameters: dict[str, str]) -> Reply:
        self._wait_for_turn()
        self.requests += 1
        try:
            # Streamed, because a response that holds its body stays in memory until the next full collection.
            with self._http.stream("GET", f"{self._settings.url.rstrip('/')}/{feed}", params=parameters) as reply:
                body = b"".join(reply.iter_bytes())
        except httpx.RequestError as error:
            cause = self.quote(f"{type(error).__name__}: {error}")
            if _is_untrusted(error):
                raise SettleError(
                    f"Data Miner's certificate is not trusted ({cause}). Behind a company proxy, add the company's "
                    "certificate to this system's, or name its file in SSL_CERT_FILE."
                ) from None
            raise _Passing(f"the connection failed ({cause}); check the network and PJM_API_URL") from None
        status = reply.status_code
        if status == 200:
            return _read_page(body)
        if status == 204:
            return Reply([], 0)
        if status == 429:
            raise _Passing("too many requests (429); lower PJM_API_REQUESTS_PER_MINUTE or stop the key's other users")
        if status >= 500 or status == 408:
            raise _Passing(f"the server failed ({status})")
        if status in (401, 403):
            raise SettleError(f"Data Miner refused the key ({status}). Set PJM_API_KEY to a valid subscription key.")
        if status == 404:
            raise UnknownFeed(
                f"Data Miner has no feed {feed} (404). Check that PJM_API_URL is the part before the feed name."
            )
        if status == 400:
            raise BadQuery(feed, self.quote(_complaint(body)))
        raise SettleError(
            f"Data Miner answered {status} for {feed}. Redirects are not followed, to keep the key safe: "
            "set PJM_API_URL to the service's own address."
        )

    def _wait_for_turn(self) -> None:
        """Spaces requests evenly, which keeps to the limit however the server counts its minutes."""
        gap = 60 / self._settings.requests_per_minute * RATE_MARGIN
        try:
            # At most one gap, even if the clock was set back.
            wait = min(gap, float(self._last_request.read_text()) + gap - self.clock.now())
        except FileNotFoundError:
            wait = 0
        except ValueError:
            wait = gap
        if wait > 0:
            self.clock.sleep(wait)
        self._last_request.write_text(repr(self.clock.now()))

    def quote(self, text: str) -> str:
        """Makes text from elsewhere fit for a message: one short line, without the key."""
        return " ".join(text.replace(self._settings.key, "[key]").split())[:300].rstrip(".")


def _is_untrusted(error: BaseException | None) -> bool:
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None


def _complaint(body: bytes) -> str:
    """Reads the reason from a 400 answer, which has a message, a list of errors by field, or both."""
    reasons = []
    with suppress(ValueError, TypeError, AttributeError):
        reply = json.loads(body)
        reasons.append(reply.get("message"))
        for error in reply.get("errors") or []:
            reasons.append(": ".join(str(error[part]) for part in ("field", "message") if error.get(part)))
    return "; ".join(str(reason).rstrip(".") for reason in reasons if reason) or "no reason given"


def _read_page(body: bytes) -> Reply:
    with suppress(ValueError, TypeError, AttributeError):
        reply = json.loads(body, parse_float=Decimal)
        items, total_rows = reply.get("items") or [], reply.get("totalRows")
        # An empty answer may lack its count too. One with other content is somebody else's, such as a proxy's.
        if total_rows is None and not items and reply.keys() <= _PARTS_OF_A_REPLY:
            return Reply([], 0)
        if type(total_rows) is int and isinstance(items, list) and all(isinstance(item, dict) for item in items):
            return Reply(items, total_rows)
    raise _Passing("the reply was cut short or is not Data Miner's; check PJM_API_URL")
