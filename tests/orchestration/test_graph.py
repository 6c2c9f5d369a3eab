"""The asset graph: its shape, what a run records in it, and that whatever it offers does what it says."""

import shutil
from datetime import date
from types import SimpleNamespace

import dagster as dg
import pytest

from pjm_settle_engine.dbt import project
from pjm_settle_engine.store.layout import Store
from pjm_settle_orchestration.assets.checks import VERIFIES
from pjm_settle_orchestration.assets.keys import FILES, LINES, PUBLISHED, PULLED, input_key
from pjm_settle_orchestration.instance import open_instance
from pjm_settle_orchestration.runner import run_days
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.rulebook import load_rulebook
from tests.market import DAY, Market, at
from tests.orchestration.support import definitions, execute, unattended, why_it_failed
from tests.support import export

pytestmark = pytest.mark.own_history

IMPLICIT_JOB = "__ASSET_JOB"


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """Three days, of which a bad price refuses the middle one. Read only."""
    market = Market(tmp_path_factory.mktemp("graph"), "2024-07-15", "2024-07-17")
    market.real_time({at("12:00"): "n/a?"})
    market.run(status=1)
    return market


@pytest.fixture(scope="module")
def defs(settled):
    return definitions(settled)


@pytest.fixture(scope="module")
def recorded(settled):
    with open_instance(Store(settled.store)) as instance:
        (run,) = instance.get_runs()
        entries = instance.all_logs(run.run_id)
    kind = dg.DagsterEventType.ASSET_CHECK_EVALUATION
    return SimpleNamespace(
        run=run,
        made=[entry.asset_materialization for entry in entries if entry.asset_materialization],
        checks=[entry.dagster_event.event_specific_data for entry in entries if entry.dagster_event_type == kind],
    )


def test_tables_lead_through_the_kernels_to_dbts_models(defs):
    graph = defs.resolve_asset_graph()
    before_lines = graph.get_ancestor_asset_keys(LINES)
    for table in INPUT_TABLES:
        assert input_key(table) in before_lines
        assert [check.name for check in graph.get(input_key(table)).check_keys] == ["rows_pass_schema"]
    assert graph.asset_keys_for_group("kernels") <= before_lines
    models = {node["name"] for node in project.manifest_json()["nodes"].values() if node["resource_type"] == "model"}
    assert {node.key.path[0] for node in graph.asset_nodes if node.group_name.startswith("dbt_")} == models
    assert graph.get_ancestor_asset_keys(PUBLISHED, include_self=True) == graph.get_all_asset_keys()


def test_only_assets_that_can_be_made_alone_are_offered(defs):
    offered = defs.resolve_asset_graph().executable_asset_keys
    assert offered == {PULLED, FILES, PUBLISHED, *map(input_key, INPUT_TABLES)}


def test_one_table_is_read_and_checked_alone(defs):
    result = execute(defs, IMPLICIT_JOB, asset_selection=[input_key("meters")])
    (made,) = (event.materialization for event in result.get_asset_materialization_events())
    assert (made.asset_key, made.metadata["dagster/row_count"].value) == (input_key("meters"), 72)
    assert [(check.asset_key, check.passed) for check in result.get_asset_check_evaluations()] == [
        (input_key("meters"), True)
    ]


def test_no_asset_shows_a_refused_day(recorded):
    assert recorded.run.is_failure
    days = {(made.asset_key, made.partition) for made in recorded.made if made.partition}
    assert days == {(key, day) for key in (LINES, PUBLISHED) for day in ("2024-07-15", "2024-07-17")}
    facts = {name: fact.value for name, fact in recorded.made[-1].metadata.items()}
    assert (facts["pjm_bill"], facts["status"], facts["dagster/row_count"]) == ("6,240.00", "firm", 2)


