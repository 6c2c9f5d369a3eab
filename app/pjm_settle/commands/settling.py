"""The commands that price days: `demo` and `run`, which publish them, and `stage`, which leaves them to dbt."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pjm_settle.basics.process import OWN_PROCESS
from pjm_settle.commands import options
from pjm_settle.terminal.printing import Progress, print_notice, print_result
from pjm_settle_engine.files import require_folder
from pjm_settle_engine.run.work_ahead import read_ahead, working_ahead
from pjm_settle_engine.second_process import SecondProcess
from pjm_settle_engine.shell import command_line
from pjm_settle_engine.store.layout import Store, default_store
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_transforms.basics.calendar import consecutive, days_between, describe_days
from pjm_settle_transforms.basics.errors import SettleError

if TYPE_CHECKING:
    from pjm_settle_transforms.rulebook import Rulebook


def _second_process(inputs: Path, store: Path | None) -> AbstractContextManager[SecondProcess | None]:
    # A caller that runs commands inside its own process has usually loaded dbt already.
    if click.get_current_context().obj is not OWN_PROCESS:
        return nullcontext()
    return working_ahead(inputs, store, set_up="pjm_settle.basics.process:tune_process")


def _settle(
    inputs: Path,
    store: Store,
    days: Sequence[date] | None,
    rules: "Rulebook",
    verbose: bool,
    second_process: SecondProcess | None,
) -> list[Outcome]:
    """Settles the days, or with None every day on which the user holds a position.

    It prints a summary of the days that were finished, even if a full disk or Ctrl-C stops the rest.
    """
    read_ahead(second_process, inputs, store, days, rules)
    from pjm_settle.terminal.run_summary import print_summary

    outcomes = []
    try:
        with Progress() as progress:
            progress("Starting Dagster and dbt")
            from pjm_settle_orchestration.runner import each_outcome

            for first, last in consecutive(days or _days_in_files(inputs, store, progress)):
                stretch = days_between(first, last)
                for outcome in each_outcome(inputs, store, stretch, rules, progress, verbose, second_process):
                    outcomes.append(outcome)
    finally:
        print_summary(outcomes, store)
    from pjm_settle_engine.run.rulebook_note import rulebook_note

    if note := rulebook_note(outcomes, rules, inputs):
        print_notice("", note)
    return outcomes


def _days_in_files(inputs: Path, store: Store, progress: Progress) -> list[date]:
    from pjm_settle.analysis.checking import require_days_to_settle
    from pjm_settle_engine.catalog.catalog import catalog_in

    return require_days_to_settle(catalog_in(store, inputs.absolute(), progress))


@click.command()
@click.argument("folder", type=options.PATH, default="pjm-settle-demo")
@options.store
@options.verbose
def demo(folder: Path, store: Path | None, verbose: bool) -> None:
    """Write example inputs to FOLDER, settle them, and suggest what to try next."""
    from pjm_settle import demo as example
    from pjm_settle_transforms.rulebook import load_rulebook

    opened = Store(store, create=True)
    example.require_own_store(opened)
    inputs = example.write_inputs(folder)
    print_result(f"Wrote three synthetic days to {inputs}: an ordinary one, a suspension, and a scarcity event.", "")
    with _second_process(inputs, store) as second_process:
        outcomes = _settle(inputs, opened, example.DAYS, load_rulebook(), verbose, second_process)
    if any(outcome.failed for outcome in outcomes):
        raise SystemExit(1)
    where = ["--store", str(store)] if store and store != default_store() else []
    print_result("", "Try next:")
    for command in example.suggestions(folder):
        print_result(f"  {command_line(*command, *where)}")
    print_result("", "Or see it all in your browser:", f"  {command_line('serve', inputs, *where)}")
    print_result(
        "", f"The demo's days are in {store or default_store()}. Delete it, or use --store, before you settle your own."
    )


@click.command()
@options.inputs
@options.days(required=False)
@options.rules
@click.option("--require-firm", is_flag=True, help="Exit with 1 unless every day is firm.")
@options.store
@options.verbose
def run(
    inputs: Path,
    first: date | None,
    last: date | None,
    rules: str | None,
    changes: tuple[str, ...],
    whole_market: bool,
    require_firm: bool,
    store: Path | None,
    verbose: bool,
) -> None:
    """Settle operating days from the files in INPUTS, and publish them.

    With no dates, it settles every day on which the files give you a position: the days that `check` lists.
    """
    days = _days_given(first, last)
    with _second_process(inputs, store) as second_process:
        from pjm_settle_transforms.rulebook import load_rulebook

        rulebook = load_rulebook(rules, changes, whole_market)
        require_folder(inputs)
        outcomes = _settle(inputs, Store(store, create=True), days, rulebook, verbose, second_process)
    not_firm = [outcome.day for outcome in outcomes if outcome.status != "firm"]
    if require_firm and not_firm:
        print_notice("", f"Not firm, as --require-firm asks: {describe_days(not_firm)}.")
        raise SystemExit(1)
    if any(outcome.failed for outcome in outcomes):
        raise SystemExit(1)


@click.command()
@options.inputs
@click.argument("folder", type=options.PATH)
@options.days(required=False)
@options.rules
def stage(
    inputs: Path,
    folder: Path,
    first: date | None,
    last: date | None,
    rules: str | None,
    changes: tuple[str, ...],
    whole_market: bool,
) -> None:
    """Price days from the files in INPUTS into a copy of the dbt project in FOLDER, to run dbt by hand.

    It publishes nothing. With no dates, it prices every day on which the files give you a position.
    """
    from pjm_settle.analysis.checking import require_days_to_settle
    from pjm_settle_engine.catalog.catalog import passing_catalog
    from pjm_settle_engine.run.by_hand import DATABASE, stage_for_dbt
    from pjm_settle_engine.store.outcomes import describe_refusals
    from pjm_settle_transforms.rulebook import load_rulebook

    given, rulebook = _days_given(first, last), load_rulebook(rules, changes, whole_market)
    if folder.resolve().is_relative_to(require_folder(inputs).resolve()):
        raise SettleError(
            f"{folder} is inside {inputs}, where dbt's files would be read as inputs. Name another folder."
        )
    with Progress() as progress, passing_catalog(inputs, None, progress) as catalog:
        days = given or require_days_to_settle(catalog)
        refused = stage_for_dbt(catalog, days, rulebook, folder, progress)
    staged = set(days) - {outcome.day for outcome in refused}
    print_result(
        f"Priced {describe_days(staged) or 'no day'} into {folder / DATABASE}.", f"Now run `dbt build` in {folder}."
    )
    if out_of_reach := rulebook.breaker.why_out_of_reach():
        print_notice("", f"Warning: {out_of_reach}")
    if refused:
        print_notice("", *describe_refusals(refused, "could not be priced"))
        raise SystemExit(1)


def _days_given(first: date | None, last: date | None) -> Sequence[date] | None:
    if last and not first:
        raise click.UsageError("--to needs --from. Give neither to take every day that the files have.")
    return options.day_range(first, last) if first else None


COMMANDS = (demo, run, stage)
