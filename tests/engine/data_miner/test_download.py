"""Queries that the archive accepts, and pages that add up."""

from datetime import UTC, date, datetime, timedelta

import pytest

from pjm_settle_engine.data_miner import download
from pjm_settle_transforms.basics.errors import SettleError
from tests.engine.data_miner.stand_in import Reply, midnight
from tests.engine.data_miner.synthetic import EASTERN
from tests.engine.data_miner.user import DA, RT, ago, span

EDGES = {
    "eastern midnight": lambda moment: midnight(moment.astimezone(EASTERN).date()),
    "next eastern midnight": lambda moment: midnight(moment.astimezone(EASTERN).date() + timedelta(1)),
    "utc midnight": lambda moment: moment.replace(hour=0, minute=0, second=0, microsecond=0),
}


@pytest.mark.parametrize("edge", EDGES)
@pytest.mark.parametrize(("feed", "age", "rows"), [(DA, 731, 24), (RT, 186, 288)])
def test_no_query_crosses_the_archive_edge(user, server, edge, feed, age, rows):
    server.edge, server.feeds = EDGES[edge], (DA, RT)
    user.pull(ago(age))
    assert user.counts(feed) == dict.fromkeys(span(ago(age + 1), ago(age - 1)), rows)
    assert ["pnode_id" in request.parameters for request in server.asked(feed)][-2:] == [False, True]


@pytest.mark.parametrize("hours", [0, -13, 30])
def test_an_edge_that_moves_or_lies_elsewhere_is_found(user, server, hours):
    server.edge, server.feeds = lambda moment: moment + timedelta(hours=hours), (DA, RT)
    user.pull(ago(186))
    assert user.counts(RT) == dict.fromkeys(span(ago(187), ago(185)), 288)
    assert len(server.violations) <= 10
    server.violations.clear()


def test_the_archive_is_split_at_new_year_and_its_nodes_filtered_here(user, server):
    user.pull(date(2021, 12, 31), nodes=(2,))
    assert [row["pnode_id"] for row in user.rows(RT, date(2021, 12, 31))] == ["2"] * 288
    assert user.counts("reserve_market_results")[date(2021, 12, 31)] == 72
    assert [request.first for request in server.asked(DA)] == [
        midnight(date(2021, 12, 30)),
        datetime(2022, 1, 1, tzinfo=UTC),
    ]


def test_more_than_a_year_and_many_nodes_take_several_queries(user, server):
    server.feeds = (DA, RT, "hrl_load_metered")
    server.posted_until = dict.fromkeys(server.feeds, midnight(ago(800)))
    user.pull(ago(400), ago(35), nodes=(), areas=["NORTH"])
    assert len(server.asked("hrl_load_metered")) == 2

    server.nodes = tuple(range(2_000_000_000, 2_000_000_150))
    server.posted_until[DA] = midnight(ago(4))
    user.pull(ago(4), nodes=server.nodes)
    assert user.counts(DA) == {ago(5): 24 * 150}


@pytest.mark.parametrize("shifting", [False, True])
@pytest.mark.parametrize("age", [5, 800])
def test_paging_gives_every_row_once_even_if_pages_shift(user, server, shifting, age):
    server.page_rows, server.shifting, server.feeds = 500, shifting, (DA, RT)
    user.pull(ago(age), nodes=(1, 2, 3))
    rows = user.rows(RT, ago(age))
    assert len({(row["datetime_beginning_utc"], row["pnode_id"]) for row in rows}) == len(rows) == 864


def test_a_very_long_answer_is_asked_for_in_parts(user, server, monkeypatch):
    monkeypatch.setattr(download, "QUERY_ROWS", 864)
    server.feeds = (DA, RT)
    user.pull(ago(200))
    assert user.counts(RT) == dict.fromkeys(span(ago(201), ago(199)), 288)
    assert len(server.asked(RT)) == 4


MISCOUNTS = {
    "a row is missing": lambda body: body | {"items": body.get("items", [])[:-1]},
    "no rows come": lambda body: body | {"items": []},
    "too few come": lambda body: body | {"totalRows": body["totalRows"] + 1},
    "too many come": lambda body: body | {"totalRows": body["totalRows"] - 1},
}


@pytest.mark.parametrize("miscount", MISCOUNTS)
def test_rows_that_never_add_up_fail_and_are_not_saved(user, server, miscount):
    server.fault = lambda request, reply: Reply(200, MISCOUNTS[miscount](reply.body))
    with pytest.raises(SettleError, match=r"da_hrl_lmps for .* was broken 3 times: .* where totalRows is"):
        user.pull(ago(5))
    assert user.counts(DA) == {}
    assert len(server.requests) <= 6


def test_a_total_that_changes_between_pages_restarts_the_query(user, server):
    server.page_rows, server.feeds = 50, (DA, RT)
    server.fault = lambda request, reply: (
        Reply(200, reply.body | {"totalRows": 73}) if len(server.requests) == 2 else None
    )
    user.pull(ago(5))
    assert [request.parameters["startRow"] for request in server.asked(DA)] == ["1", "51", "1", "51"]
    assert user.counts(DA) == dict.fromkeys(span(ago(6), ago(4)), 24)


def test_rows_without_a_price_column_fail(user, server):
    server.edit = lambda feed, moment, row: [{name: row[name] for name in row if name != "total_lmp_da"}]
    with pytest.raises(SettleError, match="each needs datetime_beginning_utc, pnode_id, total_lmp_da"):
        user.pull(ago(5))


@pytest.mark.parametrize("page_rows", [50_000, 40, 1])
def test_a_row_that_pjm_repeats_is_saved_once_wherever_the_pages_break(user, server, page_rows):
    server.page_rows, server.feeds = page_rows, (DA,)
    server.posted_until[DA] = midnight(ago(6)) + timedelta(hours=30 if page_rows > 1 else 2)
    server.edit = lambda feed, moment, row: [row, row] if moment == midnight(ago(6)) else [row]
    user.pull(ago(5), nodes=(), day_ahead_nodes=frozenset({1, 2}))
    assert user.counts(DA)[ago(6)] == (48 if page_rows > 1 else 4)


def test_a_repeat_that_total_rows_does_not_count_is_saved_once(user, server):
    server.feeds = (DA, RT)
    server.fault = lambda request, reply: Reply(200, reply.body | {"items": reply.body["items"] * 2})
    user.pull(ago(5))
    assert user.counts(RT)[ago(5)] == 288


def test_a_row_that_a_repeat_displaces_is_reported_as_a_gap(user, server):
    def displace(request, reply):
        items = sorted(reply.body["items"], key=lambda item: item["datetime_beginning_utc"])
        return Reply(200, reply.body | {"items": [*items[:30], items[0], *items[31:]]})

    server.feeds, server.fault = (DA, RT), displace
    assert f"PJM's own {DA} has gaps on 2025-03-15; the download is whole." in user.pull(ago(5)).warnings


@pytest.mark.parametrize("body", [{"totalRows": 0}, {"totalRows": 0, "items": None}, {"links": []}, {}])
def test_an_empty_reply_needs_no_items(user, server, body):
    server.fault = lambda request, reply: None if request.feed in (DA, RT) else Reply(200, body)
    user.pull(ago(5))
    assert user.counts(RT)[ago(5)] == 288
