"""The doubts that follow from how a used row was read, and from the rows that it beat."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from pjm_settle_transforms import doubts
from pjm_settle_transforms.columns import bad_rows, distinct, is_one_of, numbers, place
from pjm_settle_transforms.inputs.declarations import Column, Mark
from pjm_settle_transforms.phrases import EXAMPLES, counted
from pjm_settle_transforms.precedence import Grid

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day

# The marks that are a doubt wherever the row is used.
_MARKED = {
    Mark.UNCERTAIN_STEP: (doubts.UNCERTAIN_STEP, "was read as five minutes, though its series' stamps are far apart"),
    Mark.FEED_MISNAMED: (doubts.GUESSED_FEED, "has the unverified feed's occ_check, in a file named for another"),
    Mark.ODD_OFFSET: (doubts.ODD_OFFSET, "has an offset that Eastern time does not have on that date"),
    Mark.COLLAPSED: (doubts.COLLAPSED_ROWS, "counts once, though another row differs only in an ignored column"),
    Mark.ESTIMATED_READ: (doubts.ESTIMATED_READS, "is an estimated reading"),
    Mark.IGNORED_COLUMN: (doubts.IGNORED_COLUMN, "took a default, beside an ignored column"),
    Mark.ERROR_CODE: (doubts.IMPLAUSIBLE_MW, "holds a meter's error code"),
}
_ANY_MARKED = sum(_MARKED)


def has_mark(rows: pa.Table, marks: int) -> np.ndarray:
    return numbers(rows, "marks") & int(marks) != 0


def doubt_rows(day: Day, rows: pa.Table) -> None:
    if not has_mark(rows, _ANY_MARKED).any():
        return
    for mark, (doubt, what) in _MARKED.items():
        marked = rows.filter(has_mark(rows, mark))
        for source in distinct(marked, "file")[:EXAMPLES]:
            own = marked.filter(is_one_of(marked, "file", source))
            note = day.inputs.note(source, str(mark.name))
            detail = f" ({note})" if note else ""
            others = f" The same holds for {counted(own.num_rows - 1, 'more row')}." if own.num_rows > 1 else ""
            day.doubt(doubt, f"{place(own, int(numbers(own, 'row').argmin()))} {what}{detail}.{others}")


def doubt_size(day: Day, rows: pa.Table, column: Column) -> None:
    assert column.usual is not None
    values = numbers(rows, column.name) / 10**column.places
    too_large = np.flatnonzero(np.abs(values) >= 100 * column.usual)
    if len(too_large):
        day.doubt(
            doubts.IMPLAUSIBLE_RATE,
            f"{place(rows, too_large[0])} gives {column.heading} as {values[too_large[0]]:,g}, a hundred times its "
            "usual size.",
        )


def doubt_cells(day: Day, grid: Grid, mask: np.ndarray) -> None:
    if has_mark(grid.rows, _ANY_MARKED).any():
        doubt_rows(day, grid.rows.take(np.unique(grid.source[mask & grid.sound])))
    if len(grid.beaten_rows):
        used = (mask & grid.sound).reshape(-1)[grid.beaten_cells]
        winners, losers = grid.source.reshape(-1)[grid.beaten_cells[used]], grid.beaten_rows[used]
        if grid.table.endswith("_lmps"):
            _doubt_beaten_prices(day, grid, winners, losers)
        elif "minutes" in grid.rows.column_names and "mw" in grid.rows.column_names:
            _doubt_beaten_readings(day, grid, winners, losers)


def _doubt_beaten_readings(day: Day, grid: Grid, winners: np.ndarray, losers: np.ndarray) -> None:
    rows, mw = grid.rows, numbers(grid.rows, "mw")
    is_guessed = has_mark(rows, Mark.LENGTH_GUESSED)[winners]
    replaced = is_guessed & (grid.minutes[winners] > grid.minutes[losers]) & (mw[winners] != mw[losers])
    # The guess does not matter to the reading that starts with it.
    replaced &= numbers(rows, "interval")[winners] != numbers(rows, "interval")[losers]
    if replaced.any():
        winner, loser = winners[replaced][0], losers[replaced][0]
        day.doubt(
            doubts.HOURLY_CORRECTION,
            f"{place(rows, winner)} was taken as {grid.minutes[winner]} minutes long, so it replaces shorter readings "
            f"such as {place(rows, loser)}.",
        )


def _doubt_beaten_prices(day: Day, grid: Grid, winners: np.ndarray, losers: np.ndarray) -> None:
    rows, feed = grid.rows, numbers(grid.rows, "feed")
    same_length = grid.minutes[winners] == grid.minutes[losers]
    is_guessed, is_bad = has_mark(rows, Mark.FEED_GUESSED), bad_rows(rows)

    by_a_guess = is_guessed[winners] & ~is_guessed[losers] & same_length & (feed[winners] > feed[losers])
    by_a_guess &= grid.differ(winners, losers, ("lmp", "congestion", "loss"))
    if by_a_guess.any():
        winner, loser = winners[by_a_guess][0], losers[by_a_guess][0]
        day.doubt(
            doubts.GUESSED_FEED,
            f"{place(rows, winner)}, whose feed was told from its columns, beats a different price in "
            f"{place(rows, loser)}.",
        )

    # A bad row's own length cannot be trusted, so its feed alone says whether it would have counted.
    would_have_counted = is_bad[losers] & (feed[losers] > feed[winners])
    if would_have_counted.any():
        winner, loser = winners[would_have_counted][0], losers[would_have_counted][0]
        cause = rows.column("problem")[loser].as_py().partition(". ")[0]
        day.doubt(
            doubts.BAD_ROW_PASSED_OVER, f"{place(rows, loser)} is bad ({cause}), so {place(rows, winner)} counts."
        )
