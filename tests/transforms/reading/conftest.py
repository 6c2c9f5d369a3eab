import pytest

from tests.transforms.reading.support import Reader


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
