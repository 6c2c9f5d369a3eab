"""Chooses the two versions of each day to compare, and finds the lines whose amounts differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from pjm_settle.analysis.common.version_status import VersionStatus, status_of
from pjm_settle_engine.month_end.closes import read_closes
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_transforms.basics.calendar import EASTERN, describe_days
from pjm_settle_transforms.basics.errors import SettleError

BASELINES = ("first", "previous", "close")
# Says which version to compare with the latest: one of BASELINES, or the version that stood at a moment.
Since = str | datetime

_CHANGED = """select * from lines where change != 0
    order by abs(change) desc, operating_day, account, position_id, line_item"""
_ACCOUNTS = """select account,
        coalesce(sum(amount_before) filter (on_pjm_bill), 0),
        coalesce(sum(amount_after) filter (on_pjm_bill), 0),
        coalesce(sum(change) filter (on_pjm_bill), 0),
        coalesce(sum(change) filter (not on_pjm_bill), 0),
        sum(change)
    from lines group by account having bool_or(change != 0) order by abs(sum(change)) desc, account"""


@dataclass(frozen=True)
class VersionPair:
    """Two versions of one day. `before` is None if the day had not been settled at the baseline."""

    before: Version | None
    after: Version

    @property
    def is_same(self) -> bool:
        return self.before == self.after


class ChangedLine(NamedTuple):
    """A line whose amount differs. A version that lacks the line counts as 0."""

    operating_day: date
    version_before: int | None
    version_after: int
    account: str
    position_id: str
    line_item: str
    on_pjm_bill: bool
    amount_before: Decimal
    amount_after: Decimal
    change: Decimal


class AccountChange(NamedTuple):
    account: str
    bill_before: Decimal
    bill_after: Decimal
    bill_change: Decimal
    outside_change: Decimal
    net_change: Decimal


@dataclass(frozen=True)
class Changes:
    pairs: list[VersionPair]
    # Both lists have the largest change first.
    lines: list[ChangedLine]
    accounts: list[AccountChange]
    # The status of each pair's later version.
    version_statuses: list[VersionStatus]
    # Days that were asked for and have no version.
    unsettled: list[date]


def parse_since(text: str) -> Since:
    """Reads the --since option. A day means the end of that day, and a time with no offset is Eastern."""
    if text in BASELINES:
        return text
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise SettleError(f"Give {', '.join(BASELINES)}, or a day like 2024-08-05, with a time if you wish.") from None
    if len(text) <= len("2024-08-05"):
        moment = datetime.combine(moment, time.max)
    return moment if moment.tzinfo else moment.replace(tzinfo=EASTERN)


def diff_versions(store: Store, day: date, before: int, after: int) -> Changes:
    return _changes(store, [VersionPair(store.version(day, before), store.version(day, after))], [])


def diff_days(store: Store, days: Sequence[date], since: Since = "first") -> Changes:
    """Compares each day's latest version with the version that `since` names."""
    settled = store.days(days[0], days[-1])
    if not settled:
        raise SettleError(f"No day of {describe_days(days)} has been settled in {store.path}. Settle it with `run`.")
    if since == "close":
        baselines = _as_closed(store, settled)
    else:
        baselines = [_baseline(store.versions(day), since) for day in settled]
    pairs = [VersionPair(baseline, store.version(day)) for day, baseline in zip(settled, baselines, strict=True)]
    return _changes(store, pairs, sorted(set(days) - set(settled)))


def _baseline(versions: list[Version], since: Since) -> Version | None:
    if isinstance(since, datetime):
        earlier = [
            version for version in versions if datetime.fromisoformat(version.manifest().published_at_utc) < since
        ]
        return earlier[-1] if earlier else None
    if since == "previous" and len(versions) > 1:
        return versions[-2]
    return versions[0]


def _as_closed(store: Store, days: list[date]) -> list[Version | None]:
    """Gives the version on which each day's month was last closed. A month that is still open is an error."""
    latest = {close.month.first: close for close in read_closes(store)}
    if still_open := sorted({f"{day:%Y-%m}" for day in days if day.replace(day=1) not in latest}):
        raise SettleError(
            f"{', '.join(still_open)} has not been closed. Close it with `pjm-settle close {still_open[0]}`, "
            "or compare with another baseline, such as first."
        )
    return [latest[day.replace(day=1)].version_of(store, day) for day in days]


def _changes(store: Store, pairs: list[VersionPair], unsettled: list[date]) -> Changes:
    with connection() as db:
        db.execute(f"create table lines as {_lines_of(store, pairs)}")
        lines = [ChangedLine(*row) for row in db.sql(_CHANGED).fetchall()]
        accounts = [AccountChange(*row) for row in db.sql(_ACCOUNTS).fetchall()]
    return Changes(pairs, lines, accounts, [status_of(store, pair.after) for pair in pairs], unsettled)


def _lines_of(store: Store, pairs: Sequence[VersionPair]) -> str:
    """Writes SQL for every line that either version has. A version that lacks the line counts as 0."""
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
