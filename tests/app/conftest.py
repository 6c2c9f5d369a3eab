import pytest

from tests.app.analysis import retailer
from tests.app.analysis.portfolio import publish_versions
from tests.support import SCENARIOS, pjm_settle


@pytest.fixture(scope="session")
def the_whole_bill(tmp_path_factory):
    """A store that holds the `the-whole-bill` scenario as a whole market, and most line items. Read only."""
    store = tmp_path_factory.mktemp("whole") / "store"
    days, rules = ("--from", "2024-11-01", "--to", "2024-11-04"), ("--rules", "three-tier", "--whole-market")
    pjm_settle("run", SCENARIOS / "the-whole-bill" / "inputs", *days, *rules, "--store", store)
    return store


@pytest.fixture(scope="session")
def every_meter(tmp_path_factory):
    """A store that holds the `every-meter` scenario's first two days, with the other line items. Read only."""
    store = tmp_path_factory.mktemp("meters") / "store"
    pjm_settle(
        "run", SCENARIOS / "every-meter" / "inputs", "--from", "2024-03-09", "--to", "2024-03-10", "--store", store
    )
    return store


@pytest.fixture(scope="session")
def revised(tmp_path_factory):
    """The store that `portfolio` describes. Read only."""
    return publish_versions(tmp_path_factory.mktemp("revised"))


@pytest.fixture(scope="session")
def retail(tmp_path_factory):
    """A folder with the stores that `retailer` describes. Read only."""
    return retailer.publish(tmp_path_factory.mktemp("retail"))
