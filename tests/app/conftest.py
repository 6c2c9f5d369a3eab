import pytest

from tests.support import SCENARIOS, pjm_settle


@pytest.fixture(scope="session")
def the_whole_bill(tmp_path_factory):
    """A store that holds the `the-whole-bill` scenario as a whole market, and so every line item. Read only."""
    store = tmp_path_factory.mktemp("whole") / "store"
    days, rules = ("--from", "2024-11-01", "--to", "2024-11-04"), ("--rules", "three-tier", "--whole-market")
    pjm_settle("run", SCENARIOS / "the-whole-bill" / "inputs", *days, *rules, "--store", store)
    return store
