"""The running balance with PJM: kept statements, the table `balances`, and claims for what is outstanding."""

import random
import shutil
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from pjm_settle.analysis.closing import close_month
from pjm_settle.analysis.disputing import open_dispute, present_claims
from pjm_settle.analysis.keeping import keep_files
from pjm_settle.analysis.reconcile import reconcile
from pjm_settle.workbook import write_dispute
from pjm_settle_engine.month_end.disputes import read_disputes, update_dispute
from pjm_settle_engine.month_end.periods import month_of
from pjm_settle_engine.month_end.records import Records
from pjm_settle_engine.month_end.statements import set_aside
from pjm_settle_engine.store.layout import Store
from tests.app.analysis.portfolio import UTC, flowing, write
from tests.app.analysis.retailer import STATEMENT, bill, copy_store, february, later_bill
from tests.support import copy_of, export, pjm_settle

# February as first settled, and what one more MW at 17:00 on the 12th adds, after 2% of losses.
OURS = {"1200": Decimal("1814400.00"), "1205": Decimal("215040.00")}
PER_MW = {"1200": Decimal(0), "1205": Decimal("39.20")}
EXTRA_MW = (10, 50, -25)


@pytest.fixture(scope="module")
def corrections(retail, tmp_path_factory):
    """A store in which the 12th has a version for each of `EXTRA_MW`. Read only."""
    folder = tmp_path_factory.mktemp("corrections")
    inputs, store = copy_of("a-retailers-month", folder), copy_store(retail / "clean", folder / "store")
    for version, mw in enumerate(EXTRA_MW, 2):
        row = f"2025-02-12T22:00Z,city,{100 + mw},60,{version}"
        write(inputs / "correction.csv", f"{UTC},resource_id,meter_mw,minutes,version", row)
        pjm_settle("run", inputs, "--from", "2025-02-12", "--store", store)
    return store


@pytest.fixture
def store(retail, tmp_path):
    return copy_store(retail / "clean", tmp_path / "store")


@pytest.fixture
def run(store):
    return lambda *arguments, status=0: flowing(pjm_settle(*arguments, "--store", store, status=status).output)


def correct(store, corrections, version):
    shutil.copytree(corrections / f"days/2025-02-12/v{version}", store / f"days/2025-02-12/v{version}")


def balances(store):
    return {row["pjm_number"]: row for row in export(store, "balances", "--month", "2025-02")}


def request_in(workbook):
    cells = [row[0] for row in openpyxl.load_workbook(workbook)["summary"].values if row[0]]
    return next(cell for cell in cells if cell.startswith(("We ask", "We find")))


def overbilled(folder, amount=2700, name="february.csv", **more):
    return bill(folder / name, february(_1200=str(OURS["1200"] + amount)), **more)


class Ledger:
    """Plays one side of the month's story on a store, and keeps the same story in plain sums."""

    def __init__(self, folder, store, corrections, rng):
        self.folder, self.store, self.corrections, self.rng = folder, Store(store), corrections, rng
        self.version, self.month, self.statements = 1, date(2025, 2, 1), 0
        # By month, the number of the statement that counts, its file, and what it bills for February.
        self.kept = {}
        self._issue(self.month, {number: OURS[number] + rng.choice((0, 1000, 2700)) for number in OURS})

    def outstanding(self, number):
        ours = OURS[number] + PER_MW[number] * (0, *EXTRA_MW)[self.version - 1]
        return sum(amounts.get(number, 0) for _, _, amounts in self.kept.values()) - ours

    def _issue(self, month, amounts):
        if month in self.kept and self.kept[month][2] == amounts:
            return
        self.statements += 1
        if month == date(2025, 2, 1):
            rows = february(**{f"_{number}": str(amount) for number, amount in amounts.items()})
        else:
            rows = [(number, str(amount), "02/01/2025") for number, amount in amounts.items()]
        days = f"{month:%m/%d/%Y}", f"{month_of(month).last:%m/%d/%Y}"
        path = bill(self.folder / f"{self.statements}.csv", rows, *days)
        keep_files(self.store, [path], replaces=month in self.kept)
        self.kept[month] = (self.statements, path, amounts)

    def _next_statement(self, amounts):
        self.month = date.fromordinal(month_of(self.month).last.toordinal() + 1)
        self._issue(self.month, amounts)

    def correct(self):
        if self.version <= len(EXTRA_MW):
            self.version += 1
            correct(self.store.path, self.corrections, self.version)

    def close(self):
        close_month(self.store, date(2025, 2, 1))

    def adjust(self):
        self._next_statement({self.rng.choice(list(OURS)): Decimal(self.rng.choice((-1000, -600, 392, 7200)))})

    def refund(self):
        self._next_statement({number: -self.outstanding(number) for number in OURS})

    def reissue(self):
        month = self.rng.choice(list(self.kept))
        self._issue(month, {number: amount + 100 for number, amount in self.kept[month][2].items()})

    def add_again(self):
        keep_files(self.store, [self.rng.choice(list(self.kept.values()))[1]])

    def set_aside(self):
        if later := list(self.kept)[1:]:
            set_aside(self.store, self.kept.pop(self.rng.choice(later))[0])

    def dispute(self):
        for dispute in read_disputes(self.store):
            update_dispute(self.store, dispute.number, self.rng.choice(("settled", "rejected", "withdrawn")))
        found = self.reconciled()
        for problem in found.problems:
            if problem.numbers in OURS:
                assert open_dispute(self.store, found, problem).difference == self.outstanding(problem.numbers)

    def reconciled(self):
        given = self.rng.sample(list(self.kept.values()), self.rng.randint(1, len(self.kept)))
        return reconcile(self.store, [path for _, path, _ in given])


