"""`verify`: each stored file has its hash, and each version's tables follow from its own inputs and rulebook."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache
from pathlib import Path

from pjm_settle_engine.batch import Batch, batches
from pjm_settle_engine.catalog import Progress
from pjm_settle_engine.files import sha256_of
from pjm_settle_engine.store.layout import MANIFEST, MARKER, MARKER_TEXT, Store, Version
from pjm_settle_engine.store.stored_inputs import StoredInputs
from pjm_settle_engine.store.tables import TABLES
from pjm_settle_engine.store.views import Views
from pjm_settle_engine.warehouse import BuildFailed, Warehouse, piece_query
from pjm_settle_transforms.doubts import DOUBTS
from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.prepare import Preparer, Refusal
from pjm_settle_transforms.staged import Staged


def verify_store(store: Store, first: date | None, last: date | None, progress: Progress) -> tuple[int, list[str]]:
    """How many versions were verified, and every difference found."""
    versions = store.history(first, last)
    if not versions:
        raise SettleError(f"{store.path} holds no version{' of those days' * bool(first or last)} to verify.")
    differences = [] if (store.path / MARKER).read_bytes() == MARKER_TEXT.encode() else [f"{MARKER} has been changed."]
    # A batch holds each day once, so it takes versions of one number.
    intact: dict[int, list[Version]] = defaultdict(list)
    for version in versions:
        progress(f"Hashing {version}")
        damage = list(_damage(store, version))
        differences += damage
        if not damage:
            intact[version.number].append(version)
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        for number, group in intact.items():
            for batch in batches(_staged(group, differences, progress), Path(scratch)):
                differences += _recomputed(store, [store.version(day, number) for day in batch.days], batch)
    return len(versions), differences


def _damage(store: Store, version: Version) -> Iterator[str]:
    if version.number > 1 and version.number - 1 not in [other.number for other in store.versions(version.day)]:
        yield f"{version.day} version {version.number - 1} is missing."
    try:
        expected = version.manifest().files
    except SettleError as error:
        yield str(error)
        return
    found = {p.relative_to(version.path).as_posix() for p in version.path.rglob("[!.]*") if p.is_file()} - {MANIFEST}
    for name in sorted(found | expected.keys()):
        if name not in found:
            yield f"{version}: {version.path / name} is missing."
        elif name not in expected:
            yield f"{version}: {version.path / name} does not belong to it."
        elif sha256_of(version.path / name) != expected[name]:
            yield f"{version}: {version.path / name} has been changed."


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


def _recomputed(store: Store, versions: list[Version], batch: Batch) -> list[str]:
    # Tables share their days, and making views reads each day's manifest.
    @cache
    def views_of(*days: date) -> Views:
        return Views(store, [version for version in versions if version.day in days])

    differences = []
    with Warehouse(batch) as built:
        try:
            built.build()
        except BuildFailed as failure:
            return [f"{versions[0]} to {versions[-1]} could not be recomputed: {failure}"]
        for name, days in built.pieces():
            views = views_of(*days)
            columns = f"operating_day, {TABLES[name].cast_columns()}"
            unmatched = built.db.execute(
                f"""select operating_day, sum(greatest(excess, 0)), sum(greatest(-excess, 0)) from (
                    select * exclude (tally), sum(tally) as excess from (
                        select {columns}, 1 as tally from ({views.table(name)})
                        union all select *, -1 as tally from ({piece_query(name, days)})
                    ) group by all having excess != 0
                ) group by operating_day order by operating_day"""
            ).fetchall()
            differences += [
                f"{day} version {versions[0].number}: {name} does not follow from its inputs "
                f"({stored:,} stored rows differ from {recomputed:,} recomputed ones)."
                for day, stored, recomputed in unmatched
            ]
    return differences
