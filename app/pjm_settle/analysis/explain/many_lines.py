"""Explains many lines at once, with far fewer queries than calling `explain` for each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from pjm_settle.analysis.common.version_status import status_of
from pjm_settle.analysis.explain.explanation import Explanation
from pjm_settle.analysis.explain.lines import explain_line
from pjm_settle.analysis.explain.stored_day import StoredDay
from pjm_settle.analysis.explain.working import Line
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import Store

# The stored rows of this many lines are held in memory together.
_LINES_AT_ONCE = 200


class VersionedLine(NamedTuple):
    day: date
    version: int
    account: str
    position: str
    item: str


def explain_many(store: Store, lines: Iterable[VersionedLine]) -> Iterator[Explanation]:
    """Yields each line's explanation, in order of day, version, account, position and line item."""
    of_version = defaultdict(list)
    for line in sorted(set(lines)):
        of_version[line.day, line.version].append(Line(line.account, line.position, line.item))
    with connection() as db:
        for (day, number), wanted in of_version.items():
            version = store.version(day, number)
            version_status = status_of(store, version)
            for start in range(0, len(wanted), _LINES_AT_ONCE):
                batch = wanted[start : start + _LINES_AT_ONCE]
                stored = StoredDay(db, store, version, positions=sorted({line.position for line in batch}))
                yield from (
                    explain_line(stored, version_status, line) for line in batch if line.item in stored.line_items
                )
