import pytest

from tests.app.workbench.visiting import Visitor


@pytest.fixture
def empty(tmp_path):
    """A workbench on an empty folder."""
    (tmp_path / "inputs").mkdir()
    return Visitor(tmp_path / "inputs", tmp_path / "store")


@pytest.fixture
def unsettled(market):
    """A workbench on one day's complete files."""
    return Visitor(market.inputs, market.store)
