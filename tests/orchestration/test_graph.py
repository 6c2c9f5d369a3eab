"""The asset graph: its shape, what a run records in it, and that whatever it offers does what it says."""

import errno
import shutil
from datetime import date
from types import SimpleNamespace

import dagster as dg
import pytest

from pjm_settle_engine.dbt import project
from pjm_settle_engine.run import dbt_task
from pjm_settle_engine.store.layout import Store
from pjm_settle_orchestration.assets.checks import ARE_FIRM, VERIFIES
from pjm_settle_orchestration.assets.keys import BUILT, FILES, LINES, PRICED, PUBLISHED, PULLED, input_key
from pjm_settle_orchestration.definitions import build_definitions
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.instance import open_instance
from pjm_settle_orchestration.run_tags import BACKFILL, range_tags
from pjm_settle_orchestration.runner import run_days
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.prepare import Preparer
from pjm_settle_transforms.rulebook import load_rulebook
from tests.market import DAY, Market, at
from tests.orchestration.support import CORRECTION, definitions, execute, unattended, why_it_failed
from tests.support import export, lines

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


def test_every_asset_is_made_by_one_of_five_steps(defs):
    graph = defs.resolve_asset_graph()
    assert graph.executable_asset_keys == graph.get_all_asset_keys()
    steps = {key: graph.get(key).assets_def.op.name for key in (PULLED, FILES, PRICED, LINES, PUBLISHED)}
    assert {node.assets_def.op.name for node in graph.asset_nodes} == set(steps.values())
    assert len(set(steps.values())) == 5


def test_the_edges_are_those_of_the_data(defs):
    def parents(*path):
        return {key.to_user_string() for key in defs.resolve_asset_graph().get(dg.AssetKey(path)).parent_keys}

    assert all(parent.startswith("inputs/") for parent in parents("circuit_breaker"))
    assert "circuit_breaker" in parents("filled_gaps")
    assert parents("staged", "ftrs") == {"inputs/ftrs", "inputs/ftr_prices", "priced_days"}
    assert parents("ftr_days") == {"staged/ftrs"}


def test_one_table_is_read_and_checked_alone(defs):
    result = execute(defs, IMPLICIT_JOB, asset_selection=[input_key("meters")])
    (made,) = (event.materialization for event in result.get_asset_materialization_events())
    assert (made.asset_key, made.metadata["dagster/row_count"].value) == (input_key("meters"), 72)
    assert [(check.asset_key, check.passed) for check in result.get_asset_check_evaluations()] == [
        (input_key("meters"), True)
    ]


def test_a_backfill_marks_every_asset_on_each_sound_day_even_if_the_day_is_unchanged(settled, tmp_path):
    store = shutil.copytree(settled.store, tmp_path / "store", ignore=shutil.ignore_patterns(".work"))
    defs = build_definitions(Deployment(settled.inputs, store))
    result = execute(defs, "settle", tags={BACKFILL: "abc", **range_tags("2024-07-15", DAY)})
    made = [event.materialization for event in result.get_asset_materialization_events()]
    by_day = {node.key for node in defs.resolve_asset_graph().asset_nodes if node.is_partitioned} - {PULLED}
    assert {mark.asset_key for mark in made if mark.partition == "2024-07-15"} == by_day
    assert {mark.asset_key for mark in made if mark.partition == DAY} == {PRICED, BUILT}
    (of_lines,) = (mark for mark in made if mark.asset_key == LINES)
    assert of_lines.metadata["made"].value.startswith("nothing")


def test_no_asset_shows_a_refused_day(recorded):
    assert recorded.run.is_failure
    days = {made.asset_key: set() for made in recorded.made if made.partition}
    for made in recorded.made:
        days.get(made.asset_key, set()).add(made.partition)
    # These two say that a step has dealt with a day, whatever came of it.
    assert days.pop(PRICED) == days.pop(BUILT) == {"2024-07-15", DAY, "2024-07-17"}
    assert {LINES, PUBLISHED, dg.AssetKey(["staged", "energy"])} <= days.keys()
    assert all(marked == {"2024-07-15", "2024-07-17"} for marked in days.values())
    facts = {name: fact.value for name, fact in recorded.made[-1].metadata.items()}
    assert (facts["pjm_bill"], facts["status"], facts["dagster/row_count"]) == ("6,240.00", "firm", 2)


def test_a_run_records_what_had_rows_and_nothing_else_upstream_first(recorded, defs):
    graph, keys = defs.resolve_asset_graph(), list(dict.fromkeys(made.asset_key for made in recorded.made))
    assert all(graph.get(key).parent_keys.isdisjoint(keys[n:]) for n, key in enumerate(keys))
    names = {key.to_user_string() for key in keys}
    assert {"inputs/da_lmps", "inputs/meters", "priced_days", "staged/energy", "settlement_intervals"} <= names
    assert not {"supply_curve", "circuit_breaker", "staged/ftrs", "ftr_days", "reserve_intervals"} & names
    rows = [made.metadata["dagster/row_count"].value for made in recorded.made if made.asset_key == LINES]
    assert rows == [2, 2]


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
    of_lines = copy.store / "days" / "2024-07-17" / "v1" / "settlement_lines.parquet"
    of_lines.unlink()
    job = (
        definitions(copy)
        .resolve_job_def(IMPLICIT_JOB)
        .get_subset(asset_selection=set(), asset_check_selection={VERIFIES.key})
    )
    (check,) = job.execute_in_process().get_asset_check_evaluations()
    assert (check.passed, check.metadata["days"].value) == (False, "2024-07-17")
    assert of_lines.name in check.metadata["differences"].value


