"""The commands that set up and check an inputs folder: `init`, `check` and `pull`."""

from datetime import date
from pathlib import Path

import click

from pjm_settle.commands import options
from pjm_settle.terminal.printing import Progress, print_notice, print_result
from pjm_settle_engine.shell import command_line
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError


@click.command()
@click.argument("folder", type=options.PATH)
@options.store
def init(folder: Path, store: Path | None) -> None:
    """Write templates of your own tables to FOLDER. Files that exist are left alone."""
    from pjm_settle_engine.files import write_durably
    from pjm_settle_transforms.reading.templates import TEMPLATES

    if folder.is_file():
        raise SettleError(f"{folder} is a file. Give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in TEMPLATES.items():
        if (folder / name).exists():
            print_result(f"kept   {folder / name}")
            continue
        write_durably(folder / name, text.encode())
        print_result(f"wrote  {folder / name}")
    check_it = command_line("check", folder)
    print_result("", f"Fill in resources.csv and quantities.csv, add PJM's prices, then run: {check_it}")


@click.command()
@options.inputs
@options.days(required=False)
@options.rules
@options.store
def check(
    inputs: Path,
    first: date | None,
    last: date | None,
    rules: str | None,
    changes: tuple[str, ...],
    whole_market: bool,
    store: Path | None,
) -> None:
    """Show how each file of INPUTS is read, and which days would be firm, provisional or refused, and why.

    The status is 1 for a bad file or row, and, if days are named, for a day that would be refused.
    """
    from pjm_settle.analysis.checking import check_days, check_files
    from pjm_settle.terminal import check_report
    from pjm_settle_engine.catalog.catalog import passing_catalog
    from pjm_settle_transforms.rulebook import load_rulebook

    first, last = options.bounds(first, last)
    days = options.day_range(first, last) if first else None
    rulebook = load_rulebook(rules, changes, whole_market)
    with Progress() as progress, passing_catalog(inputs, store, progress) as catalog:
        found = check_files(catalog)
        progress.clear()
        check_report.print_files(found)
        checks = []
        if found.has_positions and not found.problems:
            checks = check_days(catalog, rulebook, days, last, progress=progress)
            progress.clear()
            check_report.print_days(checks, said=found.warnings)
        elif not found.problems:
            print_result(
                "", f"{inputs} has no resources table and no contracts or FTRs yet, so there is nothing to settle."
            )
        check_report.print_next_steps(found.next_steps)
    has_bad_rows = found.problems or found.faults or any(check.has_bad_rows for check in checks)
    would_be_refused = not found.has_positions or any(check.status == "refused" for check in checks)
    if has_bad_rows or (days and would_be_refused):
        raise SystemExit(1)


@click.command()
@options.inputs
@options.days()
@click.option("--refresh", is_flag=True, help="Ask again for old days too, which are otherwise taken as final.")
@click.option("--rates", is_flag=True, help="Also pull PJM's regulation and uplift rates, which add lines to the bill.")
@options.store
def pull(inputs: Path, first: date, last: date | None, refresh: bool, rates: bool, store: Path | None) -> None:
    """Download from Data Miner what settling those days needs, into INPUTS/pjm.

    Reads PJM_API_KEY, and optionally PJM_API_URL and PJM_API_REQUESTS_PER_MINUTE.
    """
    from pjm_settle_engine.catalog.catalog import passing_catalog
    from pjm_settle_engine.data_miner.client import DataMinerSettings
    from pjm_settle_engine.data_miner.needs import pull_for

    days = options.day_range(first, last)
    if (settings := DataMinerSettings.from_environment()) is None:
        raise SettleError(
            "PJM_API_KEY is not set. Set it to your Data Miner subscription key, or save Data Miner's downloads in "
            f"{inputs} yourself: everything else works from files."
        )
    with Progress() as progress, passing_catalog(inputs, store, progress) as catalog:
        report = pull_for(catalog, days[0], days[-1], settings, progress, refresh, rates)
    print_result(
        f"{report.requests:,} requests gave {report.rows:,} rows: {len(report.written):,} files written to "
        f"{inputs / 'pjm'}, and {len(report.unchanged):,} found unchanged."
    )
    for feed, missing in report.not_out.items():
        if missing:
            print_result(f"PJM has not posted all of {feed} for {describe_days(missing)}.")
    if report.unverified:
        print_result(
            f"Unverified prices stand in on {describe_days(report.unverified)}. Pull again for the verified ones."
        )
    print_notice(*(f"Warning: {warning}" for warning in report.warnings))


COMMANDS = (init, check, pull)
