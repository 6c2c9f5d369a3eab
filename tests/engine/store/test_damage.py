"""A day that was copied over, cut or deleted is noticed and named by whatever relies on it."""

import shutil
from datetime import date

import pytest

from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.states import day_state
from tests.engine.runs import reading
from tests.market import DAY, Market
from tests.support import export, lines, pjm_settle

LINES = "settlement_lines.parquet"


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """Three days, of which the middle one has two versions."""
    market = Market(tmp_path_factory.mktemp("settled"), "2024-07-15", "2024-07-17")
    reading(market)()
    market.timed("correction", "resource_id,meter_mw,version,minutes", [(market.hours[36], "L", 13, 2, 60)])
    reading(market)()
    return market


@pytest.fixture
def copy(settled, tmp_path):
    market = Market(tmp_path, "2024-07-15", "2024-07-17")
    market.inputs = settled.inputs
    shutil.copytree(settled.store, market.store, ignore=shutil.ignore_patterns(".work"))
    return market


def copy_a_file_over(day):
    shutil.copy(day.with_name("2024-07-15") / "v1" / LINES, day / "v2" / LINES)


def copy_a_version_over(day):
    shutil.copytree(day.with_name("2024-07-15") / "v1", day / "v2", dirs_exist_ok=True)


def cut_a_file(day):
    (day / "v2" / LINES).write_bytes((day / "v2" / LINES).read_bytes()[:-100])


def delete_a_file(day):
    (day / "v2" / LINES).unlink()


def delete_the_latest_version(day):
    shutil.rmtree(day / "v2")


def delete_the_day(day):
    shutil.rmtree(day)


DAMAGE = [copy_a_file_over, copy_a_version_over, cut_a_file, delete_a_file, delete_the_latest_version, delete_the_day]


@pytest.mark.parametrize("damage", DAMAGE)
def test_every_reader_names_it_and_other_days_still_read(copy, damage, tmp_path):
    damage(copy.store / "days" / DAY)
    for command in (
        ("export", "invoice"),
        ("export", "settlement_lines"),
        ("sql", "select sum(amount) from settlement_lines"),
        ("sql", "select count(*) from history.settlement_lines"),
        ("explain", DAY, "L", "da_energy"),
        ("diff", DAY),
        ("report", "--from", "2024-07-15", "--to", "2024-07-17", "--output", tmp_path / "report.html"),
        ("verify", "--from", DAY),
    ):
        assert f"{DAY} version" in pjm_settle(*command, "--store", copy.store, status=1).output, command
    assert lines(copy.store, "--from", "2024-07-17")


@pytest.mark.parametrize("damage", [cut_a_file, delete_the_latest_version, delete_the_day])
def test_a_person_may_replace_it_and_its_number_is_not_used_again(copy, settled, damage):
    damage(copy.store / "days" / DAY)
    unattended = reading(copy, unattended=True)()[1]
    assert unattended.failed
    assert f"{DAY} version 2" in unattended.problems[0]
    outcome = reading(copy)()[1]
    assert (outcome.state, outcome.manifest.version) == ("published", 3)
    assert f"{DAY} version 2" in outcome.warnings[0]
    assert lines(copy.store) == lines(settled.store)
    assert [row["version"] for row in export(copy.store, "versions", "--from", DAY)] == ["1", "2", "3"]


def test_deleting_every_day_is_noticed(copy):
    shutil.rmtree(copy.store / "days")
    assert day_state(Store(copy.store), date(2024, 7, 15)).status == "damaged"
    assert pjm_settle("verify", "--store", copy.store, status=1).stdout.count("has been deleted") == 4


def test_a_copy_without_the_register_opens_and_a_run_makes_one(copy, settled):
    shutil.rmtree(copy.store / "register")
    assert lines(copy.store) == lines(settled.store)
    copy.first = copy.last
    reading(copy)()
    delete_the_day(copy.store / "days" / DAY)
    assert f"{DAY} version 2" in pjm_settle("export", "invoice", "--store", copy.store, status=1).stderr


def test_a_changed_note_fails_verification(copy):
    notes = sorted((copy.store / "register").glob("*/*"))
    assert {note.suffix for note in notes} == {"", ".json"}
    for note in notes:
        note.write_bytes(note.read_bytes()[:-1])
    report = pjm_settle("verify", "--store", copy.store, status=1).stdout
    assert all(str(note) in report for note in notes)


@pytest.mark.parametrize("name", ["My%20Files", "what?", "Q3 [final]", "a=b#c,d'e*{x}{{y}}", "back\\slash [é]"])
def test_a_path_is_never_a_url_or_a_pattern(settled, tmp_path, name):
    market = Market(tmp_path, "2024-07-15", "2024-07-17")
    market.inputs, market.store = shutil.copytree(settled.inputs, tmp_path / name / name), tmp_path / name / "store"
    # A pattern would match these too.
    decoys = [shutil.copytree(settled.store, tmp_path / decoy / "store").parent for decoy in ("whats", "Q3 f")]
    reading(market)()
    assert lines(market.store) == lines(settled.store)
    assert pjm_settle("sql", "select count(*) as n from prices", "--store", market.store).stdout == "n\n936\n"
    assert "Verified 3 versions" in pjm_settle("verify", "--store", market.store).stdout
    assert set(tmp_path.iterdir()) == {tmp_path / "inputs", tmp_path / name, *decoys}
