"""No download, broken or not, leaves a hole that settlement would take for a suspension."""

import errno
from datetime import timedelta

import pytest

from pjm_settle_engine.data_miner import day_files, pull
from pjm_settle_transforms.basics.errors import SettleError
from tests.engine.data_miner.stand_in import Reply, midnight
from tests.engine.data_miner.user import DA, RT, TODAY, UNVERIFIED, ago, span


@pytest.fixture(autouse=True)
def prices_only(server):
    server.nodes, server.feeds = (1,), (DA, RT, UNVERIFIED)


@pytest.fixture
def day_by_day(monkeypatch):
    monkeypatch.setattr(pull, "BATCH_ROWS", 288)


def fail_on(server, feed, day):
    def fault(request, reply):
        return Reply(503) if request.feed == feed and request.first <= midnight(day) <= request.last else None

    server.fault = fault


def whole(first, last):
    return dict.fromkeys(span(first, last), 288)


def test_nothing_after_a_failed_day_is_saved(user, server, day_by_day):
    fail_on(server, RT, ago(5))
    with pytest.raises(SettleError):
        user.pull(ago(6), ago(4))
    assert user.counts(RT) == whole(ago(7), ago(6))


def test_days_before_those_held_are_saved_latest_first(user, server, day_by_day):
    user.pull(ago(3))
    fail_on(server, RT, ago(7))
    with pytest.raises(SettleError):
        user.pull(ago(8), ago(5))
    assert user.counts(RT) == whole(ago(6), ago(2))


def test_a_long_hole_is_never_narrowed_to_one_day(user, server):
    user.pull(ago(9))
    user.pull(ago(3))
    fail_on(server, RT, ago(5))
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SettleError):
        patch.setattr(pull, "BATCH_ROWS", 288)
        user.pull(ago(7), ago(5))
    assert user.counts(RT) == whole(ago(10), ago(7)) | whole(ago(4), ago(2))


@pytest.mark.parametrize("days", [(7, 3), (3, 7)])
def test_the_one_day_between_two_pulls_is_filled(user, days):
    for day in days:
        user.pull(ago(day))
    assert user.counts(RT) == whole(ago(8), ago(2))


def test_a_partial_day_is_completed_before_the_next_is_added(user, server, time):
    server.posted_until[RT] = midnight(ago(1))
    user.pull(ago(1))
    assert user.counts(UNVERIFIED)[TODAY] == 84
    time.sleep(4 * 86_400)
    user.pull(ago(-2))
    assert user.counts(UNVERIFIED) == whole(ago(1), ago(-3))


def test_partly_posted_verified_prices_are_saved_together_with_the_unverified_ones(user, server):
    server.posted_until[RT] = midnight(ago(4)) + timedelta(hours=10)
    saved_by_then = {}
    server.fault = lambda request, reply: saved_by_then.update({request.feed: user.counts(RT)})
    report = user.pull(ago(4))
    assert saved_by_then[UNVERIFIED] == {}
    assert user.counts(RT) == {ago(5): 288, ago(4): 120}
    assert user.counts(UNVERIFIED) == {ago(4): 168, ago(3): 288}
    assert report.unverified == [ago(4)]


def test_a_day_that_two_feeds_fill_between_them_is_not_followed_as_a_long_event(user, server):
    server.edit = lambda feed, moment, row: [] if feed == RT and moment.hour == 12 else [row]
    user.pull(ago(4))
    assert user.counts(RT) == dict.fromkeys(span(ago(5), ago(3)), 276)


def test_a_gap_that_a_failed_feed_might_have_filled_is_not_called_pjms_last_word(user, server):
    server.edit = lambda feed, moment, row: [] if feed == RT and moment == midnight(ago(4)) else [row]
    fail_on(server, UNVERIFIED, ago(4))
    report = user.pull(ago(4))
    assert user.counts(RT) == {ago(5): 288, ago(4): 287, ago(3): 288}
    assert "2025-03-16, which a feed that failed might have filled. Pull again" in report.warnings[-1]
    server.fault = lambda request, reply: None
    assert (user.pull(ago(4)).unverified, user.counts(UNVERIFIED)) == ([ago(4)], {ago(4): 12})


def test_a_full_disk_saves_no_day_of_the_batch(user, monkeypatch):
    stage = day_files.stage

    def fill_up(path, content):
        if path == user.path(RT, ago(4)):
            raise OSError(errno.ENOSPC, "No space left on device")
        return stage(path, content)

    monkeypatch.setattr(day_files, "stage", fill_up)
    with pytest.raises(SettleError, match="No space left on device"):
        user.pull(ago(5))
    assert (user.counts(RT), list(user.folder.rglob("*.tmp"))) == ({}, [])


def test_a_true_suspension_is_kept_and_followed_to_its_start(user, server):
    begins, ends = midnight(ago(7)) + timedelta(hours=20), midnight(ago(5)) + timedelta(hours=3)
    server.edit = lambda feed, moment, row: [] if feed.startswith("rt_") and begins <= moment < ends else [row]
    report = user.pull(ago(5))
    assert [user.counts(RT).get(ago(n)) for n in (8, 7, 6, 5, 4)] == [288, 240, None, 252, 288]
    assert report.warnings[-1] == f"PJM's own {RT} has gaps on 2025-03-15; the download is whole."
