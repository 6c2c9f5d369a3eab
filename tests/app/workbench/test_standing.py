"""Each page that shows an amount says when it is out of date, and under which rules it was made."""

import re
import shutil
from datetime import datetime

import pytest

from pjm_settle.workbench.parts.wording import in_page_words
from pjm_settle_transforms.basics.doubts import DOUBTS
from pjm_settle_transforms.rulebook import load_rulebook
from tests.app.workbench.meters import meter, metered_market
from tests.app.workbench.visiting import Idle, Page, Visitor
from tests.market import DAY, at

JULY, AUGUST = ("2024-07-30", "2024-07-31"), ("2024-08-01",)
CHANGE = "breaker.energy_cap=3000"
COMMAND_WORDS = re.compile(r"(?<![\w-])--[a-z]|pjm-settle\.toml|\[\[files|`")


@pytest.fixture(scope="module")
def two_months(tmp_path_factory):
    """July 31 has a second version, and a dispute. A second account, Still, has the same amounts in both."""
    market = metered_market(tmp_path_factory.mktemp("two-months"), JULY[0], AUGUST[0], JULY + AUGUST)
    market.resources(("L", "Retail", "load", 1), ("M", "Still", "load", 1))
    market.quantities("M", meter_mw=1)
    visitor = Visitor(market.inputs, market.store, rules=load_rulebook("three-tier", [CHANGE]))
    visitor.post("/settle")
    write_meter(visitor, 12, 13, 12)
    visitor.post("/settle", {"day": JULY[1]})
    page = visitor.drop(
        {"bill.csv": f"operating_day,account,line_item,amount\n{JULY[1]},Retail,1205,9999\n".encode()}, "/reconcile"
    )
    visitor.send(visitor.get(page.link("Balancing energy")), "/reconcile/dispute", note="One\r\nTwo")
    return market.inputs.parent


def write_meter(visitor, *mws):
    files = [meter(mw, [day]) for mw, day in zip(mws, JULY + AUGUST, strict=True)]
    (visitor.inputs / "meter.csv").write_bytes(files[0] + b"".join(file.partition(b"\n")[2] for file in files[1:]))


@pytest.fixture
def visitor(two_months, tmp_path):
    copy = shutil.copytree(two_months, tmp_path / "copy")
    return Visitor(copy / "inputs", copy / "store")


# These pages show the cells of a user's file, not amounts of ours.
SHOW_A_FILE = {"/input-rows", "/reconcile/layout"}


def pages_with_amounts(visitor):
    """Follows one link of each kind from July's pages, and gives those that show dollars, by path."""
    found, seen = {}, set()
    waiting = [
        "/reconcile?statement=.statements/bill.csv",
        f"/explain?day={JULY[1]}&account=Retail&position=L&item=balancing_energy",
    ]
    waiting += [f"/day/{JULY[1]}", "/changes?month=2024-07", "/lines?month=2024-07", "/?month=2024-07"]
    while waiting:
        address = waiting.pop(0).partition("#")[0]
        path = re.sub(r"/[\d-]+$", "/N", address.partition("?")[0])
        if path and path not in seen and not re.search("download|workbook|templates", address):
            seen.add(path)
            page = visitor.get(address)
            waiting += [link for _, link in page.links]
            if re.search(r"\d\.\d\d\b(?!\d)", page.text.partition("Dollars: a charge")[0]) and path not in SHOW_A_FILE:
                found[path] = page
    return found


def test_every_page_with_an_amount_names_its_rules_and_a_changed_file(visitor):
    assert not [path for path, page in pages_with_amounts(visitor).items() if "out of date" in page.text.lower()]
    write_meter(visitor, 12, 14, 12)
    pages = pages_with_amounts(visitor)
    assert pages.keys() >= {
        "/",
        "/day/N",
        "/close",
        "/lines",
        "/explain",
        "/changes",
        "/changes/N",
        "/reconcile",
        "/reconcile/amount",
        "/disputes",
        "/disputes/N",
    }
    for path, page in pages.items():
        standing = page.part("standing")
        assert f"under rulebook three-tier, {CHANGE}." in standing, path
        assert "out of date" in standing.lower() and JULY[1] in standing and JULY[0] not in standing, path
        assert not COMMAND_WORDS.search(page.text), path
    about = [row[0] for row in visitor.workbook(pages["/lines"].link("Download xlsx"))["about"].values]
    assert f"Out of date, because the files have changed since these days were settled: {JULY[1]}." in about


