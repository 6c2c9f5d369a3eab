"""Reads input files into validated tables."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.inputs import building, feeds, layouts, limits, validation
from pjm_settle_transforms.inputs.containers import reporting, sheets_of
from pjm_settle_transforms.inputs.faults import problems_of
from pjm_settle_transforms.inputs.frames import read_frame
from pjm_settle_transforms.inputs.results import Part, Problem, ReadFile
from pjm_settle_transforms.inputs.sheets import Sheet
from pjm_settle_transforms.inputs.wide import one_row_an_hour

_THREADS = 2
# A smaller file is nearly all Python, which threads only slow down.
THREADED_BYTES = limits.MIB // 2
_AHEAD_BYTES = 96 * limits.MIB
_AHEAD_FILES = 6
_BATCH_FILES = 500


def _parts(sheet: Sheet) -> list[Part]:
    whole, parts = read_frame(sheet), []
    if unknown := sheet.heading.unknown:
        shown = ", ".join(name[:30] for name in unknown[:4])
        whole.note(f"columns ignored: {shown}{f' and {len(unknown) - 4} more' if len(unknown) > 4 else ''}")
    for other in sheet.heading.also_fits:
        whole.note(f"the columns of {other} are not read from this file")
    for layout in sheet.heading.layouts:
        frame = whole.only(np.ones(len(whole), bool))
        if layout.is_wide(set(sheet.heading.present)):
            frame = one_row_an_hour(frame, layout)
        for table, rows, label in feeds.BUILDERS.get(layout.name, building.declared)(frame, layout):
            parts.append(
                Part(sheet.source, table, rows, f"{label}: {', '.join(sheet.notes + frame.notes)}", sheet.page)
            )
    return parts


def _read(path: Path, name: str) -> ReadFile:
    file = ReadFile(name)
    for sheet in sheets_of(path, name, layouts.INPUTS):
        if isinstance(sheet, Problem):
            file.problems.append(sheet)
        else:
            with reporting(sheet.source, file.problems):
                file.parts += _parts(sheet)
    return file


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _read_ahead(files: Sequence[tuple[Path, str]]) -> Iterator[ReadFile]:
    waiting: deque[tuple[Future[ReadFile] | tuple[Path, str], int]] = deque()

    def oldest() -> ReadFile:
        job, _ = waiting.popleft()
        return job.result() if isinstance(job, Future) else _read(*job)

    with ThreadPoolExecutor(_THREADS) as pool:
        for path, name in files:
            size = _size(path)
            while waiting and (len(waiting) >= _AHEAD_FILES or size + sum(n for _, n in waiting) > _AHEAD_BYTES):
                yield oldest()
            waiting.append((pool.submit(_read, path, name) if size > THREADED_BYTES else (path, name), size))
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


def read_files(files: Sequence[tuple[Path, str]]) -> Iterator[ReadFile]:
    """One result for each path and its name in the inputs folder, in order. Bad input never raises."""
    batch: list[ReadFile] = []
    rows = 0
    for file in _read_ahead(files):
        batch.append(file)
        rows += sum(len(part.rows) for part in file.parts)
        del file
        if rows >= validation.BATCH_ROWS // 2 or len(batch) >= _BATCH_FILES:
            yield from _validated(batch)
            batch, rows = [], 0
    yield from _validated(batch)