@pytest.mark.parametrize("seed", range(3))
def test_the_claim_is_always_what_a_plain_ledger_has_outstanding(store, corrections, tmp_path, seed):
    rng = random.Random(seed)
    ledger = Ledger(tmp_path, store, corrections, rng)
    steps = ["correct", "close", "adjust", "refund", "dispute"] * 2 + ["reissue", "add_again", "set_aside"]
    rng.shuffle(steps)
    steps += ["adjust", "dispute", "correct"]
    for count, step in enumerate(steps, 1):
        getattr(ledger, step)()
        expected, story = {number: ledger.outstanding(number) for number in OURS}, steps[:count]
        table = balances(store)
        assert {number: Decimal(table[number]["outstanding"]) for number in OURS} == expected, story
        differences = {comparison.numbers: comparison.difference for comparison in ledger.reconciled().comparisons}
        assert {number: differences[number] for number in OURS} == expected, story
        for claim in present_claims(ledger.store, read_disputes(ledger.store)).values():
            assert claim.difference == expected[claim.pjm_numbers], story

    dispute = read_disputes(ledger.store)[-1]
    write_dispute(ledger.store, dispute, tmp_path / "claim.xlsx")
    left = expected[dispute.pjm_numbers]
    wording = f"{'credit' if left > 0 else 'charge'} ${abs(left):,.2f}" if left else "no difference"
    assert wording in request_in(tmp_path / "claim.xlsx")


@pytest.mark.parametrize("keeps_february", [True, False])
def test_a_refund_leaves_a_claim_for_the_rest(run, tmp_path, keeps_february):
    wrong, claim = overbilled(tmp_path), tmp_path / "claim.xlsx"
    march, april = later_bill(tmp_path, 3, ("1200", "-1000.00")), later_bill(tmp_path, 4, ("1200", "-1700.00"))
    if keeps_february:
        run("statements", "add", wrong)
    run("dispute", "open", wrong)
    text = run("reconcile", march, "--output", claim, status=1)
    assert "leave 1,700.00 of dispute 1" in text
    assert ("stands in" in text) != keeps_february
    assert request_in(claim).endswith("credit $1,700.00.")

    run("statements", "add", march)
    assert "Outstanding: 1,700.00" in run("dispute", "show", 1, "--output", claim)
    assert request_in(claim).endswith("credit $1,700.00.")
    assert "settles dispute 1" in run("reconcile", april)

    run("statements", "add", april)
    run("reconcile", wrong, "--output", claim)
    assert request_in(claim) == "We find no difference to claim."
    assert "Nothing is outstanding" in run("dispute", "show", 1, "--output", claim)
    assert request_in(claim) == "We find no difference to claim."


def test_closing_again_does_not_change_what_pjm_owes(run, store, corrections, tmp_path):
    wrong = bill(tmp_path / "february.csv", february(_1205="216040.00"))
    march = later_bill(tmp_path, 3, ("1205", "392.00"), ("1215", "19.60"), ("1225", "9.80"))
    assert "judging an adjustment alone" in run("reconcile", march, status=1)
    run("statements", "add", wrong)
    run("dispute", "open", wrong, "--line", "1205")
    assert "still open or sent" in run("close", "2025-02")
    correct(store, corrections, 2)
    run("statements", "add", march)
    run("close", "2025-02")
    text = run("reconcile", march, status=1)
    assert "leave 1,000.00 of dispute 1" in text and "alone" not in text
    assert [balances(store)[number]["outstanding"] for number in ("1205", "1215", "1225")] == [
        "1000.00",
        "0.00",
        "0.00",
    ]
    # The correction also moves the charges at a rate, which PJM has yet to adjust.
    assert "settles dispute 1" in run("reconcile", later_bill(tmp_path, 4, ("1205", "-1000.00")), status=1)


def test_a_dispute_counts_a_refund_that_it_was_opened_with_once(run, tmp_path):
    march = later_bill(tmp_path, 3, ("1200", "-1000.00"))
    run("statements", "add", overbilled(tmp_path))
    assert "The difference is 1,700.00" in run("dispute", "open", march)
    assert "1,700.00 1,700.00" in run("dispute")
    run("statements", "add", march)
    assert "1,700.00 1,700.00" in run("dispute")