def test_august_mentions_a_correction_to_july_until_it_is_booked(visitor):
    visitor.post("/close?month=2024-07", {"anyway": "on"})
    assert "July" not in visitor.get("/").part("standing")
    write_meter(visitor, 11, 13, 12)
    for address in ("/", "/lines", "/changes", "/files", "/settle"):
        assert f"July 2024 is out of date, because the files have changed for {JULY[0]}." in visitor.get(address).text
    visitor.post("/settle", {"day": JULY[0], "rules": "2021-06"})
    standing = visitor.get("/").part("standing")
    assert "July 2024 has changed since it was closed" in standing and "out of date" not in standing
    july = visitor.get("/?month=2024-07").text
    assert f"2 different rulebooks: 2021-06 on {JULY[0]}; three-tier, {CHANGE} on {JULY[1]}." in july
    assert "all firm" not in july


def test_a_month_whose_files_were_put_away_is_not_called_out_of_date(visitor, tmp_path):
    for path in metered_market(tmp_path, *AUGUST, *AUGUST, AUGUST).inputs.glob("[dmr][aet]_*.csv"):
        shutil.copy(path, visitor.inputs)
    (visitor.inputs / "meter.csv").write_bytes(meter(12, AUGUST))
    (visitor.inputs / "quantities_1_M.csv").unlink()
    assert "July" not in visitor.get("/").part("standing")


def test_month_follows_a_run(visitor):
    visitor = Visitor(visitor.inputs, visitor.store, Idle(is_stuck=True))
    visitor.client.post("/settle")
    page = Page(visitor.client.get("/"))
    assert "Settling, so these amounts may change" in page.text
    assert [tag["data-job"] for _, tag in page.tags if "data-reloads" in tag] == [
        f"/jobs/{visitor.state.last_run.number}"
    ]
    visitor.state.last_run.ended.set()
    assert "Settling, so" not in visitor.get("/").text


def test_a_day_that_will_be_provisional_is_not_called_complete(unsettled, market):
    assert "Their files are complete" in unsettled.get("/?month=2024-07").text
    market.real_time(missing=[at("12:00")])
    for address in ("/?month=2024-07", "/settle"):
        text = unsettled.get(address).text
        assert f"{DAY} would be provisional. carried_price" in text and "complete" not in text


def test_a_refused_day_that_another_rulebook_settles_is_no_longer_called_refused(market):
    market.real_time(missing=range(at("12:00"), at("14:00")))
    strict = load_rulebook(None, ["suspension.max_undeclared_intervals=0"])
    visitor = Visitor(market.inputs, market.store, rules=strict)
    assert "Cannot be settled yet" in visitor.get("/settle").text
    visitor.post("/settle", {"rules": "2021-06"})
    text = visitor.get("/").part("standing")
    assert "under rulebook 2021-06" in text and "refused" not in text


def test_the_total_on_changes_is_the_whole_bill(visitor):
    page = visitor.get("/changes?month=2024-07")
    assert page.column("accounts", "PJM bill after") == visitor.get("/?month=2024-07").column("accounts", "PJM bill")
    assert page.column("accounts", "PJM bill before") == {
        "Retail": "17,280.00",
        "Still": "1,440.00",
        "Total": "18,720.00",
    }


