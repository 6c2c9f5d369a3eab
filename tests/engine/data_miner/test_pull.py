"""What a pull asks for and writes, and what a second one does."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from decimal import Decimal

import pytest

from pjm_settle_engine.data_miner.feeds import settlement_final_on
from pjm_settle_transforms.errors import SettleError
from tests.engine.data_miner.stand_in import Reply, midnight
from tests.engine.data_miner.user import DA, HOURLY, MNT, RT, TODAY, UNVERIFIED, ago, span

LOAD = "hrl_load_metered"


def test_each_feed_takes_one_request_and_gives_one_file_a_day(user):
    report = user.pull(ago(6), ago(4), nodes=(1, 3), areas=["north"], generation=True)
    rows_a_day = {DA: 48, RT: 576, LOAD: 24, "gen_by_fuel": 48}
    rows_a_day |= {"reserve_market_results": 576, "da_reserve_market_results": 48}
    for feed, rows in rows_a_day.items():
        assert user.counts(feed) == dict.fromkeys(span(ago(7), ago(3)), rows)
    assert (report.requests, len(report.written), report.rows) == (6, 30, 5 * 1320)
    assert (report.not_out, report.unverified, report.warnings) == ({}, [], [])
    visible = {path for path in user.folder.rglob("*") if path.is_file() and not path.name.startswith(".")}
    assert visible == set(report.written)


def test_files_have_the_download_layout_and_pjms_own_digits(user, server):
    digits = {"congestion_price_da": Decimal("0.12345678901234567890"), "marginal_loss_price_da": Decimal("1E-7")}
    server.edit = lambda feed, moment, row: [row | digits if feed == DA else row]
    user.pull(ago(5), nodes=(2, 1))
    lines = user.path(DA, ago(5)).read_text().splitlines()
    assert lines[:2] == [
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,voltage,equipment,type,zone,"
        "system_energy_price_da,total_lmp_da,congestion_price_da,marginal_loss_price_da,row_is_current,version_nbr",
        "3/15/2025 4:00:00 AM,3/15/2025 12:00:00 AM,1,NODE 1,138 KV,,GEN,NORTH,"
        "23.750010,24.000010,0.12345678901234567890,0.0000001,True,1",
    ]
    assert lines[-1].startswith("3/16/2025 3:00:00 AM,3/15/2025 11:00:00 PM,2,")


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 9), 23), (date(2024, 11, 3), 25)])
def test_days_on_which_the_clocks_change(user, day, hours):
    report = user.pull(day)
    assert (user.counts(DA)[day], user.counts(RT)[day]) == (hours, 12 * hours)
    assert (report.not_out, report.warnings) == ({}, [])


def test_unverified_prices_stand_in_until_verified_ones_arrive(user, server, time):
    report = user.pull(ago(1))
    assert user.counts(RT) == {ago(2): 288}
    assert user.counts(UNVERIFIED) == {ago(1): 288, TODAY: 84}
    assert report.not_out == {RT: [ago(1)], "reserve_market_results": [ago(1)]}
    assert report.unverified == [ago(1)]

    time.sleep(2 * 86_400)
    server.requests.clear()
    report = user.pull(ago(1))
    assert user.counts(RT) == dict.fromkeys(span(ago(2), TODAY), 288)
    assert (report.not_out, report.unverified, server.asked(UNVERIFIED)) == ({}, [], [])


def test_days_that_cannot_be_out_are_reported_without_asking(user):
    report = user.pull(ago(-5))
    assert (report.requests, report.not_out[DA], report.not_out[RT]) == (0, [ago(-5)], [ago(-5)])


def test_the_settlement_feed_is_asked_for_only_once_it_can_be_final(user, server):
    user.pull(date(2025, 2, 28))
    assert user.counts(MNT) == {date(2025, 2, 27): 288, date(2025, 2, 28): 288}
    assert [request.last for request in server.asked(MNT)] == [midnight(date(2025, 3, 1)) - timedelta(minutes=5)]
    assert settlement_final_on(date(2025, 2, 1)) == date(2025, 3, 7)
    assert settlement_final_on(date(2025, 5, 31)) == date(2025, 6, 6)


def test_hourly_prices_serve_an_old_day_only_for_nodes_with_no_five_minute_ones(user, server):
    server.edit = lambda feed, moment, row: [] if "fivemin" in feed and row["pnode_id"] == 2 else [row]
    report = user.pull(ago(40), nodes=(1, 2))
    assert [row["pnode_id"] for row in user.rows(HOURLY, ago(40))] == ["2"] * 24
    assert (report.not_out, report.warnings) == ({}, [])


def test_missing_optional_feeds_and_unknown_nodes_are_warnings(user, server):
    server.feeds = (DA, RT)
    report = user.pull(ago(25), nodes=(1, 99))
    assert user.counts(RT)[ago(25)] == 288
    assert sum("(404)" in warning for warning in report.warnings) == 5
    assert f"{RT} has no rows for pnode_id 99 on 2025-02-23. Check the inputs." in report.warnings


def test_a_revision_replaces_its_day_and_leaves_other_files_untouched(user, server):
    def revise(feed, moment, row):
        if feed == DA and moment == midnight(ago(5)):
            return [row | {"version_nbr": 2, "total_lmp_da": Decimal("99.5")}, row | {"row_is_current": False}]
        return [row]

    first = user.pull(ago(5))
    stamps = {path: (path.stat().st_mtime_ns, path.stat().st_ino) for path in first.written}
    server.edit = revise
    second = user.pull(ago(5))
    assert second.written == [user.path(DA, ago(5))]
    assert len(second.unchanged) == 11
    assert all((path.stat().st_mtime_ns, path.stat().st_ino) == stamps[path] for path in second.unchanged)
    versions = [(row["version_nbr"], row["row_is_current"], row["total_lmp_da"]) for row in user.rows(DA, ago(5))]
    assert versions[:3] == [("1", "False", "24.000010"), ("2", "True", "99.5"), ("1", "True", "25.000010")]


def test_a_day_with_only_superseded_rows_is_downloaded(user, server):
    server.edit = lambda feed, moment, row: [row | {"row_is_current": False} if feed == DA else row]
    user.pull(ago(5))
    assert user.counts(DA)[ago(5)] == 24


def test_old_days_are_skipped_unless_refreshed_or_their_file_is_gone(user):
    user.pull(ago(100))
    assert user.pull(ago(100)).requests == 0
    assert user.pull(ago(100), refresh=True).requests == 5

    deleted, truncated = user.path(DA, ago(100)), user.path(RT, ago(99))
    whole = truncated.read_bytes()
    deleted.unlink()
    truncated.write_bytes(whole[:1000])
    report = user.pull(ago(100))
    assert (report.requests, report.written, truncated.read_bytes()) == (2, [deleted, truncated], whole)


def test_unverified_load_is_asked_for_again_however_old(user, server):
    server.edit = lambda feed, moment, row: [row | {"is_verified": False} if feed == LOAD else row]
    user.pull(ago(100), nodes=(), areas=["NORTH"])
    server.edit = lambda feed, moment, row: [row]
    assert user.pull(ago(100), nodes=(), areas=["NORTH"]).requests == 1
    assert {row["is_verified"] for row in user.rows(LOAD, ago(100))} == {"True"}


def test_other_nodes_are_added_to_those_held(user, server):
    user.pull(ago(100), nodes=(3,))
    user.pull(ago(100), nodes=(1,))
    assert [row["pnode_id"] for row in user.rows(DA, ago(100))] == ["1", "3"] * 24
    user.pull(ago(100), nodes=(1, 2, 3))
    assert server.asked(DA)[-1].parameters["pnode_id"] == "2"


def test_rows_that_pjm_no_longer_serves_are_kept(user, server):
    user.pull(ago(1))
    server.edit = lambda feed, moment, row: [row] if moment.hour == 9 else []
    assert user.pull(ago(1), refresh=True).written == []


def test_a_pull_after_a_failure_resumes_and_the_next_one_looks_for_revisions(user, server):
    server.fault = lambda request, reply: Reply(500) if request.feed == RT else None
    with pytest.raises(SettleError, match="Pull again later"):
        user.pull(ago(5))
    assert len(user.counts(DA)) == 3
    server.fault = lambda request, reply: None
    assert user.pull(ago(5)).requests == 1
    assert user.pull(ago(5)).requests == 4


def test_pulls_at_once_lose_no_rows_and_share_the_rate_limit(user):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda node: user.pull(ago(5), nodes=(node,)), (1, 2, 3)))
    assert user.counts(RT)[ago(5)] == 3 * 288


def test_a_file_that_was_edited_is_not_overwritten(user):
    user.pull(ago(5), nodes=(1,))
    user.path(DA, ago(5)).write_text("my,own\n1,2\n")
    with pytest.raises(SettleError, match=r"da_hrl_lmps_2025-03-15\.csv is no longer as it was downloaded"):
        user.pull(ago(5))


def test_bad_arguments_are_named(user):
    with pytest.raises(SettleError, match="Give days in order"):
        user.pull(ago(1), ago(2))
    (user.folder / "pjm").write_text("")
    with pytest.raises(SettleError, match="writable folder"):
        user.pull(ago(1))
