"""Every form is sent twice, and from a stale page. A POST route that has no case here fails the first test."""

import io
import shutil
import threading
from collections.abc import Callable
from typing import NamedTuple

import pytest

from tests.app.analysis.portfolio import write
from tests.app.analysis.retailer import REPORT, bill, copy_store, february, later_bill
from tests.app.workbench.meters import DAYS, describe, meter, metered_market, take_out
from tests.app.workbench.visiting import STALE, TWICE, Idle, Visitor, files_of

# The addresses that the first release had, to which a script may post without a page.
RELEASED = {
    *("/files", "/files/decide", "/files/withdraw", "/files/read-again", "/files/layout", "/resources/edit"),
    *("/settle", "/what-if", "/reconcile", "/reconcile/dispute", "/disputes/<int:number>", "/close"),
}


class Desk(Visitor):
    """A workbench with July's small files, and the retailer's February in its store."""

    def __init__(self, folder, retail):
        super().__init__(metered_market(folder).inputs, copy_store(retail / "clean", folder / "store"), Idle())
        self.folder, self.retail, self.rereadings = folder, retail, []

    def everything(self):
        """All that any form can change."""
        records = {name: content for name, content in files_of(self.store).items() if name.endswith("record.json")}
        return files_of(self.inputs), records, list(self.state.runs), list(self.state.what_ifs), len(self.rereadings)

    def drop_bill(self, path):
        return self.drop({path.name: path.read_bytes()}, "/reconcile")

    def overcharged(self, account="Retail"):
        return self.drop_bill(bill(self.folder / "february.csv", february(_1200="1817100.00"), account=account))

    def difference(self):
        return self.get(self.overcharged().link("Day-ahead energy"))

    def disputed(self):
        return self.send(self.difference(), "/reconcile/dispute")

    def refunded(self, address=None):
        self.disputed()
        page = self.drop_bill(later_bill(self.folder, 3, ("1200", "-2700.00")))
        return self.get(address) if address else page

    def with_a_kept_statement(self):
        self.overcharged()
        return self.get("/reconcile")

    def with_an_unknown_report(self):
        return self.get(self.drop_bill(write(self.folder / "february.csv", *REPORT)).link("Say how to read it"))

    def with_a_description(self):
        describe(self, "meter.csv", negate="on")
        return self.get(self.get("/files/descriptions").link("Remove"))

    def with_a_failed_reading(self):
        self.state.reading().error = "The disk was away."
        read_again = self.state.read_again
        self.state.read_again = lambda: (self.rereadings.append(1), read_again())
        return self.get("/files")

    def edit_a_file(self):
        (self.inputs / "meter.csv").write_bytes(meter(9.5))

    def keep_another_bill(self):
        self.drop_bill(later_bill(self.folder, 4, ("1200", "-5.00")))

    def add_a_note(self):
        self.post("/disputes/1", {"note": "From another tab"})

    def correct_a_day(self):
        shutil.copytree(self.retail / "corrected/days/2025-02-12/v2", self.store / "days/2025-02-12/v2")

    def swap_the_statement(self):
        (self.inputs / ".statements" / "february.csv").write_text("Another file.\n")


class Case(NamedTuple):
    # Opens the page that has the form.
    page: Callable
    fields: dict
    # Changes what the page showed. A form that shows nothing and overwrites nothing has None.
    go_stale: Callable | None


def at(address, **query):
    return lambda desk: desk.get(address, **query)