class Steps:
    """Runs chosen steps of a market's graph on its usual day, as the UI does."""

    def __init__(self, market):
        self.defs = definitions(market)

    def __call__(self, *keys):
        graph = self.defs.resolve_asset_graph()
        of_those_steps = [key for one in keys for key in graph.get(one).assets_def.keys]
        return execute(self.defs, IMPLICIT_JOB, asset_selection=of_those_steps, partition_key=DAY)


def made_by(result):
    return {event.asset_key for event in result.get_asset_materialization_events()}


def test_each_step_runs_alone_and_says_when_its_inputs_are_missing_or_out_of_date(market):
    run = Steps(market)
    assert f"The staged rows of {DAY} are missing or out of date" in why_it_failed(run(BUILT))
    assert made_by(run(PRICED)) == {PRICED, dg.AssetKey(["staged", "energy"])}
    market.real_time({at("12:00"): 42})
    assert "Materialize priced_days for them first" in why_it_failed(run(BUILT))
    run(PRICED)
    built = run(BUILT)
    assert {LINES, BUILT} <= made_by(built)
    assert all(check.passed for check in built.get_asset_check_evaluations())
    assert not Store(market.store).days()
    assert made_by(run(PUBLISHED)) == {PUBLISHED}
    assert lines(market.store)[DAY, "Retail", "L", "balancing_energy"] == 1442
    assert not list((market.store / ".work" / "staged").iterdir())

    again = unattended(run.defs, DAY, DAY)
    assert {key for key in made_by(again) if key.path[0] not in ("inputs", "input_files")} == {PRICED, BUILT, PUBLISHED}


def test_published_days_alone_still_settles_a_day_and_warns_of_a_provisional_one(market):
    market.real_time(missing=[at("12:00")])
    result = Steps(market)(PUBLISHED)
    assert result.success
    assert {PRICED, LINES, PUBLISHED} <= made_by(result)
    (check,) = (one for one in result.get_asset_check_evaluations() if one.asset_check_key == ARE_FIRM.key)
    assert (check.passed, check.severity) == (False, dg.AssetCheckSeverity.WARN)
    assert "carried_price: A real-time price was carried" in check.metadata["doubts"].value


def test_a_file_that_changes_during_a_run_is_not_published_as_it_was(market):
    def progress(message):
        if message.startswith("Settling in dbt") and not (market.inputs / "correction.csv").exists():
            market.timed("correction", CORRECTION, [(at("12:00"), "L", 24, 2)])

    store = Store(market.store, create=True)
    (outcome,) = run_days(market.inputs, store, [date(2024, 7, 16)], load_rulebook(), progress)
    assert (outcome.manifest.version, "correction.csv" in outcome.manifest.input_hashes) == (1, True)


def settle_job_of_the_environment():
    return build_definitions(Deployment.from_environment()).resolve_job_def("settle")


def test_a_failed_run_is_taken_up_again_from_its_failure(market, monkeypatch):
    monkeypatch.setenv("PJM_SETTLE_INPUTS", str(market.inputs))
    monkeypatch.setenv("PJM_SETTLE_STORE", str(market.store))
    job = dg.build_reconstructable_job(__name__, settle_job_of_the_environment.__name__)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with open_instance(Store(market.store, create=True)) as instance:
        with monkeypatch.context() as patch:
            patch.setattr(dbt_task, "build", full)
            failed = dg.execute_job(job, instance, tags=range_tags(DAY, DAY))
        assert [event.step_key for event in failed.get_step_failure_events()] == ["build_models"]
        monkeypatch.delattr(Preparer, "__call__")
        from_failure = dg.ReexecutionOptions.from_failure(failed.run_id, instance)
        again = dg.execute_job(job, instance, tags=range_tags(DAY, DAY), reexecution_options=from_failure)
    assert again.success
    assert [event.step_key for event in again.all_events if event.is_step_start] == ["build_models", "settle_days"]
    assert [row["version"] for row in export(market.store, "versions")] == ["1"]


def test_the_ui_marks_a_refused_day_as_failed_and_no_other(settled, defs):
    with open_instance(Store(settled.store)) as instance:
        calendar = defs.resolve_asset_graph().get(PUBLISHED).partitions_def
        marks = instance.get_status_by_partition(PUBLISHED, calendar.get_partition_keys(), calendar)
    assert [mark.name for mark in marks.values()] == ["MATERIALIZED", "FAILED", "MATERIALIZED"]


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
    assert {event.step_key for event in result.all_events if event.is_step_start} == {"read_files"}
    assert ["mystery.csv" in row["stale"] for row in export(market.store, "versions")] == [True, False]
