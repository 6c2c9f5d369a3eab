"""Gives each day's status, from its latest manifest and its last attempt. Hashes no table, and
imports nothing heavy.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime

from pjm_settle_engine.store.attempts import Attempt, unsettled_attempt
from pjm_settle_engine.store.layout import CURE, Store, Version
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.doubts import RaisedDoubt


@dataclass(frozen=True)
class DayState:
    day: date
    # With a version: firm, provisional, stale or damaged. With none: refused, held, waiting or not settled.
    status: str
    version: Version | None = None
    manifest: Manifest | None = None
    # Why the latest version may no longer be what the inputs say.
    stale: str | None = None
    problems: list[str] = field(default_factory=list)
    waits_for: list[str] = field(default_factory=list)
    # The time since which every attempt has left the day unsettled.
    since: datetime | None = None

    @property
    def doubts(self) -> list[RaisedDoubt]:
        return self.manifest.doubts if self.manifest else []


def day_state(store: Store, day: date) -> DayState:
    version, attempt = store.latest(day), unsettled_attempt(store, day)
    if version is None:
        if attempt is None:
            return DayState(day, "not settled")
        return DayState(day, attempt.state, problems=attempt.problems, waits_for=attempt.waits_for, since=attempt.since)
    manifest = version.readable_manifest()
    if manifest is None:
        return DayState(day, "damaged", version, problems=[f"{version.damage()[0]} {CURE}"])
    if attempt is None:
        return DayState(day, manifest.status, version, manifest)
    reason = _reason(attempt)
    return DayState(day, "stale", version, manifest, reason, attempt.problems, attempt.waits_for, attempt.since)


def day_states(store: Store, days: Iterable[date]) -> list[DayState]:
    return [day_state(store, day) for day in days]


def stale_reason(store: Store, day: date) -> str | None:
    """Says why a day's latest version may no longer be what the inputs say, or gives None."""
    attempt = unsettled_attempt(store, day)
    return _reason(attempt) if attempt and store.latest(day) else None


def describe_stale(store: Store, days: Iterable[date]) -> list[str]:
    """Writes a warning for each set of the days that are stale for the same reason."""
    days_of = defaultdict(list)
    for day in days:
        if reason := stale_reason(store, day):
            days_of[reason].append(day)
    return [f"Warning, {describe_days(stale)}: the latest version is stale. {why}" for why, stale in days_of.items()]


def _reason(attempt: Attempt) -> str:
    verb = "held" if attempt.state == "held" else "refused"
    return f"The last attempt was {verb}: {' '.join(' '.join(attempt.problems).split())}"
