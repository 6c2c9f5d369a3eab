import pytest

from tests.app.analysis.portfolio import publish_versions


@pytest.fixture(scope="session")
def revised(tmp_path_factory):
    """The store that `portfolio` describes. Read only."""
    return publish_versions(tmp_path_factory.mktemp("revised"))