def test_what_if_starts_from_the_rules_in_use_and_says_when_a_breaker_cannot_trip(visitor):
    page = visitor.send(visitor.get("/what-if"), "/what-if", changes="breaker.trigger_price=1500")
    assert f"From three-tier, {CHANGE} to three-tier, {CHANGE}, breaker.trigger_price=1500" in page.text
    assert "can never trip: its trigger needs 64 hours" in page.text
    baseline, other = visitor.state.what_ifs.popitem()[1].result.rulebooks
    assert baseline == load_rulebook("three-tier", [CHANGE])
    assert other == load_rulebook("three-tier", [CHANGE, "breaker.trigger_price=1500"])


def test_a_what_if_says_when_the_files_have_changed_since(visitor):
    page = visitor.send(visitor.get("/what-if"), "/what-if", rules="no-breaker")
    assert "Out of date" not in page.text
    write_meter(visitor, 12, 13, 11)
    assert "Out of date" in visitor.get(page.address).part("standing")


def test_a_download_is_named_for_its_page_and_has_real_times(visitor):
    def name_and_rows(address):
        disposition = visitor.client.get(address).headers["Content-Disposition"]
        return disposition.partition("filename=")[2].strip('"'), list(visitor.workbook(address).active.values)

    name, _ = name_and_rows("/lines?month=2024-07&account=Retail&item=balancing_energy&download=lines")
    assert name == "July 2024, Retail, Balancing energy - lines.xlsx"
    name, rows = name_and_rows(f"/explain?day={JULY[1]}&account=Retail&position=L&item=balancing_energy&download=hours")
    assert name == f"July 2024, Retail, Balancing energy, L, {JULY[1]} - hours.xlsx"
    assert (rows[14][0], rows[0][-1], rows[14][-1]) == (datetime(2024, 7, 31, 13), "From, zone", "EDT")
    _, rows = name_and_rows("/disputes/1?download=history")
    assert isinstance(rows[1][0], datetime) and rows[1][2] == "One\nTwo"
    assert name_and_rows("/disputes/1/workbook")[0] == f"Dispute 1, Retail, Balancing energy, {JULY[1]}.xlsx"


def test_every_page_has_a_title_that_can_name_its_downloads(visitor):
    addresses = [
        "/files",
        "/resources",
        "/files/history",
        "/what-if",
        "/files/file?file=meter.csv",
        "/files/layout?file=meter.csv",
    ]
    visitor.drop({"notes.md": b"Hello"})
    for page in (*pages_with_amounts(visitor).values(), *map(visitor.get, addresses)):
        assert visitor.workbook(page.link("Download xlsx")).sheetnames


@pytest.mark.parametrize("doubt", DOUBTS.values(), ids=DOUBTS)
def test_no_doubt_sends_the_user_to_a_terminal_or_to_toml(doubt):
    assert not COMMAND_WORDS.search(in_page_words(f"{doubt.cause} {doubt.cure}"))


def test_cures_are_in_the_words_of_the_pages(visitor):
    bill = f"operating_day,account,line_item,amount\n{JULY[1]},Retail,1200,5\n{JULY[1]},Retail,1375,5\n".encode()
    text = visitor.drop({"part.csv": bill}, "/reconcile").text
    assert "tick “It is an extract”" in text and not COMMAND_WORDS.search(text)
    text = visitor.drop({"other.csv": meter(3, AUGUST), "odd.csv": b"Zeit,Wert\n2024-08-01 00:00,1\n"}).text
    assert "odd.csv" in text and not COMMAND_WORDS.search(text)
    text = visitor.post("/files/withdraw", {"file": "odd.csv"}).text
    assert "tick “Where files disagree, this one is right”" in text and not COMMAND_WORDS.search(text)
    assert "this is a PDF" in visitor.drop({"bill.pdf": b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n"}, "/reconcile").text


def test_a_note_that_a_release_kept_with_a_browsers_line_ends_shows_as_lines(visitor, monkeypatch):
    monkeypatch.setattr("pjm_settle_engine.month_end.disputes.checked_note", str)
    page = visitor.post("/disputes/1", {"note": "By\r\nmail"})
    assert page.tables["history"][-1][-1] == "By mail"
