"""The true prices that a study tests against: one node's energy component, on one unbroken axis of intervals."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pjm_settle_transforms.basics.calendar import ONE_DAY, PER_HOUR, day_bounds, day_start, days_between, describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.terms import PERIOD_INTERVALS
from pjm_settle_transforms.days.findings import Findings, describe_cells
from pjm_settle_transforms.days.inputs import Inputs
from pjm_settle_transforms.days.precedence import Grid
from pjm_settle_transforms.pricing.products import Energy
from pjm_settle_transforms.tables.columns import has_value, mask_of, numbers

_WANTED = {"rt": "five-minute real-time price", "da": "day-ahead price"}


@dataclass(frozen=True)
class TruePrices:
    """Each array has a cell for every interval from `start`. An hour's day-ahead price fills its twelve."""

    node: int
    start: int
    real_time: np.ndarray
    day_ahead: np.ndarray
    has_real_time: np.ndarray
    # The interval's day has every price of both markets.
    complete: np.ndarray
    # Where each day begins, counted from `start`, and where the last one ends.
    midnights: np.ndarray
    # The days asked for: those that are complete, and why the others are not.
    days: list[date]
    left_out: dict[date, Findings]


def read_true_prices(inputs: Inputs, days: Sequence[date], node: int | None = None) -> TruePrices:
    """Also reads the days around `days`, for adjacent prices and for stretches that cross midnight."""
    node = _best_node(inputs, days) if node is None else node
    product, around = Energy(np.array([node], np.int64)), days_between(days[0] - ONE_DAY, days[-1] + 2 * ONE_DAY)
    findings = {day: Findings() for day in around}
    real_time, day_ahead = (
        [_read(inputs, product, market, day, findings[day]) for day in around] for market in ("rt", "da")
    )
    midnights = np.array([day_start(day) for day in (*around, around[-1] + ONE_DAY)])
    return TruePrices(
        node=node,
        start=int(midnights[0]),
        real_time=np.concatenate([values for values, _ in real_time]),
        day_ahead=np.concatenate([values for values, _ in day_ahead]).repeat(PER_HOUR),
        has_real_time=np.concatenate([known for _, known in real_time]),
        complete=np.repeat([not findings[day].problems for day in around], np.diff(midnights)),
        midnights=midnights - midnights[0],
        days=[day for day in days if not findings[day].problems],
        left_out={day: findings[day] for day in days if findings[day].problems},
    )


def _read(inputs: Inputs, product: Energy, market: str, day: date, findings: Findings) -> tuple[np.ndarray, np.ndarray]:
    table, step, (start, end) = product.table(market), PERIOD_INTERVALS[market], day_bounds(day)
    grid = Grid(table, inputs.rows(table.name, day, product.nodes), product.series, start, end, step)
    visible = ~mask_of(inputs.declared(market), start, end)[None, ::step]
    given = grid.given & visible
    if market == "rt":
        # An hourly price is a mean of the truth, and would flatter every method.
        given &= (grid.values("minutes", 5) == 5) | grid.faulty
    findings.refuse_bad_rows(*grid.faults(visible))
    if not given.all():
        label = product.series.label
        where = describe_cells(~given, label, start, step, day) if given.any() else label(0)
        findings.refuse(f"no {_WANTED[market]} for {where}{'' if visible.all() else ', in a declared suspension'}.")
    return product.components(grid)[0, 0], (given & grid.sound)[0]


def _best_node(inputs: Inputs, days: Sequence[date]) -> int:
    """The node with both markets' prices on the most whole days, and of those the lowest."""
    whole_days: Counter[int] = Counter()
    markets = set()
    for day in days:
        start, end = day_bounds(day)
        whole = {}
        for market, step in PERIOD_INTERVALS.items():
            rows = inputs.rows(f"{market}_lmps", day)
            wanted = has_value(rows, "pnode_id") & ((market == "da") | (numbers(rows, "minutes", 5) == 5))
            nodes, counts = np.unique(numbers(rows, "pnode_id")[wanted], return_counts=True)
            whole[market] = dict(zip(nodes.tolist(), (counts >= (end - start) // step).tolist(), strict=True))
        markets |= {market for market in PERIOD_INTERVALS if whole[market]}
        whole_days.update({n: int(whole["rt"][n] and whole["da"][n]) for n in whole["rt"].keys() & whole["da"].keys()})
    if "rt" not in markets:
        raise SettleError(
            f"The inputs hold no five-minute real-time prices for {describe_days(days)}, and hourly ones cannot be "
            "studied. Add rt_fivemin_hrl_lmps, or name other days."
        )
    if not whole_days:
        raise SettleError(
            f"No node has both five-minute and day-ahead prices on {describe_days(days)}. "
            "Add da_hrl_lmps for a node of your five-minute prices."
        )
    return min(whole_days, key=lambda node: (-whole_days[node], node))
