"""The doubts about capacity: a lapsed commitment or price, the assessment's step and rate, and the stop-loss."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR, clock, delivery_year
from pjm_settle_transforms.basics.phrases import likewise, some
from pjm_settle_transforms.families.declarations import RuleChange
from pjm_settle_transforms.families.lazy import columns, np, pa
from pjm_settle_transforms.tables.declarations import MW_PLACES, PRICE_PLACES, RATIO_PLACES

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.families.capacity.holdings import AssessedDay, Capacity


def doubt_dropped_prices(day: Day, latest: pa.Table) -> None:
    """Doubts a correction with no clearing price. `latest` has the last version of each commitment that had one."""
    ids = columns.texts(latest, "resource_id")

    def say(part: np.ndarray) -> str:
        first, *others = np.flatnonzero(part).tolist()
        return (
            f"The commitment of {ids[first]} ({columns.place(latest, first)}) has no clearing_price, although the "
            f"version that it corrects has one, so it earns no capacity credit.{likewise([ids[n] for n in others])}"
        )

    dropped = ~columns.has_value(latest, "clearing_price") & (columns.numbers(latest, "ucap_mw") != 0)
    day.doubt_each(doubts.LEFT_OUT, ids, dropped, say, "Give the correction its clearing_price, or 0 if it has none.")


def doubt_other_years(day: Day, every_year: pa.Table, committed: pa.Table) -> None:
    """Doubts an assessed generator whose commitments are all for other delivery years."""
    resources = day.resources
    uncommitted = day.quantities.active & resources.generating & ~resources.named_in(committed)
    lapsed = uncommitted & resources.named_in(every_year)
    year = delivery_year(day.date)

    def say(part: np.ndarray) -> str:
        row = columns.place(every_year, int((resources.of_rows(every_year) == part.argmax()).argmax()))
        return (
            f"{resources.names(part)} has a capacity commitment for another delivery year ({row}) but none for "
            f"{year}/{year + 1}, so no output is expected of it in this day's assessment."
        )

    cure = f"Add its commitment for {year}/{year + 1}, with a ucap_mw of 0 if it has none."
    day.doubt_each(doubts.LEFT_OUT, resources.ids, lapsed, say, cure)


def doubt_bonus_rates(
    day: Day, listed: pa.Table, generators: np.ndarray, intervals: np.ndarray, earns_a_bonus: np.ndarray
) -> None:
    """Doubts a bonus that has no rate. `listed` has the assessment row of each pair of `generators` and `intervals`."""
    ids = day.resources.ids
    unrated = ~columns.has_value(listed, "bonus_rate")
    if day.rules.whole_market or not unrated.any():
        return
    unpaid = np.zeros((len(ids), day.intervals), bool)
    unpaid[generators, intervals] = unrated & earns_a_bonus
    files = some(columns.distinct(listed.filter(unrated), "file"))

    def say(part: np.ndarray) -> str:
        where = day.describe(part, ids.__getitem__)
        return f"No bonus is paid for {where}, which made more than was expected, because {files} has no bonus_rate."

    day.doubt_each(doubts.NO_BONUS_RATE, ids, unpaid, say)
    if not unpaid.any():
        where = day.describe(np.isin(np.arange(day.intervals), intervals[unrated])[None], lambda _: "the assessment")
        day.warn(f"No bonus is paid for {where}: it has no bonus_rate. None was earned.")


def doubt_step(day: Day, assessed_days: list[AssessedDay]) -> None:
    """Doubts assessment rows that stand an hour, or a quarter of an hour, apart. PJM's come every five minutes."""
    today = assessed_days[-1]
    *earlier, intervals = (np.flatnonzero(assessed.listed.given[0]) for assessed in assessed_days)
    rows = today.listed.rows.take(today.listed.source[0, intervals])
    is_hourly = not (intervals % PER_HOUR).any()
    # A lone row shows no step, unless the year's earlier rows are on the hour too.
    shows_a_step = len(intervals) > 1 or (bool(earlier) and not (np.concatenate(earlier) % PER_HOUR).any())
    is_quarterly = len(intervals) > 2 and not (intervals % (PER_HOUR // 4)).any()
    if not ((is_hourly and shows_a_step) or is_quarterly) or columns.has_value(rows, "stated_minutes").all():
        return
    times = some([clock(day.start + interval) for interval in intervals.tolist()])
    day.doubt(
        doubts.UNCERTAIN_STEP,
        f"Every assessment row in {some(columns.distinct(rows, 'file'))} falls on the "
        f"{'hour' if is_hourly else 'quarter hour'} ({times}), and each was assessed for only five minutes.",
        [day.resources.ids[n] for n in np.flatnonzero(today.cells.any(axis=1))],
        "Give a row for every five minutes that PJM assessed, which is twelve rows for an hour. If each row does last "
        "five minutes, add a column named minutes with 5.",
    )


def doubt_older_stop_loss(day: Day, capacity: Capacity, change: RuleChange) -> None:
    """Doubts a charge that nears the stop-loss, where the commitment lacks the auction price that now sets it.

    The dollars here are floats, which only decide the doubt. dbt computes the charge.
    """
    rows = capacity.committed.filter(~columns.has_value(capacity.committed, "base_auction_price"))
    if day.date < change.first_day or not rows.num_rows:
        return
    owners, ucap = day.resources.of_rows(rows), columns.numbers(rows, "ucap_mw")
    cone, rate, prior = (
        columns.numbers(rows, name) / 10**PRICE_PLACES
        for name in ("net_cone_per_mw_day", "charge_rate", "prior_charges")
    )
    rate = np.where(columns.has_value(rows, "charge_rate"), rate, np.round(cone * 365 / 360, 2))
    charges = []
    for assessed in capacity.assessed_days:
        covered = np.zeros(assessed.cells.shape)
        covered[assessed.cells] = np.maximum(assessed.meter_mw, 0) + assessed.excused_mw
        expected = ucap[:, None] * (assessed.listed.values("balancing_ratio") / 10**RATIO_PLACES)
        shortfall = np.maximum(np.round(expected - covered[owners], 6), 0) * assessed.cells[owners]
        charges.append(shortfall.sum(axis=1) / 10**MW_PLACES * rate)
    total, limit = prior + np.sum(charges, axis=0), 1.5 * cone * ucap / 10**MW_PLACES * 365
    ids = columns.texts(rows, "resource_id")

    def say(part: np.ndarray) -> str:
        first, *others = np.flatnonzero(part).tolist()
        return (
            f"{change.sentence} {ids[first]} has no base_auction_price ({columns.place(rows, first)}), so "
            f"its charges, which come to ${total[first]:,.0f} this delivery year before any limit, stop at the older "
            f"${limit[first]:,.0f}.{likewise([ids[n] for n in others])}"
        )

    is_near = (charges[-1] > 0) & (np.round(total, 2) > np.round(limit / 10, 2))
    cure = "Give the commitment a base_auction_price: that auction's price for the resource's area, in $/MW-day."
    day.doubt_each(doubts.RULE_OUTDATED, ids, is_near, say, cure)
