"""Closes and disputes are only ever added to, whole, by any number of writers."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from pjm_settle_engine.month_end import tables
from pjm_settle_engine.month_end.disputes import Claim, read_disputes, record_dispute, update_dispute
from pjm_settle_engine.month_end.periods import parse_month, parse_period
from pjm_settle_engine.month_end.verifying import faults
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError


def claim(account="Acme"):
    amounts = Decimal("12.50"), Decimal("10.00"), Decimal("0.01")
    return Claim(account, parse_month("2025-02"), None, ["da_energy"], "1200", *amounts, [], [], date.min, {}, None)


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "store", create=True)
    record_dispute(store, claim(), "first")
    update_dispute(store, 1, "sent")
    update_dispute(store, 1, note="it's \"odd\"'); --\n\udc80")
    return store


def test_the_table_has_a_row_for_each_change_and_keeps_text_as_text(store):
    with connection() as db:
        rows = db.sql(f"select change, state, note, difference, is_latest from ({tables.select(store, 'disputes')})")
        assert rows.fetchall() == [
            (1, "open", "first", Decimal("2.50"), False),
            (2, "sent", "", Decimal("2.50"), False),
            (3, "sent", "it's \"odd\"'); --\n?", Decimal("2.50"), True),
        ]
        assert not db.sql(tables.select(store, "disputes", date(2025, 3, 1))).fetchall()


def test_writers_at_the_same_time_lose_nothing(store):
    with ThreadPoolExecutor(8) as pool:
        opened = list(pool.map(lambda n: record_dispute(store, claim(f"A{n}")), range(16)))
    assert sorted(dispute.number for dispute in opened) == list(range(2, 18))
    assert {dispute.number: dispute.account for dispute in read_disputes(store)[1:]} == {
        dispute.number: f"A{n}" for n, dispute in enumerate(opened)
    }
    assert not faults(store)


def test_a_difference_has_one_live_dispute(store):
    with pytest.raises(SettleError, match=r"already dispute 1 \(sent\)"):
        record_dispute(store, claim())
    update_dispute(store, 1, "withdrawn")
    assert record_dispute(store, claim()).number == 2


def test_a_write_that_fails_leaves_no_record(store, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", full_disk)
        with pytest.raises(OSError, match="No space"):
            update_dispute(store, 1, "settled")
    assert sorted(path.name for path in (store.path / "disputes").iterdir()) == ["000001", "000002", "000003"]
    assert update_dispute(store, 1, "rejected").state == "rejected"


def edit(folder):
    path = folder / "000001" / "record.json"
    path.write_bytes(path.read_bytes().replace(b"12.50", b"92.50"))


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (edit, "000001"),
        (lambda folder: shutil.rmtree(folder / "000002"), "000002"),
        (lambda folder: shutil.rmtree(folder / "000003"), "000003"),
        (lambda folder: shutil.copy(folder / "000002" / "record.json", folder / "000003"), "000003"),
        (shutil.rmtree, "000001"),
    ],
)
def test_a_changed_or_lost_record_is_named_and_never_written_over(store, damage, named):
    damage(store.path / "disputes")
    assert named in faults(store)[0]
    with pytest.raises(SettleError, match=named):
        record_dispute(store, claim("Bolt"))


@pytest.mark.parametrize("text", ["2024-02", "2024-02-29", "2024-02-26 to 2024-03-03"])
def test_a_period_reads_as_it_prints(text):
    assert str(parse_period(text)) == text
