"""The tags by which a run says which days it is for, and who started it."""

from datetime import date

import dagster as dg

from pjm_settle_transforms.basics.calendar import days_between

# A run that nobody asked for by hand. Such a run waits for prices, and keeps each day's rulebook.
UNATTENDED = "pjm-settle/unattended"
# Names a lock which the command holds for as long as it lives.
OWNER = "pjm-settle/owner"
# Dagster gives this tag to each run of a backfill.
BACKFILL = "dagster/backfill"

_DAY = "dagster/partition"
_RANGE = ("dagster/asset_partition_range_start", "dagster/asset_partition_range_end")
# Dagster refuses a range beyond the calendar that it has loaded, and new files may bring such days.
_RANGE_BEYOND_CALENDAR = ("pjm-settle/first_day", "pjm-settle/last_day")


def range_tags(first: date | str, last: date | str, in_calendar: bool = True) -> dict[str, str]:
    first_tag, last_tag = _RANGE if in_calendar else _RANGE_BEYOND_CALENDAR
    return {first_tag: str(first), last_tag: str(last)}


def days_of_run(run: dg.DagsterRun | dg.RunRequest) -> list[date]:
    for first_tag, last_tag in ((_DAY, _DAY), _RANGE, _RANGE_BEYOND_CALENDAR):
        if first_tag in run.tags:
            return days_between(date.fromisoformat(run.tags[first_tag]), date.fromisoformat(run.tags[last_tag]))
    return []
