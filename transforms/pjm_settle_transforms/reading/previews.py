"""Shows the workbench what one file looks like, and what a `[[files]]` entry would make of it. Nothing is written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pjm_settle_transforms.basics.calendar import day_of
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.input_rows import is_timed
from pjm_settle_transforms.reading.energy_totals import mwh_by_resource
from pjm_settle_transforms.reading.files import first_rows_of, read_with_first_rows
from pjm_settle_transforms.reading.header.unrecognised import likely_header
from pjm_settle_transforms.reading.outcome.contents import Part, Reading
from pjm_settle_transforms.reading.outcome.faults import problems_of
from pjm_settle_transforms.reading.settings.entries import TO_FILL, FileEntry, FileSettings, Settings
from pjm_settle_transforms.reading.settings.toml_file import file_entry
from pjm_settle_transforms.reading.statements.any_layout import with_suggestions_checked
from pjm_settle_transforms.reading.statements.billed_rows import StatementRow
from pjm_settle_transforms.reading.statements.own_layout import read_statement
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.tables.columns import numbers

_SHOWN_ROWS = 10


@dataclass(frozen=True)
class PreviewedTable:
    """A summary of the rows that the file would give to one table."""

    table: str
    layout: str
    rows: int
    bad_rows: int
    first_day: date | None
    last_day: date | None
    how: Reading
    # Each resource's total over all the days.
    mwh: dict[str, float]


@dataclass(frozen=True)
class Preview:
    # The rows down to a few below the header, as they were found.
    rows: list[list[str]]
    header_row: int | None
    headings: list[str]
    # The entry that would most likely read the file. A value of "?" is for the user to fill in.
    suggested: dict[str, Any] | None
    problems: list[str]
    readings: list[PreviewedTable]


def _previewed(part: Part) -> PreviewedTable:
    rows, first, last = part.rows.combine_chunks(), None, None
    if is_timed(part.table) and len(rows):
        intervals = numbers(rows, "interval")
        first, last = day_of(intervals.min()), day_of(intervals.max())
    bad = len(rows) - rows["problem"].null_count
    return PreviewedTable(
        part.table, part.how.layout, len(rows), bad, first, last, part.how, mwh_by_resource(part.table, rows)
    )


def entries_written_for(path: Path, name: str, entries: Sequence[FileEntry]) -> list[FileEntry]:
    """Picks the entries that were written for headings like this file's, whatever names their patterns fit."""
    candidates = [entry for entry in entries if entry.named_headings]
    rows = [row for sheet in first_rows_of(path, name) for row in sheet] if candidates else []
    headers = [set(map(squeeze, row)) for row in rows]
    return [entry for entry in candidates if any(set(map(squeeze, entry.named_headings)) <= row for row in headers)]


def preview(
    path: Path,
    name: str,
    entry: Mapping[str, Any] | None = None,
    earlier: Sequence[FileEntry] = (),
    later: Sequence[FileEntry] = (),
) -> Preview:
    """Reads a file with a trial entry, which stands between the `earlier` and `later` entries of the settings.

    `name` is what the file is, or would be, called in the inputs folder.
    """
    problems, settings = [], Settings()
    try:
        settings = Settings(files=(*earlier, file_entry({"match": name, **entry}), *later)) if entry else settings
    except SettleError as error:
        problems.append(str(error))
    file = read_with_first_rows(path, name, settings)
    problems += map(str, file.problems)
    for part in file.parts:
        problems += map(str, problems_of(part.source, part.rows.filter(part.rows["problem"].is_valid())))
    problems += [f"{passed.source} is passed over: {passed.message}." for passed in file.passed_over if not file.parts]

    # Of several sheets, a sheet that could not be read is shown first.
    sources = [problem.source for problem in file.problems]
    sources += [passed.source for passed in file.passed_over if passed.days] + [part.source for part in file.parts]
    rows = next((file.first_rows[source] for source in (*sources, *file.first_rows) if source in file.first_rows), [])
    header = likely_header(rows)
    shown = [[cell[:80] for cell in row] for row in rows[: (header or 0) + 1 + _SHOWN_ROWS]]
    return Preview(
        shown,
        header,
        [] if header is None else [cell.strip() for cell in rows[header]],
        next((problem.suggested for problem in file.problems if problem.suggested), None),
        problems,
        [_previewed(part) for part in file.parts],
    )


@dataclass(frozen=True)
class StatementPreview:
    headings: list[str]
    # The first rows under the headings, as they were found.
    samples: list[list[str]]
    suggested: dict[str, Any] | None
    problems: list[str]
    notes: list[str]
    # The amounts at the start of the file. There are none if it has a problem.
    billed: list[StatementRow]


def preview_statement(path: Path, entry: Mapping[str, Any] | None, own_line_items: Sequence[str]) -> StatementPreview:
    """Reads the start of a statement in our layout, with a trial entry."""
    settings, wrong = FileSettings(path.name), []
    try:
        settings = Settings(files=(file_entry(entry),)).of_file(path.name) if entry else settings
    except SettleError as error:
        wrong = ["The file leaves some of the choices open. Fill them in." if TO_FILL in str(entry) else str(error)]
    if entry and not wrong and not settings.entries:
        wrong = [f"The pattern {entry['match']} does not fit {path.name}. Use its name, with * for what varies."]
    found = read_statement(path, settings, own_line_items, most_blocks=1)
    problems = with_suggestions_checked(found.problems, path, settings, own_line_items)
    sheets = found.log.first_rows
    rows = next((sheets[source] for source in (*(each.source for each in problems), *sheets) if source in sheets), [])
    header = likely_header(rows)
    return StatementPreview(
        [] if header is None else [cell.strip() for cell in rows[header]],
        [[cell[:80] for cell in row] for row in rows[(header or 0) + 1 :][:_SHOWN_ROWS]],
        next((problem.suggested for problem in problems if problem.suggested), None),
        wrong or list(map(str, problems)),
        found.notes,
        [] if wrong or problems else found.rows,
    )
