"""What a pull asks for and writes, and what a second one does."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from decimal import Decimal

import pytest

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_transforms.basics.errors import SettleError
from tests.engine.data_miner.stand_in import Reply, midnight
from tests.engine.data_miner.user import DA, HOURLY, MNT, MONTHLY, RT, TODAY, UNVERIFIED, ago, span

LOAD = "hrl_load_metered"
RESERVES = ("reserve_market_results", "da_reserve_market_results")


def asked_by(user, *days, **needs):
    user.server.requests.clear()
    user.pull(*days, **needs)
    return user.server.requests


def test_each_feed_takes_one_request_and_gives_one_file_a_day(user):
    report = user.pull(ago(6), ago(4), nodes=(1, 3), areas=["north"], generation=True)
    rows_a_day = {DA: 48, RT: 576, LOAD: 24, "gen_by_fuel": 48}
    rows_a_day |= {"reserve_market_results": 864, "da_reserve_market_results": 48, MNT: 288, MONTHLY: 24}
    for feed, rows in rows_a_day.items():
        assert user.counts(feed) == dict.fromkeys(span(ago(7), ago(3)), rows)
    assert (report.requests, len(report.written), report.rows) == (8, 40, 5 * 1920)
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

    time.sleep(1.25 * 86_400)
    server.requests.clear()
    report = user.pull(ago(1))
    assert user.counts(RT) == dict.fromkeys(span(ago(2), TODAY), 288)
    assert (report.not_out, report.unverified, server.asked(UNVERIFIED)) == ({}, [], [])


def test_days_that_cannot_be_out_are_reported_without_asking(user):
    report = user.pull(ago(-5))
    assert (report.requests, report.not_out[DA], report.not_out[RT]) == (0, [ago(-5)], [ago(-5)])


@pytest.mark.parametrize("age", [3, 800])
def test_the_settlement_feeds_are_asked_for_by_node_at_any_age_and_have_only_aggregates(user, server, age):
    report = user.pull(ago(age), nodes=(1, 3))
    for feed, rows in ((MNT, 288), (MONTHLY, 24)):
        assert [request.parameters["pnode_id"] for request in server.asked(feed)] == ["1;3"]
        assert [row["pnode_id"] for row in user.rows(feed, ago(age))] == ["3"] * rows
    assert (report.not_out, report.warnings) == ({}, [])


def test_a_weekends_verified_prices_come_on_monday(user, time):
    time.sleep(3.25 * 86_400)
    assert user.pull(ago(-1), ago(-2)).unverified == [ago(-1), ago(-2)]
    time.sleep(86_400)
    assert user.pull(ago(-1), ago(-2)).unverified == []


@pytest.mark.parametrize("feed", [MNT, MONTHLY, UNVERIFIED, LOAD, "reserve_market_results", "prelim_or_rates"])
def test_a_400_from_an_optional_feed_is_a_warning_with_its_message(user, server, feed):
    server.fault = lambda request, reply: (
        Reply(400, {"code": 7, "message": "Not so."}) if request.feed == feed else None
    )
    report = user.pull(ago(2), ago(1), areas=["NORTH"], rates=True)
    assert (user.counts(DA)[ago(2)], user.counts(RT)[ago(2)]) == (24, 288)
    (warning,) = report.warnings
    assert warning.startswith(f"Data Miner refused {feed} for 2025-03-1")
    assert warning.endswith("(400), so it was left out: Not so.")


def renaming(column):
    def rename(user, feed):
        user.server.edit = lambda name, moment, row: [
            {f"new_{key}" if (name, key) == (feed, column) else key: value for key, value in row.items()}
        ]

    return rename


def answering(wrong):
    def answer(user, feed):
        user.server.fault = lambda request, reply: wrong(reply) if request.feed == feed else None

    return answer


def with_cells(**cells):
    return answering(lambda reply: Reply(200, reply.body | {"items": [row | cells for row in reply.body["items"]]}))


def block_its_folder(user, feed):
    (user.folder / "pjm").mkdir()
    (user.folder / "pjm" / feed).touch()


FAILURES = [
    (LOAD, renaming("mw")),
    (LOAD, block_its_folder),
    (RESERVES[0], renaming("service")),
    (RESERVES[1], answering(lambda reply: Reply(403))),
    ("gen_by_fuel", answering(lambda reply: Reply(200, reply.body | {"totalRows": 1}))),
    ("reg_zone_prelim_bill", answering(lambda reply: Reply(302))),
    ("prelim_or_rates", renaming("operating_reserve_date")),
    (MNT, renaming("congestion_price_rt")),
    (MNT, answering(lambda reply: Reply(503))),
    (MNT, block_its_folder),
    (MONTHLY, renaming("total_lmp_da")),
    (MONTHLY, with_cells(pnode_name="\ud800")),
    (UNVERIFIED, renaming("total_lmp_rt")),
    (UNVERIFIED, answering(lambda reply: Reply(200, reply.body, damage="torn"))),
]


@pytest.mark.parametrize(("feed", "break_it"), FAILURES)
def test_no_failure_of_an_optional_feed_costs_any_other_feed(user, tmp_path_factory, feed, break_it):
    break_it(user, feed)
    report = user.pull(ago(3), ago(1), nodes=(1, 3), areas=["NORTH"], generation=True, rates=True)
    assert user.counts(DA) == dict.fromkeys(span(ago(4), TODAY), 48)
    assert user.counts(RT) == dict.fromkeys(span(ago(4), ago(2)), 576)
    (warning,) = report.warnings
    assert warning.startswith(f"{feed} failed, so the pull went on without it. ")
    assert {path.parent.name for path in report.written} == set(user.server.feeds) - {feed, HOURLY}
    assert Catalog(user.folder, tmp_path_factory.mktemp("cache")).problems() == []


def test_prices_are_asked_for_and_saved_before_the_other_feeds(user, server):
    saved_by_then = {}

    def look(request, reply):
        saved_by_then[request.feed] = (user.path(DA, ago(5)).exists(), user.path(RT, ago(5)).exists())

    server.fault = look
    user.pull(ago(5), areas=["NORTH"])
    assert list(saved_by_then)[:2] == [DA, RT]
    assert {saved_by_then[feed] for feed in (LOAD, *RESERVES)} == {(True, True)}


def test_the_unverified_feed_is_asked_only_for_the_hours_that_are_still_missing(user, server, time):
    def hours_asked(**options):
        server.requests.clear()
        user.pull(ago(1), nodes=(1, 2), **options)
        return [
            (hour_of(request.first), hour_of(request.last + timedelta(minutes=5)), request.parameters["pnode_id"])
            for request in server.asked(UNVERIFIED)
        ]

    def hour_of(moment):
        return (moment - midnight(ago(1))) / timedelta(hours=1)

    server.posted_until[RT] = midnight(ago(1)) + timedelta(hours=20)
    server.edit = lambda feed, moment, row: (
        [] if (feed, hour_of(moment), row.get("pnode_id")) == (RT, 3.5, 2) else [row]
    )
    assert hours_asked() == [(3, 4, "2"), (20, 32, "1;2")]
    assert user.counts(UNVERIFIED)[ago(1)] == 12 + 2 * 48
    time.sleep(3600)
    assert hours_asked() == [(31, 33, "1;2")]
    assert hours_asked(refresh=True) == [(3, 4, "2"), (20, 33, "1;2")]


@pytest.mark.parametrize("days_before", [1, 2, 5])
def test_a_range_that_starts_before_a_feeds_data_keeps_the_later_days(user, server, days_before):
    feed, begins = "da_reserve_market_results", date(2022, 10, 1)
    report = user.pull(begins - timedelta(days_before), begins + timedelta(8), nodes=())
    assert user.counts(feed) == dict.fromkeys(span(begins, begins + timedelta(9)), 48)
    assert len(server.asked(feed)) <= 6
    assert report.warnings[0].endswith("2022-09-30 (400), so it was left out: No data is kept for those dates.")


def test_hourly_prices_serve_the_years_before_five_minute_ones(user):
    user.pull(date(2017, 6, 1))
    assert (user.counts(RT), user.counts(HOURLY)[date(2017, 6, 1)]) == ({}, 24)


def test_rates_are_pulled_only_when_asked_for(user):
    autumn = date(2024, 11, 3)
    assert not {"reg_zone_prelim_bill", "prelim_or_rates"} & {request.feed for request in asked_by(user, autumn)}
    report = user.pull(autumn, rates=True)
    assert user.counts("reg_zone_prelim_bill")[autumn] == 25
    assert user.counts("prelim_or_rates") == dict.fromkeys(span(date(2024, 11, 2), date(2024, 11, 4)), 1)
    assert user.path("prelim_or_rates", autumn).read_text().endswith("\n11/3/2024 12:00:00 AM,0.10,0.20,0.03,0.04\n")
    assert (report.not_out, report.warnings) == ({}, [])


@pytest.mark.parametrize("nodes", [(), (1,)])
def test_day_ahead_nodes_are_asked_only_of_feeds_with_day_ahead_prices(user, nodes):
    requests = asked_by(user, ago(5), nodes=nodes, day_ahead_nodes=frozenset({3}))
    assert {request.feed for request in requests if "3" in request.parameters.get("pnode_id", "")} == {DA, MONTHLY}


def test_hourly_prices_serve_an_old_day_only_for_nodes_with_no_five_minute_ones(user, server):
    server.edit = lambda feed, moment, row: [] if "fivemin" in feed and row["pnode_id"] == 2 else [row]
    report = user.pull(ago(40), nodes=(1, 2))
    assert [row["pnode_id"] for row in user.rows(HOURLY, ago(40))] == ["2"] * 24
    assert (report.not_out, report.warnings) == ({}, [])


def test_missing_optional_feeds_and_unknown_nodes_are_warnings(user, server):
    server.feeds = (DA, RT)
    report = user.pull(ago(25), nodes=(1, 99))
    assert user.counts(RT)[ago(25)] == 288
    assert sum("(404)" in warning for warning in report.warnings) == 6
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
    assert user.pull(ago(100), refresh=True).requests == 6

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
    assert [request.feed for request in asked_by(user, ago(5))] == [RT, MNT, MONTHLY, *RESERVES]
    assert user.pull(ago(5)).requests == 6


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
