import pytest

from tests.transforms.reading.support import Reader


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.fixture(autouse=True)
def dagster_home():
    """Replaces the suite's fixture of this name, so that reading's tests do not open Dagster."""
