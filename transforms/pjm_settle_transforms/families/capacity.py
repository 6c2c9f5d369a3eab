"""What Capacity Performance needs: commitments, and output in the delivery year's assessment intervals so far."""

from datetime import date

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import delivery_year
from pjm_settle_transforms.columns import array, has_value, numbers
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.families.meters import Meters
from pjm_settle_transforms.families.resources import Resources, first_of_each
from pjm_settle_transforms.findings import bad_rows, describe_bad_rows, place
from pjm_settle_transforms.precedence import Grid, Series
from pjm_settle_transforms.staged import Staged

_ONE_SERIES = Series(1, lambda _: "the assessment interval", lambda rows: np.zeros(rows.num_rows, np.int32))
_TERMS = ("ucap_mw", "net_cone_per_mw_day", "charge_rate", "prior_charges")


def commitments_of(day: Day) -> pa.Table:
    rows = day.inputs.rows("capacity_commitments")
    return rows.filter(numbers(rows, "delivery_year") == delivery_year(day.date)) if rows.num_rows else rows


def stage_assessments(day: Day, resources: Resources, meters: Meters, active: np.ndarray, staged: Staged) -> None:
    if not day.inputs.rows("assessment_intervals", day.date).num_rows:
        return
    commitments = commitments_of(day)
    commitment_of = _commitment_of(day, resources, commitments)
    committed = commitment_of >= 0
    assessed = committed | (np.isin(np.arange(len(committed)), active) & (resources.kinds == "generator"))
    if not assessed.any():
        return
    day.keep("resources", resources.rows.filter(committed))
    year = delivery_year(day.date)
    earlier = [d for d in day.inputs.days("assessment_intervals") if d < day.date and delivery_year(d) == year]
    for when in [*(earlier if committed.any() else []), day.date]:
        listed = day.grid("assessment_intervals", _ONE_SERIES, 1, when)
        day.use(listed)
        cells = (assessed if when == day.date else committed)[:, None] & listed.given
        readings = meters if when == day.date else Meters(day, resources, when)
        readings.require(cells, ", which a performance assessment in this delivery year needs")
        _stage_day(day, when, resources, listed, readings, cells, commitments, commitment_of, staged)
    unrated = listed.given & ~listed.spread(has_value(listed.rows, "bonus_rate"), False)
    if unrated.any() and not day.rules.whole_market:
        day.warn(
            f"No bonus is paid for {day.describe(unrated, lambda _: 'the assessment')}: it has no bonus_rate. "
            "Supply PJM's rate, or use --whole-market if the inputs hold every generator."
        )


def _commitment_of(day: Day, resources: Resources, rows: pa.Table) -> np.ndarray:
    """Each resource's row in this delivery year's commitments, or -1."""
    bad, owners = bad_rows(rows), resources.of_rows(rows)
    if bad.any():
        day.reject(*describe_bad_rows(rows, np.flatnonzero(bad)))
    chosen, conflicts = first_of_each(rows, ("resource_id",), np.flatnonzero(~bad & (owners >= 0)))
    day.reject(*conflicts)
    which = np.array(sorted(chosen.values()), np.intp)
    for n in which[resources.kinds[owners[which]] != "generator"][:1]:
        day.reject(
            f"{place(rows, n)} commits {resources.ids[owners[n]]}, which is not a generator.\n"
            "Capacity Performance covers generators only. Remove the row."
        )
    day.keep("capacity_commitments", rows.take(which))
    commitment_of = np.full(len(resources.ids), -1)
    commitment_of[owners[which]] = which
    return commitment_of


def _stage_day(
    day: Day,
    when: date,
    resources: Resources,
    listed: Grid,
    meters: Meters,
    cells: np.ndarray,
    commitments: pa.Table,
    commitment_of: np.ndarray,
    staged: Staged,
) -> None:
    excused = day.grid("excused", resources.series, 1, when)
    day.use(excused, cells & (commitment_of >= 0)[:, None])
    generators, intervals = np.nonzero(cells)
    row, commitment = listed.source[0, intervals], commitment_of[generators]

    def term(name: str) -> tuple[np.ndarray, np.ndarray]:
        values, given = np.append(numbers(commitments, name), 0), np.append(has_value(commitments, name), False)
        return values[commitment], given[commitment]

    staged.add(
        "assessments",
        len(generators),
        account=array(resources.rows, "account").take(generators),
        position_id=array(resources.rows, "resource_id").take(generators),
        interval_start_utc=listed.start + intervals,
        is_earlier_day=when != day.date,
        balancing_ratio=numbers(listed.rows, "balancing_ratio")[row],
        bonus_rate=(numbers(listed.rows, "bonus_rate")[row], has_value(listed.rows, "bonus_rate")[row]),
        meter_mw=meters.mw[cells],
        excused_mw=excused.values("mw")[cells] * (commitment >= 0),
        **{name: term(name) for name in _TERMS},
    )
