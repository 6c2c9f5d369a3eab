import os

import pytest
from hypothesis import settings

from pjm_settle.commands import tune_process

pytest_plugins = ["tests.quick"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

tune_process()

# No test may reach PJM, or the settings of whoever runs it.
for _name in list(os.environ):
    if _name.startswith(("PJM_", "DAGSTER_")) and not _name.startswith("PJM_SETTLE_TEST_"):
        del os.environ[_name]


@pytest.fixture(scope="session")
def common_dagster_home(tmp_path_factory):
    from pjm_settle_engine.store.layout import Store
    from pjm_settle_orchestration.instance import open_instance

    with open_instance(Store(tmp_path_factory.mktemp("history"), create=True)) as instance:
        return instance.root_directory


@pytest.fixture(autouse=True)
def dagster_home(request, monkeypatch):
    """Creating Dagster's databases takes a second, so stores share them unless a test is about their own."""
    if not request.node.get_closest_marker("own_history") and request.path.parent.name != "kernels":
        for name in ("DAGSTER_HOME", "PJM_SETTLE_DAGSTER_HOME"):
            monkeypatch.setenv(name, request.getfixturevalue("common_dagster_home"))


@pytest.fixture(scope="session")
def everything_at_once(tmp_path_factory):
    """A store that holds the `everything-at-once` scenario under the default rules, as a whole market. Read only."""
    from tests.support import SCENARIOS, pjm_settle

    store = tmp_path_factory.mktemp("everything") / "store"
    inputs = SCENARIOS / "everything-at-once" / "inputs"
    pjm_settle("run", inputs, "--from", "2024-11-01", "--to", "2024-11-05", "--whole-market", "--store", store)
    return store


@pytest.fixture
def market(tmp_path):
    from tests.market import Market

    return Market(tmp_path)


@pytest.fixture
def three_days(tmp_path):
    """A market from the day before the usual one to the day after."""
    from tests.market import Market

    return Market(tmp_path, "2024-07-15", "2024-07-17")


def pytest_collection_modifyitems(items):
    """Starts the daemon's test first. It waits minutes for the clock, while the other workers take its share."""
    items.sort(key=lambda item: item.path.name != "test_daemon.py")
