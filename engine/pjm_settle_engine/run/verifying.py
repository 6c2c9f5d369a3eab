"""Checks that each stored file has its hash, and that each version's tables follow from its own inputs and rulebook."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pjm_settle_engine.dbt.batch import batches
from pjm_settle_engine.dbt.warehouse import BuildFailed, Warehouse, published_rows
from pjm_settle_engine.month_end.verifying import faults
from pjm_settle_engine.progress import Progress
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.attempts import notes_of
from pjm_settle_engine.store.layout import MARKER, Store, Version, marker_text
from pjm_settle_engine.store.manifests import MANIFEST
from pjm_settle_engine.store.publishing import version_note
from pjm_settle_engine.store.seals import unsealed
from pjm_settle_engine.store.stored_inputs import StoredInputs
from pjm_settle_engine.store.tables import TABLES
from pjm_settle_transforms.basics.doubts import DOUBTS
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.days.staged import Staged
from pjm_settle_transforms.prepare import Preparer, Refusal

_ROWS_COMPARED_AT_ONCE = 300_000


def verify_store(store: Store, first: date | None, last: date | None, progress: Progress) -> tuple[int, list[str]]:
    """Gives the number of versions that were verified, and every difference that was found."""
    versions = store.history(first, last)
    month_end_faults = faults(store)
    if not versions and not month_end_faults:
        which = " of those days" if first or last else ""
        raise SettleError(f"{store.path} holds no version{which} to verify.")
    differences, _ = check_versions(store, versions, progress)
    return len(versions), _changed_records(store, first, last) + differences + month_end_faults


def check_versions(store: Store, versions: Sequence[Version], progress: Progress) -> tuple[list[str], list[dict]]:
    """Gives every difference found in the versions, and dbt's result for each test that it ran on them."""
    differences: list[str] = []
    test_events: list[dict[str, Any]] = []
    # A batch holds each day once, so it takes versions of one number.
    intact: dict[int, list[Version]] = defaultdict(list)
    for version in versions:
        progress(f"Hashing {version}")
        differences += _gap_before(store, version)
        damage = version.damage() or _strangers(version)
        differences += damage
        if not damage:
            intact[version.number].append(version)
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        for number, group in intact.items():
            for batch in batches(_staged(group, differences, progress), Path(scratch)):
                with Warehouse(batch) as built:
                    differences += _recomputed(store, [store.version(day, number) for day in batch.days], built)
                    test_events += built.test_events
    return differences, test_events


def _changed_records(store: Store, first: date | None, last: date | None) -> list[str]:
    """Names the store's marker, and any note in the register, if it has been changed."""
    changed = []
    if (store.path / MARKER).read_bytes() != marker_text(store.format):
        changed.append(store.path / MARKER)
    for day in store.known_days(first, last):
        changed += [note for note in notes_of(store, day) if unsealed(note.read_bytes()) is None]
        for version in store.versions(day):
            note = store.register_folder(day) / version.path.name
            if note.exists() and note.read_bytes() != version_note(version):
                changed.append(note)
    return [f"{path} has been changed." for path in changed]


def _gap_before(store: Store, version: Version) -> list[str]:
    """Reports that the version before this one is missing, as when it was deleted before the store had a register."""
    numbers = [other.number for other in store.versions(version.day)]
    if version.number == 1 or version.number - 1 in numbers:
        return []
    return [f"{version.day} version {version.number - 1} is missing."]


def _strangers(version: Version) -> list[str]:
    """Names the files in a version's folder that its manifest does not list."""
    own = {version.path / name for name in (MANIFEST, *version.manifest().files)}
    found = sorted(path for path in version.path.rglob("[!.]*") if path.is_file() and path not in own)
    return [f"{version}: {path} does not belong to it." for path in found]


def _staged(versions: Sequence[Version], differences: list[str], progress: Progress) -> Iterator[Staged]:
    for version in versions:
        progress(f"Recomputing {version}")
        prepared = Preparer(StoredInputs(version).history())(version.day)
        if isinstance(prepared, Refusal):
            differences.append(f"{version} cannot be settled from its stored inputs: {prepared.problems[0]}")
            continue
        # The other doubts rest on rows and files that a version does not keep, or are newer than it.
        not_final = [
            doubt for doubt in prepared.doubts if DOUBTS[doubt.code].root == "not final" and not doubt.accepted
        ]
        if not_final and version.manifest().status == "firm":
            differences.append(f"{version} is stored as firm, but is provisional.")
        yield prepared.staged


def _recomputed(store: Store, versions: list[Version], built: Warehouse) -> list[str]:
    try:
        built.build()
    except BuildFailed as failure:
        return [f"{versions[0]} to {versions[-1]} could not be recomputed: {failure}"]
    differences = []
    for some_versions in _fitting_in_memory(versions):
        views, first, last = Views(store, some_versions, check_files=False), some_versions[0].day, some_versions[-1].day
        for name, table in TABLES.items():
            if name not in built.models and not any(name in manifest.rows for manifest in views.manifests):
                continue
            unmatched = built.db.execute(
                f"""select operating_day, sum(greatest(excess, 0)), sum(greatest(-excess, 0)) from (
                    select * exclude (tally), sum(tally) as excess from (
                        select operating_day, {table.cast_columns()}, 1 as tally from ({views.table(name)})
                        union all
                        select *, -1 from ({published_rows(name)}) where operating_day between '{first}' and '{last}'
                    ) group by all having excess != 0
                ) group by operating_day order by operating_day"""
            ).fetchall()
            differences += [
                f"{day} version {versions[0].number}: {name} does not follow from its inputs "
                f"({stored:,} stored rows differ from {recomputed:,} recomputed ones)."
                for day, stored, recomputed in unmatched
            ]
    return differences


def _fitting_in_memory(versions: list[Version]) -> list[list[Version]]:
    """Groups the versions for comparing. That holds every row in memory, so large days go one at a time."""
    largest = max(rows for version in versions for rows in [1, *version.manifest().rows.values()])
    size = max(_ROWS_COMPARED_AT_ONCE // largest, 1)
    return [versions[n : n + size] for n in range(0, len(versions), size)]
