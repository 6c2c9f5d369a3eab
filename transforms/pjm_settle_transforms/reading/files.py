"""Reads input files into validated tables."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading import layouts, limits, suggestion_check
from pjm_settle_transforms.reading.opening.containers import reporting, sheets_of
from pjm_settle_transforms.reading.outcome.contents import Part, ReadFile
from pjm_settle_transforms.reading.outcome.faults import problems_of
from pjm_settle_transforms.reading.outcome.problems import PassedOver, Problem
from pjm_settle_transforms.reading.settings.entries import FileEntry, Settings
from pjm_settle_transforms.reading.sheet_tables import read_sheet
from pjm_settle_transforms.reading.validating import validation

FirstRows = dict[str, Sequence[Sequence[str]]]

_THREADS = 2
# A smaller file is nearly all Python, which threads only slow down.
THREADED_BYTES = limits.MIB // 2
_AHEAD_BYTES = 96 * limits.MIB
_AHEAD_FILES = 6
_BATCH_FILES = 500
_MOST_TRIALS = 3


def _read_sheets(
    path: Path, name: str, settings: Settings, first_rows: FirstRows | None = None, most_blocks: int | None = None
) -> ReadFile:
    file, own = ReadFile(name), settings.of_file(name)
    found: list[Problem] = []
    for turn in range(own.turns):
        own.turn = turn
        for sheet in sheets_of(path, name, layouts.INPUTS, own, first_rows):
            if isinstance(sheet, Problem):
                found.append(sheet)
            else:
                sheet.blocks = islice(sheet.blocks, most_blocks)
                with reporting(sheet.source, found):
                    read_sheet(sheet, file, own)
    for problem in found:
        # Each turn may find the same thing.
        if problem in file.problems or problem in file.passed_over:
            continue
        if not isinstance(problem, PassedOver):
            file.problems.append(problem)
        elif problem.message:
            file.passed_over.append(problem)
    file.matched = sorted(own.matched)
    return file


def _read(path: Path, name: str, settings: Settings, first_rows: FirstRows | None = None) -> ReadFile:
    def read_the_start_with(entry: FileEntry) -> ReadFile:
        with_entry = replace(settings, files=(*settings.files, entry))
        return _validated([_read_sheets(path, name, with_entry, most_blocks=1)])[0]

    file = _read_sheets(path, name, settings, first_rows)
    for n, problem in enumerate(problem for problem in file.problems if problem.suggested):
        # Each trial opens the file again, and an archive may hold thousands of members that are not recognised.
        problem.suggested = suggestion_check.tried(problem, read_the_start_with) if n < _MOST_TRIALS else None
    return file


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _read_ahead(files: Iterable[tuple[Path, str]], settings: Settings) -> Iterator[ReadFile]:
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


def _set_aside_dayless(file: ReadFile, part: Part) -> None:
    if part.rows["problem"].null_count == len(part.rows):
        return
    columns = ("interval",) if INPUT_TABLES[part.table].step else INPUT_TABLES[part.table].days
    stops = part.rows["problem"].is_valid().to_numpy()
    if columns:
        stops = np.logical_or.reduce([part.rows[name].is_null().to_numpy() for name in columns])
    if stops.any():
        file.problems += [new for new in problems_of(part.source, part.rows.filter(stops)) if new not in file.problems]
        part.rows = part.rows.filter(~stops)


def _validated(files: list[ReadFile]) -> list[ReadFile]:
    by_table: dict[str, list[tuple[ReadFile, Part]]] = defaultdict(list)
    for file in files:
        for part in file.parts:
            by_table[part.table].append((file, part))
    for table, parts in by_table.items():
        for (file, part), rows in zip(parts, validation.validate(table, [part.rows for _, part in parts]), strict=True):
            part.rows = rows
            _set_aside_dayless(file, part)
    return files


def read_file(path: Path, name: str, settings: Settings, first_rows: FirstRows | None = None) -> ReadFile:
    """`first_rows` is filled with those of each member and sheet, as they were found."""
    return _validated([_read(path, name, settings, first_rows)])[0]


def read_files(files: Iterable[tuple[Path, str]], settings: Settings | None = None) -> Iterator[ReadFile]:
    """One result for each path and its name in the inputs folder, in order. Bad input never raises."""
    batch: list[ReadFile] = []
    rows = 0
    for file in _read_ahead(files, settings or Settings()):
        batch.append(file)
        rows += sum(len(part.rows) for part in file.parts)
        del file
        if rows >= validation.BATCH_ROWS // 2 or len(batch) >= _BATCH_FILES:
            yield from _validated(batch)
            batch, rows = [], 0
    yield from _validated(batch)
