"""Gives each resource's MW on a day, in both markets, as the rules settle them."""

from datetime import date

import numpy as np

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.terms import METERED_KINDS, TRANSACTION_KINDS, VIRTUAL_KINDS
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.portfolio.meters import Meters
from pjm_settle_transforms.tables.columns import numbered, rounded_quotient
from pjm_settle_transforms.tables.declarations import PRICE_PLACES
from pjm_settle_transforms.tables.portfolio_tables import LOSS_FACTORS, RESOURCES, SCHEDULES


class Quantities:
    """Each array has a line for each resource in force. Day-ahead MW are by hour, and the other MW by interval.

    `submitted_mw` is the schedule as given. `da_mw` is the same, or 0 if the day-ahead market is suspended.
    """

    def __init__(self, day: DayReader) -> None:
        self._day, resources = day, day.resources
        self.schedules = day.resource_grid(SCHEDULES, PER_HOUR)
        self.meters = Meters(day)
        resources.check_listed(day, self.schedules.rows)
        self.meters.check()
        day.depend_on(self.schedules)

        is_virtual = resources.are(*VIRTUAL_KINDS)
        # The resources that have rows, and so are positions.
        self.active = self.schedules.given.any(axis=1) | (self.meters.has_any & ~is_virtual)
        day.depend_on_rows(RESOURCES, resources.rows.filter(self.active))
        self.submitted_mw = self.schedules.values("mw")
        self.da_mw = np.zeros_like(self.submitted_mw) if day.day_ahead_suspended else self.submitted_mw
        self._require_readings()

        # The meter readings before any loss factor. `rt_mw` has the losses taken off.
        self.gross_mw = self.meters.mw
        ignored = is_virtual & self.meters.has_any
        if ignored.any() and self.gross_mw[ignored].any():
            day.warn(
                f"Virtual trades have 0 MW in real time, so the meter rows of {resources.names(ignored)} are unused."
            )
            self.gross_mw = self.gross_mw * ~is_virtual[:, None]
        self._loads_with_losses = np.flatnonzero(self.active & resources.includes_losses)
        self._warn_of_unmarked_losses()
        self._factors = self._loss_factors(self._loads_with_losses) if len(self._loads_with_losses) else None
        self.rt_mw = self.less_losses(self.gross_mw)

    def meters_on(self, when: date) -> Meters:
        """Gives the same resources' readings on any day that the rules read."""
        return self.meters if when == self._day.date else Meters(self._day, when)

    def _require_readings(self) -> None:
        resources, meters = self._day.resources, self.meters
        is_metered = self.active & resources.are(*METERED_KINDS)
        meters.require(np.broadcast_to(is_metered[:, None], meters.given.shape))
        is_transaction = self.active & resources.are(*TRANSACTION_KINDS)
        if is_transaction.any():
            meters.depend_on(np.broadcast_to(is_transaction[:, None], meters.given.shape))
            scheduled = is_transaction[:, None] & (self.da_mw != 0).repeat(PER_HOUR, axis=1)
            meters.require(scheduled, ", which its day-ahead MW need as the real-time schedule (0 if it was cut)")

    def _warn_of_unmarked_losses(self) -> None:
        day, resources = self._day, self._day.resources
        unmarked = self.active & np.array(resources.areas, bool) & ~resources.includes_losses
        if unmarked.any():
            day.warn(
                f"PJM's metered load includes losses, and PJM settles without them, so {resources.names(unmarked)} may "
                "be about 2% high. Set includes_losses in the resources table, and add loss factors."
            )

    def less_losses(self, gross_mw: np.ndarray) -> np.ndarray:
        """De-rates the loads that have includes_losses. `gross_mw` is by resource, and by interval or by hour."""
        if self._factors is None:
            return gross_mw
        one, loads = 10**PRICE_PLACES, self._loads_with_losses
        share_kept = one - self._factors.repeat(gross_mw.shape[1] // self._day.hours, axis=1)
        net_mw = gross_mw.copy()
        net_mw[loads] = rounded_quotient(gross_mw[loads] * share_kept, one)
        return net_mw

    def _loss_factors(self, loads: np.ndarray) -> np.ndarray:
        day, resources = self._day, self._day.resources
        zoneless = np.isin(np.arange(len(resources.ids)), loads) & ~np.array(resources.zones, bool)
        if zoneless.any():
            day.refuse(
                f"no loss factor for {resources.names(zoneless)}, which has includes_losses and no zone.\n"
                "Give its zone in the resources table."
            )
            return np.zeros((len(loads), day.hours), np.int64)
        zones = sorted({resources.zones[n] for n in loads})
        keys = numbered(zones)
        factors = day.grid_by(LOSS_FACTORS, zones, PER_HOUR)
        day.depend_on(factors)
        if not factors.given.all():
            day.refuse(
                f"no loss factor for {day.describe(~factors.given, factors.series.label, PER_HOUR)}.\n"
                "Add rows of time, zone and loss_factor: a load there has includes_losses."
            )
        return factors.values("loss_factor")[[keys[resources.zones[n]] for n in loads]]
