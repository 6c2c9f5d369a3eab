"""Shapes generators' hourly readings by their five-minute telemetry or state estimator. The rule is unconfirmed."""

from datetime import date
from typing import Any

import numpy as np

from pjm_settle_kernels import shaping
from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.tables.columns import any_in_hour, any_in_line, by_hour
from pjm_settle_transforms.tables.declarations import MW_PLACES
from pjm_settle_transforms.tables.portfolio_tables import LARGEST_GAP_MW, LARGEST_GAP_PERCENT, SHAPING_SERIES

# The published name of each of the kernel's outcomes.
_OUTCOMES = {
    shaping.SHAPED: "shaped",
    shaping.NO_SERIES: "no_series",
    shaping.ALL_ZERO: "all_zero",
    shaping.GAP_TOO_LARGE: "gap_too_large",
}


def has_series(day: DayReader, when: date) -> bool:
    """Tells whether any resource has a value of either series on a day."""
    return any(day.inputs.rows(table.name, when).num_rows for table in SHAPING_SERIES)


class Shaping:
    """One day's shaping. `mw` is every resource's meter by interval, with the hours shaped that can be."""

    def __init__(self, day: DayReader, when: date, mw: np.ndarray, is_hourly: np.ndarray) -> None:
        """`is_hourly` marks by resource and hour where the meter, `mw`, is one hourly reading."""
        self._day = day
        self._grids = [day.resource_grid(table, 1, when) for table in SHAPING_SERIES]
        self._given = self._grids[0].given | self._grids[1].given
        # The hours that are judged, by resource and hour. The arrays below have an entry for each, in that order.
        self._hours = is_hourly & (day.resources.generating & any_in_line(self._given))[:, None]
        self._readings = mw[:, ::PER_HOUR][self._hours]
        self._values = np.stack([by_hour(grid.values("mw"))[self._hours] for grid in self._grids])
        self._counts = np.stack([by_hour(grid.given)[self._hours].all(axis=1) for grid in self._grids])
        largest_gap = LARGEST_GAP_MW * 10**MW_PLACES
        self._shapes = shaping.shape_hours(self._readings, self._values, self._counts, largest_gap, LARGEST_GAP_PERCENT)
        self.mw = mw.copy()
        by_hour(self.mw)[self._hours] = self._shapes.mw

    def depend_on(self, mask: np.ndarray) -> None:
        """Records that the result rests on both series, all through each judged hour that has a cell of `mask`."""
        cells = (any_in_hour(mask) & self._hours).repeat(PER_HOUR, axis=1)
        for grid in self._grids:
            self._day.depend_on(grid, cells)

    def check(self) -> None:
        """Judges the series of the day that is being settled: whose they are, and which hours they leave out."""
        day, resources = self._day, self._day.resources
        for grid in self._grids:
            resources.check_listed(day, grid.rows)
        if (unused := any_in_line(self._given) & ~resources.generating).any():
            day.warn(f"Only a generator or storage is shaped, so the telemetry of {resources.names(unused)} is unused.")
        self._warn_of_repeated_readings()

        def say(part: np.ndarray) -> str:
            lines = any_in_line(part)
            files = [day.files(grid, lines) for grid in self._grids if grid.given[lines].any()]
            return (
                f"The hourly meter was kept flat for {day.describe(part, resources.series.label, PER_HOUR)}, because "
                f"no series in {some(list(dict.fromkeys(files)))} has all twelve values of the hour."
            )

        missing = np.zeros_like(self._hours)
        missing[self._hours] = (self._shapes.outcome == shaping.NO_SERIES) & (self._readings != 0)
        day.doubt_each(doubts.MISSING_TELEMETRY, resources.ids, missing, say)

    def _warn_of_repeated_readings(self) -> None:
        """Warns of an hourly reading that was copied to each five-minute row beside the telemetry."""
        resources = self._day.resources
        repeated = resources.generating & any_in_line(self._given) & ~any_in_line(self._hours)
        hours = by_hour(self.mw[repeated])
        repeated[repeated] = (hours == hours[..., :1]).all(axis=(1, 2)) & hours.any(axis=(1, 2))
        if repeated.any():
            self._day.warn(
                f"The meter of {resources.names(repeated)} repeats one value all through each hour, on shorter rows, "
                "so its telemetry does not shape it. If it is one reading an hour, give it only on the hour's row."
            )

    def staged_columns(self) -> tuple[int, dict[str, Any]]:
        """Counts the judged hours, and makes the staged columns that say what became of each."""
        lines, hours = np.nonzero(self._hours)
        # A version keeps a series only in the judged hours, and `verify` must find the same resources from those.
        kept = any_in_line(any_in_hour(self._given) & self._hours)[lines]
        names = [*(table.name for table in SHAPING_SERIES), None]
        summed = zip(SHAPING_SERIES, self._values.sum(axis=2), self._counts, strict=True)
        return int(kept.sum()), {
            **self._day.resources.owners(lines[kept]),
            "interval_start_utc": self._day.hour_starts[hours[kept]],
            "reading_mw": self._readings[kept],
            **{f"summed_{table.name}_mw": (total[kept], counts[kept]) for table, total, counts in summed},
            "series": [names[n] for n in self._shapes.series[kept].tolist()],
            "outcome": [_OUTCOMES[n] for n in self._shapes.outcome[kept].tolist()],
        }
