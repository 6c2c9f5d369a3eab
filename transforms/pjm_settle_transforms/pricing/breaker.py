"""Reads the prices that the circuit breaker tests, and finds the stretches in which the breaker is active."""

from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np

from pjm_settle_kernels.breaker import find_activations
from pjm_settle_transforms.basics.calendar import ONE_DAY, PER_HOUR, day_bounds, day_of, day_start, days_touching
from pjm_settle_transforms.basics.terms import PERIOD_INTERVALS
from pjm_settle_transforms.days.inputs import Inputs
from pjm_settle_transforms.days.precedence import Grid
from pjm_settle_transforms.pricing.products import RTO_SR, SUBZONE_SR, Energy, Product, Reserves
from pjm_settle_transforms.rulebook import Breaker
from pjm_settle_transforms.tables.columns import mask_of, numbers, scaled_price

UNPUBLISHED = np.iinfo(np.int64).min
_STILL_ACTIVE = 2**31 - 1
_RESERVE_DAYS_AT_ONCE = 64


@dataclass
class BreakerPrices:
    """The price that the trigger tests and the price that the release tests, by period, for whole days from `start`."""

    start: int
    trigger: np.ndarray
    release: np.ndarray
    # `doubtful` marks the periods whose price is in a bad or tied row. `faults` says what is wrong on each such day.
    doubtful: np.ndarray
    faults: dict[date, list[str]] = field(default_factory=dict)

    @classmethod
    def blank(cls, start: int, periods: int) -> "BreakerPrices":
        return cls(start, np.full(periods, UNPUBLISHED), np.full(periods, UNPUBLISHED), np.zeros(periods, bool))


@dataclass(frozen=True)
class Activation:
    """One stretch of an active breaker. `end` is None if the inputs end before the breaker is released."""

    start: int
    end: int | None
    counted_from: int
    qualifying_periods: int


