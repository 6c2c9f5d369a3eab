"""Says why each price in an explanation is what it is, and finds the input rows that it came from.

An *audit* is a row of the published table price_audit. It records how a price was substituted or capped.
"""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from pjm_settle.analysis.explain.stored_day import Row, StoredDay
from pjm_settle.analysis.explain.working import Note, place_of, span
from pjm_settle.basics.figures import exact_dollars, figure
from pjm_settle_transforms.basics.calendar import PER_HOUR, clock, stretch
from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.basics.terms import MARKET_NAMES, PERIOD_INTERVALS, RTO, SUBZONE

_RTO_SR = {"locale": RTO, "service": "SR"}


def describe_stretches(starts: Iterable[int], step: int, stored: StoredDay) -> str:
    """Joins periods of `step` intervals into stretches, and writes them as "from 03:00 to 06:00 EDT"."""
    runs: list[list[int]] = []
    for start in sorted(set(starts)):
        if runs and runs[-1][1] == start:
            runs[-1][1] += step
        else:
            runs.append([start, start + step])
    return some([stretch(start, end, stored.day) for start, end in runs], 4)


def _input_table(market: str, subject: dict[str, object]) -> str:
    if "pnode_id" in subject:
        return f"{market}_lmps"
    return f"{market}_reserve_prices" if "locale" in subject else "regulation_prices"


