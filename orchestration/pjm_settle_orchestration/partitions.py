"""The calendar: the operating days that Dagster offers as partitions, and the requests for runs of them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

import dagster as dg

from pjm_settle_engine.catalog.catalog import catalog_in, passing_catalog
from pjm_settle_engine.catalog.position_days import position_days
from pjm_settle_engine.store.layout import Store, is_store
from pjm_settle_orchestration.assets.settling import settle_beyond_calendar
from pjm_settle_orchestration.deployment import Deployment, has_api_key
from pjm_settle_orchestration.run_tags import UNATTENDED, range_tags
from pjm_settle_transforms.basics.calendar import EASTERN, ONE_DAY, consecutive, days_between, today
from pjm_settle_transforms.basics.errors import SettleError

# A file in a store's .work, by which a sensor tells `ui` to load the definitions again.
OUTGROWN = "calendar-outgrown"


@dataclass(frozen=True)
class Calendar:
    first: date
    last: date
    # A calendar that grows gains each new day as that day comes.
    grows: bool = False

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= (max(self.last, today()) if self.grows else self.last)

    def partitions(self) -> dg.DailyPartitionsDefinition:
        return dg.DailyPartitionsDefinition(
            start_date=str(self.first),
            end_date=None if self.grows else str(self.last + ONE_DAY),
            # Dagster leaves out days that have not ended, unless it is told how many to add.
            end_offset=max((self.last - today()).days + 1, 1 if self.grows else 0),
            timezone=EASTERN.key,
        )

    def requests(self, days: Iterable[date], batch_days: int, key: str, job: str) -> Iterator[dg.RunRequest]:
        """Requests unattended runs for the days. Dagster starts no second run for the same `key` and days."""
        for first, last in consecutive(days):
            stretch = days_between(first, last)
            for n in range(0, len(stretch), batch_days):
                batch = stretch[n : n + batch_days]
                in_calendar = batch[0] in self and batch[-1] in self
                yield dg.RunRequest(
                    f"{key} {batch[0]}",
                    tags={UNATTENDED: "true", **range_tags(batch[0], batch[-1], in_calendar)},
                    job_name=job if in_calendar else settle_beyond_calendar.name,
                )


def calendar_of(deployment: Deployment) -> Calendar:
    """Gives a calendar from the first to the last day that has inputs or results, or to today for a folder in daily
    use.
    """
    days = _days_in_use(deployment)
    look_back_from = today() - timedelta(deployment.look_back_days + 1)
    if has_api_key() or not days:
        days += [look_back_from, today()]
    if deployment.first_day:
        days.append(deployment.first_day)
    return Calendar(min(days), max(days), grows=max(days) >= look_back_from)


def _days_in_use(deployment: Deployment) -> list[date]:
    days = []
    # A folder that cannot be read must not keep Dagster from starting. Its runs will say what is wrong.
    with suppress(SettleError, OSError):
        if is_store(deployment.store):
            store = Store(deployment.store)
            days += store.known_days()
            days += position_days(catalog_in(store, deployment.inputs))
        else:
            with passing_catalog(deployment.inputs, deployment.store) as catalog:
                days += position_days(catalog)
    return days
