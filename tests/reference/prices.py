"""Final prices: suspensions, short gaps, the supply curve and the circuit breaker.

A price is a tuple of components: energy, congestion and loss at a node, or a single one for a reserve
product. A *place* is a node's id,
or a pair: a reserve product's (locale, service), or one of regulation's two prices.
"""

from collections import Counter
from fractions import Fraction
from functools import cache

from tests.reference import clock, curve
from tests.reference.curve import rounded
from tests.reference.meters import GENERATES

RTO_SR, SUBZONE_SR = ("PJM_RTO", "SR"), ("MAD", "SR")


class Refused(Exception):
    """The day lacks something that it needs."""


def is_reserve(place):
    return isinstance(place, tuple)


def mean(prices):
    return tuple(rounded(Fraction(sum(component), len(prices)), 6) for component in zip(*prices, strict=True))


class FinalPrices:
    def __init__(self, folder, rules, whole_market):
        self.folder, self.whole_market = folder, whole_market
        self.suspension, self.breaker = rules["suspension"], rules["breaker"]
        self.published = {market: self._not_hidden(market) for market in ("da", "rt")}
        self.priced = {t for place, series in self.published["rt"].items() if not is_reserve(place) for t in series}
        known = self.priced | folder.declared["rt"]
        self.span = range(min(known), max(known) + 1) if known else range(0)
        self.event_at = {t: event for event in self._events() for t in event}
        self.active = {"da": self._breaker("da", 12), "rt": self._breaker("rt", 1)}
        self._adjacent, self._curve_price = cache(self._adjacent), cache(self._curve_price)

    def _not_hidden(self, market):
        every = self.folder.series[f"{market}_lmp"] | self.folder.series[f"{market}_reserve"]
        hidden = self.folder.declared[market]
        return {place: {t: p for t, p in series.items() if t not in hidden} for place, series in every.items()}

    def _is_suspended(self, t):
        if self.suspension["unit"] == "interval":
            return t not in self.priced
        hour = clock.twelve(t)
        missing = sum(s not in self.priced for s in hour)
        return hour[0] in self.span and hour[-1] in self.span and missing >= self.suspension["missing_intervals"]

    def _events(self):
        events = []
        for t in filter(self._is_suspended, self.span):
            start = events.pop().start if events and events[-1].stop == t else t
            events.append(range(start, t + 1))
        return events

    def _breaker(self, market, step):
        """The intervals in which the market's breaker is active."""
        settings, published = self.breaker, self.published[market]
        times = [t for series in published.values() for t in series]
        if not settings["enabled"] or not times:
            return set()
        by_cone = Fraction(settings["net_cone"] * settings["net_cone_multiple"], settings["trigger_price"])
        trigger_hours = settings.get("trigger_hours", rounded(by_cone, 0))
        nodes = [series for place, series in published.items() if not is_reserve(place)]
        active, is_active, qualifying, calm = set(), False, Counter(), 0
        for t in range(min(times), max(max(times) + 1, self.span.stop), step):
            if settings["trigger_on"] == "energy":
                high = low = max((series[t] for series in nodes if t in series), default=None)
            else:
                low = published.get(RTO_SR, {}).get(t)
                high = published.get(SUBZONE_SR, {}).get(t, low)
            if is_active:
                active.update(range(t, t + step))
                calm = calm + step if low and low[0] < settings["release_price"] else 0
                if calm >= 12 * settings["release_hours"]:
                    is_active, qualifying = False, Counter()
            elif high and high[0] >= settings["trigger_price"]:
                day = clock.day_of(t)
                qualifying[day] += step
                if qualifying[day] + qualifying[day - clock.DAY] >= 12 * trigger_hours:
                    is_active, calm = True, 0
        return active

    def check_day(self, day):
        """Refuses a day that no position could be settled on."""
        times = clock.intervals_of(day)
        if times[0] not in self.span or times[-1] not in self.span:
            raise Refused("outside the span")
        for event in {self.event_at[t] for t in times if t in self.event_at}:
            undeclared = sum(t not in self.priced and t not in self.folder.declared["rt"] for t in event)
            if undeclared > self.suspension["max_undeclared_intervals"]:
                raise Refused("a long undeclared event")

    def da_suspended(self, t):
        return t in self.folder.declared["da"]

    def day_ahead(self, place, t):
        if self.da_suspended(t):
            return mean([self.real_time(place, s) for s in clock.twelve(t)])
        return self._capped("da", place, t, self._published_day_ahead)

    def real_time(self, place, t):
        return self._capped("rt", place, t, self._uncapped_real_time)

    def regulation(self, place, t):
        """It has no day-ahead price to fall back on, and no breaker."""
        if t not in self.event_at:
            return self._published_or_carried(place, t)[0]
        if not all(s in self.span for s in neighbours(self.event_at[t], "adjacent_hours")):
            raise Refused(f"no adjacent hours for regulation at {clock.local(t)}")
        return self._adjacent(place, self.event_at[t], "adjacent_hours")[0]

    def _capped(self, market, place, t, uncapped):
        if t not in self.active[market]:
            return uncapped(place, t)
        if not is_reserve(place):
            energy, congestion, loss = uncapped(place, t)
            return min(energy, self.breaker["energy_cap"]), congestion, loss
        return (min(uncapped(RTO_SR, t)[0], self.breaker["reserve_cap"]),) if place[1] == "SR" else (0,)

    def _published_day_ahead(self, place, t):
        if t not in self.published["da"].get(place, {}):
            raise Refused(f"no day-ahead price for {place} at {clock.local(t)}")
        return self.published["da"][place][t]

    def _uncapped_real_time(self, place, t):
        method = self.method(t)
        if method is None:
            return self._published_or_carried(place, t)
        if method == "day_ahead":
            return self.day_ahead(place, t)
        if method.startswith("adjacent"):
            return self._adjacent(place, self.event_at[t], method)
        if is_reserve(place):
            return (0,)
        return (self._curve_price(clock.hour_of(t)) if method == "supply_curve" else 0, 0, 0)

    def _published_or_carried(self, place, t):
        series = self.published["rt"].get(place, {})
        if t in series:
            return series[t]
        gaps = [s for s in clock.twelve(t) if s in self.span and s not in series and s not in self.event_at]
        if len(gaps) >= self.suspension["missing_intervals"]:
            raise Refused(f"too many short gaps for {place} at {clock.local(t)}")
        for s in [*range(t - 1, t - 13, -1), *range(t + 1, t + 13)]:
            if s in series:
                return series[s]
        raise Refused(f"nothing to carry for {place} at {clock.local(t)}")

    def method(self, t):
        """The method that prices an interval, or None outside events."""
        if t not in self.event_at:
            return None
        event = self.event_at[t]
        tiers = self.suspension["tiers"]
        tier = next(tier for tier in tiers if "up_to_hours" not in tier or len(event) <= 12 * tier["up_to_hours"])
        for method in tier["methods"]:
            if method == "day_ahead" and self.da_suspended(t):
                continue
            if method.startswith("adjacent") and not all(s in self.span for s in neighbours(event, method)):
                continue
            return method
        raise Refused(f"no method is available at {clock.local(t)}")

    def _adjacent(self, place, event, method):
        return mean([self._published_or_carried(place, t) for t in neighbours(event, method) if t not in self.event_at])

    def _demand(self, hour):
        if hour in self.folder.generation:
            return self.folder.generation[hour]
        meters = self.folder.series["meter_mw"]
        resources = self.folder.in_force(clock.day_of(hour))
        generators = [name for name, resource in resources.items() if resource["kind"] in GENERATES]
        readings = [meters[name][t] for name in generators for t in clock.twelve(hour) if t in meters[name]]
        if not self.whole_market or not readings:
            raise Refused(f"no demand at {clock.local(hour)}")
        return rounded(sum(readings) / 12, 3)

    def _curve_price(self, hour):
        eligible, self_scheduled = [], 0
        for offer in self.folder.offers[hour]:
            capacity = curve.capacity(offer.points, offer.ecomax)
            if offer.use != "cost" and offer.status == "economic":
                eligible += curve.pieces(offer.points, offer.sloped, capacity)
            elif offer.use != "cost" and offer.status == "self_scheduled":
                self_scheduled += capacity
        if not eligible:
            raise Refused(f"no eligible MW at {clock.local(hour)}")
        return rounded(curve.clearing_price(eligible, curve.required(eligible, self_scheduled, self._demand(hour))), 2)


def neighbours(event, method):
    reach = 12 if method == "adjacent_hours" else 1
    return [*range(event.start - reach, event.start), *range(event.stop, event.stop + reach)]