def test_a_run_records_what_had_rows_and_nothing_else_upstream_first(recorded, defs):
    graph, keys = defs.resolve_asset_graph(), list(dict.fromkeys(made.asset_key for made in recorded.made))
    assert all(graph.get(key).parent_keys.isdisjoint(keys[n:]) for n, key in enumerate(keys))
    names = {key.to_user_string() for key in keys}
    assert {"inputs/da_lmps", "inputs/meters", "priced_days", "staged/energy", "settlement_intervals"} <= names
    assert not {"inputs/ftrs", "staged/ftrs", "ftr_days", "reserve_intervals"} & names
    (intervals,) = (made for made in recorded.made if made.asset_key == dg.AssetKey("settlement_intervals"))
    assert intervals.metadata["dagster/row_count"].value == 2 * 288


def test_a_run_records_the_checks_that_the_graph_declares(recorded, defs):
    results = {check.asset_check_key: check.passed for check in recorded.checks}
    assert results.keys() <= defs.resolve_asset_graph().asset_check_keys
    assert [key.asset_key for key, passed in results.items() if not passed] == [input_key("rt_lmps")]
    assert dg.AssetCheckKey(LINES, "each_line_has_one_amount") in results


def test_the_checks_run_by_themselves_on_a_settled_day(settled, defs):
    result = execute(defs, "check_settled_days", partition_key="2024-07-15")
    assert result.success
    assert not result.get_asset_materialization_events()
    checks = {check.asset_check_key: check for check in result.get_asset_check_evaluations()}
    assert [key.asset_key for key, check in checks.items() if not check.passed] == [input_key("rt_lmps")]
    assert checks[dg.AssetCheckKey(LINES, "each_line_has_one_amount")].metadata["days"].value == "2024-07-15"
    assert len(export(settled.store, "versions")) == 2
    assert "nothing to check on 2024-07-16" in why_it_failed(execute(defs, "check_settled_days", partition_key=DAY))


def test_with_no_day_chosen_the_checks_take_the_last_and_find_its_damage(settled, tmp_path):
    copy = SimpleNamespace(inputs=settled.inputs, store=shutil.copytree(settled.store, tmp_path / "store"))
    lines = copy.store / "days" / "2024-07-17" / "v1" / "settlement_lines.parquet"
    lines.unlink()
    job = (
        definitions(copy)
        .resolve_job_def(IMPLICIT_JOB)
        .get_subset(asset_selection=set(), asset_check_selection={VERIFIES})
    )
    (check,) = job.execute_in_process().get_asset_check_evaluations()
    assert (check.passed, check.metadata["days"].value) == (False, "2024-07-17")
    assert lines.name in check.metadata["differences"].value


def test_the_calendar_holds_the_days_that_have_inputs(defs):
    days = defs.resolve_asset_graph().get(PUBLISHED).partitions_def
    assert days.get_partition_keys() == ["2024-07-15", DAY, "2024-07-17"]


def test_a_new_dagster_instance_is_shown_the_days_in_the_store(defs):
    context = dg.build_sensor_context(instance=dg.DagsterInstance.ephemeral(), definitions=defs)
    events = defs.resolve_sensor_def("days_in_store").evaluate_tick(context).asset_events
    assert [event.partition for event in events if event.asset_key == PUBLISHED] == ["2024-07-15", "2024-07-17"]


def test_a_steps_own_error_reaches_the_caller_as_it_was_raised(market):
    def progress(message):
        if message.startswith("Pricing"):
            raise LookupError(message)

    with pytest.raises(LookupError) as caught:
        run_days(market.inputs, Store(market.store, create=True), [date(2024, 7, 16)], load_rulebook(), progress)
    # Commands follow an error's reasons to their end.
    assert (caught.value.__cause__, caught.value.__context__) == (None, None)


def test_an_unsound_file_blocks_the_settlement_and_makes_the_day_stale(settled, tmp_path):
    market = Market(tmp_path)
    shutil.copytree(settled.store, market.store)
    market.write("mystery", "resource_id,sort", [("G", "generator")])
    result = unattended(definitions(market), "2024-07-15", "2024-07-15")
    assert not result.success
    assert "settle_days" not in {event.step_key for event in result.all_events if event.is_step_start}
    assert ["mystery.csv" in row["stale"] for row in export(market.store, "versions")] == [True, False]
