"""A failure of dbt refuses a day only if the day's own values caused it. Any other failure stops the run."""

import errno

import pytest

from pjm_settle_engine.dbt import project
from pjm_settle_engine.dbt.warehouse import Warehouse
from tests.market import at


def with_sql_in_a_model(monkeypatch, condition):
    parse = project.parsed_manifest

    def changed():
        manifest = parse()
        manifest.nodes["model.pjm_settle.position_lines"].raw_code += f"\nwhere {condition}"
        return manifest

    monkeypatch.setattr(project, "parsed_manifest", changed)


def fill_the_disk(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("dbt.task.build.BuildTask.run", fail)


def use_up_the_memory(monkeypatch):
    build = Warehouse.build

    def starved(self):
        self.db.execute("set global memory_limit = '100KB'")
        build(self)

    monkeypatch.setattr(Warehouse, "build", starved)


@pytest.mark.parametrize(
    ("break_it", "cause"),
    [
        (fill_the_disk, "No space left on device"),
        (use_up_the_memory, "Out of Memory Error"),
        (lambda patch: with_sql_in_a_model(patch, "exists (from read_csv('lost.csv'))"), "IO Error"),
        (lambda patch: with_sql_in_a_model(patch, "{{ lost_macro() }}"), "lost_macro"),
    ],
)
def test_trouble_with_the_machine_stops_the_run_and_leaves_the_day_as_it_was(market, monkeypatch, break_it, cause):
    market.run()
    market.real_time({at("12:00"): 31})
    with monkeypatch.context() as patch:
        break_it(patch)
        said = market.run(status=1).stderr
    assert "dbt stopped, and the inputs are not the cause" in said
    assert cause in said
    assert "was not settled" not in said
    assert [(row["status"], row["stale"]) for row in market.export("versions")] == [("firm", "")]
    assert "2, new" in market.run().stdout


def test_a_value_that_overflows_refuses_only_its_own_day(three_days, monkeypatch):
    with_sql_in_a_model(monkeypatch, "cast(dividend * (day(operating_day) = 16)::int as tinyint) = 0")
    assert "2024-07-16 was not settled: the settlement failed its own checks" in three_days.run(status=1).stderr
    assert [row["operating_day"] for row in three_days.export("versions")] == ["2024-07-15", "2024-07-17"]
