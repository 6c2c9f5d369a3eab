"""Knows a day's suspensions and circuit breakers, and gives a product's final prices under them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR, clock, stretch
from pjm_settle_transforms.basics.phrases import counted
from pjm_settle_transforms.basics.terms import MARKET_NAMES, MARKETS, PERIOD_INTERVALS, RESERVES
from pjm_settle_transforms.days.inputs import Availability
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.pricing.day_ahead import DayAhead, from_real_time
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.pricing.products import Prices, Product, Regulation, Reserves
from pjm_settle_transforms.pricing.published import Published
from pjm_settle_transforms.pricing.real_time import RealTime
from pjm_settle_transforms.pricing.timeline import Event
from pjm_settle_transforms.rulebook import Method, Rulebook
from pjm_settle_transforms.tables.columns import is_one_of, mask_of, numbers, scaled_price
from pjm_settle_transforms.tables.market_tables import DECLARED_SUSPENSIONS
from pjm_settle_transforms.tables.staged_tables import ACTIVATIONS, EVENTS, SETTINGS


@dataclass(frozen=True)
class Final:
    """One market's final prices. `shown` marks the prices that the day's version publishes."""

    prices: Prices
    shown: np.ndarray
    # Marks the real-time prices that come from an hourly row. It is None if no price does.
    is_hourly: np.ndarray | None = None


class Market:
    def __init__(self, day: DayReader, history: History, needs_real_time: bool) -> None:
        self._day, self._timeline = day, history.timeline
        self._markets = MARKETS if needs_real_time else ("da",)
        self._breakers = {market: history.breakers[market] for market in self._markets}
        self._active = {market: breaker.active(day.start, day.end) for market, breaker in self._breakers.items()}
        for breaker in self._breakers.values():
            day.refuse_bad_rows(*breaker.faults(day.date))
        self.events: list[tuple[Event, Method]] = []
        if needs_real_time:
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
        method = self._timeline.method_for(event, has_day_ahead=not self._day.day_ahead_suspended)
        if method is None:
            day.refuse(
                f"none of {', '.join(event.tier.methods)} can price the suspension {when}.\nday_ahead needs an open "
                "day-ahead market; an adjacent mean needs prices on both sides of the event. Add the missing side."
            )
        elif event.undeclared:
            day.doubt(
                doubts.UNDECLARED_EVENT,
                f"Real-time prices are missing {when}, and were priced as an undeclared suspension ({method}).",
            )
        return method

    def priced_by(self, *methods: Method) -> np.ndarray:
        """Marks the day's intervals that lie in an event which one of the methods prices."""
        chosen = [(event.start, event.end) for event, method in self.events if method in methods]
        return mask_of(chosen, self._day.start, self._day.end)

    def make_whole_covers(self) -> np.ndarray:
        """Marks the day's intervals in which a running generator is made whole."""
        if self._day.day_ahead_suspended and self._day.rules.suspension.make_whole_when_both_suspended:
            return self.priced_by(*(method for _, method in self.events))
        return self.priced_by("zero", "supply_curve")

    def price(
        self, product: Product, da_needed: np.ndarray, rt_needed: np.ndarray, curve: np.ndarray | None = None
    ) -> dict[str, Final]:
        """Gives a product's final prices by market. `curve` is the supply curve's price by hour, if that is used."""
        day = self._day
        if day.day_ahead_suspended:
            real_time = self._real_time(product, rt_needed | da_needed.repeat(PER_HOUR, axis=1), None, curve)
            hourly = from_real_time(real_time.prices)
            return {"da": Final(hourly, hourly.known if product.name == "energy" else da_needed), "rt": real_time}
        day_ahead = DayAhead(day, product, self._active["da"])
        finals = {}
        if "rt" in self._markets:
            finals["rt"] = self._real_time(product, rt_needed, day_ahead, curve)
        hourly = day_ahead.require(da_needed)
        shown = hourly.known if product.name == "energy" else day_ahead.needed
        day_ahead.window.keep_cells(shown)
        return {"da": Final(hourly, shown), **finals}

    def price_regulation(self, needed: np.ndarray) -> Final:
        """Gives regulation's final prices. With no day-ahead price, an event takes the mean of the hours beside it."""
        day, events = self._day, []
        for event, _ in self.events:
            if not (needed & mask_of([(event.start, event.end)], day.start, day.end)).any():
                continue
            if self._timeline.covers(event.start - PER_HOUR, event.end + PER_HOUR):
                events.append(event)
            else:
                day.refuse(
                    f"no regulation price for the suspension {stretch(event.start, event.end, day.date)}.\n"
                    "It takes the mean of the hour before and the hour after. Add the prices of the missing side."
                )
        return self._real_time(Regulation(), needed, None, None, [(event, "adjacent_hours") for event in events])

    def _real_time(
        self,
        product: Product,
        needed: np.ndarray,
        day_ahead: DayAhead | None,
        curve: np.ndarray | None,
        events: list[tuple[Event, Method]] | None = None,
    ) -> Final:
        day, active = self._day, self._active["rt"]
        underlying = product.underlying(needed, active)
        published = Published(day, product, "rt", self._timeline.declared)
        stand_in = day_ahead.require if day_ahead else None
        pricer = RealTime(day, product, self._timeline, published, stand_in, curve, day.date)
        prices = pricer.price(day.start, day.end, underlying, self.events if events is None else events)
        if active.any():
            product.cap(prices, active, day.rules.breaker)
        window, shown = published(day.start, day.end), needed | underlying
        window.keep_cells(shown)
        return Final(prices, shown, window.is_hourly)

    def stage(self) -> None:
        """Stages the day's settings, suspension events and breaker activations."""
        day, rules = self._day, self._day.rules
        day.staged.add(SETTINGS, 1, whole_market=rules.whole_market, make_whole_mw=rules.suspension.make_whole_mw)
        events = [_event_row(event, method, rules) for event, method in self.events]
        if day.day_ahead_suspended:
            first, last = _merged_around(day.inputs.declared("da"), day.start)
            events.append(
                {
                    "market": "da",
                    "start_utc": first,
                    "end_utc": last,
                    "missing_intervals": last - first,
                    "undeclared_intervals": 0,
                    "tier": "any length",
                    "method": "real_time",
                }
            )
        day.staged.add_rows(EVENTS, events)
        self._keep_declarations(events)
        day.staged.add_rows(ACTIVATIONS, [row for market in self._markets for row in self._activation_rows(market)])

    def _keep_declarations(self, events: list[dict[str, Any]]) -> None:
        day = self._day
        rows = day.inputs.rows(DECLARED_SUSPENSIONS.name)
        starts, ends, used = numbers(rows, "start"), numbers(rows, "end"), np.zeros(rows.num_rows, bool)
        for event in [*events, {"market": "rt", "start_utc": day.start, "end_utc": day.end}]:
            overlaps = (starts < event["end_utc"]) & (ends > event["start_utc"])
            used |= is_one_of(rows, "market", event["market"]) & overlaps
        day.depend_on_rows(DECLARED_SUSPENSIONS, rows.filter(used))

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
                until = mask_of([(first, found.end or day.end)], first, day.end)[:: PERIOD_INTERVALS[market]]
                tested.keep_cells(np.array([service == "SR" for _, service in RESERVES])[:, None] & until)
            rows.append(
                {
                    "market": market,
                    "start_utc": found.start,
                    "end_utc": found.end,
                    "trigger_on": rules.trigger_on,
                    "counted_from_utc": found.counted_from,
                    "qualifying_periods": found.qualifying_periods,
                    "trigger_hours": scaled_price(rules.hours_to_trip),
                    "trigger_price": scaled_price(rules.trigger_price),
                    "energy_cap": scaled_price(rules.energy_cap),
                    "reserve_cap": scaled_price(rules.reserve_cap),
                }
            )
        return rows

    def untested_breakers(self) -> list[str]:
        """Names the open markets whose breaker had no price to test on this day."""
        day = self._day
        if not day.rules.breaker.enabled:
            return []
        open_markets = [market for market in self._markets if market == "rt" or not day.day_ahead_suspended]
        return [market for market in open_markets if not self._breakers[market].has_prices(day.start, day.end)]

    def context(self) -> dict[str, Any]:
        """Gives what the day took from `History`, in a form that a version can keep."""
        day, needs_real_time = self._day, "rt" in self._markets
        availability = self._timeline.around(day.start, day.end) if needs_real_time else Availability((0, 0), [], [])
        active = [market for market in self._markets if self._active[market].any()]
        return {
            "availability": vars(availability),
            "breakers": {market: self._breakers[market].evidence(day.start, day.end) for market in active},
            "untested_breakers": self.untested_breakers(),
            "needs_real_time": needs_real_time,
        }


def _event_row(event: Event, method: Method, rules: Rulebook) -> dict[str, Any]:
    tiers = rules.suspension.tiers
    if event.tier.up_to_hours is not None:
        tier = f"up to {event.tier.up_to_hours.normalize():f} hours"
    else:
        shorter = tiers[-2].up_to_hours if len(tiers) > 1 else None
        tier = "any length" if shorter is None else f"over {shorter.normalize():f} hours"
    return {
        "market": "rt",
        "start_utc": event.start,
        "end_utc": event.end,
        "missing_intervals": event.missing,
        "undeclared_intervals": event.undeclared,
        "tier": tier,
        "method": method,
    }


def _merged_around(declared: list[tuple[int, int]], interval: int) -> tuple[int, int]:
    """Gives the unbroken stretch of declared suspensions that holds an interval."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(declared):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return next(run for run in merged if run[1] > interval)
