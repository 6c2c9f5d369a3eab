"""Finds and describes a generator's cost-based offers, for the explainers of make-whole and uplift."""

from collections import defaultdict

from pjm_settle.analysis.explain.prices import describe_stretches
from pjm_settle.analysis.explain.stored_day import Row, RowsByInterval, StoredDay
from pjm_settle.basics.figures import exact_dollars, figure
from pjm_settle_transforms.basics.calendar import PER_HOUR, clock


def cost_offers(stored: StoredDay, unit: str) -> RowsByInterval:
    return RowsByInterval(row for row in stored.inputs("offers", unit_code=unit) if row.use != "curve")


def describe_offers(stored: StoredDay, offers: RowsByInterval, rows: list[Row], start_follows: str) -> list[str]:
    """Writes notes on the offers and starts behind these detail rows.

    `start_follows` says what must come before a start, such as "an hour with no day-ahead MW".
    """
    hours, starts = defaultdict(list), []
    for row in rows:
        for offer in offers.at(row.start):
            hours[_terms(offer)].append(offer.start)
            if row.start_cost:
                starts.append(f"{clock(row.start)} ({offer.start_state or 'hot'}, {exact_dollars(row.start_cost)})")
    notes = [f"Its offer {describe_stretches(when, PER_HOUR, stored)} is {terms}." for terms, when in hours.items()]
    if starts:
        notes.append(f"It started, after {start_follows}, at {', '.join(starts)}.")
    return notes


def _terms(offer: Row) -> str:
    points = [
        f"{figure(getattr(offer, f'mw{n}'))} MW at {exact_dollars(getattr(offer, f'bid{n}'))}"
        for n in range(1, offer.points + 1)
    ]
    shape = "sloped" if offer.sloped else "in steps"
    return f"{shape}: {', '.join(points)}; no-load {exact_dollars(offer.no_load_cost)} an hour"
