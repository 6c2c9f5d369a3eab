"""PJM's February 2021 evaluation: hide real prices, fill them as a settlement would, and score the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pjm_settle_transforms.basics.calendar import EASTERN, PER_HOUR, day_bounds, moment_of
from pjm_settle_transforms.days.findings import Findings
from pjm_settle_transforms.days.inputs import Availability
from pjm_settle_transforms.pricing.products import Energy, Prices
from pjm_settle_transforms.pricing.published import Window
from pjm_settle_transforms.pricing.real_time import RealTime
from pjm_settle_transforms.pricing.timeline import Timeline
from pjm_settle_transforms.rulebook import Method, load_rulebook
from pjm_settle_transforms.study.node_prices import TruePrices
from pjm_settle_transforms.tables.columns import mask_of
from pjm_settle_transforms.tables.declarations import PRICE_PLACES

ADJACENT: tuple[Method, ...] = ("adjacent_intervals", "adjacent_hours")
METHODS: tuple[Method, ...] = (*ADJACENT, "day_ahead")
# The intervals hidden, and the hour ending in which they begin.
PJM_SCENARIOS = ((30, 2), (24, 7), (234, 2), (261, 2), (72, 3))
NOTHING_HIDDEN = "nothing hidden"
LONGEST_HOURS = 24
_STRETCHES_AT_ONCE = 2000


@dataclass(frozen=True)
class Score:
    """How one method filled some stretches. A correlation is NaN where a series is constant."""

    # Over the hidden intervals, in $/MWh.
    errors: np.ndarray
    # Over the whole operating days that the stretch touches.
    correlations: np.ndarray


@dataclass(frozen=True)
class Trial:
    """The same stretches, filled by each method."""

    count: int
    scores: dict[Method, Score]

    @property
    def correlated(self) -> np.ndarray:
        """The stretches whose correlation is defined for every method, so that the means compare like with like."""
        return np.isfinite(np.sum([score.correlations for score in self.scores.values()], axis=0))

    def error(self, method: Method) -> float | None:
        return _mean(self.scores[method].errors) if method in self.scores else None

    def correlation(self, method: Method) -> float | None:
        return _mean(self.scores[method].correlations[self.correlated]) if method in self.scores else None

    def day_ahead_wins(self, rival: Method) -> float | None:
        """The share of stretches in which day-ahead prices have the smaller error."""
        return _mean(self.scores["day_ahead"].errors < self.scores[rival].errors)


@dataclass(frozen=True)
class Scenario:
    name: str
    # The day of each of the trial's stretches.
    days: list[date]
    trial: Trial


@dataclass(frozen=True)
class Crossover:
    """Lengths in hours: the first at which day-ahead prices win, and the one from which they always do."""

    first: int | None
    lasting: int | None


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None


def scenarios(prices: TruePrices) -> list[Scenario]:
    found = []
    for length, hour_ending in PJM_SCENARIOS:
        # The spring clock change has no hour ending 3, and the autumn one starts at its first hour ending 2.
        named = {
            day: next((t for t in _hours(day) if moment_of(t).astimezone(EASTERN).hour == hour_ending - 1), None)
            for day in prices.days
        }
        starts = {day: t - prices.start for day, t in named.items() if t is not None}
        days = [day for day, start in starts.items() if _can_hide(prices, start, length)]
        trial = _trial(prices, [starts[day] for day in days], length, METHODS)
        found.append(Scenario(f"{length} intervals from HE{hour_ending}", days, trial))
    whole = [
        _score(prices, np.array([start - prices.start]), end - start, "day_ahead")
        for start, end in map(day_bounds, prices.days)
    ]
    return [*found, Scenario(NOTHING_HIDDEN, prices.days, Trial(len(whole), {"day_ahead": _joined(whole)}))]


def sweep(prices: TruePrices) -> dict[int, Trial]:
    """For each length in hours, the stretches that start on any hour of the days."""
    starts, trials = [t - prices.start for day in prices.days for t in _hours(day)], {}
    for hours in range(1, LONGEST_HOURS + 1):
        length = hours * PER_HOUR
        trials[hours] = _trial(prices, [s for s in starts if _can_hide(prices, s, length)], length, METHODS)
    return trials


def crossover(trials: dict[int, Trial], rival: Method, by_error: bool) -> Crossover | None:
    """None where no length has the measure."""
    wins = {}
    for hours, trial in trials.items():
        measure = trial.error if by_error else trial.correlation
        ours, theirs = measure("day_ahead"), measure(rival)
        if ours is not None and theirs is not None:
            # A difference in the last bits of a float is a tie.
            wins[hours] = (theirs - ours if by_error else ours - theirs) > 1e-9
    if not wins:
        return None
    last_loss = max((hours for hours, won in wins.items() if not won), default=0)
    winning = [hours for hours, won in wins.items() if won]
    return Crossover(min(winning, default=None), min((h for h in winning if h > last_loss), default=None))


def _hours(day: date) -> range:
    return range(*day_bounds(day), PER_HOUR)


def _can_hide(prices: TruePrices, start: int, length: int) -> bool:
    """Every method must be able to fill a stretch, or none is scored on it."""
    end = start + length
    return bool(prices.complete[start:end].all() and prices.has_real_time[start - PER_HOUR : end + PER_HOUR].all())


def _trial(prices: TruePrices, starts: Sequence[int], length: int, methods: Sequence[Method]) -> Trial:
    parts = [np.array(starts[n : n + _STRETCHES_AT_ONCE]) for n in range(0, len(starts), _STRETCHES_AT_ONCE)]
    return Trial(len(starts), {m: _joined([_score(prices, part, length, m) for part in parts]) for m in methods})


def _joined(scores: Sequence[Score]) -> Score:
    return Score(
        np.concatenate([[], *(s.errors for s in scores)]), np.concatenate([[], *(s.correlations for s in scores)])
    )


def _score(prices: TruePrices, starts: np.ndarray, length: int, method: Method) -> Score:
    filled, hidden = _fill(prices, starts, length, method), starts[:, None] + np.arange(length)
    first = prices.midnights[np.searchsorted(prices.midnights, starts, side="right") - 1, None]
    last = prices.midnights[np.searchsorted(prices.midnights, starts + length), None]
    # A row shorter than the longest repeats its last interval, which `counts` leaves out.
    cells = first + np.arange((last - first).max())
    counts, true = cells < last, prices.real_time[np.minimum(cells, last - 1)]
    settled = true.copy()
    np.put_along_axis(settled, hidden - first, filled, axis=1)
    errors = np.abs(filled - prices.real_time[hidden]).mean(axis=1) / 10**PRICE_PLACES
    return Score(errors, _pearson(true, settled, counts))


def _pearson(x: np.ndarray, y: np.ndarray, counts: np.ndarray) -> np.ndarray:
    def centred(series: np.ndarray) -> np.ndarray:
        # Shifted as integers first, so that a constant series is exactly 0 and not rounding noise.
        shifted = (series - series[:, :1]) * counts
        return (shifted - (shifted.sum(axis=1) / counts.sum(axis=1))[:, None]) * counts

    x, y = centred(x), centred(y)
    spread = np.sqrt(np.vecdot(x, x) * np.vecdot(y, y))
    return np.divide(np.vecdot(x, y), spread, out=np.full(len(x), np.nan), where=spread > 0)


def _fill(prices: TruePrices, starts: np.ndarray, length: int, method: Method) -> np.ndarray:
    """What a settlement would use in each stretch.

    Each stretch poses as a node of its own, moved by whole hours to begin in the second hour of a little market
    that suspends them all. So one call prices thousands.
    """
    hole, end = (PER_HOUR, PER_HOUR + length), (2 + -(-length // PER_HOUR)) * PER_HOUR
    cells = starts[:, None] - PER_HOUR + np.arange(end)
    hidden = np.broadcast_to(mask_of([hole], 0, end), cells.shape)
    known = prices.has_real_time[cells] & ~hidden
    values = np.where(known, prices.real_time[cells], 0)[None]

    def published(first: int, last: int) -> Window:
        shown = known[:, first:last]
        return Window(values[:, :, first:last], shown, shown, depend_on=lambda _: None, keep_cells=lambda _: None)

    def day_ahead(needed: np.ndarray, _: str) -> Prices:
        hourly = prices.day_ahead[cells[:, ::PER_HOUR]]
        return Prices(0, PER_HOUR, hourly[None], needed, hourly, needed)

    # Under the February 2021 rules an event is exactly the missing intervals, and not their clock hours.
    timeline = Timeline(Availability((0, end), [(0, end)], [hole]), load_rulebook("2021-02").suspension)
    pricer = RealTime(Findings(), Energy(np.arange(len(starts))), timeline, published, day_ahead)
    final = pricer.price(0, end, hidden, [(event, method) for event in timeline.events(0, end)])
    return final.values[0, :, hole[0] : hole[1]]
