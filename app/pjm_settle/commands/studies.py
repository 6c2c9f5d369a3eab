"""The commands that try other rules and publish nothing: `compare` and `study`."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click

from pjm_settle.commands import options
from pjm_settle.terminal.printing import Progress, print_notice, print_result
from pjm_settle_transforms.basics.errors import SettleError

_CHARTS, _TABLES = (".png", ".svg"), (".csv", ".parquet", ".xlsx")
_output = options.output("Also write the table (.csv, .parquet, .xlsx) or the chart (.png, .svg).")
_chart = click.option("--chart", type=options.PATH, metavar="FILE", help="Also draw a chart, as .png or .svg.")


def _check_formats(output: Path | None, chart: Path | None) -> None:
    """Checks the files' suffixes before the slow work, so that a mistyped name does not waste it."""
    for option, path, suffixes in (("--output", output, _TABLES + _CHARTS), ("--chart", chart, _CHARTS)):
        if path and path.suffix.lower() not in suffixes:
            raise click.UsageError(f"Cannot tell the format of {option} {path}. End it with {' or '.join(suffixes)}.")


def _write(name: str, rows: Any, draw: Callable[[Any, Path], None], *paths: Path | None) -> None:
    """Writes the table or the chart to each path, by its suffix.

    `draw` is handed the charts module, which is imported only for a chart because Matplotlib takes a second to load.
    """
    from pjm_settle.presentation.files import save
    from pjm_settle_engine.querying.views import connection

    for path in filter(None, paths):
        if path.suffix.lower() in _CHARTS:
            from pjm_settle.presentation import charts

            draw(charts, path)
        else:
            with connection() as db:
                save(db.from_arrow(rows), path, name)
        print_notice(f"Wrote {path}.")


@click.command()
@options.inputs
@options.days()
@click.option("--rules", multiple=True, metavar="NAME|FILE", help="Give two or more. The first is the baseline.")
@options.changes
@options.whole_market
@_output
@_chart
@options.store
def compare(
    inputs: Path,
    first: date,
    last: date | None,
    rules: tuple[str, ...],
    changes: tuple[str, ...],
    whole_market: bool,
    output: Path | None,
    chart: Path | None,
    store: Path | None,
) -> None:
    """Show who gains and who loses under other rules. Publishes nothing.

    --set and --whole-market apply to every rulebook; to change one alone, give it as a TOML file. A day that any
    rulebook refuses is left out of all of them, and the status is 1.
    """
    days = options.day_range(first, last)
    if len(rules) < 2 or len(set(rules)) < len(rules):
        raise click.UsageError("Give two or more different rulebooks, as in --rules no-breaker --rules 2022.")
    _check_formats(output, chart)
    from pjm_settle.analysis.compare.rows import comparison_rows
    from pjm_settle.analysis.compare.settling import compare_rulebooks
    from pjm_settle.terminal.rulebook_comparison import print_comparison
    from pjm_settle.terminal.run_summary import print_doubts
    from pjm_settle_engine.catalog.catalog import passing_catalog
    from pjm_settle_transforms.rulebook import load_rulebook

    rulebooks = {name: load_rulebook(name, changes, whole_market) for name in rules}
    with Progress() as progress, passing_catalog(inputs, store, progress) as catalog:
        comparison = compare_rulebooks(catalog, days, rulebooks, progress)
    if comparison.days:
        shared = [*changes, "--whole-market"] if whole_market else changes
        if shared:
            print_result(f"Applied to every rulebook: {', '.join(shared)}.", "")
        print_comparison(comparison)
    print_doubts(comparison.outcomes)
    if comparison.days:
        rows = comparison_rows(comparison)
        _write("compare", rows, lambda charts, path: charts.draw_comparison(comparison, path), output, chart)
    if len(comparison.days) < len(days):
        raise SettleError("A day that any rulebook refuses is left out of all of them.")


@click.command()
@options.inputs
@options.days()
@click.option("--node", type=options.NODE, metavar="PNODE_ID", help="The node to read.  [default: the most complete]")
@_output
@_chart
@options.store
def study(
    inputs: Path,
    first: date,
    last: date | None,
    node: int | None,
    output: Path | None,
    chart: Path | None,
    store: Path | None,
) -> None:
    """Test how well each substitute price tracks real prices.

    Hides stretches of five-minute prices, fills them as a settlement would, and scores them against the system
    energy price. INPUTS needs only five-minute real-time and day-ahead LMPs.
    """
    days = options.day_range(first, last)
    _check_formats(output, chart)
    from pjm_settle.analysis.price_study import study_rows
    from pjm_settle.terminal.price_study import print_study
    from pjm_settle_engine.catalog.catalog import passing_catalog
    from pjm_settle_engine.store.outcomes import Outcome, describe_refusals
    from pjm_settle_transforms.study.node_prices import read_true_prices
    from pjm_settle_transforms.study.scenarios import scenarios, sweep

    with Progress() as progress, passing_catalog(inputs, store, progress) as catalog:
        catalog.require_sound()
        prices = read_true_prices(catalog, days, node)
    left_out = (Outcome(day, "refused", problems=found.problems) for day, found in prices.left_out.items())
    print_notice(*describe_refusals(left_out, "cannot be studied"))
    if not prices.days:
        raise SettleError("A study needs a whole day of five-minute real-time and day-ahead prices at one node.")
    named, trials = scenarios(prices), sweep(prices)
    print_study(prices, named, trials)
    rows = study_rows(prices, named, trials)
    _write("study", rows, lambda charts, path: charts.draw_study(prices, trials, path), output, chart)
    if any(found.has_bad_rows for found in prices.left_out.values()):
        raise SystemExit(1)


COMMANDS = (compare, study)
