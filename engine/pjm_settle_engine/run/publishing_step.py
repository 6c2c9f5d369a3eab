"""The publish step: makes a version of each day that dbt has built, and gives every day's outcome."""

import uuid
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

from pjm_settle_engine.progress import Counted
from pjm_settle_engine.run import handover
from pjm_settle_engine.run.building_step import build_days
from pjm_settle_engine.run.handover import BuiltDay, PricedDay
from pjm_settle_engine.run.pricing_step import price_days
from pjm_settle_engine.run.settlement import Settlement
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_engine.store.publishing import publish
from pjm_settle_engine.store.scratch import scratch_folder
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.errors import SettleError

PUBLISHING = "Publishing days"
# Another run that settles the same days may clear this run's files, but hardly several times over.
_ROUNDS = 5


def publish_days(settlement: Settlement, days: Sequence[date]) -> None:
    """Gives each day its outcome, and clears its staged rows.

    It never publishes from rows that are out of date. It says which days lack up-to-date tables, and has those days
    priced and built again first.
    """
    for _ in range(_ROUNDS):
        days = _publish_those_ready(settlement, days)
        if not days:
            settlement.outcomes.sort(key=lambda outcome: outcome.day)
            return
        settlement.warn(
            f"dbt's tables for {describe_days(days)} are missing or out of date, so those days are priced and built "
            "now, before they are published."
        )
        price_days(settlement, days)
        build_days(settlement, days)
    raise SettleError(f"Other runs keep changing {describe_days(days)} in the store. Run again once they have ended.")


def _publish_those_ready(settlement: Settlement, days: Sequence[date]) -> list[date]:
    """Gives the days that were not ready."""
    unready = []
    with scratch_folder(settlement.store) as scratch:
        for done, day in enumerate(days):
            settlement.progress(Counted.of(PUBLISHING, done, len(days)))
            for priced in settlement.up_to_date_pricings(day):
                if outcome := _finish(settlement, priced, scratch):
                    settlement.outcomes.append(outcome)
                    handover.clear_day(settlement.store, day, settlement.catalog.read_at, used=priced)
                    break
            else:
                unready.append(day)
    return unready


def _finish(settlement: Settlement, priced: PricedDay, scratch: Path) -> Outcome | None:
    """Gives the day's outcome, or None if this pricing has no intact tables from dbt."""
    if priced.draft is None:
        return priced.outcome
    built, folder = priced.built(), scratch / uuid.uuid4().hex[:12]
    if built is None:
        return None
    if built.problem:
        return Outcome(priced.day, "refused", problems=[built.problem])
    is_whole = handover.link_files(priced.folder, priced.draft.files, folder)
    if not is_whole or not handover.link_files(built.folder, built.files, folder):
        return None
    return _publish(settlement, priced, built, folder)


def _publish(settlement: Settlement, priced: PricedDay, built: BuiltDay, folder: Path) -> Outcome:
    assert priced.draft
    manifest = replace(
        priced.draft,
        # This reading of the inputs has just been found to give the same rows as the reading that priced them.
        inputs_read_at_utc=settlement.catalog.read_at.isoformat(timespec="microseconds"),
        published_at_utc=datetime.now(UTC).isoformat(timespec="microseconds"),
        results=built.files.get("settlement_lines.parquet", ""),
        totals=built.totals,
        rows=priced.draft.rows | built.rows,
        files=dict(sorted((priced.draft.files | built.files).items())),
    )
    latest, is_new = publish(settlement.store, folder, manifest)
    if is_new or latest.rests_on(manifest.basis):
        return replace(priced.outcome, state="published" if is_new else "unchanged", manifest=latest)
    overtaken = "Another run has read the inputs since this one did, so its version stands."
    return Outcome(priced.day, "unchanged", latest, [*latest.warnings, overtaken], doubts=latest.doubts)
