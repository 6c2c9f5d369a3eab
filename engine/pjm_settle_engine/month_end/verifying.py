"""What `verify` checks of the records: each is intact, and the versions that it names are there."""

from pjm_settle_engine.month_end.closes import closes_in
from pjm_settle_engine.month_end.disputes import disputes_in
from pjm_settle_engine.month_end.records import Records
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError


def faults(store: Store) -> list[str]:
    _, of_statements = Records(store, "statements").survey()
    return _of_closes(store) + of_statements + _of_disputes(store)


def _of_closes(store: Store) -> list[str]:
    records, found = Records(store, "closes").survey()
    for close in closes_in(records):
        try:
            close.stored_versions(store)
        except SettleError as error:
            found.append(str(error))
    return found


def _of_disputes(store: Store) -> list[str]:
    records, found = Records(store, "disputes").survey()
    if found:
        return found
    for dispute in disputes_in(records):
        for day, number in sorted({*dispute.versions.items(), *(dispute.baseline or {}).items()}):
            if not any(version.number == number and version.path.is_dir() for version in store.versions(day)):
                found.append(f"{day} version {number}, on which dispute {dispute.number} rests, is missing.")
    return found
