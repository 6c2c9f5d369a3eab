import pytest

from tests.transforms.inputs.support import Reader


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
