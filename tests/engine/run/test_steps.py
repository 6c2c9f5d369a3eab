"""The price, dbt and publish steps hand over on disk, and never use rows that are damaged or out of date."""

import os
import shutil
import time
from datetime import date

import pytest

from pjm_settle_engine.dbt import batch, project
from pjm_settle_engine.run.building_step import build_days
from pjm_settle_engine.run.pricing_step import price_days
from pjm_settle_engine.run.publishing_step import publish_days
from pjm_settle_engine.store.layout import Store
from tests.engine.runs import days_of, settle, settlement_of, take_the_steps
from tests.market import DAY, at
from tests.support import lines

DAYS = [date.fromisoformat(DAY)]
BALANCING = (DAY, "Retail", "L", "balancing_energy")


def staged(market):
    return sorted(path.name for path in (market.store / ".work" / "staged").iterdir())


def correct(market, mw=13, interval=at("12:00")):  # noqa: B008
    market.timed("correction", "resource_id,meter_mw,version,minutes", [(interval, "L", mw, 2, 60)])


def publish(market, days=DAYS, rules="2022"):
    """Gives the outcomes' states, and the warnings."""
    settlement, warnings = settlement_of(market, rules), []
    settlement.warn = warnings.append
    publish_days(settlement, days)
    return [outcome.state for outcome in settlement.outcomes], warnings


@pytest.fixture
def built(market):
    price_days(settlement_of(market), DAYS)
    assert build_days(settlement_of(market), DAYS) == []
    return market


def test_each_step_works_from_its_own_reading_of_the_inputs_and_leaves_nothing(built):
    assert (staged(built), Store(built.store).days()) == ([DAY], [])
    assert publish(built) == (["published"], [])
    assert (staged(built), lines(built.store)[BALANCING]) == ([], 1440)
    built.verify()


def damage(pattern):
    def flip_a_byte(market):
        (path,) = (market.store / ".work" / "staged").glob(pattern)
        path.write_bytes(path.read_bytes()[:-9] + b"x" + path.read_bytes()[-8:])

    flip_a_byte.__name__ = f"damage_to_{pattern.rpartition('/')[2]}"
    return flip_a_byte


def delete_the_work_folder(market):
    shutil.rmtree(market.store / ".work")


@pytest.mark.parametrize(
    ("change", "amount"),
    [
        (correct, 1470),
        (delete_the_work_folder, 1440),
        (damage("*/*/inputs/meters.parquet"), 1440),
        (damage("*/*/built-*/settlement_lines.parquet"), 1440),
        (damage("*/*/priced.json"), 1440),
    ],
)
def test_publish_says_what_is_missing_or_out_of_date_and_makes_it_again(built, change, amount):
    change(built)
    states, (warning,) = publish(built)
    assert (states, lines(built.store)[BALANCING], staged(built)) == (["published"], amount, [])
    assert f"{DAY} are missing or out of date" in warning


def test_rows_that_were_priced_under_another_rulebook_are_not_published(built):
    assert publish(built, rules="no-breaker")[1]
    assert Store(built.store).latest(DAYS[0]).manifest().rulebook == "no-breaker"


def test_dbt_builds_only_the_days_that_are_priced_and_untouched_since(three_days):
    first, second, third = days_of(three_days)
    price_days(settlement_of(three_days), [first, second])
    correct(three_days)
    settlement = settlement_of(three_days)
    assert build_days(settlement, [first, second, third]) == [second, third]
    assert list(settlement.built) == [first]


def test_a_verdict_of_unchanged_does_not_outlive_the_version_that_it_is_about(market):
    settle(market)
    later = settlement_of(market, "no-breaker")
    price_days(settlement_of(market), DAYS)
    kept = shutil.copytree(market.store / ".work" / "staged", market.store.with_name("kept"))
    take_the_steps(settlement_of(market, "no-breaker"), DAYS)
    shutil.copytree(kept, later.store.work / "staged", dirs_exist_ok=True)
    assert publish(market)[0] == ["published"]
    assert Store(market.store).latest(DAYS[0]).manifest().rulebook == "2022"


def test_rows_that_nobody_publishes_are_cleared_after_a_week(three_days):
    first, second, _ = days_of(three_days)
    price_days(settlement_of(three_days), [first])
    price_days(settlement_of(three_days), [second])
    assert staged(three_days) == [str(first), str(second)]
    long_ago = time.time() - 8 * 24 * 3600
    os.utime(three_days.store / ".work" / "staged" / str(first), (long_ago, long_ago))
    price_days(settlement_of(three_days), [second])
    assert staged(three_days) == [str(second)]


def test_a_store_without_hard_links_gets_copies(market, monkeypatch):
    def refuse(*_):
        raise PermissionError("no hard links here")

    monkeypatch.setattr(os, "link", refuse)
    assert settle(market).state == "published"
    assert lines(market.store)[BALANCING] == 1440


def test_dbt_starts_once_for_many_parts_and_its_tests_see_every_part(three_days, monkeypatch):
    starts, invoke, parse = [], project.invoke, project.parsed_manifest
    project.manifest_json()
    monkeypatch.setattr(
        project, "invoke", lambda arguments, *more: starts.append(arguments) or invoke(arguments, *more)
    )
    monkeypatch.setattr(batch, "MAX_DAYS", 1)
    assert [one.state for one in take_the_steps(settlement_of(three_days), days_of(three_days))] == ["published"] * 3
    assert len(starts) == 1

    def losing_rows_of_the_middle_day():
        manifest = parse()
        model = manifest.nodes["model.pjm_settle.int_priced_intervals"]
        model.raw_code += "\nwhere rt_prices.interval_start_utc != '2024-07-16 16:00:00+00'"
        return manifest

    monkeypatch.setattr(project, "parsed_manifest", losing_rows_of_the_middle_day)
    three_days.quantities("L", da_mw=10, meter_mw=13)
    outcomes = take_the_steps(settlement_of(three_days), days_of(three_days))
    assert [one.state for one in outcomes] == ["published", "refused", "published"]
    assert "energy_keeps_every_row" in outcomes[1].problems[0]
    assert staged(three_days) == []
