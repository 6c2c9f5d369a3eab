"""A day's market: its suspensions, its breakers, and the final prices of a product."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pjm_settle_transforms.calendar import PER_HOUR, clock, stretch
from pjm_settle_transforms.columns import is_one_of, mask_of, numbers, scaled_price
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.phrases import counted
from pjm_settle_transforms.pricing.breaker import BreakerPrices, MarketBreaker, read_breaker_prices
from pjm_settle_transforms.pricing.day_ahead import DayAhead, from_real_time
from pjm_settle_transforms.pricing.products import RESERVES, STEP, Prices, Product, Reserves
from pjm_settle_transforms.pricing.published import Published
from pjm_settle_transforms.pricing.real_time import RealTime
from pjm_settle_transforms.pricing.timeline import Event, Timeline
from pjm_settle_transforms.rulebook import Method, Rulebook
from pjm_settle_transforms.source import Inputs
from pjm_settle_transforms.staged import Staged
from pjm_settle_transforms.terms import MARKET_NAMES


class History:
    """What the rules read from all of the inputs at once. Every day of a run shares it."""

    def __init__(self, inputs: Inputs, rules: Rulebook, tested: Callable[[str], BreakerPrices] | None = None) -> None:
        self.inputs, self.rules = inputs, rules
        self._tested = tested or (lambda market: read_breaker_prices(inputs, market, rules.breaker.trigger_on))

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.inputs.availability(), self.rules.suspension)

    @cached_property
    def breakers(self) -> dict[str, MarketBreaker]:
        rules = self.rules.breaker
        return {
            m: MarketBreaker(m, self._tested(m) if rules.enabled else BreakerPrices.blank(0, 0), rules) for m in STEP
        }


@dataclass(frozen=True)
class Final:
    """One market's final prices, and which of them the day shows."""

    prices: Prices
    shown: np.ndarray