CASES = {
    "/files": Case(at("/files"), {"files": ("new.csv", meter(3))}, None),
    "/files/decide": Case(lambda desk: desk.drop({"meter.csv": meter(3)}), {"choice": "replace"}, Desk.edit_a_file),
    "/files/withdraw": Case(at("/files/withdraw", file="meter.csv"), {}, Desk.edit_a_file),
    "/files/take-back": Case(
        lambda desk: desk.get(take_out(desk, "meter.csv").link("Take it back")), {}, Desk.edit_a_file
    ),
    "/files/read-again": Case(Desk.with_a_failed_reading, {}, None),
    "/files/layout": Case(
        at("/files/layout", file="meter.csv"), {"negate": "on"}, lambda desk: describe(desk, "meter.csv", prefer="on")
    ),
    "/files/descriptions/remove": Case(
        Desk.with_a_description, {}, lambda desk: describe(desk, "meter.csv", prefer="on")
    ),
    "/files/accept": Case(at("/files/accept", code="no_schedule"), {"reason": "Checked"}, Desk.edit_a_file),
    "/resources/edit": Case(
        lambda desk: desk.get(desk.get("/resources").link("L")),
        {"account": "Mine"},
        lambda desk: desk.send(desk.get(desk.get("/resources").link("L")), "/resources/edit", account="Theirs"),
    ),
    "/settle": Case(at("/settle"), {}, Desk.edit_a_file),
    "/what-if": Case(at("/what-if"), {"from": DAYS[0], "to": DAYS[0], "rules": "no-breaker"}, None),
    "/reconcile": Case(at("/reconcile"), {"files": ("own.csv", b"month,account,line_item,amount\n")}, None),
    "/reconcile/keep": Case(lambda desk: desk.overcharged("Elm"), {"account": "Retail"}, Desk.keep_another_bill),
    "/reconcile/set-aside": Case(Desk.with_a_kept_statement, {"number": 1}, Desk.keep_another_bill),
    "/reconcile/take-out": Case(lambda desk: desk.overcharged("Elm"), {}, Desk.swap_the_statement),
    "/reconcile/layout": Case(Desk.with_an_unknown_report, {"add.line_item": "1205"}, Desk.swap_the_statement),
    "/reconcile/dispute": Case(Desk.difference, {}, Desk.keep_another_bill),
    "/reconcile/settle/<int:number>": Case(Desk.refunded, {}, Desk.add_a_note),
    "/disputes/<int:number>": Case(Desk.disputed, {"note": "Sent by mail"}, Desk.add_a_note),
    "/disputes/<int:number>/settle": Case(lambda desk: desk.refunded("/disputes/1"), {}, Desk.add_a_note),
    "/close": Case(at("/close", month="2025-02"), {}, Desk.correct_a_day),
}


@pytest.fixture
def desk(tmp_path, retail):
    return Desk(tmp_path, retail)


def posted_routes(visitor):
    rules = [rule for rule in visitor.app.url_map.iter_rules() if "POST" in rule.methods]
    return {rule.rule: visitor.app.view_functions[rule.endpoint] for rule in rules}


def send(desk, page, route, status=200):
    fields = dict(CASES[route].fields)
    if "files" in fields:
        name, content = fields["files"]
        fields["files"] = io.BytesIO(content), name
    return desk.send(page, route.replace("<int:number>", "1"), status, **fields)


def test_every_posted_route_is_guarded_and_has_a_case(empty):
    rests_on_something = {route: bool(view.bases) for route, view in posted_routes(empty).items()}
    assert rests_on_something == {route: case.go_stale is not None for route, case in CASES.items()}


@pytest.mark.parametrize("route", CASES)
def test_a_form_that_is_sent_twice_acts_once(desk, route):
    page = CASES[route].page(desk)
    before = desk.everything()
    first = send(desk, page, route)
    after = desk.everything()
    second = send(desk, page, route)
    assert before != after == desk.everything()
    assert TWICE in second.text and TWICE not in first.text
    assert second.address == first.address


@pytest.mark.parametrize("route", CASES)
def test_a_stale_page_overwrites_nothing(desk, route):
    case = CASES[route]
    page = case.page(desk)
    (case.go_stale or Desk.edit_a_file)(desk)
    before = desk.everything()
    if case.go_stale:
        assert STALE in send(desk, page, route, 400).text
        assert desk.everything() == before
    else:
        send(desk, page, route)
        assert before[0].items() <= desk.everything()[0].items()


def test_only_a_released_address_takes_a_post_that_no_page_sent(empty):
    for route in posted_routes(empty):
        answer = empty.client.post(route.replace("<int:number>", "1"), follow_redirects=True).text
        assert ("takes only the form on its page" in answer) == (route not in RELEASED), route


def test_a_form_that_drops_its_mark_is_stale(metered):
    page = metered.get("/files/withdraw", file="meter.csv")
    assert STALE in metered.send(page, "/files/withdraw", 400, shown=[]).text


def test_two_clicks_at_once_on_remove_delete_one_row(metered):
    rows = "resource_id,account,kind,pnode_id,first_day,last_day\nL,A,load,1,,2024-07-15\n", "L,B,load,1,2024-07-16,\n"
    (metered.inputs / "resources.csv").write_text("".join(rows))
    address, fields = metered.get(metered.get("/resources").link("L")).form("/resources/edit")
    together, statuses = threading.Barrier(2), []

    def click():
        browser = metered.app.test_client()
        together.wait()
        statuses.append(browser.post(f"{address}&token=a-token", data=fields | {"remove": ""}).status_code)

    clicks = [threading.Thread(target=click) for _ in range(2)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in clicks:
            step(thread)
    assert statuses == [303, 303]
    assert metered.get("/resources").column("resources", "Account") == {"L": "B"}