def read_breaker_prices(inputs: Inputs, market: str, trigger_on: str) -> BreakerPrices:
    step, hidden = PERIOD_INTERVALS[market], inputs.declared(market)
    table = (Reserves() if trigger_on == "reserve" else Energy(np.zeros(0, np.int64))).table(market)
    days = inputs.days(table.name)
    if not days:
        return BreakerPrices.blank(0, 0)
    origin = day_start(days[0])
    tests = BreakerPrices.blank(origin, (day_bounds(days[-1])[1] - origin) // step)
    at_once = _RESERVE_DAYS_AT_ONCE if trigger_on == "reserve" else 1
    for _, together in groupby(days, lambda day: day.toordinal() // at_once):
        window = list(together)
        start, end = day_start(window[0]), day_bounds(window[-1])[1]
        rows = inputs.rows_between(table.name, start, end)
        product: Product = Reserves() if trigger_on == "reserve" else Energy(np.unique(numbers(rows, "pnode_id")))
        grid = Grid(table, rows, product.series, start, end, step)
        visible = ~mask_of(hidden, start, end)[::step]
        prices = np.where(grid.sound & visible, product.components(grid)[0], UNPUBLISHED)
        tested = np.broadcast_to(visible, prices.shape).copy()
        here = slice((start - origin) // step, (end - origin) // step)
        if trigger_on == "reserve":
            tested[~np.isin(np.arange(len(tested)), (RTO_SR, SUBZONE_SR))] = False
            tests.trigger[here] = np.where(grid.given[SUBZONE_SR], prices[SUBZONE_SR], prices[RTO_SR])
            tests.release[here] = prices[RTO_SR]
        else:
            tests.trigger[here] = tests.release[here] = prices.max(axis=0)
        tests.doubtful[here] = (grid.faulty & tested).any(axis=0) | (grid.orphaned & visible)
        for day in {day_of(start + period * step) for period in np.flatnonzero(tests.doubtful[here]).tolist()}:
            tests.faults[day] = grid.faults(tested & mask_of([day_bounds(day)], start, end)[::step])
    return tests


class MarketBreaker:
    """One market's circuit breaker, worked out once for all days of the inputs."""

    def __init__(self, market: str, tests: BreakerPrices, rules: Breaker) -> None:
        self.market, self._tests, self._rules, self._step = market, tests, rules, PERIOD_INTERVALS[market]
        self._qualifies = tests.trigger >= scaled_price(rules.trigger_price)
        calm = (tests.release != UNPUBLISHED) & (tests.release < scaled_price(rules.release_price))
        doubtful = tests.doubtful
        self._active = self._walk(self._qualifies & ~doubtful, calm | doubtful)
        # The breaker is worked out with every bad price taken as low, and again as high. Where the two agree, the bad
        # rows do no harm.
        self._at_worst = self._walk(self._qualifies | doubtful, calm & ~doubtful) if doubtful.any() else self._active

    def _walk(self, qualifies: np.ndarray, calm: np.ndarray) -> list[tuple[int, int]]:
        origin, step = self._tests.start, self._step
        if not len(qualifies):
            return []
        starts = [(day_start(day) - origin) // step for day in days_touching(origin, origin + len(qualifies) * step)]
        found = find_activations(qualifies, calm, np.array(starts, np.int64), *self._rules.periods(PER_HOUR // step))
        return [(origin + a * step, origin + b * step if b >= 0 else _STILL_ACTIVE) for a, b in found.tolist()]

    def _periods(self, start: int, end: int) -> slice:
        return slice(*(max((interval - self._tests.start) // self._step, 0) for interval in (start, end)))

    def active(self, start: int, end: int) -> np.ndarray:
        """Marks the periods of a stretch in which the breaker is active."""
        return mask_of(self._active, start, end)[:: self._step]

    def has_prices(self, start: int, end: int) -> bool:
        return bool((self._tests.trigger[self._periods(start, end)] != UNPUBLISHED).any())

    def faults(self, day: date) -> list[str]:
        """Describes the day's own bad test prices, or the earlier bad prices that leave the breaker's state unknown."""
        faults, bounds = self._tests.faults, day_bounds(day)
        if not faults or np.array_equal(mask_of(self._active, *bounds), mask_of(self._at_worst, *bounds)):
            return faults.get(day, [])
        earlier = [message for when in sorted(faults) if when <= day for message in faults[when]]
        return [f"the circuit breaker's state depends on a bad row. {message}" for message in earlier[-3:]]

    def activations(self, start: int, end: int) -> list[Activation]:
        found, released = [], self._tests.start
        for first, last in self._active:
            if first < end and last > start:
                since = max(day_start(day_of(first - self._step) - ONE_DAY), released)
                counted = np.flatnonzero(self._qualifies[self._periods(since, first)])
                since += int(counted[0]) * self._step
                found.append(Activation(first, None if last == _STILL_ACTIVE else last, since, len(counted)))
            released = last
        return found

    def evidence(self, start: int, end: int) -> dict[str, Any]:
        """Gives the test prices from which a stored version can find this stretch's activations again.

        The stretch must have at least one activation.
        """
        activations = self.activations(start, end)
        periods = self._periods(activations[0].counted_from, activations[-1].end or _STILL_ACTIVE)
        release = np.where(self._tests.doubtful, 0, self._tests.release)[periods]
        trigger = np.where(self._tests.doubtful, UNPUBLISHED, self._tests.trigger)[periods]
        return {"start": activations[0].counted_from, "trigger": _listed(trigger), "release": _listed(release)}


def _listed(prices: np.ndarray) -> list[int | None]:
    return [None if price == UNPUBLISHED else price for price in prices.tolist()]


def from_evidence(market: str, evidence: dict[str, Any] | None) -> BreakerPrices:
    """Turns what `MarketBreaker.evidence` gave back into test prices."""
    if evidence is None:
        return BreakerPrices.blank(0, 0)
    origin = day_start(day_of(evidence["start"]))
    lead = (evidence["start"] - origin) // PERIOD_INTERVALS[market]
    tests = BreakerPrices.blank(origin, lead + len(evidence["trigger"]))
    for prices, name in ((tests.trigger, "trigger"), (tests.release, "release")):
        prices[lead:] = [UNPUBLISHED if price is None else price for price in evidence[name]]
    return tests
