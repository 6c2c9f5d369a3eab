"""Gives real-time prices before the breaker: published, carried over a short gap, or set by an event's method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pjm_settle_kernels.gaps import NOTHING_TO_CARRY, TOO_MANY_GAPS, carry_sources
from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.days.findings import Findings, describe_cells
from pjm_settle_transforms.pricing.products import Prices, Product
from pjm_settle_transforms.pricing.published import Window
from pjm_settle_transforms.pricing.timeline import ADJACENT_INTERVALS, Event, Timeline
from pjm_settle_transforms.rulebook import Method
from pjm_settle_transforms.tables.columns import any_in_hour, mask_of, rounded_quotient


@dataclass(frozen=True)
class RealTime:
    findings: Findings
    product: Product
    timeline: Timeline
    published: Callable[[int, int], Window]
    # Takes a mask of the hours needed and the reason, and gives the day-ahead prices of the same stretch.
    day_ahead: Callable[[np.ndarray, str], Prices] | None
    # The energy price of each hour on the supply curve.
    curve: np.ndarray | None = None
    day: date | None = None

    def price(self, start: int, end: int, needed: np.ndarray, events: Sequence[tuple[Event, Method]]) -> Prices:
        """Gives the needed prices of whole clock hours. `events` has each event that touches them, with its method."""
        window = self.published(start, end)
        window.keep_cells(needed)
        values, origin = self._standing(start, end, needed)
        prices = Prices(start, 1, values, origin >= 0, window.values.sum(axis=0), window.sound)
        carried = prices.known & (origin != np.arange(start, end))
        if carried.any():
            cells = np.nonzero(carried)
            keys = prices.cite(origin[cells][:, None], values[:, carried, None])
            prices.substitute(cells, "carried", values[:, carried], keys)
        for event, method in events:
            inside = needed & mask_of([(event.start, event.end)], start, end)
            if inside.any():
                self._reprice(prices, event, method, inside)
        return prices

    def _reprice(self, prices: Prices, event: Event, method: Method, inside: np.ndarray) -> None:
        series, intervals = cells = np.nonzero(inside)
        hours = intervals // PER_HOUR
        if method == "day_ahead" and self.day_ahead:
            hourly = any_in_hour(inside)
            values = self.day_ahead(hourly, ", which stands in for a suspended real-time price").values
            keys = np.zeros(hourly.shape, np.int32)
            keys[hourly] = prices.cite(
                prices.start + np.nonzero(hourly)[1][:, None] * PER_HOUR, values[:, hourly, None]
            )
            prices.substitute(cells, method, values[:, series, hours], keys[series, hours])
        elif method in ADJACENT_INTERVALS:
            wanted = inside.sum(axis=1) > 0
            starts, values = self._adjacent(event, ADJACENT_INTERVALS[method], wanted)
            keys = prices.cite(starts, values)
            place = (np.cumsum(wanted) - 1)[series]
            prices.substitute(
                cells, method, rounded_quotient(values.sum(axis=2), starts.shape[1])[:, place], keys[place]
            )
        else:
            prices.substitute(cells, method, 0)
            if method == "supply_curve" and self.curve is not None:
                prices.values[0][cells] = self.curve[hours]

    def _adjacent(self, event: Event, reach: int, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Gives the starts and values of the prices on both sides of an event, without those in another event."""
        starts, values = [], []
        for first, last in ((event.start - reach, event.start), (event.end, event.end + reach)):
            start, end = first // PER_HOUR * PER_HOUR, -(-last // PER_HOUR) * PER_HOUR
            side = mask_of([(first, last)], start, end) & self.timeline.ordinary(start, end)
            standing, origin = self._standing(start, end, wanted[:, None] & side)
            starts.append(origin[wanted][:, side])
            values.append(standing[:, wanted][:, :, side])
        return np.concatenate(starts, axis=1), np.concatenate(values, axis=2)

    def _standing(self, start: int, end: int, needed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Gives each needed price outside events, published or carried, and the interval that it is from, or -1."""
        window, sources = self._sources(start, end)
        needed = needed & self.timeline.ordinary(start, end)
        gaps = needed & (sources != np.arange(end - start))
        if not gaps.any():
            window.depend_on(needed)
            return window.values.copy(), np.where(needed, sources + start, -1)

        # The neighbouring hours are read only when there is a gap, so that most days do not depend on them.
        wide, sources = self._sources(start - PER_HOUR, end + PER_HOUR)
        sources = sources[:, PER_HOUR:-PER_HOUR]
        found = needed & (sources >= 0)
        relied = np.zeros(wide.published.shape, bool)
        relied[np.nonzero(found)[0], sources[found]] = True
        relied[:, PER_HOUR:-PER_HOUR] |= gaps
        wide.depend_on(relied)
        # The version keeps the rest of a gap's hour, which shows that the hour has few enough gaps.
        window.keep_cells(any_in_hour(gaps).repeat(PER_HOUR, axis=1))
        self._report_gaps(gaps, sources, start)
        values = np.take_along_axis(wide.values, np.maximum(sources, 0)[None], axis=2)
        return values, np.where(found, sources + start - PER_HOUR, -1)

    def _sources(self, start: int, end: int) -> tuple[Window, np.ndarray]:
        window, limit = self.published(start, end), self.timeline.rules.missing_intervals
        return window, carry_sources(window.published, ~self.timeline.ordinary(start, end), limit)

    def _report_gaps(self, gaps: np.ndarray, sources: np.ndarray, start: int) -> None:
        def where(mask: np.ndarray) -> str:
            return describe_cells(mask, self.product.series.label, start, 1, self.day)

        noun = self.product.noun
        lacking = gaps & ((sources == TOO_MANY_GAPS) | (sources == NOTHING_TO_CARRY))
        if lacking.any():
            table = self.product.table("rt")
            self.findings.refuse_missing(
                table,
                f"no real-time {noun} for {where(lacking)}.\n"
                f"A price is carried only from within 12 intervals, over fewer than "
                f"{self.timeline.rules.missing_intervals} gaps an hour. Add those rows from {table.feed}.",
            )
        else:
            self.findings.doubt(doubts.CARRIED_PRICE, f"A real-time {noun} was carried over a gap for {where(gaps)}.")
