"""Says how far a version can be relied on: whether it is the latest, whether it is stale, and what doubts it has."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.outcomes import describe_warnings
from pjm_settle_engine.store.states import stale_reason
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.doubts import RaisedDoubt


@dataclass(frozen=True)
class VersionStatus:
    day: date
    version: int
    # The number of the day's latest version.
    latest: int
    # firm or provisional.
    status: str
    rulebook: str
    published_at: datetime
    # Why the day's latest version may no longer match the inputs, or None if nothing suggests that.
    stale: str | None
    doubts: list[RaisedDoubt]
    warnings: list[str]

    @property
    def doubt_warnings(self) -> list[str]:
        """Gives each doubt's warning. An old version whose doubts have no codes gives all of its warnings."""
        if self.status == "provisional" and not self.doubts:
            return self.warnings
        return [doubt.warning for doubt in self.doubts]


def status_of(store: Store, version: Version) -> VersionStatus:
    manifest = version.manifest()
    return VersionStatus(
        version.day,
        version.number,
        store.version(version.day).number,
        manifest.status,
        manifest.rulebook,
        datetime.fromisoformat(manifest.published_at_utc),
        stale_reason(store, version.day),
        manifest.doubts,
        manifest.warnings,
    )


def stale_sentences(version_statuses: Iterable[VersionStatus]) -> list[str]:
    """Gives a sentence for each reason that days are stale, naming the days."""
    days_of = defaultdict(list)
    for version_status in version_statuses:
        if version_status.stale:
            days_of[version_status.stale].append(version_status.day)
    return [f"The latest version of {describe_days(days)} is stale. {reason}" for reason, days in days_of.items()]


def doubt_sentences(version_statuses: Iterable[VersionStatus]) -> list[str]:
    """Gives one sentence for each doubt, however many days have that doubt."""
    return describe_warnings({version_status.day: version_status.doubt_warnings for version_status in version_statuses})
