"""What the demo's inputs hold. `test_commands.py` runs the command."""

from pjm_settle import demo
from pjm_settle_engine.catalog import Catalog
from pjm_settle_transforms.families import FAMILIES
from pjm_settle_transforms.history import History
from pjm_settle_transforms.prepare import Preparer
from pjm_settle_transforms.rulebook import load_rulebook


def test_it_has_no_doubt_and_shows_each_family_of_a_members_bill(tmp_path):
    prepare = Preparer(History(Catalog(demo.write_inputs(tmp_path), tmp_path / "cache"), load_rulebook()))
    days = [prepare(day) for day in demo.DAYS]
    assert [day.doubts for day in days] == [[], [], []]
    # Its suspension is too short for make-whole.
    assert {family.name for family in FAMILIES} - {name for day in days for name in day.families} == {"make_whole"}