class PriceTracer:
    """Traces the prices of one line. Call `trace` for each price, and then `notes` for the substituted or capped ones.

    `part` is the component that the line multiplies: energy, congestion or loss, or `price` for the whole LMP.
    """

    def __init__(self, stored: StoredDay, part: str = "price") -> None:
        self._stored, self._part = stored, part
        self._audits: dict[tuple, dict[int, Row]] = {}
        self._audits_seen: dict[int, Row] = {}

    def trace(self, market: str, interval: int, **subject: object) -> tuple[str, list[Row]]:
        """Gives a price's reason, such as "published" or "carried", and the input rows that it came from.

        `subject` says which price: a `pnode_id`, a reserve's `locale` and `service`, or regulation's `service`.
        """
        start = interval - interval % PERIOD_INTERVALS[market]
        if (key := (market, *subject.items())) not in self._audits:
            self._audits[key] = {row.start: row for row in self._stored.rows("price_audit", market=market, **subject)}
        audit = self._audits[key].get(start)
        published = self._stored.series(_input_table(market, subject), **subject)
        if audit is None:
            return "published", published.at(start)
        self._audits_seen[id(audit)] = audit
        if audit.reason == "published":
            rows = published.at(start)
        elif audit.reason == "breaker":
            rows = self.trace(market, start, **_RTO_SR)[1] if audit.service == "SR" else []
        elif audit.reason in ("day_ahead", "real_time"):
            other = "da" if market == "rt" else "rt"
            rows = [row for source in audit.source_starts_utc for row in self.trace(other, source, **subject)[1]]
        elif audit.marginal_unit is not None and self._shows_energy:
            rows = self._marginal_offers(audit) + self._demand(audit)
        else:
            rows = [row for source in audit.source_starts_utc or () for row in published.at(source)]
        if self._is_capped(audit) and audit.reason != "breaker":
            return "capped" if audit.reason == "published" else f"{audit.reason}, capped", rows
        return audit.reason, rows

    @property
    def _shows_energy(self) -> bool:
        return self._part in ("energy", "price")

    def _is_capped(self, audit: Row) -> bool:
        """Says whether the breaker capped the part that is shown. The breaker leaves congestion and loss alone."""
        return bool(audit.capped) and self._shows_energy

    def _marginal_offers(self, audit: Row) -> list[Row]:
        offers = self._stored.inputs("offers", unit_code=audit.marginal_unit)
        return [row for row in offers if row.start // PER_HOUR == audit.start // PER_HOUR and row.use != "cost"]

    def _demand(self, audit: Row) -> list[Row]:
        return [row for row in self._stored.inputs("gen_by_fuel") if row.start // PER_HOUR == audit.start // PER_HOUR]

    def notes(self) -> list[Note]:
        """Writes a note for each event that substituted or capped any of the prices traced so far."""
        substituted, capped = defaultdict(list), defaultdict(list)
        for audit in sorted(self._audits_seen.values(), key=lambda audit: audit.start):
            if audit.reason != "published":
                cause = audit.breaker_start_utc if audit.reason == "breaker" else audit.event_start_utc
                substituted[audit.market, audit.reason, cause].append(audit)
            if self._is_capped(audit) and audit.reason != "breaker":
                capped[audit.market, audit.breaker_start_utc].append(audit)
        notes = [self._substitution(audits) for audits in substituted.values()]
        return notes + [Note(self._cap(audits)) for audits in capped.values()]

    def _when(self, audits: list[Row]) -> str:
        market = audits[0].market
        when = describe_stretches((audit.start for audit in audits), PERIOD_INTERVALS[market], self._stored)
        return f"the {MARKET_NAMES[market]} price {when}"

    def _substitution(self, audits: list[Row]) -> Note:
        """Describes prices that were substituted for one reason, in one event."""
        first = audits[0]
        rule = first.rule.removesuffix(", under the circuit breaker's cap")
        note = f"{first.reason}, for {self._when(audits)}: {rule}."
        if first.reason == "breaker":
            return Note(f"{note} {self._breaker(first)}")
        if first.event_start_utc is not None:
            note += f" {self._event(first)}"
        details: list[str] = []
        if first.reason == "carried":
            details = [f"{clock(audit.start)} from {self._clock(audit.source_starts_utc[0])}" for audit in audits]
            note += f" {some(list(dict.fromkeys(details)), 12)}."
            return Note(note)
        if first.reason.startswith("adjacent"):
            details = [self._mean(audit) for audit in audits]
        elif self._shows_energy:
            details = [self._clearing(audit) for audit in audits if audit.marginal_unit is not None]
        return Note(note, list(dict.fromkeys(details)))

    def _clock(self, interval: int) -> str:
        return clock(interval, with_day=True).removeprefix(f"{self._stored.day} ")

    def _event(self, audit: Row) -> str:
        """Describes the suspension that a price fell in, and where it was declared."""
        start, end = audit.event_start_utc, audit.event_end_utc
        (event,) = (row for row in self._stored.rows("suspensions", market=audit.market) if row.start_utc == start)
        rows = self._stored.inputs("declared_suspensions", market=audit.market)
        declared = some([place_of(row) for row in rows if row.start_utc < end and row.end_utc > start], 6)
        how = f"{'declared' if event.declared else 'partly declared'} in {declared}" if declared else "not declared"
        return (
            f"The suspension ran {stretch(start, end, self._stored.day)} ({figure(audit.event_hours)} h; "
            f"tier: {audit.event_tier}), and is {how}."
        )

    def _mean(self, audit: Row) -> str:
        """Describes the adjacent prices whose mean became the substitute."""
        if audit.product != "energy":
            values = audit.source_reserve_prices
        elif self._part == "price":
            values = list(map(sum, zip(audit.source_energy, audit.source_congestion, audit.source_loss, strict=True)))
        else:
            values = getattr(audit, f"source_{self._part}")
        if audit.product == "energy":
            subject = f"Node {self._stored.node(audit.pnode_id)}"
        else:
            subject = f"{audit.locale} {audit.service}" if audit.locale else audit.service
        when = describe_stretches(audit.source_starts_utc, 1, self._stored)
        return (
            f"{subject}: {counted(len(values), 'price')} {when}, which sum to {exact_dollars(sum(values, Decimal()))}."
        )

    def _clearing(self, audit: Row) -> str:
        """Describes how the supply curve cleared in an hour, and which unit set the price."""
        price = audit.uncapped if audit.capped else audit.energy
        short = " (short)" if audit.short else ""
        return (
            f"{clock(audit.start - audit.start % PER_HOUR)}: demand {figure(audit.demand_mw)} MW "
            f"({audit.demand_source}), self-scheduled {figure(audit.self_scheduled_mw)}; "
            f"{figure(audit.required_mw)} needed of {figure(audit.eligible_mw)} offered{short}; "
            f"{audit.marginal_unit} sets {exact_dollars(price)}."
        )

    def _cap(self, audits: list[Row]) -> str:
        low, high = (exact_dollars(pick(audit.uncapped for audit in audits)) for pick in (min, max))
        what = "its energy component" if audits[0].product == "energy" else "it"
        return (
            f"capped, for {self._when(audits)}: {what} was {low if low == high else f'{low} to {high}'}, and is "
            f"held to {exact_dollars(audits[0].cap)}. {self._breaker(audits[0])}"
        )

    def _breaker(self, audit: Row) -> str:
        trigger = exact_dollars(audit.breaker_trigger_price)
        period = "hour" if audit.market == "da" else "interval"
        return (
            f"The circuit breaker (a 2021 proposal) tripped at {self._clock(audit.breaker_start_utc)}, after "
            f"{counted(audit.breaker_qualifying_periods, period)} at {trigger} or more"
            f"{self._tested_rows(audit)}."
        )

    def _tested_rows(self, audit: Row) -> str:
        """Cites the reserve prices that tripped the breaker.

        A breaker that trips on energy prices tests every node. No version keeps all of those rows, so it cites none.
        """
        stored, end = self._stored, audit.breaker_start_utc
        (event,) = (row for row in stored.rows("breaker_events", market=audit.market) if row.start_utc == end)
        if event.trigger_on != "reserve":
            return ""
        table, numbers = f"{audit.market}_reserve_prices", defaultdict(set)
        subzone, rto = (stored.series(table, locale=locale, service="SR") for locale in (SUBZONE, RTO))
        for interval in range(event.counted_from_utc, end):
            for row in subzone.at(interval) or rto.at(interval):
                if row.price >= event.trigger_price:
                    numbers[row.source_file].add(row.source_row)
        return f" ({some([f'{file}:{span(rows)}' for file, rows in numbers.items()])})"
