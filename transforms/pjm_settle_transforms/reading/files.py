"""Reads input files into validated tables. This is the way in to the folder: start at `read_files`."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.opening.containers import open_sheets
from pjm_settle_transforms.reading.opening.sheets import OpeningLog
from pjm_settle_transforms.reading.outcome.contents import Part, ReadFile
from pjm_settle_transforms.reading.outcome.faults import problems_of
from pjm_settle_transforms.reading.outcome.problems import PassedOver, Problem
from pjm_settle_transforms.reading.settings.entries import FileEntry, FileSettings, Settings
from pjm_settle_transforms.reading.sheet_tables import read_sheet
from pjm_settle_transforms.reading.suggestion_check import checked_suggestion, is_mostly_sound
from pjm_settle_transforms.reading.validating import validation

# A smaller file is read almost wholly by Python code, which threads only slow down.
THREADED_BYTES = limits.MIB // 2
_THREADS = 2
# How far reading may run ahead of the caller.
_AHEAD_BYTES = 64 * limits.MIB
_AHEAD_FILES = 6
_BATCH_FILES = 500
# Each check of a suggestion opens the file again, and a zip may hold thousands of members that are not recognised.
_MOST_SUGGESTIONS = 3


def read_files(files: Iterable[tuple[Path, str]], settings: Settings | None = None) -> Iterator[ReadFile]:
    """Reads each path, given with its name in the inputs folder, and yields the results in the same order.

    Bad input never raises: it becomes a problem of its file, or a fault of its row. Small files are validated together,
    because each call to pandera costs milliseconds.
    """
    batch: list[ReadFile] = []
    rows = 0
    for file in _read_ahead(files, settings or Settings()):
        batch.append(file)
        rows += sum(len(part.rows) for part in file.parts)
        # Otherwise this name would keep a large file in memory while the next one is read.
        del file
        if rows >= validation.BATCH_ROWS // 2 or len(batch) >= _BATCH_FILES:
            batch = _validated(batch)
            yield from batch
            batch, rows = [], 0
    batch = _validated(batch)
    yield from batch


def read_with_first_rows(path: Path, name: str, settings: Settings) -> ReadFile:
    """Reads one file for a preview. The result also has the first rows of each member and sheet."""
    return _validated([_read(path, name, settings, keeps_first_rows=True)])[0]


def first_rows_of(path: Path, name: str) -> list[Sequence[Sequence[str]]]:
    """Gives the first rows of each member and sheet, as they were found. It reads only the start of each."""
    return list(_read_sheets(path, FileSettings(name), keeps_first_rows=True, most_blocks=1).first_rows.values())


def _read(path: Path, name: str, settings: Settings, keeps_first_rows: bool = False) -> ReadFile:
    """Reads one file, up to but not including validation."""
    file = _read_sheets(path, settings.of_file(name), keeps_first_rows)
    return _with_suggestions_checked(file, path, settings)


def _read_sheets(
    path: Path, settings: FileSettings, keeps_first_rows: bool = False, most_blocks: int | None = None
) -> ReadFile:
    """Opens a file once for each of its turns, and reads each sheet. `most_blocks` reads only the start of each."""
    log = OpeningLog(keeps_first_rows)
    results = []
    for turn in settings.each_turn():
        for sheet in open_sheets(path, layouts.INPUTS, turn, log):
            if isinstance(sheet, Problem):
                results.append(ReadFile(sheet.source, problems=[sheet]))
            else:
                results.append(read_sheet(replace(sheet, blocks=islice(sheet.blocks, most_blocks)), turn))
    # Each turn may meet the same problem.
    found = _without_repeats(problem for result in results for problem in result.problems)
    return ReadFile(
        settings.name,
        parts=[part for result in results for part in result.parts],
        problems=[problem for problem in found if not isinstance(problem, PassedOver)],
        passed_over=[problem for problem in found if isinstance(problem, PassedOver) and problem.message],
        nodes=[node for result in results for node in result.nodes],
        node_lists=[source for result in results for source in result.node_lists],
        matched=sorted(log.matched),
        first_rows=log.first_rows,
    )


def _without_repeats(problems: Iterable[Problem]) -> list[Problem]:
    distinct: list[Problem] = []
    for problem in problems:
        if problem not in distinct:
            distinct.append(problem)
    return distinct


def _with_suggestions_checked(file: ReadFile, path: Path, settings: Settings) -> ReadFile:
    """Tries each suggested entry on the start of the file, and drops the suggestions that would not read it."""

    def read_start_with(entry: FileEntry) -> ReadFile:
        with_entry = replace(settings, files=(*settings.files, entry))
        return _validated([_read_sheets(path, with_entry.of_file(file.name), most_blocks=1)])[0]

    problems, checks_left = [], _MOST_SUGGESTIONS
    for problem in file.problems:
        if problem.suggested:
            suggested = checked_suggestion(problem, read_start_with, is_mostly_sound) if checks_left > 0 else None
            problem = replace(problem, suggested=suggested)
            checks_left -= 1
        problems.append(problem)
    return replace(file, problems=problems)


def _validated(files: list[ReadFile]) -> list[ReadFile]:
    """Validates the files' parts, with one call for each table."""
    by_table: dict[str, list[pa.Table]] = defaultdict(list)
    for file in files:
        for part in file.parts:
            by_table[part.table].append(part.rows)
    # Each table's pieces come back in the order in which they were given.
    checked = {table: iter(validation.validate(table, pieces)) for table, pieces in by_table.items()}
    results = []
    for file in files:
        parts = [replace(part, rows=next(checked[part.table])) for part in file.parts]
        results.append(_with_dayless_rows_as_problems(replace(file, parts=parts)))
    return results


def _with_dayless_rows_as_problems(file: ReadFile) -> ReadFile:
    """Takes out the bad rows whose day is unknown. Any day might need such a row, so it stops the whole run."""
    parts, problems = [], list(file.problems)
    for part in file.parts:
        if part.rows["problem"].null_count < len(part.rows) and (dayless := _dayless_rows(part)).any():
            problems += [new for new in problems_of(part.source, part.rows.filter(dayless)) if new not in problems]
            part = replace(part, rows=part.rows.filter(~dayless))
        parts.append(part)
    return replace(file, parts=parts, problems=problems)


def _dayless_rows(part: Part) -> np.ndarray:
    """Finds the rows that lack their time or a day. In a table with no days at all, that is every bad row."""
    table = INPUT_TABLES[part.table]
    columns = ("interval",) if table.step else table.days
    if not columns:
        return np.asarray(part.rows["problem"].is_valid().to_numpy())
    return np.asarray(np.logical_or.reduce([part.rows[name].is_null().to_numpy() for name in columns]))


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _read_ahead(files: Iterable[tuple[Path, str]], settings: Settings) -> Iterator[ReadFile]:
    """Yields each file's result in order. Large files are read ahead in threads, and small files when they are due."""
    waiting: deque[tuple[Future[ReadFile] | tuple[Path, str], int]] = deque()

    def oldest() -> ReadFile:
        job, _ = waiting.popleft()
        return job.result() if isinstance(job, Future) else _read(*job, settings)

    with ThreadPoolExecutor(_THREADS) as pool:
        for path, name in files:
            size = _size(path)
            while waiting and (len(waiting) >= _AHEAD_FILES or size + sum(n for _, n in waiting) > _AHEAD_BYTES):
                yield oldest()
            waiting.append((pool.submit(_read, path, name, settings) if size > THREADED_BYTES else (path, name), size))
        while waiting:
            yield oldest()
