import pytest

from tests.app.workbench.meters import metered_market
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


@pytest.fixture
def metered(tmp_path):
    """A workbench on three days, whose load L has its readings of 12 MW in meter.csv, and no schedule."""
    return Visitor(metered_market(tmp_path).inputs, tmp_path / "store")
