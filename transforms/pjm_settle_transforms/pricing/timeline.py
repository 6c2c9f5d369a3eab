"""Finds the span of the real-time prices, and the suspension events inside that span."""

from dataclasses import dataclass

import numpy as np

from pjm_settle_kernels.gaps import find_events
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.days.inputs import Availability
from pjm_settle_transforms.rulebook import Method, Suspension, Tier
from pjm_settle_transforms.tables.columns import mask_of, stretches

ADJACENT_INTERVALS: dict[Method, int] = {"adjacent_hours": PER_HOUR, "adjacent_intervals": 1}
# How far from an event its price can reach: an adjacent hour, the hour that a price there may be carried from, and the
# rest of the clock hours that those two cut.
_REACH = 4 * PER_HOUR


@dataclass(frozen=True)
class Event:
    """A stretch of suspended real-time prices. It counts its missing intervals, and those that nobody declared."""

    start: int
    end: int
    missing: int
    undeclared: int
    tier: Tier


class Timeline:
    def __init__(self, availability: Availability, rules: Suspension) -> None:
        self.rules = rules
        self.first, self.last = availability.span
        self.declared = availability.declared
        self._declared = mask_of(availability.declared, self.first, self.last)
        self._missing = ~mask_of(availability.published, self.first, self.last) | self._declared
        unit, needed = (PER_HOUR, rules.missing_intervals) if rules.unit == "hour" else (1, 1)
        self._events = find_events(self._missing, self.first, unit, needed)

    def covers(self, start: int, end: int) -> bool:
        """Tells whether a stretch lies within the span of the real-time prices."""
        return self.first <= start and end <= self.last

    def events(self, start: int, end: int) -> list[Event]:
        """Gives the events that touch a stretch, each at its whole length."""
        found = []
        for first, last in self._touching(start, end):
            inside = slice(first - self.first, last - self.first)
            missing = self._missing[inside]
            undeclared = int((missing & ~self._declared[inside]).sum())
            found.append(Event(first, last, int(missing.sum()), undeclared, self.rules.tier_for(last - first)))
        return found

    def ordinary(self, start: int, end: int) -> np.ndarray:
        """Marks the intervals inside the span and outside every event, where a price is published or carried."""
        return mask_of([(self.first, self.last)], start, end) & ~mask_of(self._touching(start, end), start, end)

    def method_for(self, event: Event, has_day_ahead: bool) -> Method | None:
        """Gives the first method of the event's tier that has the prices it needs, or None if no method has."""
        for method in event.tier.methods:
            reach = ADJACENT_INTERVALS.get(method, 0)
            if (method != "day_ahead" or has_day_ahead) and self.covers(event.start - reach, event.end + reach):
                return method
        return None

    def around(self, start: int, end: int) -> Availability:
        """Gives just enough of the availability to find the same events and prices for this stretch again."""
        reaches = [(start, end), *self._touching(start, end)]
        first = max(min(a for a, _ in reaches) // PER_HOUR * PER_HOUR - _REACH, self.first)
        last = min(max(b for _, b in reaches) // PER_HOUR * PER_HOUR + _REACH, self.last)
        inside = slice(first - self.first, last - self.first)
        return Availability(
            (first, last), stretches(~self._missing[inside], first), stretches(self._declared[inside], first)
        )

    def _touching(self, start: int, end: int) -> list[list[int]]:
        return self._events[(self._events[:, 0] < end) & (self._events[:, 1] > start)].tolist()
