import io
import re

import pytest

from tests.app.workbench.visiting import ORIGIN, PORT, TOKEN


def addresses(visitor, method):
    rules = [rule.rule for rule in visitor.app.url_map.iter_rules() if method in rule.methods]
    return [re.sub("<[^>]*>", "1", rule) for rule in rules]


def test_nothing_answers_without_the_token(empty):
    stranger = empty.app.test_client()
    for method in ("GET", "POST"):
        for address in [*addresses(empty, method), "/no-such-page", "/?token=", "/?token=é", f"/?token={TOKEN}x"]:
            response = stranger.open(address, method=method)
            assert response.status_code == 403, address
            assert str(empty.inputs) not in response.text
            assert "Set-Cookie" not in response.headers


def test_the_token_becomes_a_cookie_and_enters_no_page(empty):
    browser = empty.app.test_client()
    first = browser.get(f"/what-if?token={TOKEN}")
    assert first.status_code == 200
    assert TOKEN not in first.text
    assert {"HttpOnly", "SameSite=Lax"} <= set(first.headers["Set-Cookie"].split("; "))
    assert browser.get("/files").status_code == 200


@pytest.mark.parametrize("host", ["rebound.example", f"rebound.example:{PORT}", "127.0.0.1:1", "127.0.0.1"])
def test_another_host_is_refused_even_with_the_token(empty, host):
    assert empty.client.get(f"/?token={TOKEN}", headers={"Host": host}).status_code == 403
    assert empty.client.get(f"/?token={TOKEN}", headers={"Host": f"localhost:{PORT}"}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Referer": f"{ORIGIN}.elsewhere.example/"},
        {"Sec-Fetch-Site": "same-site"},
        {"Sec-Fetch-Site": "cross-site", "Origin": ORIGIN},
    ],
)
def test_a_write_from_another_site_is_refused(empty, headers):
    for address in addresses(empty, "POST"):
        response = empty.client.post(address, data={"files": (io.BytesIO(b"x"), "x.csv")}, headers=headers)
        assert response.status_code == 403, address
    assert list(empty.inputs.iterdir()) == []


def test_every_page_of_an_empty_folder_helps_and_has_the_policy(empty):
    for name, address in [link for link in empty.get("/").links if link[1].startswith("/")]:
        policy = empty.client.get(address).headers["Content-Security-Policy"]
        assert "default-src 'none'; script-src 'self';" in policy, name
        assert len([tag for tag, _ in empty.get(address).tags if tag == "h1"]) == 1, name
    assert "Nothing is settled yet" in empty.get("/").text
    assert "The files have no day to settle" in empty.get("/settle").text


@pytest.mark.parametrize(
    ("address", "status", "words"),
    [
        ("/no-such-page", 404, "There is no such page"),
        ("/assets/..%2Fserver.py", 404, "There is no such page"),
        ("/?month=July", 400, "Write it like 2024-07"),
        ("/day/2024-02-30", 400, "is not a day"),
        ("/lines?from=2024-07-02&to=2024-07-01", 400, "is before the first"),
        ("/explain?day=2024-07-16", 400, "The link may be cut short"),
        ("/explain?day=2024-07-16&account=A&position=P&item=da_energy", 400, "has not been settled"),
        ("/disputes/7", 400, "There is no dispute 7"),
        ("/settle/999999", 404, "restarted since that run"),
        ("/files/file?file=../store/pjm-settle-store.json", 400, "is not in the inputs folder"),
        ("/files/layout?file=gone.csv", 400, "may have been moved"),
    ],
)
def test_a_wrong_address_is_explained(empty, address, status, words):
    assert words in empty.get(address, status).text