def test_a_refund_of_the_month_answers_a_dispute_about_a_day(run, tmp_path):
    day = write(tmp_path / "day.csv", "operating_day,account,line_item,amount", "2025-02-03,Retail,1200,65800")
    run("dispute", "open", day, "--partial")
    run("statements", "add", later_bill(tmp_path, 3, ("1200", "-600.00")))
    assert "Outstanding: 400.00" in run("dispute", "show", 1)
    assert "settles dispute 1" in run("reconcile", later_bill(tmp_path, 4, ("1200", "-400.00")))


def test_a_dispute_that_an_earlier_release_recorded_follows_the_balance(run, store, tmp_path):
    claim = {"account": "Retail", "first_day": "2025-02-01", "last_day": "2025-02-28", "position_id": None}
    claim |= {"line_items": ["da_energy"], "pjm_numbers": "1200", "theirs": "1816100.00", "ours": "1814400.00"}
    claim |= {"tolerance": "3.36", "statements": ["february.csv row 12", "bill-3.csv row 11"], "invoices": ["4711"]}
    claim |= {"billed_through": "2025-03-31", "versions": {f"2025-02-{day:02}": 1 for day in range(1, 29)}}
    record = {"dispute": 1, "state": "open", "note": "", "claim": claim | {"baseline": None}}
    Records(Store(store), "disputes").add(lambda _: record)
    run("statements", "add", later_bill(tmp_path, 4, ("1200", "-200.00")))
    for statement in (overbilled(tmp_path), later_bill(tmp_path, 3, ("1200", "-1000.00"))):
        assert "Outstanding: 1,500.00" in run("dispute", "show", 1)
        run("statements", "add", statement)
    assert "Outstanding: 1,500.00" in run("dispute", "show", 1)
    assert [balances(store)["1200"][name] for name in ("outstanding", "dispute")] == ["1500.00", "1"]


def test_statements_are_kept_once_replaced_on_request_and_set_aside(run, store, tmp_path):
    wrong, week = overbilled(tmp_path), bill(tmp_path / "week.csv", [("1200", "453700.00")], end="02/07/2025")
    assert "There is no file" in run("statements", "add", wrong, tmp_path / "absent.csv", status=1)
    assert "both bill Retail" in run("statements", "add", wrong, STATEMENT, status=1)
    assert "No statement is kept" in run("statements")
    assert "week.csv was not kept" in run("statements", "add", wrong, week)
    assert "Nothing changed" in run("statements", "add", overbilled(tmp_path, name="saved again.csv"))
    assert "add --replace" in run("statements", "add", STATEMENT, status=1)
    assert "The store keeps another bill" in run("reconcile", STATEMENT)
    assert "Replace it or set it aside" in run("dispute", "open", overbilled(tmp_path, 50, "other.csv"), status=1)
    assert balances(store)["1200"]["outstanding"] == "2700.00"

    assert "It replaces statement 1" in run("statements", "add", STATEMENT, "--replace")
    assert "1 replaced by 2 Retail Retail 2025-02" in run("statements", "list")
    table = balances(store)
    assert {row["outstanding"] for number, row in table.items() if number != "1230"} == {"0.00"}
    assert [table["2220"]["billed"], table["1230"]["billed"], table["1230"]["ours"]] == ["-32928.00", "-412.18", ""]
    assert "Set aside statement 2" in run("statements", "remove", 2)
    assert "Nothing changed" in run("statements", "remove", 2)
    assert "There is no statement 3" in run("statements", "remove", 3, status=1)
    assert not balances(store)
    shutil.rmtree(store / "statements" / "000001")
    assert "000001" in run("verify", "--from", "2025-03-01", status=1)


def test_an_unsettled_month_has_nothing_outstanding(run, store, tmp_path):
    march = bill(tmp_path / "march.csv", [("1200", "2000000.00")], "03/01/2025", "03/31/2025")
    assert "incomplete until you settle 2025-03-01 to 2025-03-31" in run("statements", "add", march)
    (row,) = export(store, "balances")
    assert [row[name] for name in ("billed", "ours", "outstanding", "days_settled")] == ["2000000.00", "", "", "0"]


def test_a_customer_is_named_and_remembered(run, tmp_path):
    theirs = overbilled(tmp_path, account="Elm LLC")
    assert "is for 'Elm LLC'" in run("statements", "add", theirs, status=1)
    run("statements", "add", theirs, "--account", "Retail")
    assert "to Elm LLC, which is our account Retail" in run("reconcile", theirs, status=1)
    run("statements", "remove", 1)
    assert "--account NAME" in run("reconcile", theirs, status=1)


@pytest.mark.parametrize("command", [("reconcile",), ("statements", "add"), ("dispute", "open")])
def test_a_statement_for_another_of_our_accounts_is_not_relabelled(revised, tmp_path, command):
    store = copy_store(revised, tmp_path / "store")
    bolts = bill(tmp_path / "bolt.csv", [("1200", "5.00")], "07/01/2024", "07/31/2024", "BOLT")
    refusal = pjm_settle(*command, bolts, "--account", "Acme", "--store", store, status=1).stderr
    assert "'BOLT' (Bolt), which we know as another of our accounts" in flowing(refusal)
