import pytest

from tests.app.analysis import retailer
from tests.app.analysis.portfolio import publish_versions


@pytest.fixture(scope="session")
def revised(tmp_path_factory):
    """The store that `portfolio` describes. Read only."""
    return publish_versions(tmp_path_factory.mktemp("revised"))


@pytest.fixture(scope="session")
def retail(tmp_path_factory):
    """A folder with the stores that `retailer` describes. Read only."""
    return retailer.publish(tmp_path_factory.mktemp("retail"))
