"""Raises the doubts that follow from how a used row was read, and from the rows that it beat."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.basics.terms import GENERATING_KINDS
from pjm_settle_transforms.days.findings import Findings
from pjm_settle_transforms.days.inputs import Inputs
from pjm_settle_transforms.days.precedence import Grid
from pjm_settle_transforms.days.resources import Resources
from pjm_settle_transforms.tables.columns import bad_rows, distinct, is_one_of, numbers, place, texts
from pjm_settle_transforms.tables.declarations import InputTable, Mark

_IGNORE_IT = "If it changes nothing, list it under ignore in the file's [[files]] entry in pjm-settle.toml."
_WRONG_WAY = (
    "If the power did flow that way, change its sign: set negate = true in the file's [[files]] entry in "
    "pjm-settle.toml, with keep if that is for some rows only."
)


class _MarkedDoubt(NamedTuple):
    """The doubt that a mark raises wherever its row is used."""

    doubt: doubts.Doubt
    cure: str
    # What the file has or does, where reading leaves no note. It continues a sentence that begins with the file's name.
    evidence: str = ""
    # The mark is a doubt only for a resource of one of these kinds.
    kinds: tuple[str, ...] = ()


_MARKED = {
    Mark.UNCERTAIN_STEP: _MarkedDoubt(
        doubts.UNCERTAIN_STEP,
        "Add a column minutes with 5, 15, 30 or 60, or add the rows that are missing.",
        "has rows that were read as five minutes each, although their times are further apart than that",
    ),
    Mark.FEED_MISNAMED: _MarkedDoubt(
        doubts.GUESSED_FEED, "Rename the file rt_unverified_fivemin_lmps, or download the feed that it is named for."
    ),
    Mark.ODD_OFFSET: _MarkedDoubt(doubts.ODD_OFFSET, "Correct or remove the offsets, or give the times in UTC."),
    Mark.COLLAPSED: _MarkedDoubt(
        doubts.COLLAPSED_ROWS,
        "If they are two meters, rename that column to meter_id. If they are two bids, add them up. Else remove one.",
    ),
    Mark.ESTIMATED_READ: _MarkedDoubt(
        doubts.ESTIMATED_READS, f"Add the final readings with a higher version when they come. {_IGNORE_IT}"
    ),
    Mark.IGNORED_COLUMN: _MarkedDoubt(
        doubts.IGNORED_COLUMN, f"If the column matters, rename it to one of ours, or pick rows with keep. {_IGNORE_IT}"
    ),
    Mark.ERROR_CODE: _MarkedDoubt(
        doubts.IMPLAUSIBLE_MW,
        "Put the true reading in its place.",
        "has a reading such as -999 or 65535, which is a meter's error code",
    ),
    Mark.CONTRADICTED: _MarkedDoubt(doubts.FILE_DISAGREES, ""),
    Mark.SAYS_INJECTION: _MarkedDoubt(doubts.FILE_DISAGREES, _WRONG_WAY, kinds=("load",)),
    Mark.SAYS_WITHDRAWAL: _MarkedDoubt(doubts.FILE_DISAGREES, _WRONG_WAY, kinds=GENERATING_KINDS),
}
_ANY_MARKED = sum(_MARKED) | Mark.EMPTY_VALUE
_ID_COLUMNS = ("resource_id", "contract_id", "ftr_id", "unit_code")


def has_mark(rows: pa.Table, marks: int) -> np.ndarray:
    return numbers(rows, "marks") & int(marks) != 0


def _id_column(rows: pa.Table) -> str | None:
    return next((name for name in _ID_COLUMNS if name in rows.column_names), None)


def _doubt_file(findings: Findings, rows: pa.Table, evidence: str, marked: _MarkedDoubt) -> None:
    """Raises a doubt about the marked rows of one file, and names the resources or positions that they are for."""
    id_column = _id_column(rows)
    ids = distinct(rows, id_column) if id_column else []

    def say(which: np.ndarray) -> str:
        own = rows.filter(is_one_of(rows, id_column, *np.array(ids)[which].tolist())) if id_column and ids else rows
        numbered = [f"{row:,}" for row in np.unique(numbers(own, "row")).tolist()]
        whose = f" for {some(distinct(own, id_column), 5)}" if id_column and ids else ""
        return f"{evidence}. That bears on row{'s' * (len(numbered) > 1)} {some(numbered)}{whose}."

    if ids:
        findings.doubt_each(marked.doubt, ids, np.ones(len(ids), bool), say, marked.cure)
    else:
        findings.doubt(marked.doubt, say(np.zeros(0, bool)), cure=marked.cure)


def doubt_marked_rows(
    findings: Findings, inputs: Inputs, resources: Resources, table: InputTable, rows: pa.Table
) -> None:
    """Raises the doubts that reading marked on these rows of a table, which the day uses."""
    if not has_mark(rows, _ANY_MARKED).any():
        return
    marked_doubts = dict(_MARKED)
    if code := table.if_value_is_empty:
        cure = "Fill in each empty cell, with 0 if there was nothing."
        marked_doubts[Mark.EMPTY_VALUE] = _MarkedDoubt(doubts.DOUBTS[code], cure)
    for mark, marked in marked_doubts.items():
        is_marked = has_mark(rows, mark)
        if marked.kinds and is_marked.any():
            is_marked &= np.append(resources.are(*marked.kinds), [False, False])[resources.of_rows(rows)]
        for source in distinct(rows.filter(is_marked), "file"):
            note = inputs.note(source, str(mark.name)) or marked.evidence
            _doubt_file(findings, rows.filter(is_marked & is_one_of(rows, "file", source)), f"{source} {note}", marked)


def marked_rows_of(grid: Grid, mask: np.ndarray) -> pa.Table | None:
    """Gives the rows behind the cells of `mask`, or None if no row of the grid has a mark that raises a doubt."""
    if not has_mark(grid.rows, _ANY_MARKED).any():
        return None
    return grid.rows.take(np.unique(grid.source[mask & grid.sound]))


def doubt_beaten_rows(findings: Findings, grid: Grid, mask: np.ndarray) -> None:
    """Raises a doubt where the row in a cell of `mask` beat another row by a guess, or because the other is bad."""
    if len(grid.beaten_rows):
        used = (mask & grid.sound).reshape(-1)[grid.beaten_cells]
        winners, losers = grid.source.reshape(-1)[grid.beaten_cells[used]], grid.beaten_rows[used]
        if grid.table.name.endswith("_lmps"):
            _doubt_beaten_prices(findings, grid, winners, losers)
        elif "minutes" in grid.rows.column_names and "mw" in grid.rows.column_names:
            _doubt_beaten_readings(findings, grid, winners, losers)


def _doubt_beaten_readings(findings: Findings, grid: Grid, winners: np.ndarray, losers: np.ndarray) -> None:
    rows, mw = grid.rows, numbers(grid.rows, "mw")
    is_guessed = has_mark(rows, Mark.LENGTH_GUESSED)[winners]
    replaced = is_guessed & (grid.minutes[winners] > grid.minutes[losers]) & (mw[winners] != mw[losers])
    # The guess does not matter to the reading that starts with it.
    replaced &= numbers(rows, "interval")[winners] != numbers(rows, "interval")[losers]
    if not replaced.any():
        return
    winners, losers = winners[replaced], losers[replaced]

    def say(which: np.ndarray) -> str:
        winner, loser = winners[which][0], losers[which][0]
        return (
            f"{place(rows, winner)} was taken as {grid.minutes[winner]} minutes long, so it replaces shorter readings "
            f"such as {place(rows, loser)}."
        )

    ids = texts(rows.take(winners), _id_column(rows) or "file")
    findings.doubt_each(doubts.HOURLY_CORRECTION, ids, np.ones(len(ids), bool), say)


def _doubt_beaten_prices(findings: Findings, grid: Grid, winners: np.ndarray, losers: np.ndarray) -> None:
    rows, feed = grid.rows, numbers(grid.rows, "feed")
    same_length = grid.minutes[winners] == grid.minutes[losers]
    is_guessed, is_bad = has_mark(rows, Mark.FEED_GUESSED), bad_rows(rows)

    by_a_guess = is_guessed[winners] & ~is_guessed[losers] & same_length & (feed[winners] > feed[losers])
    by_a_guess &= grid.differ(winners, losers, ("lmp", "congestion", "loss"))
    if by_a_guess.any():
        winner, loser = winners[by_a_guess][0], losers[by_a_guess][0]
        findings.doubt(
            doubts.GUESSED_FEED,
            f"The price in {place(rows, winner)} was used, and not the different one in {place(rows, loser)}. That "
            "choice is a guess, because only its columns say which of PJM's feeds the first file is.",
        )

    # A bad row's own length cannot be trusted, so its feed alone says whether it would have counted.
    would_have_counted = is_bad[losers] & (feed[losers] > feed[winners])
    if would_have_counted.any():
        winner, loser = winners[would_have_counted][0], losers[would_have_counted][0]
        cause = rows.column("problem")[loser].as_py().partition(". ")[0]
        findings.doubt(
            doubts.BAD_ROW_PASSED_OVER,
            f"The price in {place(rows, loser)} cannot be used ({cause}), so the one in {place(rows, winner)} was "
            "used in its place.",
        )