class Market:
    def __init__(self, day: Day, history: History) -> None:
        self._day, self._timeline, self._breakers = day, history.timeline, history.breakers
        self.day_ahead_suspended = bool(mask_of(day.inputs.declared("da"), day.start, day.end).any())
        self._active = {market: breaker.active(day.start, day.end) for market, breaker in self._breakers.items()}
        for breaker in self._breakers.values():
            day.reject(*breaker.faults(day.date))
        self.events: list[tuple[Event, Method]] = []
        for event in self._timeline.events(day.start, day.end):
            if method := self._method_for(event):
                self.events.append((event, method))

    def _method_for(self, event: Event) -> Method | None:
        day, when = self._day, stretch(event.start, event.end, self._day.date)
        limit = day.rules.suspension.max_undeclared_intervals
        if event.undeclared > limit:
            day.refuse(
                f"real-time prices are missing {when} ({counted(event.undeclared, 'undeclared interval')}; the "
                f"rulebook allows {limit}).\nDownload them again. If PJM did suspend the market, declare that."
            )
            return None
        method = self._timeline.method_for(event, has_day_ahead=not self.day_ahead_suspended)
        if method is None:
            day.refuse(
                f"none of {', '.join(event.tier.methods)} can price the suspension {when}.\nday_ahead needs an open "
                "day-ahead market; an adjacent mean needs prices on both sides of the event. Add the missing side."
            )
        elif event.undeclared:
            day.warn(
                f"Real-time prices are missing {when}, and were priced as an undeclared suspension ({method}). "
                "If PJM did publish them, download them again; if not, declare the suspension.",
                provisional=True,
            )
        return method

    def priced_by(self, *methods: Method) -> np.ndarray:
        chosen = [(event.start, event.end) for event, method in self.events if method in methods]
        return mask_of(chosen, self._day.start, self._day.end)

    def make_whole_covers(self) -> np.ndarray:
        if self.day_ahead_suspended and self._day.rules.suspension.make_whole_when_both_suspended:
            return self.priced_by(*(method for _, method in self.events))
        return self.priced_by("zero", "supply_curve")

    def price(
        self, product: Product, da_needed: np.ndarray, rt_needed: np.ndarray, curve: np.ndarray | None = None
    ) -> dict[str, Final]:
        day, active = self._day, self._active["rt"]
        day_ahead = None if self.day_ahead_suspended else DayAhead(day, product, self._active["da"])
        if day_ahead is None:
            rt_needed = rt_needed | da_needed.repeat(PER_HOUR, axis=1)
        underlying = product.underlying(rt_needed, active)
        published = Published(day, product, "rt", self._timeline.declared)
        stand_in = day_ahead.require if day_ahead else None
        pricer = RealTime(day, product, self._timeline, published, stand_in, curve, day.date)
        real_time = pricer.price(day.start, day.end, underlying, self.events)
        if active.any():
            product.cap(real_time, active, day.rules.breaker)
        if day_ahead is None:
            hourly = from_real_time(real_time)
            shown = hourly.known if product.name == "energy" else da_needed
        else:
            hourly = day_ahead.require(da_needed)
            shown = hourly.known if product.name == "energy" else day_ahead.needed
            day_ahead.window.show(shown)
        shown_in_real_time = rt_needed | underlying
        published(day.start, day.end).show(shown_in_real_time)
        return {"da": Final(hourly, shown), "rt": Final(real_time, shown_in_real_time)}

    def stage(self, staged: Staged) -> None:
        day = self._day
        events = [_event_row("rt", event, method, day.rules) for event, method in self.events]
        if self.day_ahead_suspended:
            first, last = _merged_around(day.inputs.declared("da"), day.start)
            events.append(
                {"market": "da", "start_utc": first, "end_utc": last, "missing_intervals": last - first}
                | {"undeclared_intervals": 0, "tier": "any length", "method": "real_time"}
            )
        staged.add_rows("events", events)
        self._keep_declarations(events)
        staged.add_rows("activations", [row for market in STEP for row in self._activation_rows(market)])

    def _keep_declarations(self, events: list[dict[str, Any]]) -> None:
        rows = self._day.inputs.rows("declared_suspensions")
        starts, ends, used = numbers(rows, "start"), numbers(rows, "end"), np.zeros(rows.num_rows, bool)
        for event in [*events, {"market": "rt", "start_utc": self._day.start, "end_utc": self._day.end}]:
            used |= (
                is_one_of(rows, "market", event["market"]) & (starts < event["end_utc"]) & (ends > event["start_utc"])
            )
        self._day.keep("declared_suspensions", rows.filter(used))

    def _activation_rows(self, market: str) -> list[dict[str, Any]]:
        day, rules, rows = self._day, self._day.rules.breaker, []
        for found in self._breakers[market].activations(day.start, day.end):
            day.warn(
                f"The {MARKET_NAMES[market]} circuit breaker (a 2021 proposal) "
                f"capped prices from {clock(found.start, with_day=True)}."
            )
            if rules.trigger_on == "reserve":
                first = found.counted_from // PER_HOUR * PER_HOUR
                tested = Published(day, Reserves(), market, day.inputs.declared(market))(first, day.end)
                until = mask_of([(first, found.end or day.end)], first, day.end)[:: STEP[market]]
                tested.show(np.array([service == "SR" for _, service in RESERVES])[:, None] & until)
            rows.append(
                {"market": market, "start_utc": found.start, "end_utc": found.end, "trigger_on": rules.trigger_on}
                | {"counted_from_utc": found.counted_from, "qualifying_periods": found.qualifying_periods}
                | {"trigger_hours": scaled_price(rules.hours_to_trip)}
                | {key: scaled_price(getattr(rules, key)) for key in ("trigger_price", "energy_cap", "reserve_cap")}
            )
        return rows

    def untested(self) -> list[str]:
        """The markets whose breaker had no price to test on this day."""
        day = self._day
        open_markets = [m for m in STEP if day.rules.breaker.enabled and not (m == "da" and self.day_ahead_suspended)]
        return [MARKET_NAMES[m] for m in open_markets if not self._breakers[m].has_prices(day.start, day.end)]

    def context(self) -> dict[str, Any]:
        """What the day took from `History`, in a form that a version can keep."""
        day = self._day
        breakers = {m: b.evidence(day.start, day.end) for m, b in self._breakers.items() if self._active[m].any()}
        return {"availability": vars(self._timeline.around(day.start, day.end)), "breakers": breakers}


def _event_row(market: str, event: Event, method: Method, rules: Rulebook) -> dict[str, Any]:
    tiers = rules.suspension.tiers
    if event.tier.up_to_hours is not None:
        tier = f"up to {event.tier.up_to_hours.normalize():f} hours"
    else:
        shorter = tiers[-2].up_to_hours if len(tiers) > 1 else None
        tier = "any length" if shorter is None else f"over {shorter.normalize():f} hours"
    return {"market": market, "start_utc": event.start, "end_utc": event.end, "missing_intervals": event.missing} | {
        "undeclared_intervals": event.undeclared,
        "tier": tier,
        "method": method,
    }


def _merged_around(declared: list[tuple[int, int]], interval: int) -> tuple[int, int]:
    """The unbroken stretch of declarations that holds an interval."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(declared):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return next(run for run in merged if run[1] > interval)
