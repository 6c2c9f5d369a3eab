"""Load reconciliation's refusals and doubts, and what it leaves alone. Scenarios and random markets check its sums."""

from decimal import Decimal

import pytest

from tests.market import DAY, at
from tests.support import pjm_settle

NOON = at("12:00")


def final_load(market, mw, resource="L", without=()):
    market.timed("final", "resource_id,reconciled_mw", [(t, resource, mw) for t in market.hours if t not in without])


def test_it_adds_its_own_lines_and_changes_no_other(market):
    # At noon the load's MW and the price both double in one interval. Each mean is then a twelfth higher.
    market.lmps("rt", dict.fromkeys(market.intervals, 30) | {NOON: 60}, congestion=3)
    market.quantities("L", market.intervals, da_mw=10, meter_mw=lambda t: 24 if t == NOON else 12)
    before = market.settle()
    final_load(market, 11)
    after = market.settle()
    energy, congestion = (after.pop(("L", f"reconciliation_{part}")) for part in ("energy", "congestion"))
    assert after == before
    assert (energy, congestion) == (-23 * 27 - 2 * Decimal("29.5"), -23 * 3 - 2 * 3)
    assert "reconciled_loads" in pjm_settle("diff", DAY, "--store", market.store).stdout
    market.verify()


def test_only_a_load_is_reconciled(market):
    market.resources(("L", "Power", "generator", 1))
    final_load(market, 11)
    assert "final.csv row 2 gives reconciled_mw for L, which is not a load" in market.refusal()


def test_a_missing_meter_is_never_taken_as_zero(market):
    market.resources(("L", "Retail", "load", 1), ("NEW", "Retail", "load", 1))
    final_load(market, 11, "NEW")
    assert "no meter data for NEW, which has reconciled_mw in final.csv" in market.refusal()


def test_an_hour_with_no_row_adds_nothing_and_is_a_doubt(market):
    final_load(market, 11, without=[NOON, NOON + 12])
    prepared = market.prepared()
    (doubt,) = prepared.doubts
    assert (doubt.code, doubt.about, prepared.staged.count("final_loads")) == ("missing_hours", ("L",), 22)
    assert "final.csv has no row for L from 12:00 to 14:00 EDT (2 hours)" in doubt.message


@pytest.mark.parametrize(("mw", "is_doubted"), [(11, False), (6, False), (0.4, True), (-12, True), (12_000, True)])
def test_a_final_load_of_another_size_or_sign_is_a_doubt(market, mw, is_doubted):
    final_load(market, mw)
    assert [doubt.code for doubt in market.prepared().doubts] == ["implausible_mw"] * is_doubted
