"""Which versions to compare, and the lines that differ between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.views import Views

CHANGED = """select * from lines where change != 0
    order by abs(change) desc, operating_day, account, position_id, line_item"""


@dataclass(frozen=True)
class Pair:
    """`before` is None for a day that had not been settled yet."""

    before: Version | None
    after: Version

    @property
    def is_same(self) -> bool:
        return self.before == self.after


def published_at(version: Version) -> datetime:
    return datetime.fromisoformat(version.manifest().published_at_utc)


def pair_since(store: Store, day: date, since: str | datetime) -> Pair:
    """The day's latest version, against its `first`, its `previous`, or the last one published before a moment."""
    latest, versions = store.version(day), store.versions(day)
    if isinstance(since, datetime):
        return Pair(next((version for version in reversed(versions) if published_at(version) < since), None), latest)
    return Pair(versions[0] if since == "first" else versions[-2:][0], latest)


def lines_of(store: Store, pairs: Sequence[Pair]) -> str:
    """SQL for every line of either side. One that a version lacks is zero in it."""
    before = Views(store, [pair.before for pair in pairs if pair.before]).table("settlement_lines")
    after = Views(store, [pair.after for pair in pairs]).table("settlement_lines")
    numbers = ", ".join(
        f"(date '{pair.after.day}', {pair.before.number if pair.before else 'null'}::integer, {pair.after.number})"
        for pair in pairs
    )
    return f"""select operating_day, version_before, version_after, account, position_id, line_item, on_pjm_bill,
            coalesce(a.amount, 0) as amount_before, coalesce(b.amount, 0) as amount_after,
            cast(amount_after - amount_before as decimal(18, 2)) as change
        from ({before}) as a
        full join ({after}) as b using (operating_day, account, position_id, line_item, on_pjm_bill)
        join (values {numbers}) as pairs (operating_day, version_before, version_after) using (operating_day)"""
