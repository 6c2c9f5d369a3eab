"""Reads a statement in either layout: PJM's own, or our plain table."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.header.statement_header import is_pjm_statement
from pjm_settle_transforms.reading.opening.small_files import MOST_BYTES, MOST_LAYERS, MOST_MEMBERS, rows_in
from pjm_settle_transforms.reading.outcome.problems import Problem
from pjm_settle_transforms.reading.settings.entries import FileEntry, FileSettings
from pjm_settle_transforms.reading.statements.billed_rows import StatementRow
from pjm_settle_transforms.reading.statements.own_layout import OwnStatement, read_statement
from pjm_settle_transforms.reading.statements.pjm_layout import PjmStatement, read_pjm_statement
from pjm_settle_transforms.reading.suggestion_check import checked_suggestion

_PAST_THE_LIMIT = (
    f"this is PJM's statement, but the file is over the limit for one: {limits.size(MOST_BYTES)}, packed or unpacked; "
    f"{MOST_MEMBERS} files in a zip; {MOST_LAYERS} layers of archives; 9,999 rows or column ZZ in a sheet. "
    "Give the statement in a file of its own, as it was downloaded."
)
# Each check of a suggestion opens the file again, and a zip may hold thousands of members that are not recognised.
_MOST_SUGGESTIONS = 3


@dataclass(frozen=True)
class AnyStatement:
    """What a file bills: its rows in our layout, or else its statements in PJM's layout."""

    rows: list[StatementRow] = field(default_factory=list)
    pjms: list[PjmStatement] = field(default_factory=list)
    # Sentences that name the columns that were not read.
    notes: list[str] = field(default_factory=list)


class UnreadStatement(SettleError):
    """A file is not PJM's statement, and cannot be read in our layout."""

    def __init__(self, path: Path, problems: list[Problem]) -> None:
        self.path = path
        advice = ["Then give that file with --settings FILE."] if any(each.suggested for each in problems) else []
        super().__init__("\n".join([*map(str, problems), *advice]))


def read_any_statement(path: Path, settings: FileSettings, own_line_items: Collection[str] = ()) -> AnyStatement:
    """Reads a file. `settings` has its name, and the entries that say how to read it if it is in our layout."""
    if in_pjm_layout := rows_in(path, settings.name, is_pjm_statement):
        return AnyStatement(pjms=[read_pjm_statement(source, rows) for source, rows in in_pjm_layout])
    found = read_statement(path, settings, own_line_items)
    # `rows_in` also passes over a damaged archive, whose own problem then says more than the limit would.
    if all(problem.source in found.log.first_rows for problem in found.problems):
        for source, top in found.log.first_rows.items():
            if is_pjm_statement(top):
                raise SettleError(f"{source}: {_PAST_THE_LIMIT}")
    if found.problems:
        raise UnreadStatement(path, with_suggestions_checked(found.problems, path, settings, own_line_items))
    return AnyStatement(rows=found.rows, notes=list(dict.fromkeys(found.notes)))


def with_suggestions_checked(
    problems: list[Problem], path: Path, settings: FileSettings, own_line_items: Collection[str]
) -> list[Problem]:
    checked = [_checked(problem, path, settings, own_line_items) for problem in problems[:_MOST_SUGGESTIONS]]
    return checked + [replace(problem, suggested=None) for problem in problems[_MOST_SUGGESTIONS:]]


def _checked(problem: Problem, path: Path, settings: FileSettings, own_line_items: Collection[str]) -> Problem:
    """Tries the problem's suggested entry on the start of the file, and drops it if it would not read the file."""

    def read_start_with(entry: FileEntry) -> OwnStatement:
        with_entry = replace(settings, entries=(*settings.entries, entry))
        return read_statement(path, with_entry, own_line_items, most_blocks=1)

    if not problem.suggested or problem.suggested.get("skip"):
        return replace(problem, suggested=None)
    return replace(problem, suggested=checked_suggestion(problem, read_start_with, lambda found, _: bool(found.rows)))
