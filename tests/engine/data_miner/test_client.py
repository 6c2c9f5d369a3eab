"""Settings, the rate limit, retries, and the key's secrecy."""

import logging
import shutil
import socket
import subprocess
import sys
import traceback

import pytest

from pjm_settle_engine.data_miner.client import Client, DataMinerSettings, WallClock
from pjm_settle_transforms.basics.errors import SettleError
from tests.engine.data_miner.stand_in import KEY, Reply, StandIn
from tests.engine.data_miner.user import DA, User, ago


@pytest.fixture
def environment(monkeypatch):
    def use(**values):
        for name in ("KEY", "URL", "REQUESTS_PER_MINUTE"):
            monkeypatch.setenv(f"PJM_API_{name}", values.get(name, ""))
        return DataMinerSettings.from_environment()

    return use


def test_settings_come_from_the_environment(environment):
    assert environment() is None
    assert environment(KEY=f"{KEY}\n") == DataMinerSettings(KEY, "https://api.pjm.com/api/v1", 6)
    assert environment(KEY=KEY, REQUESTS_PER_MINUTE="600").requests_per_minute == 600
    assert KEY not in repr(environment(KEY=KEY))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("REQUESTS_PER_MINUTE", value) for value in ("0", "-6", "nan", "inf", KEY)),
        *(("URL", value) for value in (KEY, "ftp://127.0.0.1", "http://127.0.0.1:x", f"http://127.0.0.1/?key={KEY}")),
        *(("KEY", value) for value in (f"{KEY}\nx", f"{KEY}é")),
    ],
)
def test_a_bad_setting_is_named_but_not_quoted(environment, name, value):
    with pytest.raises(SettleError, match=f"PJM_API_{name}") as caught:
        environment(**{"KEY": KEY, name: value})
    assert KEY not in "".join(traceback.format_exception(caught.value))


@pytest.fixture
def no_network(monkeypatch):
    def refuse(*arguments, **options):
        pytest.fail("The network was used.")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)


@pytest.mark.parametrize("host", ["pjm.invalid", "192.0.2.1:8080", "127.0.0.1.invalid", "localhost.invalid", "[::]"])
def test_plain_http_is_refused_for_any_other_machine(environment, no_network, host):
    with pytest.raises(SettleError, match="would send your key over the network unencrypted"):
        environment(KEY=KEY, URL=f"HTTP://{host}/api/v1")
    assert not environment(KEY=KEY, URL=f"https://{host}/api/v1").is_plain_http


@pytest.mark.parametrize("host", ["127.0.0.1:8080", "127.8.9.10", "LOCALHOST", "[::1]:8080"])
def test_plain_http_is_allowed_on_loopback(environment, no_network, host):
    assert environment(KEY=KEY, URL=f"http://{host}/api/v1").is_plain_http


@pytest.mark.parametrize(("variable", "scheme"), [("http_proxy", "http"), ("all_proxy", "socks5")])
def test_plain_http_goes_through_no_proxy(user, monkeypatch, variable, scheme):
    with StandIn() as proxy:
        monkeypatch.setenv(variable, proxy.url.replace("http", scheme).removesuffix("/api/v1"))
        monkeypatch.setenv("no_proxy", "")
        user.pull(ago(5))
    assert (proxy.requests, user.counts(DA)[ago(5)]) == ([], 24)


@pytest.mark.parametrize(("scheme", "cure"), [("socks5", r"httpx\[socks\]"), ("socks4", "socks5://")])
def test_a_proxy_that_cannot_be_used_is_named_without_its_password(tmp_path, no_network, monkeypatch, scheme, cure):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("all_proxy", f"{scheme}://me:hunter2@127.0.0.1:1080")
    monkeypatch.setenv("no_proxy", "")
    with pytest.raises(SettleError, match=f"ALL_PROXY.*{cure}") as caught:
        Client(DataMinerSettings(KEY, "https://127.0.0.1/api/v1"), tmp_path / "last", WallClock(), print)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


def test_the_rate_limit_holds_across_pulls_and_retries(user, server):
    server.fault = lambda request, reply: Reply(500) if len(server.requests) % 2 else None
    user.pull(ago(5))
    user.pull(ago(5))
    times = [request.at for request in server.requests]
    assert len(times) == 24
    assert all(60 < later - earlier < 70 for earlier, later in zip(times, times[6:], strict=False))


@pytest.mark.parametrize(
    ("status", "damage"), [(429, None), (500, None), (503, None), (200, "cut"), (200, "torn"), (200, "hang up")]
)
def test_an_outage_of_a_minute_and_a_half_is_outlasted(user, server, time, status, damage):
    over = time.now() + 90
    server.fault = lambda request, reply: Reply(status, reply.body, damage=damage) if request.at < over else None
    user.pull(ago(5))
    assert user.counts(DA)[ago(5)] == 24


def test_a_wrong_key_and_a_missing_required_feed_fail_at_once(user, server):
    server.feeds = ()
    with pytest.raises(SettleError, match=r"no feed da_hrl_lmps \(404\)"):
        user.pull(ago(5))
    user.key = "wrong"
    with pytest.raises(SettleError, match=r"refused the key \(401\)"):
        user.pull(ago(5))
    assert len(server.requests) == 2
    server.violations.clear()


def test_links_and_redirects_do_not_take_the_key_elsewhere(user, server):
    with StandIn() as elsewhere:
        server.page_rows = 800
        links = [{"rel": "next", "href": f"{elsewhere.url}/{DA}"}]
        server.fault = lambda request, reply: Reply(200, reply.body | {"links": links})
        user.pull(ago(5))
        server.fault = lambda request, reply: Reply(302, headers={"Location": f"{elsewhere.url}/{DA}"})
        with pytest.raises(SettleError, match="Redirects are not followed"):
            user.pull(ago(5))
    assert elsewhere.requests == []


def test_the_key_reaches_no_log_file_or_message(user, server, caplog):
    caplog.set_level(logging.DEBUG)
    user.pull(ago(5))
    server.fault = lambda request, reply: Reply(400, {"errors": [{"field": "sort", "message": f"not for {KEY}"}]})
    with pytest.raises(SettleError, match=r"sort: not for \[key\]") as caught:
        user.pull(ago(5))
    files = [path.read_text() for path in user.folder.rglob("*") if path.is_file()]
    assert KEY not in "".join([caplog.text, *files, *user.messages, *traceback.format_exception(caught.value)])


def test_a_400_shows_its_top_level_message(user, server):
    server.fault = lambda request, reply: Reply(400, {"code": "Bad", "message": "The range is too long."})
    with pytest.raises(SettleError, match=r"da_hrl_lmps \(400\): The range is too long\. Check"):
        user.pull(ago(5))


def test_a_proxys_page_is_not_taken_for_an_empty_answer(user, server):
    server.fault = lambda request, reply: Reply(200, {"message": "Please sign in."})
    with pytest.raises(SettleError, match="is not Data Miner's"):
        user.pull(ago(5))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_companys_certificate_is_refused_at_once_until_the_system_trusts_it(tmp_path, time, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "company.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=company"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    with StandIn(now=time.now, certificate=(certificate, key)) as server:
        user = User(tmp_path / "inputs", server, time)
        with pytest.raises(SettleError, match="certificate is not trusted"):
            user.pull(ago(5))
        assert len(user.messages) == 1
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        user.pull(ago(5))
    assert user.counts(DA)[ago(5)] == 24
