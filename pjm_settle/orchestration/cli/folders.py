"""The commands that look after an inputs folder: `init`, `check` and `pull`."""

from datetime import date
from pathlib import Path

import click

from pjm_settle.orchestration.cli import options
from pjm_settle.orchestration.terminal import Progress, say, tell
from pjm_settle.transforms.calendar import describe_days
from pjm_settle.transforms.errors import SettleError


@click.command()
@click.argument("folder", type=options.PATH)
@options.store
def init(folder: Path, store: Path | None) -> None:
    """Write templates of your own tables to FOLDER. Files that exist are left alone."""
    from pjm_settle.orchestration.files import replacing
    from pjm_settle.transforms.reading.templates import TEMPLATES

    if folder.is_file():
        raise SettleError(f"{folder} is a file. Give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in TEMPLATES.items():
        if (folder / name).exists():
            say(f"kept   {folder / name}")
            continue
        with replacing(folder / name) as draft:
            draft.write_text(text, encoding="utf-8")
        say(f"wrote  {folder / name}")
    say("", f"Fill in resources.csv and quantities.csv, add PJM's prices, then run: pjm-settle check {folder}")


@click.command()
@options.inputs
@options.days(required=False)
@options.rules
@options.store
def check(
    inputs: Path,
    first: date | None,
    last: date | None,
    rules: str,
    changes: tuple[str, ...],
    whole_market: bool,
    store: Path | None,
) -> None:
    """Show how each file of INPUTS is read, and what is missing for which days.

    The status is 1 for a bad file or row, and, if days are named, for a day that would be refused.
    """
    from pjm_settle.orchestration.catalog import passing_catalog
    from pjm_settle.orchestration.checking import check_folder
    from pjm_settle.transforms.rulebook import load_rulebook

    first, last = options.bounds(first, last)
    days = options.day_range(first, last) if first else None
    rulebook = load_rulebook(rules, changes, whole_market)
    with Progress() as progress, passing_catalog(inputs, store, progress) as catalog:
        progress.clear()
        if not check_folder(catalog, rulebook, days, last):
            raise SystemExit(1)


@click.command()
@options.inputs
@options.days()
@click.option("--refresh", is_flag=True, help="Ask again for old days too, which are otherwise taken as final.")
@options.store
def pull(inputs: Path, first: date, last: date | None, refresh: bool, store: Path | None) -> None:
    """Download from Data Miner what settling those days needs, into INPUTS/pjm.

    Reads PJM_API_KEY, and optionally PJM_API_URL and PJM_API_REQUESTS_PER_MINUTE.
    """
    from pjm_settle.orchestration.catalog import passing_catalog
    from pjm_settle.orchestration.data_miner.client import Settings
    from pjm_settle.orchestration.pulling import pull_for

    days = options.day_range(first, last)
    if (settings := Settings.from_environment()) is None:
        raise SettleError(
            "PJM_API_KEY is not set. Set it to your Data Miner subscription key, or save Data Miner's downloads in "
            f"{inputs} yourself: everything else works from files."
        )
    with Progress() as progress, passing_catalog(inputs, store, progress) as catalog:
        report = pull_for(catalog, days[0], days[-1], settings, progress, refresh)
    say(
        f"{report.requests:,} requests gave {report.rows:,} rows: {len(report.written):,} files written to "
        f"{inputs / 'pjm'}, and {len(report.unchanged):,} found unchanged."
    )
    for feed, missing in report.not_out.items():
        if missing:
            say(f"PJM has not posted all of {feed} for {describe_days(missing)}.")
    if report.unverified:
        say(f"Unverified prices stand in on {describe_days(report.unverified)}. Pull again for the verified ones.")
    tell(*(f"Warning: {warning}" for warning in report.warnings))


COMMANDS = (init, check, pull)
