"""Keeps what the rules work out from all days of the inputs at once. Every day of a run shares it."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

from pjm_settle_transforms.basics.terms import MARKETS
from pjm_settle_transforms.days.inputs import Inputs
from pjm_settle_transforms.pricing.breaker import BreakerPrices, MarketBreaker, read_breaker_prices
from pjm_settle_transforms.pricing.timeline import Timeline
from pjm_settle_transforms.rulebook import Rulebook

Result = TypeVar("Result")


class History:
    def __init__(self, inputs: Inputs, rules: Rulebook, tested: Callable[[str], BreakerPrices] | None = None) -> None:
        """`tested` gives the prices that a market's breaker tests, where they are not to be read from the inputs."""
        self.inputs, self.rules, self._tested = inputs, rules, tested
        self._results: dict[Hashable, Any] = {}

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.inputs.availability(), self.rules.suspension)

    @cached_property
    def breakers(self) -> dict[str, MarketBreaker]:
        return {market: MarketBreaker(market, self._breaker_prices(market), self.rules.breaker) for market in MARKETS}

    def _breaker_prices(self, market: str) -> BreakerPrices:
        if not self.rules.breaker.enabled:
            return BreakerPrices.blank(0, 0)
        if self._tested:
            return self._tested(market)
        return read_breaker_prices(self.inputs, market, self.rules.breaker.trigger_on)

    def once(self, read: Callable[..., Result], *arguments: Hashable) -> Result:
        """Gives `read(inputs, *arguments)`, which is worked out only the first time that any day asks for it."""
        if (read, arguments) not in self._results:
            self._results[read, arguments] = read(self.inputs, *arguments)
        return self._results[read, arguments]
