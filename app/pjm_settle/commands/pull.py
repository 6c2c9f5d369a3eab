"""The `pull` command, which downloads from Data Miner."""

from datetime import date
from pathlib import Path

import click

from pjm_settle.commands import options
from pjm_settle.terminal import Progress, print_notice, print_result
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError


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


COMMANDS = (pull,)
