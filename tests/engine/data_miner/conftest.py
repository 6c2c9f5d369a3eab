import pytest

from tests.engine.data_miner.stand_in import StandIn
from tests.engine.data_miner.user import FakeTime, User


@pytest.fixture
def time():
    return FakeTime()


@pytest.fixture
def server(time):
    with StandIn(now=time.now, requests_per_minute=6) as server:
        yield server
    assert server.violations == []


@pytest.fixture
def user(tmp_path, server, time):
    return User(tmp_path, server, time)
